"""Otsu's method: the thresholds with the largest between-class variance, found exactly."""

from dataclasses import replace
from typing import Any

import numpy as np

from graycut.core.arrays import Floats
from graycut.core.histogram import Histogram
from graycut.core.statistics import Curve
from graycut.methods.class_count import cheapest
from graycut.methods.criteria import sums_on_each_side
from graycut.methods.otsu_exact import settle
from graycut.methods.otsu_search import near_optimal_ends
from graycut.methods.shared_options import SHARED_OPTIONS
from graycut.registry import MAX_CLASSES, Choice, Classes, GlobalMethod, Levels

CITATION = (
    "Otsu N (1979). A threshold selection method from gray-level histograms. "
    "IEEE Trans Syst Man Cybern 9(1):62-66."
)
MAX_TABLE = 2**26
"""The dynamic programme keeps a float for each class and level; past this many, levels merge."""

_CRITERION = "separability"


def otsu(levels: Levels, classes: Classes) -> Choice:
    """Floating point narrows the search, and exact fractions settle what it cannot tell apart."""
    if classes == "auto":
        return cheapest(levels, (otsu(levels, count) for count in range(2, len(levels) + 1)))
    if classes * len(levels) > MAX_TABLE:
        return _on_merged_levels(levels, classes)
    curve = None
    if classes == 2:
        scores = separability_curve(levels)
        curve = (_CRITERION, scores)
        # A running sum of n terms is off by at most n roundings.
        tolerance = (8 * len(levels) + 64) * np.finfo(np.float64).eps
        candidates = [np.flatnonzero(scores >= scores.max() * (1 - tolerance)) + 1]
    else:
        candidates = near_optimal_ends(levels.weights, levels.positions, classes)
    return replace(settle(levels, candidates), curve=curve)


def separability_curve(levels: Levels) -> Floats:
    """η of the two classes that each cut makes."""
    weights = levels.weights
    offsets = levels.positions - levels.positions[0]
    offsets /= offsets[-1]
    offsets -= (weights * offsets).sum() / weights.sum()
    moments = weights * offsets
    (low, high), (low_sum, high_sum) = map(sums_on_each_side, (weights, moments))
    scores: Floats = low_sum * low_sum / low
    scores += high_sum * high_sum / high
    scores /= (moments * offsets).sum()
    return scores


class DeferredCurve(Curve):
    """The separability at each level of a histogram, worked out when it is first read."""

    def __init__(self, histogram: Histogram) -> None:
        vars(self).update(name=_CRITERION, _histogram=histogram)

    def __getattr__(self, name: str) -> Any:
        if name not in ("thresholds", "scores"):
            raise AttributeError(name)
        histogram = self._histogram
        levels = Levels(histogram.counts.astype(np.float64), histogram.positions, histogram)
        vars(self).update(thresholds=histogram.values[:-1], scores=separability_curve(levels))
        return vars(self)[name]


def _on_merged_levels(levels: Levels, classes: int) -> Choice:
    group = -(-len(levels) // (MAX_TABLE // classes))
    starts = np.arange(0, len(levels), group)
    weights, positions, _ = levels.moments(starts)
    merged = Levels(weights, positions, levels.histogram.select(starts))
    return Choice([(cut + 1) * group - 1 for cut in otsu(merged, classes).cuts], bins=len(starts))


METHODS = (
    GlobalMethod(
        name="otsu",
        help="The default: the exact optimum, best for classes of similar size and spread.",
        citation=CITATION,
        options=SHARED_OPTIONS,
        max_classes=MAX_CLASSES,
        automatic_classes=True,
        solve=otsu,
    ),
)
