"""``auto`` on a vast plane, whose signal is made anew for each strip, and is never held whole.

Every step gives exactly what its twin for whole planes gives.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from graycut.core.arrays import Array, Bytes
from graycut.core.images import Box
from graycut.filters.gaussian import bell, blurred_rows
from graycut.filters.planes import binned
from graycut.local.auto import masks
from graycut.local.auto.artefacts import frame_step, probed_lines, side_strips, tame_spikes
from graycut.local.auto.orientation import Orientation, orientation_by_sums
from graycut.local.auto.signal import (
    SPIKE,
    Units,
    converted,
    least_frame_step,
    noise_of,
    probed_rows,
)
from graycut.registry import Volume

VAST_PIXELS = 2**28
"""Strips take longer, so they begin only where the whole signal would take over a gigabyte."""
STRIP_PIXELS = 2**22

_SPIKE_REACH = 2
"""Bright spikes are tamed by their neighbours, and then dark ones by theirs."""


def goes_by_strips(volume: Volume, units: Units, look_for_frame: bool) -> bool:
    """Gaps and frames are filled from afar, and slices are blended, so those need whole planes."""
    depth, *sides = volume.shape
    if depth > 1 or math.prod(sides) <= VAST_PIXELS or min(sides) < 2:
        return False
    if volume.valid(0) is not None:
        return False
    return not (look_for_frame and volume.may_have_frame and _has_frame(volume.plane(0), units))


def signal_in(pixels: Array, units: Units, box: Box) -> Array:
    """One box of the signal. ``pixels`` is the whole plane, any way up."""
    (top, bottom, _), (left, right, _) = map(slice.indices, box, pixels.shape)
    y, x = max(top - _SPIKE_REACH, 0), max(left - _SPIKE_REACH, 0)
    signal = converted(pixels[y : bottom + _SPIKE_REACH, x : right + _SPIKE_REACH], units)
    tame_spikes(signal, SPIKE)
    return np.ascontiguousarray(signal[top - y : bottom - y, left - x : right - x])


def orientation_of_pixels(pixels: Array, units: Units) -> Orientation:
    down, across = [], np.zeros(pixels.shape[1], np.float32)
    for rows in _strips(pixels.shape):
        signal = signal_in(pixels, units, (rows, slice(None)))
        down.append(np.einsum("yx->y", signal))
        signal[0] += across  # The rows are added in the order of a whole plane's.
        across = np.einsum("yx->x", signal)
    return orientation_by_sums(np.concatenate(down), across)


def binned_box(pixels: Array, units: Units, box: Box, size: int) -> Array:
    """The binned signal of a box, whose bounds are all given."""
    top = box[0].start

    def read(rows: slice) -> Array:
        return signal_in(pixels, units, (slice(top + rows.start, top + rows.stop), box[1]))

    return _binned(read, pixels[box].shape, size)


class StripHeights:
    """The smoothed signal above its background."""

    def __init__(
        self, pixels: Array, units: Units, sigma: float, window: float, light: masks.Light | None
    ) -> None:
        self._pixels, self._units, self._sigma, self._light = pixels, units, sigma, light
        self._ground = None
        if window:
            size = masks.background_block(pixels.size, window)
            grid = _binned(self._smoothed, pixels.shape, size)
            self._ground = masks.background_under(grid, size, window), size

    def mask(self, radius: float, cut: masks.Cut, glows: bool) -> Bytes:
        return masks.mask_of_classes(self._classes(radius, cut, glows))

    def _classes(self, radius: float, cut: masks.Cut, glows: bool) -> Bytes:
        shape, size = self._pixels.shape, masks.peak_block(radius)
        grid = masks.peaks_near(lambda: _binned(self._heights, shape, size, peaks=True), radius)
        grid, classes = masks.limits(grid, cut, glows, out=grid), np.empty(shape, np.uint8)
        for rows in _strips(shape):
            masks.classify(self._heights(rows), rows, grid, size, cut, classes)
        return classes

    def _heights(self, rows: slice) -> Array:
        heights = self._smoothed(rows)
        if self._ground:
            masks.take_off_background(heights, rows, *self._ground, self._light)
        return heights

    def _smoothed(self, rows: slice) -> Array:
        reach = len(bell(self._sigma)) - 1
        top = max(rows.start - reach, 0)
        signal = signal_in(self._pixels, self._units, (slice(top, rows.stop + reach), slice(None)))
        return blurred_rows(signal, self._sigma, slice(rows.start - top, rows.stop - top))


def _has_frame(pixels: Array, units: Units) -> bool:
    def lines(plane: Array, numbers: Array, length: int) -> Array:
        boxes = ((slice(n, n + 1), slice(0, length)) for n in numbers.tolist())
        return np.concatenate([signal_in(plane, units, box) for box in boxes])

    rows, width = probed_rows(pixels.shape, 1), pixels.shape[1]
    down = lines(pixels, rows + 1, width) - lines(pixels, rows, width)
    least_step = least_frame_step(noise_of(np.abs(down[:, 1:] - down[:, :-1])))
    for side, depth in side_strips(pixels):
        columns = np.arange(side.shape[1])[probed_lines(side.shape[1])]
        if frame_step(lines(side.T, columns, depth).T, least_step):
            return True
    return False


def _binned(
    read: Callable[[slice], Array], shape: tuple[int, ...], size: int, *, peaks: bool = False
) -> Array:
    grid = np.empty([-(-side // size) for side in shape], np.float32)
    for rows in _strips(shape, size):
        grid[rows.start // size : -(-rows.stop // size)] = binned(read(rows), size, peaks=peaks)
    return grid


def _strips(shape: tuple[int, ...], block: int = 1) -> Iterator[slice]:
    """Each is a whole number of blocks high."""
    step = (STRIP_PIXELS // (shape[1] * block) + 1) * block
    return (slice(top, min(top + step, shape[0])) for top in range(0, shape[0], step))
