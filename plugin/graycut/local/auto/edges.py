"""What the image's edges say: how wide its objects are, and how well a mask follows them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graycut._support.compiled import kernel
from graycut._support.threads import each
from graycut.core.arrays import Array, Bytes
from graycut.filters.planes import binned, opened
from graycut.local.auto.patches import Patch
from graycut.local.auto.signal import sample, spread_out

RADII = (2, 3, 4, 6, 9, 13, 20, 30, 45, 68, 100)
LEFT_OVER = 0.35
"""The objects' radius is that of the window which leaves this share of the edges in the background."""
STRAY = 0.12
"""The large objects' radius leaves only this share more than the widest window does."""

_POINTS = 2**14
_SIDE = 3


class Radii(NamedTuple):
    typical: float
    large: float


def slopes_of(smoothed: Array) -> Array:
    out = np.empty_like(smoothed)
    _slopes(smoothed, out)
    return out


def object_radii(smoothed: Sequence[Patch]) -> Radii:
    """Shave the patches with ever wider windows, and see when the edges go with what is shaved off."""
    slopes = [slopes_of(patch.signal) for patch in smoothed]
    middle, high = np.quantile(_joined(slopes, smoothed), (0.5, 0.9))
    # Noise alone hardly ever reaches 4.5 times its median slope.
    floor = 3 * middle if max(own.max() for own in slopes) > 4.5 * middle else high
    points = [
        _edge_points(patch, own, floor, _POINTS // len(smoothed))
        for patch, own in zip(smoothed, slopes, strict=True)
    ]

    def left_over(radius: int) -> float:
        size, left = max(1, radius // 3), 0.0
        for patch, (y, x, halfway, weights) in zip(smoothed, points, strict=True):
            if len(y):
                beside = opened(binned(patch.signal, size), radius // size, -(-_SIDE // size))
                left += weights[beside[y // size, x // size] > halfway].sum()
        return left

    total = sum(weights.sum() for *_, weights in points)
    shares = np.minimum.accumulate(np.divide(each(left_over, RADII), total or 1))
    if shares[-1] > 0.5:  # The edges are those of one large thing.
        return Radii(RADII[-1], RADII[-1])
    wanted = np.array([max(LEFT_OVER, shares[-1] + 0.15), shares[-1] + STRAY])
    typical, large = np.exp(np.interp(-wanted, -shares, np.log(RADII))).tolist()
    return Radii(typical, max(typical, large))


def steepness(smoothed: Sequence[Patch]) -> list[Array]:
    """Each pixel's slope from 0 to 1, which the steepest hundredth reach: lettering counts no more."""
    slopes = [slopes_of(patch.signal) for patch in smoothed]
    steep = np.float32(np.quantile(_joined(slopes, smoothed), 0.99) or 1e-9)
    return [np.minimum(own / steep, np.float32(1)) for own in slopes]


def _joined(planes: Sequence[Array], patches: Sequence[Patch]) -> Array:
    count = 2**15 // len(planes)
    samples = [sample(a, p.valid, count) for a, p in zip(planes, patches, strict=True)]
    return np.sort(np.concatenate(samples))  # Sorted values give their quantiles sooner.


def _edge_points(patch: Patch, slopes: Array, floor: float, count: int) -> tuple[Array, ...]:
    """Points where the slope is steepest across an edge, the value halfway up, and their weights."""
    signal = patch.signal
    steep = np.flatnonzero(
        slopes > floor if patch.valid is None else (slopes > floor) & patch.valid
    )
    y, x = np.divmod(steep[spread_out(len(steep), count)], signal.shape[1])

    def at(plane: Array, down: Array | int, across: Array | int) -> Array:
        return _nearest(plane, np.add(y, down, dtype=float), np.add(x, across, dtype=float))

    down, across = at(signal, 1, 0) - at(signal, -1, 0), at(signal, 0, 1) - at(signal, 0, -1)
    own = slopes[y, x]
    down, across = down / (2 * own), across / (2 * own)
    is_crest = (own >= at(slopes, down, across)) & (own >= at(slopes, -down, -across))
    halfway = sum(at(signal, side * down, side * across) for side in (-_SIDE, _SIDE)) / 2
    weights = np.square(own - floor, dtype=np.float64) * len(steep) / max(len(y), 1)
    return tuple(np.asarray(part)[is_crest] for part in (y, x, halfway, weights))


@kernel
def _nearest(plane: Array, rows: Array, columns: Array) -> Array:
    found, (height, width) = np.empty(len(rows), plane.dtype), plane.shape
    for index in range(len(rows)):
        row, column = int(np.rint(rows[index])), int(np.rint(columns[index]))
        found[index] = plane[min(max(row, 0), height - 1), min(max(column, 0), width - 1)]
    return found


@kernel
def _slopes(plane: Array, out: Array) -> None:
    height, width = plane.shape
    line = np.empty(width + 2, np.float32)
    for y in range(height):
        above, below, row, target = (
            plane[max(y - 1, 0)],
            plane[min(y + 1, height - 1)],
            plane[y],
            out[y],
        )
        middle, right = line[1:], line[2:]
        for x in range(width):
            middle[x] = row[x]
        line[0], line[width + 1] = row[0], row[width - 1]
        for x in range(width):
            down, across = below[x] - above[x], right[x] - line[x]
            target[x] = np.float32(0.5) * np.sqrt(down * down + across * across)


@kernel
def outline(mask: Bytes, slopes: Array) -> tuple[int, float]:
    """The length of a mask's outline, and the sum of the steepness along it."""
    length = 0
    total = 0.0
    sides = np.zeros(mask.shape[1] // 8 * 8 + 8, np.uint8)
    words = sides.view(np.uint64)  # Eight pixels off the outline are one zero word.
    for y in range(len(mask)):
        row, right, below = mask[y], mask[y, 1:], mask[min(y + 1, len(mask) - 1)]
        for x in range(len(right)):
            sides[x] = (row[x] ^ right[x]) + (row[x] ^ below[x])
        for index in range(len(words)):
            if words[index]:
                for x in range(8 * index, min(8 * index + 8, len(right))):
                    length += int(sides[x])
                    total += np.int64(sides[x]) * slopes[y, x]
    return length, total
