"""Where to divide the heights: Otsu's threshold on a scale, and never within the noise."""

from typing import Literal

import numpy as np

from graycut.core.arrays import Array
from graycut.local.auto.masks import Cut

Scale = Literal["linear", "logarithmic", "upper"]
"""``upper`` is linear, but divides the upper class once more."""

CLIPPED = 0.02, 0.992
"""Heights are clipped to these quantiles, so that debris and lettering do not set the scale."""
COMMON, OUTSHINES = 0.95, 3
"""Where objects reach down to this quantile, what is so many times as bright is clipped too."""
LOG_FLOOR, LOG_NOISE = 0.03, 4
"""The logarithm turns linear at this share of the range, plus this many deviations of the ground."""
CORE = 1.3
"""An object must somewhere reach this multiple of the threshold."""
CLEAR = 6
"""Objects too few for Otsu to see must rise this many deviations, and end at half that."""
GLOW_RANGE, GLOW_GAIN = 60, 0.015
"""A glow rises this many deviations of the ground, and its logarithm is this much more separable."""


def sparse_cut(heights: Array, tallest: float, noise: float) -> Cut | None:
    """The cut of sorted heights that are nearly all ground, with objects too few for Otsu to see."""
    ground, deviation = _ground(heights, noise)
    is_bare = _at(heights, CLIPPED[1]) - ground < CLEAR * 2 / 3 * deviation
    is_peaked = _at(heights, 0.5) - _at(heights, 0.25) < deviation
    if is_bare and is_peaked and tallest - ground > (CLEAR + 2) * deviation:
        return Cut(ground, CLEAR / 2 * deviation, CLEAR * deviation)
    return None


def find_cut(heights: Array, tallest: float, noise: float, scale: Scale) -> tuple[Cut, float]:
    """The cut of sorted heights, and the separability of its two classes on that scale."""
    if cut := sparse_cut(heights, tallest, noise):
        return cut, 1.0
    ground, deviation = _ground(heights, noise)
    low, top = (_at(heights, share) for share in CLIPPED)
    if scale == "logarithmic" and (common := _at(heights, COMMON)) > ground + CLEAR * deviation:
        top = min(top, low + OUTSHINES * (common - low))
    values = (heights.astype(np.float64) - low).clip(0, top - low)
    if scale == "logarithmic":
        values = np.log(values + LOG_FLOOR * (top - low) + LOG_NOISE * deviation)
    last, separability = _otsu(values)
    if scale == "upper":
        last += 1 + _otsu(values[last + 1 :])[0]
    between = float(heights[last : last + 2].mean())
    if max(between, _at(heights, 0.9)) < ground + 2 * deviation < tallest - CLEAR * deviation:
        return Cut(ground, CLEAR / 2 * deviation, CLEAR * deviation), separability
    level = float(heights[last // 2])
    threshold = max(between - level, noise)
    # Objects of one brightness may all end below the core's height; their median does not.
    typical = float(heights[min((last + 1 + len(heights)) // 2, len(heights) - 1)]) - level
    return Cut(level, threshold, min(CORE * threshold, (threshold + typical) / 2)), separability


def look_like_a_glow(heights: Array, noise: float) -> bool:
    """Whether sorted heights are those of fluorescence: far above the noise, and factors apart."""
    ground, deviation = _ground(heights, noise)
    if _at(heights, CLIPPED[1]) - ground < GLOW_RANGE * deviation:
        return False
    _, logarithmic = find_cut(heights, heights[-1], noise, "logarithmic")
    return logarithmic > find_cut(heights, heights[-1], noise, "linear")[1] + GLOW_GAIN


def _ground(heights: Array, noise: float) -> tuple[float, float]:
    """The background's level and deviation, from the lowest quarter, which is background anywhere.

    For a Gaussian these quantiles are 0.97 deviations apart, and the upper one 0.67 below the mean.
    """
    spread = (_at(heights, 0.25) - _at(heights, 0.05)) / 0.97
    return _at(heights, 0.25) + 0.67 * spread, max(spread, noise)


def _at(heights: Array, share: float) -> float:
    return float(heights[int(share * (len(heights) - 1))])


def _otsu(values: Array) -> tuple[int, float]:
    """The last of the sorted values in the lower class, and η."""
    if len(values) < 2 or values[0] == values[-1]:
        return 0, 0.0
    sums, below = np.cumsum(values - values.mean())[:-1], np.arange(1, len(values))
    between = sums**2 / (below * (len(values) - below))
    return int(between.argmax()), float(between.max() / values.var())
