"""Turns pixels and thresholds into class labels."""

import math
from collections.abc import Sequence

import numpy as np

from graycut.arrays import Array, Bytes
from graycut.threads import split

_GRAIN = 2**19
_CACHE_BLOCK = 2**16
_TABLE_FROM = 12


def label_pixels(pixels: Array, thresholds: Sequence[float], out: Bytes) -> None:
    """Write into ``out`` how many of the rising thresholds each pixel of a plane exceeds."""
    bounds = [bound_for(pixels.dtype, threshold) for threshold in thresholds]
    table = None
    if len(bounds) >= _TABLE_FROM and pixels.dtype in (np.uint8, np.uint16):
        table = np.searchsorted(bounds, np.arange(256**pixels.itemsize)).astype(np.uint8)
    width = max(1, pixels.shape[1])

    def label_rows(start: int, stop: int) -> None:
        if len(bounds) == 1:
            np.greater(pixels[start:stop], bounds[0], out=out[start:stop].view(np.bool_))
            return
        step = _CACHE_BLOCK // width + 1
        for first in range(start, stop, step):
            rows = slice(first, min(first + step, stop))
            if table is not None:
                out[rows] = table.take(pixels[rows])
                continue
            out[rows] = 0
            for bound in bounds:
                out[rows] += (pixels[rows] > bound).view(np.uint8)

    split(label_rows, len(pixels), grain=_GRAIN // width + 1)


def bound_for(dtype: np.dtype[np.generic], threshold: float) -> float:
    """The threshold as pixels of this type meet it: a typed 0.1 equals a float32 pixel of 0.1."""
    if dtype.kind != "f":
        return math.floor(threshold)
    largest = float(np.finfo(dtype.name).max)
    return float(np.array(min(max(threshold, -largest), largest), dtype))
