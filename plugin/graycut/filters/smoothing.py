"""Gaussian smoothing. Pixels that are not finite take no part and stay NaN."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.filters.gaussian import blurred_precisely


def smooth_across(
    planes: Sequence[Array], centre: int, sigmas: Sequence[float], dtype: Any = np.float64
) -> Array:
    """``planes[centre]`` under a Gaussian with these deviations along Z, Y and X."""
    own, within = planes[centre], (sigmas[1], sigmas[2])
    if len(planes) == 1 and (own.dtype.kind != "f" or np.isfinite(own).all()):
        return blurred_precisely(own, within, _origin(own.ravel()), dtype)
    present = np.isfinite(own)
    origin = _origin(own[present])
    total, weights = np.zeros(present.shape), np.zeros(present.shape)
    for z, plane in enumerate(planes):
        weight = np.exp(-(((z - centre) / sigmas[0]) ** 2) / 2) if z != centre else 1.0
        finite = np.isfinite(plane)
        total += weight * np.where(finite, plane.astype(np.float64) - origin, 0)
        weights += weight * finite
    total = blurred_precisely(total, within)
    if weights.min() < weights.max():
        weights = blurred_precisely(weights, within)
    smoothed: Array = np.divide(total, weights, out=np.full_like(total, np.nan), where=present)
    return (smoothed + origin).astype(dtype, copy=False)


def _origin(values: Array) -> float:
    """Measured from one of its own values, a constant image stays exactly constant."""
    return float(np.median(values[:: max(97, len(values) // 1009)])) if len(values) else 0.0
