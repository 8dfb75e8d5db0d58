"""The sentences of the methods paragraph that describe the objects."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from graycut.batches.stored.formats import Head
from graycut.objects.positives import CONTROL_PERCENTILE
from graycut.options import spell
from graycut.segmentation.settings import Settings


class ObjectsMade(NamedTuple):
    """What the folder's results show, which the options alone do not tell."""

    by_imagej: bool
    by_graycut: bool
    in_planes: bool
    in_volumes: bool


def object_sentences(
    settings: Settings, head: Head, made: ObjectsMade, cite: Callable[[str], str]
) -> Iterator[str]:
    if made.by_imagej:
        least = f" with an area of at least {settings.min_size} in calibrated units"
        some = " in the results of graycut 0.1.0" * made.by_graycut
        yield (
            f"Objects{least * bool(settings.min_size)}{some} were measured in each plane with "
            "ImageJ's particle analyser."
        )
    if not made.by_graycut:
        return
    where = ["in each plane"] * made.in_planes + ["in 3D through each Z-stack"] * made.in_volumes
    filled = ", and their holes were filled" * settings.fill_holes
    yield f"Foreground pixels were connected into objects {' or '.join(where)}{filled}."
    if settings.split:
        yield "Touching objects were split by a watershed on their shape and intensity."
    if settings.refine_edges:
        yield "Each object was trimmed to its own intensity edge."
    if settings.diameter:
        yield f"The typical diameter was set to {spell(settings.diameter)} in calibrated units."
    elif settings.needs_typical_size:
        yield "The typical object size was estimated from each image."
    if dropped := list(_filters(settings, made)):
        yield f"Objects were excluded if they {', or '.join(dropped)}."
    yield "The size, shape and intensity of each object were measured."
    if settings.markers:
        names = " and ".join(map(_named, settings.markers))
        yield f"The intensity of {names} was measured inside each object."
    for marker, typed in settings.positives.items():
        limit = (
            f"a fixed threshold of {spell(typed)}"
            if typed is not None
            else _chosen(settings, head, marker, cite)
        )
        yield f"Objects were positive if their mean in {_named(marker)} was above {limit}."


def _filters(settings: Settings, made: ObjectsMade) -> Iterator[str]:
    size = " or ".join(["an area"] * made.in_planes + ["a volume"] * made.in_volumes)
    if settings.drop_specks:
        yield "were far smaller or fainter than a typical object"
    if settings.min_size:
        yield f"had {size} below {spell(settings.min_size)} in calibrated units"
    if settings.max_size is not None:
        yield f"had {size} above {spell(settings.max_size)} in calibrated units"
    if settings.exclude_edges:
        yield "touched the edge of the image or region"
    if settings.min_circularity:
        yield f"had a circularity below {spell(settings.min_circularity)}"


def _chosen(settings: Settings, head: Head, marker: str, cite: Callable[[str], str]) -> str:
    def by_method(whose: str) -> str:
        method = settings.positive_chooser
        return f"chosen by the method “{method.name}” {cite(method.citation)} from the means of {whose}"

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
        limits.append(
            f"{value}{f' for objects of channel {channel}' * (len(channels) > 1)}, {rule}"
        )
    return "; or ".join(limits)


def _named(marker: str) -> str:
    return f"channel {marker[1:]}" if marker[1:].isdecimal() else marker
