"""Tells classes that are really there from one peak that was cut in two."""

import math
from collections.abc import Sequence
from itertools import pairwise

from graycut.core.histogram import Histogram
from graycut.core.statistics import ClassStatistics

# Both are in within-class standard deviations. The halves of one Gaussian have means 2.65 apart,
# and those of a flat histogram 3.46. A Gaussian's cut-off tail has its mean under 0.5 from the rest.
_LEAST_DISTANCE = 3.5
_LEAST_CLEARANCE = 0.6


def is_poorly_separated(
    histogram: Histogram, ends: Sequence[int], classes: Sequence[ClassStatistics]
) -> bool:
    """Whether no threshold has two distinct groups of pixels on its two sides.

    η alone cannot tell: it is 0.64 for one Gaussian, and less for small, well separated objects.
    """
    if len(classes) < 2 or not all(c.count for c in classes):
        return False
    for index, end in enumerate(ends, 1):
        low_mean, low_variance = _merged(classes[:index])
        high_mean, high_variance = _merged(classes[index:])
        spread = math.sqrt(low_variance + high_variance)
        clearance = min(high_mean - histogram.values[end - 1], histogram.values[end] - low_mean)
        if (
            high_mean - low_mean >= _LEAST_DISTANCE * spread
            and clearance >= _LEAST_CLEARANCE * spread
        ):
            return False
    # Several distinct peaks can still look flat when they are grouped in two.
    return not all_stand_apart(classes)


def all_stand_apart(classes: Sequence[ClassStatistics]) -> bool:
    """Whether there are three or more classes, each far from the next for its own spread."""
    return len(classes) > 2 and all(
        high.mean - low.mean
        >= 1.25 * _LEAST_DISTANCE * math.sqrt((low.variance + high.variance) / 2)
        for low, high in pairwise(classes)
    )


def _merged(classes: Sequence[ClassStatistics]) -> tuple[float, float]:
    """The mean of these classes together, and their share of the within-group variance."""
    mean = sum(c.weight * c.mean for c in classes) / sum(c.weight for c in classes)
    return mean, sum(c.weight * (c.variance + (c.mean - mean) ** 2) for c in classes)
