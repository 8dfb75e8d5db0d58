"""Works out the regions of an image that each get their own thresholds."""

import functools
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from graycut.core.arrays import AXES, Array, both, to_hyperstack
from graycut.core.arrays import as_mask as stretched_mask
from graycut.core.chunks import with_dims
from graycut.core.images import Crop, Image, ImageInfo, Position, Region
from graycut.core.pyramids import check_whole
from graycut.errors import InputError, OptionError
from graycut.filters.grey import without_colour
from graycut.imagej.rois import is_roi, is_roi_file, read_rois, region_of
from graycut.readers.named_axes import named_axes
from graycut.readers.opening import is_array, is_path, raw_images
from graycut.segmentation.settings import Settings

MAX_REGIONS = 65_535


def find_regions(image: Image, settings: Settings, *, by_tiles: bool = False) -> list[Region]:
    """By tiles, transparent pixels stay in the regions, and are left out piece by piece."""
    if settings.regions is not None:
        regions = _many_regions(image, settings.regions)
    elif settings.roi is not None:
        regions = [_one_region(image, settings.roi)]
    elif settings.selection and image.selection:
        regions = [image.selection]
    else:
        regions = [image.info.everywhere()]
    return [_without_masked_pixels(region, image, by_tiles) for region in regions]


def is_mask_image(source: Any) -> bool:
    """Whether a value of ``roi`` or ``regions`` is made of pixels, not of ImageJ's ROIs."""
    if source is None or is_roi(source) or hasattr(source, "getRoisAsArray"):
        return False
    if is_path(source):
        return not is_roi_file(Path(source))
    return not (isinstance(source, list | tuple) and all(map(is_roi, source)))


def level_warnings(info: ImageInfo, settings: Settings) -> tuple[str, ...]:
    """A ROI does not record the level that it was drawn on."""
    given = settings.roi if settings.regions is None else settings.regions
    if not info.level or given is None or is_mask_image(given):
        return ()
    return (f"ROI coordinates were taken as pixels of level 0, and scaled to level {info.level}.",)


def _one_region(image: Image, source: Any) -> Region:
    name = Path(source).name if is_path(source) else "roi"
    if is_roi(source):
        return region_of(source, image.info, str(source.getName() or name))
    if is_path(source) and is_roi_file(Path(source)):
        rois = read_rois(Path(source))
        if len(rois) != 1:
            raise OptionError(f"{source} holds {len(rois)} ROIs; pass it as regions, not as roi.")
        return region_of(rois[0][1], image.info, rois[0][0])
    planes = MaskPlanes(image, source, as_mask=True)
    whole = slice(0, image.info.height), slice(0, image.info.width)
    return Region(name, lambda position: Crop(whole, planes.at(position)))


def _many_regions(image: Image, source: Any) -> list[Region]:
    if hasattr(source, "getRoisAsArray"):  # The ROI Manager.
        source = list(source.getRoisAsArray())
    if is_path(source) and is_roi_file(Path(source)):
        rois = read_rois(Path(source))
    elif isinstance(source, list | tuple) and all(map(is_roi, source)):
        rois = [(str(roi.getName() or number), roi) for number, roi in enumerate(source, 1)]
    else:
        return _labelled_regions(MaskPlanes(image, source, as_mask=False))
    if not rois:
        raise InputError("The set of regions holds no ROI.")
    return [region_of(roi, image.info, name, keep_position=True) for name, roi in rois]


class MaskPlanes:
    """A mask or label image, whose axes of length one serve every plane of the image."""

    def __init__(self, image: Image, source: Any, *, as_mask: bool) -> None:
        if image.info.array_axes and as_mask and _is_unnamed_array(source):
            self.array = _like_the_array(source, image.info)
            return
        planes = _read_whole(source, image)
        self.array = planes != 0 if as_mask else planes
        shape, wanted = self.array.shape, image.info.shape
        stack_fits = all(size in (1, full) for size, full in zip(shape[:3], wanted, strict=False))
        if shape[3:] != wanted[3:] or not stack_fits:
            raise InputError(
                f"The mask or label image is {_in_words(shape)}, "
                f"but {image.info.name} is {_in_words(wanted)}."
            )

    def index(self, position: Position) -> tuple[int, ...]:
        return tuple(min(i, size - 1) for i, size in zip(position, self.array.shape, strict=False))

    def at(self, position: Position) -> Array:
        plane: Array = self.array[self.index(position)]
        return plane


def _is_unnamed_array(source: Any) -> bool:
    return is_array(source) and not named_axes(with_dims(source))


def _like_the_array(mask: object, info: ImageInfo) -> Array:
    """A mask that is shaped like the user's array, or like its last axes, as a hyperstack."""
    axes = info.array_axes
    shape = tuple(info.shape[AXES.index(axis)] for axis in axes)
    channel_axis = axes.index("C") if "C" in axes else None
    return to_hyperstack(stretched_mask(mask, shape, channel_axis), axes)


def _read_whole(source: Any, target: Image) -> Array:
    """The source as a hyperstack. An array's axes are taken to be the target's last ones."""
    axes = None
    if _is_unnamed_array(source):
        own = target.info.array_axes or target.info.axes
        ndim = np.ndim(source)
        axes = (own if ndim >= len(own) else own.replace("C", ""))[-ndim:] if ndim else ""
        if len(axes) != ndim:
            raise InputError(f"The mask or label image has more axes than {target.info.name}.")
    with closing(raw_images(source, axes=axes)) as images:
        image = without_colour(next(images), split=False)
        shape = image.info.shape
        if image.info.tile:
            check_whole(image.info, "a mask or label image")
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


def _in_words(shape: tuple[int, ...]) -> str:
    frames, slices, channels, height, width = shape
    stack = f" with C={channels}, Z={slices}, T={frames}" if frames * slices * channels > 1 else ""
    return f"{width} x {height}{stack}"
