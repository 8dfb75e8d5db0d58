"""The maximum-likelihood thresholds of Kurita, Otsu and Abdelmalek."""

from dataclasses import replace

import numpy as np

from graycut._support.compiled import kernel
from graycut.core.arrays import Array, Floats, Integers
from graycut.methods.criteria import best_cuts, sums_on_each_side, variances_on_each_side
from graycut.methods.shared_options import SHARED_OPTIONS
from graycut.registry import MAX_CLASSES, Choice, GlobalMethod, Levels

EXACT_LEVELS = 4096
"""The programme for three or more classes is quadratic in the levels."""
SLIVER = 0.01

_CITATION = (
    "Kurita T, Otsu N, Abdelmalek N (1992). Maximum likelihood thresholding based on population "
    "mixture models. Pattern Recognit 25(10):1231-1240."
)


def min_error(levels: Levels, classes: int) -> Choice:
    """Minimise J = Σ w·log(s/w)."""
    if classes == 2:
        (low, low_variance), (high, high_variance) = _two_classes(levels)
        errors = low * np.log(np.sqrt(low_variance) / low)
        errors += high * np.log(np.sqrt(high_variance) / high)
        cuts = best_cuts(-errors)
        choice = Choice(cuts[:1], tied=[cuts], curve=("error J", errors))
    elif len(levels) <= EXACT_LEVELS:
        choice = Choice((_best_ends(levels, np.arange(len(levels)), classes) - 1).tolist())
    else:
        choice = Choice((_coarse_to_fine(levels, classes) - 1).tolist(), exact=False)
    return _with_sliver_warning(choice, levels)


def otsu_unbalanced(levels: Levels, classes: int) -> Choice:
    """Maximise Q = Σ w·log w − log s_within."""
    (low, low_variance), (high, high_variance) = _two_classes(levels)
    scores = low * np.log(low) + high * np.log(high)
    scores -= np.log(low * low_variance + high * high_variance) / 2
    cuts = best_cuts(scores)
    return _with_sliver_warning(
        Choice(cuts[:1], tied=[cuts], curve=("likelihood Q", scores)), levels
    )


def _level_scatter(levels: Levels) -> Floats:
    """What each level adds by being a step wide. Without it, a one-level class scores -inf."""
    histogram = levels.histogram
    slopes = np.diff(levels.positions) / np.diff(histogram.positions)  # 1 but for log_values.
    widths = levels.step * np.append(slopes, slopes[-1])
    return np.maximum(levels.weights * widths**2 / 12, 1e-290)


def _two_classes(levels: Levels) -> list[tuple[Floats, Floats]]:
    """For each cut, the weight and variance of the class below, then of the class above."""
    sides = zip(
        sums_on_each_side(levels.weights),
        variances_on_each_side(levels.weights, levels.positions),
        sums_on_each_side(_level_scatter(levels)),
        strict=True,
    )
    total = levels.weights.sum()
    return [(weight / total, variance + extra / weight) for weight, variance, extra in sides]


def _coarse_to_fine(levels: Levels, classes: int) -> Integers:
    """Solve on a thinned set of cuts, then on ever finer ones around the answer."""
    size = len(levels)
    stride = -(-size // (EXACT_LEVELS // 2))
    # Cuts that are even in value as well as in rank find the gaps in sparse tails.
    even = np.linspace(levels.positions[0], levels.positions[-1], EXACT_LEVELS // 4)
    starts = np.union1d(np.arange(0, size, stride), np.searchsorted(levels.positions, even))
    ends = _best_ends(levels, starts, classes)
    reach = max(4, EXACT_LEVELS // 8 // classes)
    for _ in range(100):
        stride = max(1, stride * 2 // reach)
        nearby = ends[:, None] + stride * np.arange(-reach, reach + 1)
        refined = _best_ends(levels, np.union1d([0], nearby.clip(0, size - 1)), classes)
        if stride == 1 and np.array_equal(refined, ends):
            break
        ends = refined
    return ends


def _best_ends(levels: Levels, starts: Array, classes: int) -> Integers:
    """The best classes that begin only at the given levels, of which the first is 0."""
    weights, means, scatter = levels.moments(starts)
    scatter += np.add.reduceat(_level_scatter(levels), starts)
    total = weights.sum()
    ends: Integers = starts[_programme(weights / total, means, scatter / total, classes)]
    return ends


@kernel
def _programme(weights: Floats, means: Floats, scatter: Floats, classes: int) -> Integers:
    """The paper's equation 39, over blocks of levels."""
    size = len(weights)
    least = np.full((classes + 1, size + 1), np.inf)
    least[0, 0] = 0.0
    best_start = np.zeros((classes + 1, size + 1), np.int64)
    costs = np.empty(size)
    for end in range(1, size + 1):
        weight = mean = spread = 0.0
        for start in range(end - 1, -1, -1):
            shift, share = means[start] - mean, weights[start] / (weight + weights[start])
            spread += scatter[start] + shift * shift * weight * share
            mean += shift * share
            weight += weights[start]
            costs[start] = weight * np.log(spread / weight**3) / 2
        for k in range(max(1, classes - size + end), min(classes - (end < size), end) + 1):
            best = np.inf
            for start in range(k - 1, end):
                cost = least[k - 1, start] + costs[start]
                if cost < best - 1e-14:  # Ties go to the lowest.
                    best, best_start[k, end] = cost, start
            least[k, end] = best
    ends = np.full(classes, size)
    for k in range(classes, 1, -1):
        ends[k - 2] = best_start[k, ends[k - 1]]
    return ends[:-1]


def _with_sliver_warning(choice: Choice, levels: Levels) -> Choice:
    counts = levels.histogram.counts
    share = (
        min(counts[: choice.cuts[0] + 1].sum(), counts[choice.cuts[-1] + 1 :].sum()) / counts.sum()
    )
    if share >= SLIVER:
        return choice
    warning = (
        f"The optimum only cuts a sliver off a tail ({100 * share:.2g}% of the pixels); "
        "the histogram may not fit this method's model."
    )
    return replace(choice, warnings=(warning,))


METHODS = (
    GlobalMethod(
        name="min-error",
        help="For roughly Gaussian classes that differ in both size and spread.",
        citation=_CITATION,
        options=SHARED_OPTIONS,
        max_classes=MAX_CLASSES,
        solve=min_error,
        fits_gaussians=True,
    ),
    GlobalMethod(
        name="otsu-unbalanced",
        help="For two classes of equal spread, one much smaller than the other.",
        citation=_CITATION,
        options=SHARED_OPTIONS,
        solve=otsu_unbalanced,
    ),
)
