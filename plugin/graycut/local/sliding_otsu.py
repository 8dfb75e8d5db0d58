"""Otsu's threshold in a window around each pixel. The window stops at the image's borders.

A strip of columns moves down the image with one histogram a column. Otsu's scan then runs over
the levels for all of the strip's columns at once, which vectorises, and skips the levels that the
strip's windows do not hold.
"""

from collections.abc import Iterator

import numpy as np

from graycut._support.compiled import kernel
from graycut._support.threads import split
from graycut.core.arrays import Array, Bytes, Floats
from graycut.core.histogram import Histogram
from graycut.local.surfaces import Radius, per_axis, radius_option, rounded_down
from graycut.methods.otsu import CITATION
from graycut.options import Option
from graycut.registry import LocalMethod, LocalPlane, Volume

_STRIP = 64
_STEP = np.repeat(np.array([0, 1], np.int16), _STRIP)
_UNROLLED = 4
# Where the scan keeps each column's numbers: the count and sum of the window and of its lower
# class, the best score's numerator and denominator, and its level.
_SIZE, _WHOLE, _COUNT, _TOTAL, _ABOVE, _BELOW, _LEVEL, _WORK_SIZE = range(0, 8 * _STRIP, _STRIP)


def local_otsu(
    volume: Volume,
    classes: int,
    *,
    surface: bool,
    radius: Radius,
    window_levels: int,
    min_contrast: float,
) -> Iterator[LocalPlane]:
    depth, height, width = volume.shape
    z_radius, y_radius, x_radius = map(min, per_axis(radius), volume.shape)
    histogram = _at_most(volume.histogram(), window_levels)
    histogram = histogram if len(histogram) else Histogram([1])
    positions = histogram.positions - histogram.positions[len(histogram) // 2]
    details = {"bins": len(histogram)} if histogram.is_binned else {}
    # The window's planes as level numbers. Slot z % len(window) holds plane z.
    window = np.full((min(2 * z_radius + 1, depth), height, width), len(histogram), np.uint16)
    is_small = len(window) * (2 * y_radius + 1) * (2 * x_radius + 1) < 2**15
    count_type = np.int16 if is_small else np.int32
    loaded = range(0)
    for z in volume.wanted:
        needed = range(max(z - z_radius, 0), min(z + z_radius + 1, depth))
        for old in set(loaded) - set(needed):
            window[old % len(window)] = len(histogram)
        for new in sorted(set(needed) - set(loaded)):
            _number_levels(volume, new, histogram, window[new % len(window)])
        loaded = needed
        cuts = np.empty((height, width), np.int32)

        def strips(first: int, stop: int, cuts: Array = cuts) -> None:
            counts = np.zeros((len(positions) + 1, _STRIP), count_type)  # The last row stays empty.
            contrast = float(min_contrast)
            _scan_strips(window, positions, y_radius, x_radius, contrast, first, stop, counts, cuts)

        split(strips, -(-width // _STRIP))
        own = window[z % len(window)]
        labels: Bytes = (own > cuts).view(np.uint8)
        undivided = cuts < 0
        labels[undivided] = not volume.objects_high
        thresholds = None
        if surface:
            edge = np.inf if volume.objects_high else -np.inf
            thresholds = np.where(undivided, edge, rounded_down(histogram.values)[cuts])[None]
        yield LocalPlane(labels, thresholds, details=details)


def _at_most(histogram: Histogram, levels: int) -> Histogram:
    """Half the bin edges are even in value and half in count, so neither outliers nor peaks starve."""
    if len(histogram) <= levels:
        return histogram
    offsets = histogram.positions - histogram.positions[0]
    by_value = (offsets / offsets[-1] * (levels // 2 - 0.5)).astype(np.int64)
    by_count = (np.cumsum(histogram.counts) - 1) * (levels // 2) // histogram.total
    return histogram.merged(by_value + by_count)


def _number_levels(volume: Volume, z: int, histogram: Histogram, out: Array) -> None:
    """Each pixel's level; one past the last for the pixels that take no part."""
    pixels, valid = volume.plane(z), volume.valid(z)
    table = None
    if pixels.dtype in (np.uint8, np.uint16):
        table = np.searchsorted(histogram.values, np.arange(256**pixels.itemsize)).astype(np.uint16)

    def number(start: int, stop: int) -> None:
        for first in range(start, stop, 16):
            rows = slice(first, min(first + 16, stop))
            out[rows] = (
                histogram.values.searchsorted(pixels[rows])
                if table is None
                else table.take(pixels[rows])
            )

    split(number, len(pixels), grain=64)
    if valid is not None:
        out[~valid] = len(histogram)


@kernel
def _scan_strips(
    window: Array,
    positions: Floats,
    y_radius: int,
    x_radius: int,
    min_contrast: float,
    first: int,
    stop: int,
    counts: Array,
    cuts: Array,
) -> None:
    """Write each pixel's last level of the lower class, or -1 where there is nothing to divide."""
    height, width = cuts.shape
    present = np.zeros(len(positions), np.int32)
    occupied = np.empty(len(positions) + _UNROLLED, np.uint64)
    padded = np.append(positions, 0.0)
    steps, work = np.zeros((2, _STRIP + 1)), np.empty(_WORK_SIZE)
    for strip in range(first, stop):
        left = strip * _STRIP
        for y in range(-y_radius, height + y_radius + 1):
            if y + y_radius < height:
                _move_row(
                    window, y + y_radius, left, x_radius, 1, positions, counts, present, steps
                )
            if y - y_radius > 0:
                _move_row(
                    window, y - y_radius - 1, left, x_radius, -1, positions, counts, present, steps
                )
            if not 0 <= y < height:
                continue
            found = 0
            for level in range(len(positions)):
                occupied[np.uint64(found)] = level
                found += present[level] != 0
            occupied[found : found + _UNROLLED] = len(positions)
            _scan(counts, padded, occupied, found - 1, steps, work)
            for x in range(min(_STRIP, width - left)):
                # The distance between the class means is the root of the one over the other.
                is_faint = work[_ABOVE + x] < (min_contrast * work[_BELOW + x]) ** 2
                cuts[y, left + x] = -1 if is_faint else np.int32(work[_LEVEL + x])
        steps[:] = 0.0


@kernel
def _move_row(
    window: Array,
    y: int,
    left: int,
    x_radius: int,
    change: int,
    positions: Floats,
    counts: Array,
    present: Array,
    steps: Floats,
) -> None:
    """Add a row's pixels to the histograms of the strip's columns that reach them, or remove them.

    ``steps`` holds by how much each column's count and sum differ from those of the one before.
    """
    for z in range(len(window)):
        for x in range(max(left - x_radius, 0), min(left + _STRIP + x_radius, window.shape[2])):
            level = window[z, y, np.uint64(x)]
            if level == len(positions):
                continue
            first, stop = max(x - x_radius - left, 0), min(x + x_radius + 1 - left, _STRIP)
            up, down = (first, stop) if change > 0 else (stop, first)
            present[level] += change
            for column in range(_STRIP):  # A fixed length compiles to a few vector instructions.
                rise = _STEP[np.uint64(_STRIP - up + column)]
                counts[level, column] += rise - _STEP[np.uint64(_STRIP - down + column)]
            steps[0, np.uint64(up)] += 1.0
            steps[0, np.uint64(down)] -= 1.0
            steps[1, np.uint64(up)] += positions[level]
            steps[1, np.uint64(down)] -= positions[level]


@kernel
def _scan(
    counts: Array, positions: Floats, levels: Array, cuts: int, steps: Floats, work: Floats
) -> None:
    """Leave in ``work`` each column's best level, and its score as a fraction.

    Constant offsets into one array let the compiler see that its parts do not overlap.
    """
    size = whole = 0.0
    for x in range(_STRIP):
        size, whole = size + steps[0, x], whole + steps[1, x]
        work[_SIZE + x], work[_WHOLE + x] = size, whole
        work[_COUNT + x] = work[_TOTAL + x] = work[_ABOVE + x] = 0.0
        work[_BELOW + x], work[_LEVEL + x] = 1.0, -1.0
    for at in range(0, cuts, _UNROLLED):
        group = levels[at], levels[at + 1], levels[at + 2], levels[at + 3]
        values = positions[group[0]], positions[group[1]], positions[group[2]], positions[group[3]]
        for x in range(_STRIP):
            size, whole = work[_SIZE + x], work[_WHOLE + x]
            count, total = work[_COUNT + x], work[_TOTAL + x]
            best_above, best_below, best = work[_ABOVE + x], work[_BELOW + x], work[_LEVEL + x]
            for index in range(_UNROLLED):
                added = np.float64(counts[group[index], x])
                count, total = count + added, total + added * values[index]
                excess = total * size - count * whole
                above, below = excess * excess, count * (size - count)
                if (above * best_below > best_above * below) & (below > 0.0):
                    best_above, best_below, best = above, below, np.float64(group[index])
            work[_COUNT + x], work[_TOTAL + x] = count, total
            work[_ABOVE + x], work[_BELOW + x], work[_LEVEL + x] = best_above, best_below, best


METHODS = (
    LocalMethod(
        name="local-otsu",
        help="Otsu around each pixel; for images with objects in every window.",
        citation=CITATION,
        options=(
            radius_option(15),
            Option(
                "window_levels",
                "integer",
                4096,
                "Exact up to this many distinct values; binned beyond.",
                4,
                65535,
            ),
            Option(
                "min_contrast",
                "number",
                0,
                "A window whose class means are closer is background.",
                0,
            ),
        ),
        run=local_otsu,
    ),
)
