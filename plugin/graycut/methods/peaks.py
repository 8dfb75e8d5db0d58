"""Martín-Rodríguez's peak detection: a threshold between each two peaks of the histogram."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from graycut.core.arrays import Array, Floats
from graycut.core.histogram import run_starts
from graycut.methods.shared_options import BINS, IGNORE_BLACK, IGNORE_WHITE, LOG_VALUES
from graycut.registry import MAX_CLASSES, Choice, GlobalMethod, Levels

CITATION = (
    "Martín-Rodríguez F. New tools for gray level histogram analysis, applications in segmentation."
)

_MOST_CELLS = 65536


def peaks(levels: Levels, classes: int) -> Choice:
    cells = _cells(levels)
    length = int(cells[-1]) + 1
    # Averaging over 1/256 of the range shows deep data as the paper saw its 8-bit histograms.
    counts = _running_mean(np.bincount(cells, levels.weights).astype(np.float64), length // 256)
    local_mean = _running_mean(counts, length // 4)
    if classes == 2:
        shape = valleys = local_mean
    else:
        shape, valleys = counts / np.where(local_mean > 0, local_mean, 1), counts
    shape = shape.astype(np.float32)  # Rounding must not make peaks on a plateau.

    found: dict[int, None] = {}
    for level in _peak_levels(shape, cells):
        found[level] = None
        if len(found) == classes:
            break
    summits = sorted(found)
    cuts = [_between(low, high, cells, levels.weights, valleys) for low, high in pairwise(summits)]
    where = " ".join(f"{value:.6g}" for value in levels.histogram.values[summits[:16]])
    curve = "smoothed count" if classes == 2 else "count over its local mean"
    scores = shape[cells[:-1]].astype(np.float64)
    return Choice(cuts, curve=(curve, scores), details={"peaks": where.replace(" ", ";")})


def _cells(levels: Levels) -> Array:
    """Each level's place on an even grid that has a cell for each possible level."""
    positions, values = levels.positions, levels.histogram.positions
    steps = min((values[-1] - values[0]) / levels.step, _MOST_CELLS - 1)
    shares = (positions - positions[0]) / (positions[-1] - positions[0])
    cells: Array = np.rint(shares * max(round(steps), 1)).astype(np.int64)
    return cells


def _running_mean(values: Floats, window: int) -> Floats:
    """Over a centred window, with nothing beyond the ends."""
    reach = window // 2
    sums = np.cumsum(np.pad(values, (reach + 1, reach)))
    return (sums[2 * reach + 1 :] - sums[: len(values)]) / (2 * reach + 1) if reach else values


def _peak_levels(shape: Array, cells: Array) -> Iterator[int]:
    """The level nearest each peak: those of wider windows first, then the higher first."""
    from scipy.ndimage import maximum_filter1d

    starts = run_starts(shape)
    middles = (starts + np.append(starts[1:], len(shape)) - 1) // 2
    window = len(shape) // 2
    while window >= 2:
        highest = maximum_filter1d(shape, window | 1, mode="constant")
        tops = middles[(shape[middles] == highest[middles]) & (shape[middles] > 0)]
        tops = tops[np.argsort(-shape[tops], kind="stable")]
        above = np.searchsorted(cells, tops).clip(1, len(cells) - 1)
        yield from (above - (tops - cells[above - 1] <= cells[above] - tops)).tolist()
        window //= 2
    yield from np.argsort(-shape[cells], kind="stable").tolist()  # A window of one level.


def _between(low: int, high: int, cells: Array, weights: Floats, valleys: Floats) -> int:
    """The middle one of the midpoint, the minimum and the median between two peaks."""
    first, last = cells[low], cells[high]
    stretch = valleys[first : last + 1].astype(np.float32)
    lowest = np.flatnonzero(stretch == stretch.min())
    area = np.cumsum(weights[low : high + 1])
    median = cells[low + np.searchsorted(area, area[-1] / 2)]
    _, middle, _ = sorted([(first + last) // 2, first + lowest[(len(lowest) - 1) // 2], median])
    return min(max(int(np.searchsorted(cells, middle, "right")) - 1, low), high - 1)


METHODS = (
    GlobalMethod(
        name="peaks",
        help="For a histogram with one clear peak a class, whatever the classes' sizes.",
        citation=CITATION,
        options=(LOG_VALUES, BINS, IGNORE_BLACK, IGNORE_WHITE),
        max_classes=MAX_CLASSES,
        solve=peaks,
    ),
)
