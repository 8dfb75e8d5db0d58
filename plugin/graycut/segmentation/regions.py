"""Works out the regions of an image that each get their own thresholds."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np

from graycut.core.arrays import AXES, Array, both, to_hyperstack
from graycut.core.arrays import as_mask as stretched_mask
from graycut.core.images import Crop, Image, ImageInfo, Position, Region
from graycut.errors import InputError, OptionError
from graycut.filters.grey import without_colour
from graycut.imagej.rois import is_roi, region_of
from graycut.objects.finding.given import Place
from graycut.readers.opening import is_path
from graycut.readers.outlines.drawn import Drawn, crop_of_runs
from graycut.readers.outlines.geojson import drawn_features, is_geojson
from graycut.readers.outlines.overlying import is_unnamed_array, misfit, open_over
from graycut.readers.outlines.reading import is_drawn, named_rois
from graycut.segmentation.settings import Settings

MAX_REGIONS = 65_535


def find_regions(
    image: Image, settings: Settings, *, by_tiles: bool = False, stack: ImageInfo | None = None
) -> list[Region]:
    """By tiles, transparent pixels stay in the regions, and are left out piece by piece.

    ``stack`` is the image before any projection, on whose slices the ROIs may have been drawn.
    """
    stack = stack or image.info
    if settings.regions is not None:
        with for_the_projection(stack, settings):
            regions = _many_regions(image, settings.regions, stack)
    elif settings.roi is not None:
        with for_the_projection(stack, settings):
            regions = [_one_region(image, settings.roi)]
    elif settings.selection and image.selection:
        regions = [image.selection]
    else:
        regions = [image.info.everywhere()]
    return [_without_masked_pixels(region, image, by_tiles) for region in regions]


@contextmanager
def for_the_projection(stack: ImageInfo, settings: Settings) -> Iterator[None]:
    """Explains why a mask or outlines that fit the Z-stack were refused."""
    try:
        yield
    except (InputError, OptionError) as error:
        if not settings.project or stack.slices == 1:
            raise
        raise type(error)(
            f"{error} With `project`, masks and outlines must fit the flattened image."
        ) from None


def is_mask_image(source: Any) -> bool:
    """Whether a value of ``roi`` or ``regions`` is made of pixels, not of ROIs or polygons."""
    return source is not None and not is_drawn(source)


def level_warnings(info: ImageInfo, settings: Settings) -> tuple[str, ...]:
    """A ROI does not record the level that it was drawn on."""
    given = (own for own in (settings.roi, settings.regions, settings.outlines) if own is not None)
    if not info.level or not any(map(is_drawn, given)):
        return ()
    return (f"ROI coordinates were taken as pixels of level 0, and scaled to level {info.level}.",)


def _one_region(image: Image, source: Any) -> Region:
    name = Path(source).name if is_path(source) else "roi"
    if is_roi(source):
        return region_of(source, image.info, str(source.getName() or name))
    if is_drawn(source):
        regions = _drawn_regions(image.info, source, image.info, keep_position=False)
        if len(regions) != 1:
            given = source if is_path(source) else name
            raise OptionError(f"{given} holds {len(regions)} ROIs; pass it as regions, not as roi.")
        return regions[0]
    planes = MaskPlanes(image, source, as_mask=True)
    whole = slice(0, image.info.height), slice(0, image.info.width)
    return Region(name, lambda position: Crop(whole, planes.at(position)))


def _many_regions(image: Image, source: Any, stack: ImageInfo) -> list[Region]:
    if not is_drawn(source):
        return _labelled_regions(MaskPlanes(image, source, as_mask=False))
    if not (regions := _drawn_regions(image.info, source, stack, keep_position=True)):
        raise InputError("The set of regions holds no ROI.")
    return regions


def _drawn_regions(
    info: ImageInfo, source: Any, stack: ImageInfo, *, keep_position: bool
) -> list[Region]:
    deep = replace(info, full_slices=stack.full_slices or stack.slices)
    if not is_geojson(source):
        return [
            region_of(
                roi,
                deep if roi.hasHyperStackPosition() else info,
                name,
                keep_position=keep_position,
            )
            for name, roi in named_rois(source)
        ]

    def region(number: int, shape: Drawn) -> Region:
        name = shape.name or " ".join(filter(None, (shape.kind, str(number))))
        if not shape.runs.size:
            raise InputError(f"The region {name!r} covers no pixel of {info.name}.")
        crop, (t, z, _) = crop_of_runs(shape.runs), shape.place if keep_position else Place()
        return Region(name, lambda at: crop if z in (None, at.z) and t in (None, at.t) else None)

    return list(starmap(region, enumerate(drawn_features(source, deep, as_objects=False), 1)))


class MaskPlanes:
    """A mask or label image, whose axes of length one serve every plane of the image."""

    def __init__(self, image: Image, source: Any, *, as_mask: bool) -> None:
        if image.info.array_axes and as_mask and is_unnamed_array(source):
            self.array = _like_the_array(source, image.info)
            return
        planes = _read_whole(source, image)
        self.array = planes != 0 if as_mask else planes
        shape, wanted = self.array.shape, image.info.shape
        stack_fits = all(size in (1, full) for size, full in zip(shape[:3], wanted, strict=False))
        if shape[3:] != wanted[3:] or not stack_fits:
            raise misfit(source, shape, image.info)

    def index(self, position: Position) -> tuple[int, ...]:
        return tuple(min(i, size - 1) for i, size in zip(position, self.array.shape, strict=False))

    def at(self, position: Position) -> Array:
        plane: Array = self.array[self.index(position)]
        return plane


def _like_the_array(mask: object, info: ImageInfo) -> Array:
    """A mask that is shaped like the user's array, or like its last axes, as a hyperstack."""
    axes = info.array_axes
    shape = tuple(info.shape[AXES.index(axis)] for axis in axes)
    channel_axis = axes.index("C") if "C" in axes else None
    return to_hyperstack(stretched_mask(mask, shape, channel_axis), axes)


def _read_whole(source: Any, target: Image) -> Array:
    """The source as a hyperstack."""
    with open_over(source, target.info) as raw:
        image = without_colour(raw, split=False)
        shape = image.info.shape
        planes = [_zero_where_blank(image, Position(*index)) for index in np.ndindex(shape[:3])]
    return np.reshape(planes, shape)


def _zero_where_blank(image: Image, position: Position) -> Array:
    """A transparent pixel marks nothing, whatever its hidden colour."""
    plane, unmasked = image.plane(position), image.unmasked(position)
    return plane if unmasked is None else np.where(unmasked, plane, 0)


def _labelled_regions(planes: MaskPlanes) -> list[Region]:
    from scipy.ndimage import find_objects

    labels = np.unique(planes.array)
    labels = labels[labels != 0]
    if not len(labels):
        raise InputError("The label image has no regions: all its pixels are 0.")
    if (labels != np.rint(labels)).any() or len(labels) > MAX_REGIONS:
        raise InputError(f"A label image must hold at most {MAX_REGIONS:,} whole numbers.")

    @functools.cache
    def boxes(index: tuple[int, ...]) -> list[Any]:
        plane = planes.array[index]
        numbered = np.where(plane == 0, 0, np.searchsorted(labels, plane) + 1)
        return list(find_objects(numbered, len(labels)))

    def crop(number: int, position: Position) -> Crop | None:
        box = boxes(planes.index(position))[number]
        return None if box is None else Crop(box, planes.at(position)[box] == labels[number])

    return [Region(str(int(label)), functools.partial(crop, n)) for n, label in enumerate(labels)]


def _without_masked_pixels(region: Region, image: Image, by_tiles: bool) -> Region:
    def crop(position: Position) -> Crop | None:
        if not image.is_acquired(position):
            return None
        found, unmasked = region.crop(position), None if by_tiles else image.unmasked(position)
        if found is None or unmasked is None:
            return found
        return Crop(found.box, both(found.inside, unmasked[found.box]))

    return Region(region.name, crop)
