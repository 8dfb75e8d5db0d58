"""One set of thresholds for a whole experiment, from the sum of its histograms or surveys."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from graycut.batches.running.tasks import Counted, CountTask, MeansTask
from graycut.batches.stored.formats import READING, Divisions, Pooled, PooledChannel, SpotRules
from graycut.errors import InputError, OptionError
from graycut.methods.choosing import choose
from graycut.methods.padding import PADDING_WARNINGS
from graycut.objects.positives import Division, divide
from graycut.objects.spots.choosing import SpotRule, pooled_rule
from graycut.registry import GlobalMethod, LocalMethod
from graycut.segmentation.object_options import SPOTS
from graycut.segmentation.origins import Pool, PooledChoice
from graycut.segmentation.settings import Settings
from graycut.segmentation.shares import Means, Share
from graycut.segmentation.sharing import OWN_SPOTS, Shared


def pools_pixels(settings: Settings) -> bool:
    method = None if settings.model else settings.method
    return bool(method.estimator if isinstance(method, LocalMethod) else method)


def pools_positives(settings: Settings) -> bool:
    return None in settings.positives.values()


def spot_stages(settings: Settings, *, only_markers: bool) -> list[list[str]]:
    """Whose spots are pooled, in turn: the markers' lie in objects that may be spots themselves."""
    if settings.spot_threshold is not None and settings.spot_diameter is not None:
        return []
    own = [OWN_SPOTS] if settings.finder == SPOTS and not only_markers else []
    return [stage for stage in (own, settings.spot_markers) if stage]


def check_can_pool(settings: Settings, pool: bool | str) -> None:
    only_markers = bool(pool) and isinstance(pool, str)
    pools_objects = pools_positives(settings) or spot_stages(settings, only_markers=only_markers)
    if only_markers:
        if pool != "positives":
            raise OptionError(f'pool must be True, False or "positives", not {pool!r}.')
        if not pools_objects:
            raise OptionError(
                "Pooling the positives needs a positive channel without a typed threshold."
            )
    if not (pools_pixels(settings) or pools_objects):
        if settings.finder == SPOTS:
            raise OptionError(
                "With the spots' diameter and threshold typed, nothing is left to pool."
            )
        if settings.finder or settings.model:
            raise OptionError(
                f"With {'a model' if settings.model else settings.finder} only the positives can be "
                "pooled; name a positive channel, without a threshold."
            )
        raise OptionError(
            f"Pooling needs a global method or auto, and {settings.method_name} is neither."
        )


def pool(
    answers: Iterable[tuple[CountTask, Counted | str]],
    settings: Settings,
    *,
    are_controls: bool,
) -> Pooled:
    """For each channel, the thresholds. A bad control stops the run; any other bad file is left out.

    A refusal waits for the last answer, which may show that the file was only part of another.
    """
    sums: dict[int, tuple[Share, str]] = {}
    failure = refusal = ""
    for task, counted in answers:
        if isinstance(counted, str):
            if are_controls:
                refusal = refusal or f"A control cannot be used: {counted}"
            failure = counted
            continue
        for channel, share in counted.items():
            total, first_path = sums.setdefault(channel, (Share(share.context), task.path))
            context, first = share.context, total.context
            if (context.dtype, context.objects_high) != (first.dtype, first.objects_high):
                refusal = refusal or (
                    f"{task.path} and {first_path} differ in bit depth or in having an inverting "
                    "LUT, so one threshold cannot serve both."
                )
                break
            if not np.array_equal(context.calibration, first.calibration):  # type: ignore[arg-type]
                total.context = replace(first, calibration=None)
            total.tally.add(share.tally.total())
            total.add_surveys(share.surveys)
    if refusal or not sums:
        raise InputError(refusal or f"There is nothing to pool: {failure}")
    found = Pooled(members="", channels={}, details={}, highest={}, reading=READING)
    method = settings.method
    for channel, (total, _) in sorted(sums.items()):
        if isinstance(method, LocalMethod) and method.estimator:
            estimate = dict(method.estimator.estimate(survey for _, survey in total.surveys))
            if are_controls and method.estimator.saw_nothing(estimate):
                raise InputError(
                    f"The controls show no objects in channel {channel}, so {method.name} cannot "
                    "learn their size and contrast; add a control that has some."
                )
            found["channels"][str(channel)] = PooledChannel(
                thresholds=[], warnings=[], exact=True, bins=None, estimate=estimate
            )
            continue
        assert isinstance(method, GlobalMethod)
        histogram = total.tally.total().occupied()
        if len(histogram):
            found["highest"][str(channel)] = histogram.values[-1].item()
        result = choose(histogram, method, settings.classes, settings.method_options, total.context)
        found["details"][str(channel)] = dict(result.details)
        found["channels"][str(channel)] = {
            "thresholds": list(result.thresholds),
            # Padding is reported by the files that have it.
            "warnings": [w for w in result.warnings if w not in PADDING_WARNINGS],
            "exact": result.exact,
            "bins": result.bins,
        }
    return found


def sum_means(answers: Iterable[tuple[MeansTask, Means | str]], *, are_controls: bool) -> Means:
    """Bad files are treated as in ``pool``."""
    total, failure = Means(), ""
    for _, means in answers:
        if isinstance(means, str):
            failure = failure or means
        else:
            total.join(means)
    if failure and are_controls:
        raise InputError(f"A control cannot be used: {failure}")
    if not total.value_types:
        raise InputError(f"There is nothing to pool: {failure}")
    if len(total.value_types) > 1:
        raise InputError(
            f"The images differ in bit depth ({', '.join(sorted(total.value_types))}), "
            "so one threshold for the positives or the spots cannot serve all."
        )
    return total


def pool_spots(total: Means, markers: Collection[str], settings: Settings, into: SpotRules) -> None:
    for (channel, marker), surveys in sorted(total.surveys.by_key.items()):
        if marker not in markers:
            continue
        rule = pooled_rule(surveys, is_size_typed=settings.spot_diameter is not None)
        threshold = rule.threshold if settings.spot_threshold is None else settings.spot_threshold
        if not surveys[0].peaks.any() and settings.spot_threshold is None:
            raise InputError(
                f"The pooled images have no objects in channel {channel}, or blank ones, so they give "
                "no threshold for the spots; add an image that has some."
            )
        into.setdefault(str(channel), {})[marker] = {"sigma": rule.sigma, "threshold": threshold}


def median_backgrounds(total: Means) -> dict[str, dict[str, float]]:
    found: dict[str, dict[str, float]] = {}
    for (channel, marker), tally in sorted(total.backgrounds.items()):
        if len(histogram := tally.total().occupied()):
            running = np.cumsum(histogram.counts)
            middle = histogram.values[running.searchsorted(running[-1] / 2)]
            found.setdefault(str(channel), {})[marker] = float(middle)
    return found


def pool_positives(total: Means, settings: Settings, *, are_controls: bool) -> Divisions:
    """For each channel and marker, the threshold."""
    found: Divisions = {}
    for (channel, marker), tally in sorted(total.tallies.items()):
        histogram = tally.total().occupied()
        if are_controls and not len(histogram):
            raise InputError(
                f"The controls have no objects in channel {channel}, so they give no threshold "
                f"for {marker}; add a control that has some."
            )
        division = divide(histogram, settings.positive_chooser, marker, are_controls=are_controls)
        found.setdefault(str(channel), {})[marker] = {
            "threshold": division.threshold,
            "warnings": list(division.warnings),
            "above_controls": division.above_controls,
        }
    return found


def as_origin(pooled: Pooled) -> Pool:
    details, highest = pooled.get("details", {}), pooled.get("highest", {})
    divisions = {
        (int(channel), marker): Division(
            own["threshold"],
            tuple(f"In the pool: {text}" for text in own["warnings"]),
            background=pooled.get("backgrounds", {}).get(channel, {}).get(marker),
        )
        for channel, markers in pooled.get("positives", {}).items()
        for marker, own in markers.items()
    }
    spots = {
        (int(channel), marker): SpotRule(**own)
        for channel, markers in pooled.get("spots", {}).items()
        for marker, own in markers.items()
    }
    return Pool(
        {
            int(channel): PooledChoice(
                **chosen, details=details.get(channel, {}), highest=highest.get(channel)
            )
            for channel, chosen in pooled["channels"].items()
        },
        Shared(divisions, spots),
    )
