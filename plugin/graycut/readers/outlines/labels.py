"""A label image, in which each object has its own value, or a mask, in which all have one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Image, ImageInfo, Position
from graycut.errors import InputError
from graycut.objects.finding.given import NAME, GivenOutlines, Place
from graycut.objects.shapes import runs_of_values
from graycut.readers.opening import is_path
from graycut.readers.outlines.overlying import misfit, open_over

_NEGATIVE = "The label image has negative values, which were taken as background."
_NO_ZERO = (
    "The mask has only the values {} and {}, and the rarer one, {}, was taken as the objects; "
    "if that is wrong, give a mask whose background is 0."
)
_FOR_EACH_SERIES = "The one label image was laid over each of the file's {} series."


def read_labels(source: Any, target: ImageInfo, chosen: int) -> GivenOutlines:
    """``chosen`` is the number of channels that the user named, for which it may have one each."""
    title = str(source) if is_path(source) else "The label image"
    warnings = []
    with open_over(source, target, target.series) as image:
        found = {
            place: runs_of_values(_labels(image, position, title))
            for place, position in _places(source, image.info, target, chosen)
        }
        if image.info.series_count < target.series_count:
            warnings.append(_FOR_EACH_SERIES.format(target.series_count))
    values = np.concatenate([runs[3] for runs in found.values()])
    lengths = np.concatenate([runs[2] - runs[1] for runs in found.values()])
    names, numbers = np.unique(values, return_inverse=True)
    is_object = names > 0
    if not is_object.all():
        warnings.append(_NEGATIVE)
    elif len(names) == 2 and lengths.sum() == len(found) * target.height * target.width:
        rarer = np.bincount(numbers, lengths).argmin()
        is_object[1 - rarer] = False
        warnings.append(_NO_ZERO.format(*names.tolist(), names[rarer]))
    numbers = np.where(is_object, np.cumsum(is_object) - 1, -1)[numbers]
    ends = np.cumsum([len(runs[3]) for runs in found.values()])[:-1]
    runs = {
        place: np.array([*own[:3], outlines], np.int32)[:, outlines >= 0]
        for (place, own), outlines in zip(found.items(), np.split(numbers, ends), strict=True)
    }
    names = names[is_object]
    return GivenOutlines(runs, {NAME: names}, is_mask=len(names) == 1, warnings=tuple(warnings))


def _places(
    source: Any, info: ImageInfo, target: ImageInfo, chosen: int
) -> Iterator[tuple[Place, Position]]:
    """Each plane of the labels, with the planes of the target that it serves."""
    own = info.frames, info.slices, info.channels // info.samples
    wanted = target.frames, target.slices, chosen if own[2] == chosen else target.channels
    meant = own
    if sorted(own)[:2] == [1, 1] and not _fits(own, wanted):
        # Most programs save labels as a plain stack, whatever its planes stand for.
        count = max(own)
        readings = (count, 1, 1), (1, count, 1), (*wanted[:2], 1)
        meant = next((r for r in readings if _fits(r, wanted) and np.prod(r) == count), own)
    if info.shape[3:] != target.shape[3:] or not _fits(meant, wanted):
        raise misfit(source, (*own, *info.shape[3:]), target)
    for index, (t, z, channel) in zip(np.ndindex(meant), np.ndindex(own), strict=True):
        place = Place(*(n if length > 1 else None for n, length in zip(index, meant, strict=True)))
        yield place, Position(t, z, channel * info.samples)


def _fits(lengths: tuple[int, ...], wanted: tuple[int, ...]) -> bool:
    return all(length in (1, full) for length, full in zip(lengths, wanted, strict=True))


def _labels(image: Image, position: Position, title: str) -> Array:
    """A palette's indices are the labels; in RGB, each colour is one."""
    plane = image.plane(position)
    if image.info.samples > 1:
        green, blue = (image.plane(position._replace(channel=position.channel + n)) for n in (1, 2))
        if not (np.array_equal(plane, green) and np.array_equal(plane, blue)):
            bits = min(8 * plane.itemsize, 16)
            red, green, blue = (part.astype(np.int64) for part in (plane, green, blue))
            plane = (((red << bits) + green) << bits) + blue
    if (unmasked := image.unmasked(position)) is not None:
        plane = np.where(unmasked, plane, 0)
    if plane.dtype.kind != "f":
        return plane
    plane = np.where(np.isnan(plane), 0, plane)
    if (plane != np.rint(plane)).any() or np.abs(plane).max() > 2**53:
        raise InputError(
            f"{title} holds values that are not whole numbers, so it is no label image or mask; "
            "threshold it first."
        )
    return plane.astype(np.int64)
