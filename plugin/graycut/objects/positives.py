"""Classes objects as positive or negative by their mean in a marker."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.core.histogram import Histogram
from graycut.methods.choosing import choose
from graycut.objects.populations import SURE_GAIN, upper_share
from graycut.registry import GlobalMethod

CONTROL_PERCENTILE = 99
"""Of negative controls, this many in a hundred count as negative."""

_MOST_MISPLACED = 0.25
"""Of the smaller population, the share by which a threshold may miss its size."""
_AT_BACKGROUND = "The objects do not rise above the background in {}, so none is positive."


class Division(NamedTuple):
    threshold: float | None
    """``None`` where there is nothing to divide, and so no object is positive."""
    warnings: tuple[str, ...] = ()
    above_controls: bool = False
    """Whether it is a percentile of negative controls, and not a method's choice."""
    background: float | None = None
    """The median background of the pool's objects."""


def divide(
    means: Histogram,
    method: GlobalMethod,
    marker: str,
    *,
    are_controls: bool = False,
) -> Division:
    """The threshold that a method chooses from the objects' means, or the top of negative controls."""
    if not len(means):
        return Division(None)
    running = np.cumsum(means.counts)
    upper = upper_share(means)
    if are_controls and (upper or 0) <= 1 - CONTROL_PERCENTILE / 100:
        top = np.searchsorted(running, running[-1] * CONTROL_PERCENTILE / 100)
        return Division(float(means.values[top]), above_controls=True)
    chosen = choose(means, method, 2, method.parse_options({})).thresholds
    found = [_middle_of_gap(means, threshold) for threshold in chosen]
    if upper is None or not found:
        warning = (
            f"The objects do not form two populations in {marker}, so the share of positives is "
            "arbitrary; type a threshold, or pool with controls."
        )
        return Division(found[0] if found else None, (warning,))
    above = means.counts[means.values > found[0]].sum() / running[-1]
    if are_controls and upper_share(means, SURE_GAIN) is None:
        warning = (
            f"The controls' {running[-1]:,} objects were taken as two populations in {marker}, with "
            f"{above:.0%} positive, but that may be chance; if they are all negative, add more "
            "controls or type a threshold."
        )
        return Division(found[0], (warning,))
    if abs(above - upper) > max(_MOST_MISPLACED * min(upper, 1 - upper), 1.5 / running[-1]):
        warning = (
            f"The threshold in {marker} cuts through a population: it marks {above:.1%} of the "
            f"objects, and the brighter population holds about {upper:.1%}; type a threshold, or "
            "try another positive_method."
        )
        return Division(found[0], (warning,))
    return Division(found[0])


def _middle_of_gap(means: Histogram, threshold: float) -> float:
    """The same division, but users reuse it, and the brightest negative differs between images."""
    above = int(np.searchsorted(means.values, threshold, side="right"))
    if not 0 < above < len(means):
        return threshold
    middle = float(means.values[above - 1] / 2 + means.values[above] / 2)
    return middle if middle < means.values[above] else threshold


def at_background(net_means: Array, pixel_sds: Array, marker: str) -> Division | None:
    """Where no object rises above the background by half its pixels' SD, there is nothing to divide."""
    if not (is_known := np.isfinite(net_means)).any():
        return None
    least = float(np.median(pixel_sds[is_known])) / 2
    if np.abs(net_means[is_known]).max() > least:
        return None
    return Division(least, (_AT_BACKGROUND.format(marker),))


def grades_of(values: Array, thresholds: Sequence[float]) -> Array:
    """How many of the thresholds each value is above; NaN is above none."""
    return np.asarray((values[:, None] > np.array(thresholds, np.float64)).sum(1))
