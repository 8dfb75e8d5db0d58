"""An image smoothed and flattened, plane by plane."""

from dataclasses import replace

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Image, Position
from graycut.core.views import PlaneCache
from graycut.filters.background import flatten
from graycut.filters.smoothing import smooth_across


class FilteredImage(Image):
    """Pixels without data come out as NaN."""

    def __init__(
        self,
        image: Image,
        smooth: float | tuple[float, ...],
        flatten_radius: int,
        divide: bool,
        background: str | None,
    ) -> None:
        is_narrow = image.info.value_dtype.itemsize <= 2 or image.info.value_dtype == np.float32
        dtype = np.dtype(np.float32 if is_narrow else np.float64)
        super().__init__(replace(image.info, dtype=dtype, calibration=None, displays=()))
        self._image, self._background = image, background
        self._radius, self._divide = flatten_radius, divide
        self._sigmas = (0, smooth, smooth) if not isinstance(smooth, tuple) else (0, *smooth)[-3:]
        self._reach = min(int(4 * self._sigmas[0] + 0.5), image.info.slices - 1)
        self._planes = PlaneCache(image, 2 * self._reach + 1)
        self._last: tuple[Position, Array] | None = None

    def stored_plane(self, position: Position) -> Array:
        if self._last is None or self._last[0] != position:
            self._last = position, self._filter(position)
        return self._last[1]

    def _filter(self, position: Position) -> Array:
        first = max(0, position.z - self._reach)
        slices = range(first, min(position.z + self._reach + 1, self.info.slices))
        neighbours = [self._with_gaps(position._replace(z=z)) for z in slices]
        dtype = np.float64 if self._radius else self.info.dtype
        plane = smooth_across(neighbours, position.z - first, self._sigmas, dtype)
        if self._radius:
            objects_high = self._image.info.objects_high(position.channel, self._background)
            plane = flatten(plane, self._radius, objects_high, self._divide)
        return plane.astype(self.info.dtype, copy=False)

    def _with_gaps(self, position: Position) -> Array:
        if not self._image.is_acquired(position):
            return np.full(self.info.shape[3:], np.nan)
        plane, unmasked = self._planes(position), self._image.unmasked(position)
        return plane if unmasked is None else np.where(unmasked, plane, np.nan)
