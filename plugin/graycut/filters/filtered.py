"""Images that stand in front of another: one that remembers planes, and one that filters them."""

from collections import OrderedDict
from dataclasses import replace

import numpy as np

from graycut.core.arrays import Array, Bools, both
from graycut.core.images import Crop, Image, Position
from graycut.segmentation.settings import Settings

_CACHE_BYTES = 2**26


class PlaneCache:
    """Recently used planes in calibrated values, for steps that come back to a plane."""

    def __init__(self, image: Image, least_planes: int = 1) -> None:
        self._image = image
        plane_bytes = image.info.height * image.info.width * image.info.value_dtype.itemsize
        self._capacity = max(least_planes, _CACHE_BYTES // plane_bytes)
        self._planes: OrderedDict[Position, Array] = OrderedDict()

    def __call__(self, position: Position) -> Array:
        if position not in self._planes:
            if len(self._planes) >= self._capacity:
                self._planes.popitem(last=False)
            self._planes[position] = self._image.plane(position)
        self._planes.move_to_end(position)
        return self._planes[position]


def valid_pixels(plane: Array, crop: Crop) -> Bools | None:
    """The pixels of a crop's box that are inside it and finite; ``None`` if all are."""
    if plane.dtype.kind != "f":
        return crop.inside
    finite = np.isfinite(plane[crop.box])
    return both(crop.inside, None if finite.all() else finite)


class FilteredImage(Image):
    """The image smoothed and flattened as the settings ask. Pixels without data come out as NaN."""

    def __init__(self, image: Image, settings: Settings) -> None:
        self._image, self._settings = image, settings
        smooth = settings.smooth
        self._sigmas = (0, smooth, smooth) if not isinstance(smooth, tuple) else (0, *smooth)[-3:]
        self._reach = min(int(4 * self._sigmas[0] + 0.5), image.info.slices - 1)
        self._planes = PlaneCache(image, 2 * self._reach + 1)
        self._last: tuple[Position, Array] | None = None
        is_narrow = image.info.value_dtype.itemsize <= 2 or image.info.value_dtype == np.float32
        dtype = np.dtype(np.float32 if is_narrow else np.float64)
        self.info = replace(image.info, dtype=dtype, calibration=None, looks=())

    def stored_plane(self, position: Position) -> Array:
        if self._last is None or self._last[0] != position:
            self._last = position, self._filter(position)
        return self._last[1]

    def _filter(self, position: Position) -> Array:
        from graycut.filters.background import flatten, smooth_across

        first = max(0, position.z - self._reach)
        slices = range(first, min(position.z + self._reach + 1, self.info.slices))
        neighbours = [self._with_gaps(position._replace(z=z)) for z in slices]
        plane = smooth_across(neighbours, position.z - first, self._sigmas)
        if self._settings.flatten:
            objects_high = self._image.info.objects_high(
                position.channel, self._settings.background
            )
            divide = self._settings.flatten_by == "dividing"
            plane = flatten(plane, self._settings.flatten, objects_high, divide)
        return plane.astype(self.info.dtype, copy=False)

    def _with_gaps(self, position: Position) -> Array:
        plane, unmasked = self._planes(position), self._image.unmasked(position)
        return plane if unmasked is None else np.where(unmasked, plane, np.nan)
