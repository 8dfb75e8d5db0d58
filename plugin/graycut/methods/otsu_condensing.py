"""A short histogram in which two-class Otsu finds exactly the cut of unsorted float32 pixels.

Values are put into bins by their leading bits, with integer sums of the other bits. Only the bins
that can hold the optimum keep their levels. Every other bin becomes two neighbouring levels with
its exact count and sum.
"""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graycut._support.compiled import kernel
from graycut._support.threads import share
from graycut.core.arrays import Array, Floats, Integers
from graycut.core.deferred import PIECE, DeferredHistogram
from graycut.core.histogram import Histogram, run_starts, widened
from graycut.core.tallies import MAX_DISTINCT

_BIN = 2**16
"""The keys in a bin."""
_COUNT_AT = 40
"""A float bin's count and its sum share one word."""
_INFINITY = 0x7F80
_TRAILING = int(sys.byteorder == "big")
_MARGIN = 1e-9
"""Far above the rounding error of a score."""


class _Bins(NamedTuple):
    """The occupied bins. Keys are integers that rise evenly with the values of a bin."""

    starts: Integers
    counts: Integers
    sums: Integers
    squares: Integers
    """Like ``sums``, of the keys less the start of their bin."""


def condensed(histogram: Histogram) -> Histogram | None:
    """A histogram with the same optimum and class statistics; ``None`` if none is worth making."""
    if not isinstance(histogram, DeferredHistogram) or (pixels := histogram.pixels) is None:
        return None
    bins = _float_bins(pixels)
    # Past that limit the full histogram may be binned, and the result must be the same.
    if not 0 < np.minimum(bins.counts, _BIN).sum() <= MAX_DISTINCT:
        return None
    starts, counts, sums, squares = bins
    floors = _float_of(starts)
    steps = _float_of(starts + 1) - floors
    near = _near_the_optimum(counts, floors - floors[0], steps * sums / counts, steps * _BIN)
    own_values, own_counts = _levels_between(
        pixels, int(starts[near.start]), int(starts[near.stop - 1]) + _BIN - 1
    )

    def joined(lower: Array, upper: Array, own: Array) -> Array:
        pairs = np.stack([lower, upper], 1)
        return np.concatenate([pairs[: near.start].ravel(), own, pairs[near.stop :].ravel()])

    whole, extra = np.divmod(sums, counts)
    scatter = (squares - whole * (sums + extra) - extra) * steps**2  # What the two levels lack.
    return Histogram.trusted(
        joined(counts - extra, extra, own_counts),
        joined(_float_of(starts + whole), _float_of(starts + whole + 1), own_values),
        scatter=joined(scatter, np.zeros(len(scatter)), np.zeros(len(own_values))),
        non_finite=len(pixels) - int(counts.sum()),
    ).occupied()


def _float_of(keys: Array) -> Floats:
    """A float32's key is its bits, or for a negative one the complement of its magnitude's."""
    magnitudes = np.minimum(np.maximum(keys, ~keys), (_INFINITY << 16) - 1).astype(np.int32)
    return widened(np.copysign(magnitudes.view(np.float32), keys))


def _levels_between(pixels: Array, low: int, high: int) -> tuple[Array, Array]:
    """The values from one key to another, and their counts."""
    bounds = _float_of(np.array([low, high - (high == -1)]))  # -0.0 would take in 0.0.
    inside = np.sort(_floats_between(pixels, *bounds))
    firsts = run_starts(inside)
    return inside[firsts], np.diff(firsts, append=len(inside))


def _float_bins(pixels: Array) -> _Bins:
    """By the upper 16 bits, so that no bin spans two exponents."""

    def count(pieces: Iterator[slice]) -> Array:
        tables = np.zeros((2, 2**16 + 40), np.uint64)  # Out of step, for the processor's cache.
        for piece in pieces:
            _count_halves(pixels[piece].view(np.uint16), tables[0], tables[1])
        return tables.view(np.int64)

    tables = share(count, len(pixels), piece=PIECE)
    filled = np.flatnonzero(np.logical_or.reduce([table[0] != 0 for table in tables]))
    filled = filled[filled % 2**15 < _INFINITY]
    rising = np.concatenate([filled[filled >= 2**15][::-1], filled[filled < 2**15]])
    packed, squares = np.sum([table[:, rising] for table in tables], 0)
    counts, sums = np.divmod(packed, 2**_COUNT_AT)
    # A negative bin starts at its greatest magnitude.
    is_negative, top = rising >= 2**15, 2**16 - 1
    return _Bins(
        np.where(is_negative, (2**15 - 1 - rising) << 16, rising << 16),
        counts,
        np.where(is_negative, counts * top - sums, sums),
        np.where(is_negative, counts * top**2 - 2 * top * sums + squares, squares),
    )


def _near_the_optimum(counts: Integers, floors: Floats, rises: Floats, widths: Floats) -> slice:
    """The bins in which, or beside which, a cut may be best. ``rises`` are means above the floors.

    The score is convex in a class's count and sum. Inside a bin those stay within a triangle, whose
    third corner has some pixels at the bin's floor and the rest at its ceiling.
    """
    total = counts.sum()
    floors = floors - (counts * (floors + rises)).sum() / total
    counted = np.concatenate([[0], np.cumsum(counts)])
    summed = np.concatenate([[0], np.cumsum(counts * (floors + rises))])

    def score(count: Array, below: Floats) -> Floats:
        above = summed[-1] - below
        scores: Floats = below**2 / np.maximum(count, 1e-3)
        scores += above**2 / np.maximum(total - count, 1e-3)
        return scores

    at_floor = counts * (1 - rises / np.where(widths, widths, 1))
    edges = score(counted, summed)
    corners = score(counted[:-1] + at_floor, summed[:-1] + at_floor * floors)
    bounds = np.maximum(corners, np.maximum(edges[:-1], edges[1:]))
    near = np.flatnonzero(bounds >= edges.max() * (1 - _MARGIN))
    return slice(int(near[0]), int(near[-1]) + 1)


def _floats_between(pixels: Array, low: float, high: float) -> Array:
    def collect(pieces: Iterator[slice]) -> list[Array]:
        found, bounds = np.empty(PIECE + 1, np.float32), (np.float32(low), np.float32(high))
        return [found[: _collect(pixels[piece], *bounds, found)].copy() for piece in pieces]

    return np.concatenate([p for part in share(collect, len(pixels), piece=PIECE) for p in part])


@kernel
def _count_halves(halves: Array, sums: Array, squares: Array) -> None:
    for index in range(len(halves) // 2):
        rest = np.uint64(halves[np.uint64(2 * index + _TRAILING)])
        row = halves[np.uint64(2 * index + 1 - _TRAILING)]
        sums[row] += np.uint64(2**_COUNT_AT) + rest
        squares[row] += rest * rest


@kernel
def _collect(pixels: Array, low: np.float32, high: np.float32, found: Array) -> int:
    """Most blocks hold no such value, which the processor sees for many values at once."""
    size = np.uint64(0)
    for start in range(0, len(pixels), 128):
        block, has_any = pixels[start : start + 128], False
        for index in range(len(block)):
            has_any |= (block[index] >= low) & (block[index] <= high)
        if has_any:
            for index in range(len(block)):
                found[size] = block[index]
                size += np.uint64((block[index] >= low) & (block[index] <= high))
    return int(size)
