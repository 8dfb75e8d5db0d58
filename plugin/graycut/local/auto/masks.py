"""From a smoothed plane to its mask: the steps that the trials and the final pass share."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from graycut._support.compiled import kernel
from graycut._support.threads import share
from graycut.core import runs
from graycut.core.arrays import Array, Bools, Bytes
from graycut.filters.planes import averaged, binned, enlarged, highest, opened, trend

GLOW_EDGE, SHADOW_EDGE = 0.28, 0.35
"""A bright or a dark object ends where it has fallen to this share of the peak nearby."""
PEAK_REACH = 0.7
"""How far "nearby" is, in object radii."""
HOLLOW = 0.5
"""A hole that nowhere falls below this share of the threshold is part of its object."""
LEAST_LIGHT = 0.3
"""Dark objects are measured against the light that falls on them, down to this share of the most."""

DEEP, SHALLOW, ABOVE, CORE = range(4)

_BAND = 2**17


class Cut(NamedTuple):
    """Where the heights are divided. ``threshold`` and ``core`` are measured from ``level``."""

    level: float
    threshold: float
    core: float
    """An object must somewhere reach this; fainter specks are dropped."""


class Light(NamedTuple):
    """The signals of the darkest and the lightest pixels, where the objects are dark."""

    black: float
    white: float


def background_grid(smoothed: Array, radius: float) -> tuple[Array, int]:
    """The background under objects narrower than the window, and the size of its blocks."""
    size = background_block(smoothed.size, radius)
    return background_under(binned(smoothed, size), size, radius), size


def background_block(pixels: int, radius: float) -> int:
    return max(1 + (pixels > 2**21), int(radius / 6))


def background_under(grid: Array, size: int, radius: float) -> Array:
    reach = max(1, round(radius / size))
    floor = opened(grid, reach)
    # A window cannot follow a slope up to the border, so it goes again with the slopes taken out.
    shading = trend(floor, 2)
    np.maximum(floor, opened(grid - shading, reach) + shading, out=floor)
    # Averaging rounds off the window's corners; the maximum keeps it from undercutting a step.
    np.maximum(floor, averaged(floor, reach), out=floor)
    return floor


def to_heights(smoothed: Array, radius: float, light: Light | None) -> None:
    """Replace the plane by its height above the background. A radius of 0 leaves it as it is."""
    if not radius:
        return
    grid, size = background_grid(smoothed, radius)

    def work(bands: Iterator[slice]) -> None:
        for rows in bands:
            take_off_background(smoothed[rows], rows, grid, size, light)

    share(work, len(smoothed), piece=_BAND // smoothed.shape[1] + 1)


def take_off_background(
    band: Array, rows: slice, grid: Array, size: int, light: Light | None
) -> None:
    background = enlarged(grid, size, rows, band.shape[1])
    band -= background
    if light:
        band /= illumination(background, light)


def illumination(background: Array, light: Light) -> Array:
    lit: Array = (light.black - background) / np.float32(light.black - light.white or 1)
    return np.maximum(lit, np.float32(LEAST_LIGHT), out=lit)


def peak_grid(heights: Array, object_radius: float) -> tuple[Array, int]:
    """The greatest height near each block, and the size of the blocks."""
    size = peak_block(object_radius)
    return peaks_near(lambda: binned(heights, size, peaks=True), object_radius), size


def peak_block(object_radius: float) -> int:
    return max(2, int(_nearby(object_radius) / 2))


def peaks_near(in_blocks: Callable[[], Array], object_radius: float) -> Array:
    """The blocks' own peaks are asked for here, so that they are freed as soon as they are used."""
    reach = max(1, round(_nearby(object_radius) / peak_block(object_radius)))
    return averaged(highest(in_blocks(), reach), reach // 2)


def _nearby(object_radius: float) -> float:
    return max(2.0, PEAK_REACH * object_radius)


def limits(peaks: Array, cut: Cut, glows: bool, out: Array | None = None) -> Array:
    """The height that an object's pixels must pass, for each block."""
    edge: Array = np.subtract(peaks, np.float32(cut.level), out=out)
    edge *= np.float32(GLOW_EDGE if glows else SHADOW_EDGE)
    return np.maximum(edge, np.float32(cut.threshold), out=edge)


def mask_of(heights: Array, valid: Bools | None, grid: Array, size: int, cut: Cut) -> Bytes:
    """One for the pieces above ``limits`` that have a core, with their shallow holes."""
    classes = np.empty(heights.shape, np.uint8)

    def work(bands: Iterator[slice]) -> None:
        for rows in bands:
            classify(heights[rows], rows, grid, size, cut, classes)

    share(work, len(heights), piece=_BAND // heights.shape[1] + 1)
    if valid is not None:
        classes *= valid
    return mask_of_classes(classes)


def classify(band: Array, rows: slice, grid: Array, size: int, cut: Cut, classes: Bytes) -> None:
    bounds = np.array([cut.level, HOLLOW * cut.threshold, cut.core], np.float32)
    _classify(band, enlarged(grid, size, rows, band.shape[1]), bounds, classes[rows])


def mask_of_classes(classes: Bytes) -> Bytes:
    """It takes their place."""
    pieces = runs.find_runs(classes, ABOVE, CORE, diagonal=True)
    runs.paint(classes, pieces, ~runs.holding(classes, pieces, CORE), SHALLOW)
    gaps = runs.find_runs(classes, DEEP, SHALLOW, diagonal=False)
    is_open = runs.holding(classes, gaps, DEEP) | runs.touching_the_border(gaps, classes.shape)
    runs.paint(classes, gaps, ~is_open, ABOVE)
    classes >>= 1
    return classes


@kernel
def _classify(heights: Array, limits: Array, bounds: Array, classes: Bytes) -> None:
    level, shallow, core = bounds[0], bounds[1], bounds[2]
    for y in range(len(heights)):
        row, own, target = heights[y], limits[y], classes[y]
        for x in range(len(row)):
            height = row[x] - level
            target[x] = 2 + (height > core) if height > own[x] else height > shallow
