"""Histograms with known answers."""

import numpy as np

from graycut import Histogram


def mixture(*components):
    """A million pixels of (weight, mean, sd) Gaussians on 0..255, rounded, tails dropped."""
    x = np.arange(256)
    density = sum(w * np.exp(-((x - m) ** 2) / (2 * s * s)) / s for w, m, s in components)
    return Histogram(np.rint(1e6 * density / np.sqrt(2 * np.pi)))
