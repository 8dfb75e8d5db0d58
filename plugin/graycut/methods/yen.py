"""Yen's maximum correlation, and the variant that weighs every major peak of the correlation."""

import functools
import heapq
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from graycut.core.arrays import Floats
from graycut.methods.class_count import cheapest
from graycut.methods.criteria import best_cuts, sums_on_each_side, variances_on_each_side
from graycut.methods.shared_options import SHARED_OPTIONS
from graycut.registry import MAX_CLASSES, Choice, Classes, GlobalMethod, Levels

# A peak of the correlation competes only if it leaves each side a few levels, and stands above the
# dips around it by a fixed amount and by three times 1/√n, the counting noise of a side of n pixels.
LEAST_LEVELS = 3
LEAST_PROMINENCE = 0.01
LEAST_NOISE_MULTIPLE = 3

Splitter = Callable[[Levels, Floats], list[int]]

_YEN = (
    "Yen JC, Chang FJ, Chang S (1995). A new criterion for automatic multilevel thresholding. "
    "IEEE Trans Image Process 4(3):370-378."
)
_SEZGIN = (
    "Sezgin M, Taşaltın R (1998). A novel multilevel thresholding method based on finding the "  # noqa: RUF001
    "consistent peak of correlation function. MVA '98, Makuhari."
)


def total_correlation(weights: Floats) -> Floats:
    """TC = −ln Σ(p/P)² below − ln Σ(p/(1−P))² above, for each cut."""
    (low, high), (low_squares, high_squares) = map(sums_on_each_side, (weights, weights * weights))
    return np.log(low * low / low_squares) + np.log(high * high / high_squares)


def _at_maximum(levels: Levels, correlation: Floats) -> list[int]:
    return best_cuts(correlation)


def _at_most_homogeneous_peak(levels: Levels, correlation: Floats) -> list[int]:
    from scipy.signal import find_peaks

    peaks, found = find_peaks(correlation, prominence=LEAST_PROMINENCE)
    fewer_pixels = np.minimum(*sums_on_each_side(levels.histogram.counts.astype(np.float64)))[peaks]
    peaks = peaks[found["prominences"] * np.sqrt(fewer_pixels) >= LEAST_NOISE_MULTIPLE]
    peaks = np.union1d(peaks, best_cuts(correlation)[:1])
    peaks = peaks[np.minimum(peaks + 1, len(levels) - 1 - peaks) >= LEAST_LEVELS]
    if not len(peaks):
        return best_cuts(correlation)
    smaller_variance = np.minimum(*variances_on_each_side(levels.weights, levels.positions))
    return [int(peaks[smaller_variance[peaks].argmin()])]


def _successive_splits(levels: Levels, splitter: Splitter) -> Iterator[Choice]:
    """The choices for 2, 3, ... classes: each splits the class of largest variance."""
    waiting = [(0.0, 0, len(levels))]
    tied: list[list[int]] = []
    curve = None
    while waiting:
        _, start, stop = heapq.heappop(waiting)
        part = levels.part(start, stop)
        correlation = total_correlation(part.weights)
        curve = curve or ("total correlation", correlation)
        cuts = splitter(part, correlation)
        tied = sorted([*tied, [start + cut for cut in cuts]])
        yield Choice([places[0] for places in tied], tied=tied, curve=curve)
        weights, _, scatter = part.moments(np.array([0, cuts[0] + 1]))
        halves = (start, start + cuts[0] + 1), (start + cuts[0] + 1, stop)
        for variance, (first, last) in zip(scatter / weights, halves, strict=True):
            if last - first > 1:
                heapq.heappush(waiting, (-variance, first, last))


def _solve(splitter: Splitter, levels: Levels, classes: Classes) -> Choice:
    choices = _successive_splits(levels, splitter)
    return (
        cheapest(levels, choices) if classes == "auto" else next(islice(choices, classes - 2, None))
    )


METHODS = tuple(
    GlobalMethod(
        name=name,
        help=about,
        citation=citation,
        options=SHARED_OPTIONS,
        max_classes=MAX_CLASSES,
        automatic_classes=True,
        solve=functools.partial(_solve, splitter),
    )
    for name, splitter, citation, about in (
        (
            "yen",
            _at_maximum,
            _YEN,
            "For sparse objects of varied brightness on a uniform background.",
        ),
        (
            "yen-peaks",
            _at_most_homogeneous_peak,
            _SEZGIN,
            "Like yen, but looks for a small uniform class.",
        ),
    )
)
