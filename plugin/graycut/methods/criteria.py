"""Helpers for methods that score every cut of a histogram."""

import numpy as np

from graycut.core.arrays import Floats


def sums_on_each_side(terms: Floats) -> tuple[Floats, Floats]:
    """For each cut, the sums below and above it.

    Each side is summed from its own end, so that a small class loses nothing to cancellation.
    """
    return np.cumsum(terms[:-1]), np.cumsum(terms[:0:-1])[::-1]


def variances_on_each_side(weights: Floats, positions: Floats) -> tuple[Floats, Floats]:
    """For each cut, the variances of the classes below and above it."""

    def running(weights: Floats, offsets: Floats) -> Floats:
        totals = np.cumsum(weights)
        means = np.cumsum(weights * offsets) / totals
        # Welford's update: what each level adds is never negative, so nothing cancels.
        added = weights[1:] * totals[:-1] / totals[1:] * (offsets[1:] - means[:-1]) ** 2
        variances: Floats = np.concatenate([[0.0], np.cumsum(added)]) / totals
        return variances

    below = running(weights[:-1], positions[:-1] - positions[0])
    return below, running(weights[:0:-1], positions[:0:-1] - positions[-1])[::-1]


def best_cuts(scores: Floats) -> list[int]:
    """The cuts with the highest score, to within rounding, lowest first."""
    highest = scores.max()
    cuts: list[int] = np.flatnonzero(scores >= highest - 1e-14 * max(1.0, abs(highest))).tolist()
    return cuts
