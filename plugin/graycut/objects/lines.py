"""Compiled work along the straight lines of pixels within objects.

Its time goes with the objects' pixels, however wide the blur is and however empty their boxes are.
Values for the pixels come and go laid end to end, in the order of the runs.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graycut._support.compiled import kernel
from graycut.core.arrays import Array
from graycut.objects.layout import Layout, Space

_FAR = 1e12
_OPEN_BEFORE, _OPEN_AFTER = 1, 2


class Lines(NamedTuple):
    """Along one axis. Line n has the pixels ``order[ends[n]:ends[n + 1]]``."""

    order: Array
    ends: Array
    openings: Array
    """For each line, at which of its ends it leaves the image."""
    spacing: float


def lines_of(layout: Layout, space: Space) -> list[Lines]:
    found, count = [], len(layout.places)
    axes = (0, 2, 1) if space.is_x_first else (0, 1, 2)
    for axis in axes if space.is_volume else axes[1:]:
        order, ends = np.empty(count, np.int32), np.zeros(count + 1, np.int32)
        openings = np.empty(count, np.uint8)
        lines = _trace(*layout, axis, space.extent[axis], order, ends, openings)
        found.append(Lines(order, ends[: lines + 1].copy(), openings, space.spacing[axis]))
    return found


def distances(lines: Sequence[Lines]) -> Array:
    """Each pixel's distance from its object's edge. The image's own border is no edge."""
    squares = np.full(len(lines[0].order), _FAR, np.float32)
    for along in lines:
        _square_distances(*along, int(np.diff(along.ends).max()), squares)
    squares[squares > _FAR / 2] = len(squares)  # An object that fills the image has no edge.
    return np.sqrt(squares, out=squares)


def blurred(values: Array, lines: Sequence[Lines], sigma: float, *, within: bool) -> Array:
    """By two running means along each axis. ``within`` keeps what is outside from dimming the rim."""
    out = values.astype(np.float32)
    for order, ends, _, spacing in lines:
        # Each mean has half the variance. Its two outermost pixels count in part, to meet that.
        variance = (sigma / spacing) ** 2 / 2
        reach = int((math.sqrt(12 * variance + 1) - 1) / 2)
        part = (2 * reach + 1) * (variance - reach * (reach + 1) / 3)
        part /= 2 * ((reach + 1) ** 2 - variance)
        _average_twice(order, ends, reach, part, within, int(np.diff(ends).max()), out)
    return out


@kernel
def _trace(
    places: Array,
    ends: Array,
    plans: Array,
    box: Array,
    axis: int,
    extent: int,
    order: Array,
    line_ends: Array,
    openings: Array,
) -> int:
    lines = done = 0
    for index in range(len(plans)):
        corner, length = plans[index, axis], plans[index, 3 + axis]
        stride = (plans[index, 4] * plans[index, 5], plans[index, 5], 1)[axis]
        is_at_border = corner < 0 or corner + length > extent
        for pixel in range(ends[index], ends[index + 1]):
            box[places[pixel]] = pixel + 1
        for pixel in range(ends[index], ends[index + 1]):
            at = np.int64(places[pixel])
            if box[at - stride]:
                continue
            first = corner + at // stride % length if is_at_border else 1
            while box[at]:
                order[done], at, done = box[at] - 1, at + stride, done + 1
            is_to_the_end = is_at_border and first + done - line_ends[lines] == extent
            openings[lines] = _OPEN_BEFORE * (first == 0) + _OPEN_AFTER * is_to_the_end
            lines += 1
            line_ends[lines] = done
        for pixel in range(ends[index], ends[index + 1]):
            box[places[pixel]] = 0
    return lines


@kernel
def _square_distances(
    order: Array, ends: Array, openings: Array, spacing: float, longest: int, squares: Array
) -> None:
    """One axis of Felzenszwalb and Huttenlocher's transform: the lower envelope of parabolas."""
    line, bounds, square = np.empty(longest + 2), np.empty(longest + 3), spacing * spacing
    sites = np.empty(longest + 2, np.int64)
    for index in range(len(ends) - 1):
        before, count, top = ends[index] - 1, ends[index + 1] - ends[index], -1
        first = 1 if openings[index] & _OPEN_BEFORE else 0
        for n in range(first, count + (1 if openings[index] & _OPEN_AFTER else 2)):
            own = squares[order[before + n]] / square if 0 < n <= count else 0.0
            if own > _FAR / 2 / square:
                continue
            line[n], crossing = own + n * n, -np.inf
            while top >= 0:
                crossing = (line[n] - line[sites[top]]) / (2 * (n - sites[top]))
                if crossing > bounds[top]:
                    break
                top -= 1
            top += 1
            sites[top], bounds[top], bounds[top + 1] = n, crossing if top else -np.inf, np.inf
        near = 0
        for n in range(1, count + 1 if top >= 0 else 0):
            while bounds[near + 1] < n:
                near += 1
            squares[order[before + n]] = square * (line[sites[near]] + n * (n - 2 * sites[near]))


@kernel
def _average_twice(
    order: Array, ends: Array, reach: int, part: float, within: bool, longest: int, values: Array
) -> None:
    line, sums, whole = np.empty(longest), np.zeros(longest + 1), 2 * reach + 1 + 2 * part
    for index in range(len(ends) - 1):
        first, count = ends[index], ends[index + 1] - ends[index]
        for n in range(count):
            line[n] = values[order[first + n]]
        for _ in range(2):
            total = 0.0
            for n in range(count):
                total += line[n]
                sums[n + 1] = total
            for n in range(count):
                low, high = max(n - reach, 0), min(n + reach + 1, count)
                lower, higher = max(low - 1, 0), min(high + 1, count)
                total = (1 - part) * (sums[high] - sums[low]) + part * (sums[higher] - sums[lower])
                weight = (1 - part) * (high - low) + part * (higher - lower) if within else whole
                line[n] = total / weight
        for n in range(count):
            values[order[first + n]] = line[n]
