"""How far a shape is from an ellipse, told from sums that add up when shapes are joined."""

import math

import numpy as np

from graycut.core.arrays import Array

PERFECT, FAR = 0.004, 0.03
"""Misfits: the outline of one smooth nucleus, and that of two which barely overlap."""
PAIR = 1.9
"""Two round objects that are pressed together make an ellipse about this much longer than wide."""


def moments_of(runs: Array, pixel_height: float) -> Array:
    """For each name among the runs, the sums of the products of 1, y and x, shaped (3, 3)."""
    _, y, start, stop, names = runs
    length = (stop - start).astype(np.float64)
    centres = np.array([np.ones(len(y)), y, (start + stop - 1) / 2])
    sums = np.empty((names.max() + 1, 3, 3))
    for row, column in zip(*np.triu_indices(3), strict=True):
        products = centres[row] * centres[column]
        if row == column > 0:  # A run has a spread of its own, as each of its pixels has.
            products += (length**2 if row == 2 else 1) / 12
        sums[:, row, column] = sums[:, column, row] = np.bincount(names, products * length)
    steps = np.array([1, pixel_height, 1])
    scaled: Array = sums * np.outer(steps, steps)
    return scaled


def misfit(moments: Array, pixel_area: float) -> Array:
    """The share by which a flat shape falls short of the ellipse with its moments."""
    yy, xx, xy = _spread(moments)
    ellipse = 4 * math.pi * np.sqrt(np.maximum(yy * xx - xy * xy, 1e-12))
    shortfall: Array = 1 - moments[..., 0, 0] * pixel_area / ellipse
    return shortfall


def aspect(moments: Array) -> Array:
    """How many times longer than wide that ellipse is."""
    yy, xx, xy = _spread(moments)
    reach = np.hypot(yy - xx, 2 * xy)
    ratio: Array = np.sqrt((yy + xx + reach) / np.maximum(yy + xx - reach, 1e-12))
    return ratio


def oneness(moments: Array, pixel_area: float) -> Array:
    """From 0 to 1, how strongly a flat clump's outline speaks for one object, whatever lies within."""
    fit = np.log(FAR / misfit(moments, pixel_area).clip(PERFECT, FAR)) / math.log(FAR / PERFECT)
    is_no_pair = (np.abs(np.log(aspect(moments) / PAIR)) / 0.15 - 1).clip(0, 1)
    return np.asarray(is_no_pair * fit)


def _spread(moments: Array) -> tuple[Array, Array, Array]:
    pixels = moments[..., 0, 0]
    y, x = moments[..., 0, 1] / pixels, moments[..., 0, 2] / pixels
    yy, xx, xy = (moments[..., row, column] / pixels for row, column in ((1, 1), (2, 2), (1, 2)))
    return yy - y * y, xx - x * x, xy - x * y
