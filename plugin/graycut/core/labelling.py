"""Turns pixels and thresholds into class labels."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from graycut.core.arrays import Array, Bytes

_CACHE_BLOCK = 2**16
_TABLE_FROM = 12


def labeller(
    dtype: np.dtype[np.generic], thresholds: Sequence[float]
) -> Callable[[Array, Bytes], None]:
    """A function that writes how many of the rising thresholds each pixel of some rows exceeds."""
    bounds = [bound_for(dtype, threshold) for threshold in thresholds]
    table = None
    if len(bounds) >= _TABLE_FROM and dtype in (np.uint8, np.uint16):
        table = np.searchsorted(bounds, np.arange(256**dtype.itemsize)).astype(np.uint8)

    def label(pixels: Array, out: Bytes) -> None:
        if len(bounds) == 1:
            np.greater(pixels, bounds[0], out=out.view(np.bool_))
            return
        step = _CACHE_BLOCK // max(1, pixels.shape[1]) + 1
        for first in range(0, len(pixels), step):
            rows = slice(first, first + step)
            if table is not None:
                out[rows] = table.take(pixels[rows])
                continue
            out[rows] = 0
            for bound in bounds:
                out[rows] += (pixels[rows] > bound).view(np.uint8)

    return label


def bound_for(dtype: np.dtype[np.generic], threshold: float) -> float:
    """The threshold as pixels of this type meet it: a typed 0.1 equals a float32 pixel of 0.1."""
    if dtype.kind != "f":
        return math.floor(threshold)
    largest = float(np.finfo(dtype.name).max)
    return float(np.array(min(max(threshold, -largest), largest), dtype))
