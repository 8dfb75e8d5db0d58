"""The background under each object: a smooth surface through the darkest ground around it.

The ground between nuclei holds cytoplasm, debris and cells that were missed. All of them only add
light, so the surface is fitted to the lower side of the ground, in tiles that average its noise.
"""

import math

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.objects.shapes import Shapes

_MARGIN = 2
"""In pixels: the blurred edge of an object is no ground."""
_PATCH, _PATCHES = 0.35, 3
"""A patch's side as a share of the typical object's radius, and the patches along a tile's side."""
_NEAREST = 100
"""The tiles of one fit, which reach about six radii."""
_SHARED = 2
"""Objects in one square of this many tiles a side share a fit."""
_QUANTILE = 0.15
_ROUNDS, _REFITS = 16, 4
_FITS_AT_ONCE = 256
_TILES_A_TERM = 5


def backgrounds(plane: Array, taken: Bools, usable: Bools, shapes: Shapes, sign: int) -> Array:
    """At the centre of each of the shapes, which lie in this plane; NaN if it has no ground.

    ``taken`` marks all objects. ``sign`` is -1 where the stain is darker than the background.
    """
    from scipy.ndimage import maximum_filter
    from scipy.spatial import KDTree

    free = usable & ~maximum_filter(taken, 2 * _MARGIN + 1)
    free = free if free.any() else usable & ~taken
    if not free.any():
        return np.full(len(shapes), np.nan)
    patch = max(2, round(_PATCH * math.sqrt(np.median(shapes.pixels) / math.pi)))
    places, values, noise = _tiles(plane if sign > 0 else -plane.astype(float), free, patch)
    centres = _centres(shapes) / (patch * _PATCHES)
    squares, square_of = np.unique(centres // _SHARED, axis=0, return_inverse=True)
    square_of, middles = square_of.ravel(), (squares + 0.5) * _SHARED
    count, tree = min(_NEAREST, len(values)), KDTree(places)
    terms = next((n for n in (6, 3) if count >= _TILES_A_TERM * n), 1)
    fits, ranges = np.empty((len(middles), terms)), np.empty((len(middles), 2))
    for first in range(0, len(middles), _FITS_AT_ONCE):
        own = slice(first, first + _FITS_AT_ONCE)
        nearest = np.reshape(tree.query(middles[own], count)[1], (-1, count))
        near = values[nearest]
        fits[own] = _fit_from_below(
            _powers(places[nearest] - middles[own, None], terms), near, noise
        )
        ranges[own] = np.transpose([near.min(1), near.max(1)])
    fitted = (_powers(centres - middles[square_of], terms) * fits[square_of]).sum(1)
    return np.asarray(sign * fitted.clip(*ranges[square_of].T))


def _centres(shapes: Shapes) -> Array:
    lengths, heads = shapes.stop - shapes.start, shapes.firsts[:-1]
    along = shapes.y + 0.5, (shapes.start + shapes.stop) / 2
    return np.transpose([np.add.reduceat(own * lengths, heads) / shapes.pixels for own in along])


def _tiles(plane: Array, free: Bools, patch: int) -> tuple[Array, Array, float]:
    """The place (in tiles) and mean of each tile's darkest patches, and the SD of a patch's mean.

    So a narrow gap between two cells is enough to show the background.
    """
    side = patch * _PATCHES
    margins = [(0, -length % side) for length in plane.shape]

    def summed(pixels: Array) -> Array:
        rows = np.pad(pixels, margins)
        rows = rows.reshape(-1, patch, rows.shape[1]).sum(1, np.float64)
        return np.asarray(sum(rows[:, column::patch] for column in range(patch)))

    def by_tile(patches: Array) -> Array:
        split = patches.reshape(len(patches) // _PATCHES, _PATCHES, -1, _PATCHES)
        return split.swapaxes(1, 2).reshape(-1, _PATCHES**2)

    counts = summed(free)
    means = summed(np.where(free, plane, 0)) / counts.clip(1)
    means[counts < counts.max() / 2] = np.nan
    bends = np.abs(np.concatenate([np.diff(means, 2, axis).ravel() for axis in (0, 1)]))
    bends = bends[np.isfinite(bends)]
    # The lower quartile, since the edges of cells make many of the others.
    noise = np.percentile(bends, 25) / 0.3186 / math.sqrt(6) if len(bends) else 0.0
    noise = max(noise, 1e-4 * (np.nanmax(means) - np.nanmin(means))) or 1.0
    parts = np.array([by_tile(own) for own in (means, *(np.indices(means.shape) + 0.5) / _PATCHES)])
    parts = parts[:, np.isfinite(parts[0]).any(1)]
    is_dark = parts[0] <= np.nanmin(parts[0], 1, keepdims=True) + 3 * noise
    values, *places = parts.mean(2, where=is_dark)
    return np.transpose(places), values, noise


def _powers(offsets: Array, terms: int) -> Array:
    y, x = np.moveaxis(offsets / math.sqrt(_NEAREST / math.pi), -1, 0)
    return np.stack([np.ones_like(y), y, x, y * y, x * x, x * y][:terms], -1)


def _fit_from_below(powers: Array, values: Array, noise: float) -> Array:
    """Quantile regression finds the lower side; least squares on the tiles near it remove its bias."""
    damping = np.diag([1e-12, 1e-6, 1e-6, 1e-4, 1e-4, 1e-4][: powers.shape[-1]])

    squares = (powers[..., 1:3] ** 2).sum(-1)
    nearness = np.exp(-1.5 * squares / squares.max(1, keepdims=True).clip(1e-9))

    def fitted(weights: Array) -> tuple[Array, Array]:
        weights = weights * nearness
        weighted = (powers * (weights / weights.sum(1, keepdims=True))[..., None]).swapaxes(1, 2)
        fit = np.linalg.solve(weighted @ powers + damping, weighted @ values[..., None])
        return fit[..., 0], values - (powers @ fit)[..., 0]

    residuals = values - np.quantile(values, _QUANTILE, 1, keepdims=True)
    for done in range(_ROUNDS):
        scale = np.maximum(noise / 2, residuals.std(1, keepdims=True) / 1.5**done)
        sides = np.where(residuals > 0, _QUANTILE, 1 - _QUANTILE)
        fit, residuals = fitted(sides / np.maximum(np.abs(residuals), scale))
    for _ in range(_REFITS):
        fit, residuals = fitted(1 / (1 + (residuals.clip(-noise) / (2 * noise)) ** 8))
    return fit
