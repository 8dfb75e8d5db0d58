"""Otsu's threshold in a window around each pixel. The window stops at the image's borders.

A strip of columns moves down the image with one histogram a column. Otsu's scan then runs over
the levels for all of the strip's columns at once, which vectorises, and skips the levels that the
strip's windows do not hold.
"""

from collections.abc import Iterator

import numpy as np

from graycut.arrays import Array, Bytes, Floats
from graycut.compiled import kernel
from graycut.histogram import Histogram
from graycut.local.surfaces import Radius, per_axis, radius_option, rounded_down
from graycut.methods.otsu import CITATION
from graycut.options import Option
from graycut.registry import LocalMethod, LocalPlane, Volume
from graycut.threads import split

_STRIP = 64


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
            _scan_strips(
                window, positions, y_radius, x_radius, float(min_contrast), first, stop, cuts
            )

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
    cuts: Array,
) -> None:
    """Write each pixel's last level of the lower class, or -1 where there is nothing to divide."""
    height, width = cuts.shape
    counts = np.zeros((len(positions) + 1, _STRIP), np.int32)
    present = np.zeros(len(positions) + 1, np.int32)
    occupied = np.empty(len(positions) + 4, np.int64)
    totals, work = np.zeros((2, _STRIP)), np.empty((5, _STRIP))
    for strip in range(first, stop):
        left = strip * _STRIP
        for y in range(-y_radius, height + y_radius + 1):
            if y + y_radius < height:
                _move_row(
                    window, y + y_radius, left, x_radius, 1, positions, counts, present, totals
                )
            if y - y_radius > 0:
                _move_row(
                    window, y - y_radius - 1, left, x_radius, -1, positions, counts, present, totals
                )
            if not 0 <= y < height:
                continue
            found = 0
            for level in range(len(positions)):
                occupied[found] = level
                found += present[level] != 0
            _scan(counts, positions, occupied[: max(found - 1, 0)], totals, work)
            for x in range(min(_STRIP, width - left)):
                # The distance between the class means is the root of work[2], over work[3].
                is_faint = work[2, x] < (min_contrast * work[3, x]) ** 2
                cuts[y, left + x] = -1 if is_faint else np.int32(work[4, x])
        totals[:] = 0.0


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
    totals: Floats,
) -> None:
    """Add a row's pixels to the histograms of the strip's columns that reach them, or remove them."""
    steps = np.zeros((2, _STRIP + 1))
    for plane in window:
        for x in range(max(left - x_radius, 0), min(left + _STRIP + x_radius, plane.shape[1])):
            level = plane[y, x]
            if level == len(positions):
                continue
            first, stop = (
                np.int32(max(x - x_radius - left, 0)),
                np.int32(min(x + x_radius + 1 - left, _STRIP)),
            )
            present[level] += change
            row, step = counts[level], np.int32(change)
            for column in range(_STRIP):  # A fixed length compiles to a few vector instructions.
                row[column] += step if first <= np.int32(column) < stop else np.int32(0)
            steps[0, first] += change
            steps[0, stop] -= change
            steps[1, first] += change * positions[level]
            steps[1, stop] -= change * positions[level]
    count = total = 0.0
    for column in range(_STRIP):
        count += steps[0, column]
        total += steps[1, column]
        totals[0, column] += count
        totals[1, column] += total


@kernel
def _scan(counts: Array, positions: Floats, levels: Array, totals: Floats, work: Floats) -> None:
    """Leave each column's best score as a fraction, work[2] / work[3], and its level in work[4]."""
    for column in range(_STRIP):
        work[0, column] = work[1, column] = work[2, column] = 0.0
        work[3, column], work[4, column] = 1.0, -1.0
    for level in levels:
        row, position, number = counts[level], positions[level], np.float64(level)
        for column in range(_STRIP):
            added = np.float64(row[column])
            count, total = work[0, column] + added, work[1, column] + added * position
            work[0, column], work[1, column] = count, total
            excess = total * totals[0, column] - count * totals[1, column]
            above, below = excess * excess, count * (totals[0, column] - count)
            better = (above * work[3, column] > work[2, column] * below) & (below > 0.0)
            work[2, column] = above if better else work[2, column]
            work[3, column] = below if better else work[3, column]
            work[4, column] = number if better else work[4, column]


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
