"""Settles Otsu's near ties in exact arithmetic, which makes the answer the same on every machine."""

from fractions import Fraction
from itertools import accumulate

import numpy as np

from graycut.core.arrays import Array, Floats
from graycut.core.histogram import run_starts
from graycut.registry import Choice, Levels

_LIMB_BITS = 18


def settle(levels: Levels, candidates: list[Array]) -> Choice:
    """The lowest optimum among each threshold's candidate ends, and what ties with it."""
    tied = [[end - 1 for end in ends] for ends in _optimal_ends(levels, candidates)]
    return Choice([cuts[0] for cuts in tied], tied=tied)


def _optimal_ends(levels: Levels, candidates: list[Array]) -> list[list[int]]:
    layers: list[list[int]] = [ends.tolist() for ends in candidates]
    if all(len(ends) == 1 for ends in layers):
        return layers
    layers = [[0], *layers, [len(levels)]]
    sums = _exact_sums(levels, sorted({end for ends in layers for end in ends}))

    # Within-class scatter is a constant less the sum of (Σwx)²/Σw, so that sum is maximised.
    best = {0: Fraction(0)}
    best_starts: list[dict[int, list[int]]] = []
    for ends in layers[1:]:
        best, starts = _extend(best, ends, sums)
        best_starts.append(starts)

    optimal = [layers[-1]]
    for starts in reversed(best_starts[1:]):
        optimal.append(sorted({start for end in optimal[-1] for start in starts[end]}))
    return optimal[:0:-1]


def _extend(
    previous: dict[int, Fraction], ends: list[int], sums: dict[int, tuple[int, int]]
) -> tuple[dict[int, Fraction], dict[int, list[int]]]:
    """Add one class. The best starts rise with the end, so divide and conquer applies."""
    starts = sorted(previous)
    ends = [end for end in ends if end > starts[0]]
    best: dict[int, Fraction] = {}
    best_starts: dict[int, list[int]] = {}
    pending = [(0, len(ends), 0, len(starts))]
    while pending:
        first_end, end_stop, first_start, start_stop = pending.pop()
        if first_end == end_stop:
            continue
        middle = (first_end + end_stop) // 2
        end = ends[middle]
        weight, moment = sums[end]
        scores = {
            index: previous[start]
            + Fraction((moment - sums[start][1]) ** 2, weight - sums[start][0])
            for index in range(first_start, start_stop)
            if (start := starts[index]) < end
        }
        best[end] = max(scores.values())
        winners = [index for index, score in scores.items() if score == best[end]]
        best_starts[end] = [starts[index] for index in winners]
        pending.append((first_end, middle, first_start, winners[-1] + 1))
        pending.append((middle + 1, end_stop, winners[0], start_stop))
    return best, best_starts


def _exact_sums(levels: Levels, ends: list[int]) -> dict[int, tuple[int, int]]:
    """Σw and Σwx of the levels before each end, as integers on one common scale."""
    mantissas, exponents = _as_integers(levels.positions)
    weights = _whole_weights(levels)
    starts = np.union1d(run_starts(exponents), ends[:-1])
    # Summed in limbs, the products stay within 64 bits and out of Python's slow integers.
    moments = np.zeros(len(starts), object)
    for shift in range(0, 3 * _LIMB_BITS, _LIMB_BITS):
        limbs = np.sign(mantissas) * ((np.abs(mantissas) >> shift) & (2**_LIMB_BITS - 1))
        moments += np.add.reduceat(limbs * weights, starts).astype(object) << shift
    moments <<= exponents[starts].astype(object)
    totals = zip(
        accumulate(np.add.reduceat(weights, starts).tolist(), initial=0),
        accumulate(moments.tolist(), initial=0),
        strict=True,
    )
    return dict(zip([*starts.tolist(), len(levels)], totals, strict=True))


def _whole_weights(levels: Levels) -> Array:
    counts = levels.histogram.counts
    if np.array_equal(counts, levels.weights):
        return counts if counts.sum() < 2 ** (62 - _LIMB_BITS) else counts.astype(object)
    mantissas, exponents = _as_integers(levels.weights)
    whole: Array = mantissas.astype(object) << exponents.astype(object)
    return whole


def _as_integers(numbers: Floats) -> tuple[Array, Array]:
    """Integers m and e >= 0 such that the numbers are m·2^e, times one common factor."""
    fractions, exponents = np.frexp(numbers)
    return (fractions * 2.0**53).astype(np.int64), exponents - exponents.min()
