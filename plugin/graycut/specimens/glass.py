"""What bare glass looks like in an overview: its side of the values, its level and its noise."""

from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array, Bools

_NOISES = 5
"""Tissue differs from glass by this many SDs of the noise."""
_STRAIGHT = 8
"""Blocks in line that make an edge a scanner's and not a section's."""


class Glass(NamedTuple):
    level: Array
    """For each block, since the light may be uneven."""
    margin: float
    """How far above that level tissue begins."""


def smoothed(plane: Array, valid: Bools, sigma: float = 1) -> Array:
    from scipy.ndimage import gaussian_filter

    total = gaussian_filter(np.where(valid, plane, 0).astype(np.float32), sigma)
    if valid.all():
        return np.asarray(total)
    return np.asarray(total / np.maximum(gaussian_filter(valid.astype(np.float32), sigma), 1e-6))


def fit_glass(signal: Array, valid: Bools, least: float, most: float) -> Glass:
    """``signal`` is smoothed, and rises with the tissue. The margin stays between the limits.

    The glass grows from the lowest values for as long as a gently curved surface follows it.
    """
    from scipy.ndimage import minimum_filter

    step = max(1, round(np.sqrt(signal.size) / 256))
    detail = np.abs(signal - smoothed(signal, valid, 3))
    whole = np.meshgrid(*(np.linspace(-1, 1, side) for side in signal.shape), indexing="ij")
    y, x, values, detail, known = (own[::step, ::step] for own in (*whole, signal, detail, valid))
    if not known.any():
        return Glass(np.zeros_like(signal), np.inf)
    broad = smoothed(values, known, 2)
    lowest = known & (broad <= np.quantile(broad[known], 0.03))
    base = float(np.median(values[lowest]))
    margin = float(np.clip(_NOISES * 1.8 * np.median(detail[lowest]), least, most))
    terms, fit, ends = _terms(y, x), np.array([base, 0, 0, 0, 0, 0]), (base, base)
    roughness = smoothed(detail, known, 2)
    # Pale tissue is as bright as dimly lit glass, but not as even.
    is_even = roughness <= max(2 * np.quantile(roughness[known], 0.05), margin / 20)
    for _ in range(12):
        is_low = values - np.clip(terms @ fit, ends[0] - margin, ends[1] + margin) <= margin
        bare = known & is_even & minimum_filter(is_low | ~known, 5)
        if bare.sum() < 0.02 * known.sum() + 10:
            break
        stiffness = np.diag([0, *[1e-4 * bare.sum()] * 5])
        fit = np.linalg.solve(terms[bare].T @ terms[bare] + stiffness, terms[bare].T @ values[bare])
        ends = float((terms[bare] @ fit).min()), float((terms[bare] @ fit).max())
    level = np.clip(_terms(*whole) @ fit, ends[0] - margin, ends[1] + margin)
    return Glass(level.astype(np.float32), margin)


def _terms(y: Array, x: Array) -> Array:
    return np.stack([np.ones_like(y), y, x, y * y, y * x, x * x], -1)


def reaching_border(mask: Bools) -> Bools:
    """The broad parts of a mask that touch the edge of the picture."""
    from scipy.ndimage import label, maximum_filter, minimum_filter

    parts = label(maximum_filter(minimum_filter(mask, 3), 3))[0]
    outer = np.concatenate([parts[0], parts[-1], parts[:, 0], parts[:, -1]])
    return np.isin(parts, outer[outer > 0])


def padding_at(plane: Array, value: float) -> Bools:
    """Where a scanner filled in this value: exactly even, with edges along rows and columns."""
    from scipy.ndimage import minimum_filter1d

    even = reaching_border(plane == value)
    edges = np.diff(even, axis=0), np.diff(even, axis=1).T
    straight = sum(minimum_filter1d(edge, _STRAIGHT, axis=1).sum() for edge in edges)
    return even & (straight > 0.6 * sum(edge.sum() for edge in edges))


def is_light(plane: Array) -> bool:
    """Whether the even parts of a grey picture are its bright ones, as in bright-field."""
    from scipy.ndimage import maximum_filter, minimum_filter

    valid = ~np.isnan(plane)
    if valid.any():
        valid &= ~maximum_filter(padding_at(plane, plane[valid].min()), 5)
    level = smoothed(plane, valid)
    if not (valid := minimum_filter(valid, 5)).any():
        return False
    roughness, level = (maximum_filter(level, 5) - minimum_filter(level, 5))[valid], level[valid]
    even, rough = np.quantile(roughness, [0.25, 0.9])
    if not (is_rough := roughness > max(rough, 3 * even)).any():
        return False
    return bool(np.median(level[roughness <= even]) > level[is_rough].mean())
