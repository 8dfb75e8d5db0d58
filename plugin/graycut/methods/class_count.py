"""Chooses the number of classes by Yen's cost: the error left, plus the bits to store a label."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from graycut.registry import Choice, Levels

_ERROR_WEIGHT = 0.8


def cheapest(levels: Levels, choices: Iterable[Choice]) -> Choice:
    """Of choices for 2, 3, ... classes, the one of least C(k) = 0.8·√Dis(k) + (log₂ k)²."""
    histogram = levels.histogram
    low, high = histogram.values[[0, -1]].tolist()
    is_8_bit = histogram.values.dtype.kind != "f" and low >= 0 and high <= 255
    scale = 1.0 if is_8_bit else 255 / (high - low)  # The constant assumes 8-bit data.
    best, least = Choice(()), math.inf
    for choice in choices:
        classes = len(choice.cuts) + 1
        _, _, scatter = histogram.moments(np.array([-1, *choice.cuts]) + 1)
        error = scale * math.sqrt(scatter.sum() / histogram.total)
        if (cost := _ERROR_WEIGHT * error + math.log2(classes) ** 2) < least:
            best, least = choice, cost
        if math.log2(classes + 1) ** 2 >= least:  # No larger number can be cheaper.
            break
    return replace(best, details={**best.details, "cost": round(least, 6)})
