"""The sentences of the methods paragraph that describe the objects."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

from graycut.batches.stored.formats import Head
from graycut.objects.positives import CONTROL_PERCENTILE
from graycut.objects.rings import EDGE
from graycut.options import spell
from graycut.output.verdicts import Verdicts
from graycut.segmentation.markers import in_words
from graycut.segmentation.object_options import (
    CLASSIFIERS,
    FILTERS,
    MODEL,
    OBJECT_OPTIONS,
    OUTLINES,
    SPOTS,
    ObjectOption,
)
from graycut.segmentation.settings import Settings
from graycut.segmentation.sharing import OWN_SPOTS

_FOUND = {
    None: "Foreground pixels were connected into objects {}.",
    OUTLINES: "Objects were taken from the supplied outlines and measured {}.",
    MODEL: "Its maps were divided into objects {}.",
    SPOTS: "Spots were counted as the objects {}.",
}
"""By finder."""


class ObjectsMade(NamedTuple):
    """What the folder's results show, which the options alone do not tell."""

    by_imagej: bool
    by_graycut: bool
    in_planes: bool
    in_volumes: bool
    verdicts: Verdicts
    corrections: int = 0


NO_OBJECTS = ObjectsMade(False, False, False, False, Verdicts())


def object_sentences(
    settings: Settings, head: Head, made: ObjectsMade, cite: Callable[[str], str]
) -> Iterator[str]:
    if made.by_imagej:
        least = settings.filters["min_size"]
        which = f" with an area of at least {least} in calibrated units" if least else ""
        some = " in the results of graycut 0.1.0" if made.by_graycut else ""
        yield f"Objects{which}{some} were measured in each plane with ImageJ's particle analyser."
    if not made.by_graycut:
        return

    def either(in_planes: str, in_volumes: str) -> str:
        return " or ".join(compress((in_planes, in_volumes), (made.in_planes, made.in_volumes)))

    def worded(options: Iterable[ObjectOption]) -> list[str]:
        # A model's diameter is in its description, and follows the pixel size.
        options = (o for o in options if not (settings.model and o.name == "diameter"))
        return [
            option.sentence.format(value=spell(value), size=either("an area", "a volume"))
            for option, value in settings.switched_on(options)
            if option.sentence
        ]

    yield _FOUND[settings.finder].format(either("in each plane", "in 3D through each Z-stack"))
    if made.corrections:
        yield f"The outlines were corrected by hand (corrections in all: {made.corrections:,})."
    if settings.finder == SPOTS:
        yield from _spot_sentences(settings, head, [OWN_SPOTS])
    yield from worded(option for option in OBJECT_OPTIONS if option not in FILTERS)
    if settings.needs_typical_size and not settings.diameter:
        yield "The typical object size was estimated from each image."
    if dropped := worded(FILTERS):
        yield f"Objects were excluded if they {', or '.join(dropped)}."
    yield "The size, shape and intensity of each object were measured."
    if settings.markers:
        names = " and ".join(map(in_words, settings.markers))
        yield f"The intensity of {names} was measured inside each object."
        yield (
            "The local background was a smooth surface fitted to the unstained pixels outside all "
            "objects, and the net mean was the mean less that background."
        )
    if settings.ring:
        yield (
            f"Intensities were also measured in a ring of width {spell(settings.ring)} in calibrated "
            "units around each object, which entered no other object or ring. The ratio of object "
            f"to ring was taken after subtracting the background from both, without the {EDGE} "
            "pixels on each side of the outline where there was room."
        )
    if settings.spots:
        names = " and ".join(map(in_words, settings.spot_markers))
        yield f"The spots of {names} were counted in each object."
        yield from _spot_sentences(settings, head, settings.spot_markers)
    yield from _class_sentences(settings, head, cite)
    if made.verdicts.checked:
        yield _checked(made.verdicts)


def _class_sentences(settings: Settings, head: Head, cite: Callable[[str], str]) -> Iterator[str]:
    for marker, typed in settings.grades.items():
        measure = f"their {CLASSIFIERS[settings.positive_by]} in {in_words(marker)}"
        limit = (
            f"a fixed threshold of {spell(typed[0])}"
            if typed
            else _chosen(settings, head, marker, cite)
        )
        yield f"Objects were positive if {measure} was above {limit}."
        if len(typed) > 1:
            yield (
                f"They were graded from 0 to {len(typed)} by the thresholds "
                f"{', '.join(map(spell, typed))}, and the H-score was the sum of each grade times "
                "its percentage of the objects."
            )


def _spot_sentences(settings: Settings, head: Head, markers: Sequence[str]) -> Iterator[str]:
    by_channel = head["pooled"].get("spots", {}) if head["pooled"] else {}
    pooled = [own[m] for own in by_channel.values() for m in markers if m in own]
    whose = f"{'all' if head['pool'] is True else 'the control'} images" if pooled else "each image"
    size = f"a diameter estimated from {whose}"
    if settings.spot_diameter:
        size = f"a diameter of {spell(settings.spot_diameter)} in calibrated units"
    limit = f"a threshold chosen from {whose} to lie above the peaks of noise and texture"
    if settings.spot_threshold is not None:
        limit = f"a fixed threshold of {spell(settings.spot_threshold)}"
    elif pooled:
        limit += " ({})".format(" and ".join(f"{own['threshold']:.6g}" for own in pooled))
    yield (
        f"Spots were the peaks of a Laplacian of Gaussian, for {size}, that stood out from their "
        f"surroundings by more than {limit}."
    )


def _checked(verdicts: Verdicts) -> str:
    checked, counted = verdicts.checked, len(verdicts.counted)
    which = "Each count was"
    if verdicts.unchecked:
        which = f"The counts of {checked:,} of the {counted:,} images were"
    found = "no image was marked as doubtful"
    if doubtful := len(verdicts.doubtful):
        some = f"{doubtful:,} of {checked:,} image{'' if checked == 1 else 's'}"
        verb = "was" if doubtful == 1 else "were"
        found = f"{some} {verb} marked as doubtful and kept in the results"
    return f"{which} checked automatically for signs of error; {found}."


def _chosen(settings: Settings, head: Head, marker: str, cite: Callable[[str], str]) -> str:
    def by_method(whose: str) -> str:
        method = settings.positive_chooser
        values = "means" if settings.positive_by == "mean" else "values"
        named = f"“{method.name}” {cite(method.citation)}"
        return f"chosen by the method {named} from the {values} of {whose}"

    if not head["pooled"] or "positives" not in head["pooled"]:
        return f"a threshold {by_method('the objects of each image')}"
    whose = f"the objects of {'all' if head['pool'] is True else 'the control'} images"
    channels, limits = head["pooled"]["positives"], []
    for channel, markers in channels.items():
        own = markers[marker]
        value = "a threshold" if own["threshold"] is None else f"{own['threshold']:.6g}"
        rule = (
            f"the {CONTROL_PERCENTILE}th percentile of the negative controls' objects"
            if own["above_controls"]
            else by_method(whose)
        )
        whose_objects = f" for objects of channel {channel}" if len(channels) > 1 else ""
        limits.append(f"{value}{whose_objects}, {rule}")
    return "; or ".join(limits)
