"""Gaussian smoothing. Pixels that are not finite take no part and stay NaN."""

from collections.abc import Sequence

import numpy as np

from graycut.core.arrays import Array, Floats


def smooth_across(planes: Sequence[Array], centre: int, sigmas: Sequence[float]) -> Floats:
    """``planes[centre]`` under a Gaussian with these deviations along Z, Y and X."""
    from scipy.ndimage import gaussian_filter

    present = np.isfinite(planes[centre])
    # Measured from one of its own values, a constant image stays exactly constant.
    origin = float(np.median(planes[centre][present][::97])) if present.any() else 0.0
    total, weights = np.zeros(present.shape), np.zeros(present.shape)
    for z, plane in enumerate(planes):
        weight = np.exp(-(((z - centre) / sigmas[0]) ** 2) / 2) if z != centre else 1.0
        finite = np.isfinite(plane)
        total += weight * np.where(finite, plane.astype(np.float64) - origin, 0)
        weights += weight * finite
    total = gaussian_filter(total, sigmas[1:])
    if weights.min() < weights.max():
        weights = gaussian_filter(weights, sigmas[1:])
    smoothed: Floats = np.divide(total, weights, out=np.full_like(total, np.nan), where=present)
    return smoothed + origin
