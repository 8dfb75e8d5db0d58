"""Martín-Rodríguez's two approximations to multi-level Otsu."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from graycut.core.histogram import run_starts
from graycut.methods.otsu import otsu, separability_curve
from graycut.methods.otsu_exact import settle
from graycut.methods.otsu_search import near_optimal_ends
from graycut.methods.peaks import CITATION
from graycut.methods.shared_options import SHARED_OPTIONS
from graycut.registry import MAX_CLASSES, Choice, GlobalMethod, Levels

COARSE_BINS = 32
REACH = 16
"""Levels on each side of a coarse threshold, for data of 256 levels."""


def sequential(levels: Levels, classes: int) -> Choice:
    """Split every class in two, round by round. The last round splits those that gain most."""
    if classes == 2:
        return otsu(levels, 2)
    ties: dict[int, list[int]] = {}
    while (missing := classes - 1 - len(ties)) > 0:
        splits = []
        for start, stop in pairwise([0, *sorted(cut + 1 for cut in ties), len(levels)]):
            if stop - start > 1:
                part = levels.part(start, stop)
                halves = otsu(part, 2)
                (low, high), means, _ = part.moments(np.array([0, halves.cuts[0] + 1]))
                gain = low * high / (low + high) * (means[1] - means[0]) ** 2
                splits.append((-gain, [start + cut for cut in (halves.tied or [halves.cuts])[0]]))
        ties |= {tied[0]: tied for _, tied in sorted(splits)[:missing]}
    return Choice(sorted(ties), tied=sorted(ties.values()), exact=False)


def coarse(levels: Levels, classes: int) -> Choice:
    """The optimum on 32 bins, then the joint optimum near each of its thresholds."""
    positions, size = levels.positions, len(levels)
    span = positions[-1] - positions[0]
    shares = (positions - positions[0]) / span
    starts = run_starts(np.minimum(np.floor(shares * COARSE_BINS), COARSE_BINS - 1))
    if len(starts) < classes:  # An outlier has squeezed the rest into too few bins.
        starts = np.unique(np.arange(COARSE_BINS) * size // COARSE_BINS)
    weights, means, _ = levels.moments(starts)
    rough = otsu(Levels(weights, means, levels.histogram.select(starts)), classes)
    ends = starts[np.array(rough.cuts) + 1]

    reach = span * REACH / 255
    if levels.histogram.values.dtype.kind != "f" and positions[0] == levels.histogram.values[0]:
        reach = max(reach, REACH * levels.step)
    low = np.array([0, *np.searchsorted(positions, positions[ends - 1] - reach) + 1, size])
    high = np.array([0, *np.searchsorted(positions, positions[ends - 1] + reach, "right"), size])
    rank = np.arange(classes + 1)  # Each class needs a level of its own.
    low = np.maximum.accumulate(low - rank) + rank
    high = np.minimum.accumulate((high - rank)[::-1])[::-1] + rank
    choice = settle(levels, near_optimal_ends(levels.weights, positions, classes, (low, high)))
    curve = ("separability", separability_curve(levels)) if classes == 2 else None
    return replace(choice, curve=curve, exact=False)


METHODS = (
    GlobalMethod(
        name="otsu-sequential",
        help="Otsu again inside each class, which keeps the two-class threshold among the rest.",
        citation=CITATION,
        options=SHARED_OPTIONS,
        max_classes=MAX_CLASSES,
        solve=sequential,
    ),
    GlobalMethod(
        name="otsu-coarse",
        help="Otsu on 32 bins, then refined; for reproducing work that used this shortcut.",
        citation=CITATION,
        options=SHARED_OPTIONS,
        max_classes=COARSE_BINS,
        solve=coarse,
    ),
)
