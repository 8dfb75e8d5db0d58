"""One set of thresholds for a whole experiment, from the sum of its histograms."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from graycut.batches.stored import READING, Pooled
from graycut.batches.tasks import Counted, CountTask
from graycut.core.tallies import Tally
from graycut.errors import InputError, OptionError
from graycut.methods.choosing import choose
from graycut.methods.padding import PADDING_WARNINGS
from graycut.registry import Context, GlobalMethod
from graycut.segmentation.origins import Pool, PooledChoice
from graycut.segmentation.settings import Settings


def pooled_method(settings: Settings) -> GlobalMethod:
    if not isinstance(settings.method, GlobalMethod):
        raise OptionError(f"Pooling needs a global method, and {settings.method_name} is not one.")
    return settings.method


def pool(
    answers: Iterable[tuple[CountTask, Counted | str]],
    settings: Settings,
    *,
    are_controls: bool,
) -> Pooled:
    """For each channel, the thresholds. A bad control stops the run; any other bad file is left out.

    A refusal waits for the last answer, which may show that the file was only part of another.
    """
    tallies: dict[int, tuple[Tally, Context, str]] = {}
    failure = refusal = ""
    for task, counted in answers:
        if isinstance(counted, str):
            if are_controls:
                refusal = refusal or f"A control cannot be used: {counted}"
            failure = counted
            continue
        for channel, (histogram, context) in counted.items():
            tally, first, first_path = tallies.setdefault(channel, (Tally(), context, task.path))
            if (context.dtype, context.objects_high) != (first.dtype, first.objects_high):
                refusal = refusal or (
                    f"{task.path} and {first_path} differ in bit depth or in having an inverting "
                    "LUT, so one threshold cannot serve both."
                )
                break
            if not np.array_equal(context.calibration, first.calibration):  # type: ignore[arg-type]
                tallies[channel] = tally, replace(first, calibration=None), first_path
            tally.add(histogram)
    if refusal or not tallies:
        raise InputError(refusal or f"There is nothing to pool: {failure}")
    found = Pooled(members="", channels={}, details={}, highest={}, reading=READING)
    for channel, (tally, context, _) in sorted(tallies.items()):
        method, total = pooled_method(settings), tally.total().occupied()
        if len(total):
            found["highest"][str(channel)] = total.values[-1].item()
        result = choose(total, method, settings.classes, settings.method_options, context)
        found["details"][str(channel)] = dict(result.details)
        found["channels"][str(channel)] = {
            "thresholds": list(result.thresholds),
            # Padding is reported by the files that have it.
            "warnings": [w for w in result.warnings if w not in PADDING_WARNINGS],
            "exact": result.exact,
            "bins": result.bins,
        }
    return found


def as_origin(pooled: Pooled) -> Pool:
    details, highest = pooled.get("details", {}), pooled.get("highest", {})
    return Pool(
        {
            int(channel): PooledChoice(
                **chosen, details=details.get(channel, {}), highest=highest.get(channel)
            )
            for channel, chosen in pooled["channels"].items()
        }
    )
