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
_TILE = 0.7
"""As a share of the typical object's radius."""
_NEAREST = 400
"""The tiles of one fit, which reach about eight radii."""
_SHARED = 4
"""Objects in one square of this many tiles a side share a fit."""
_QUANTILE = 0.1
_ROUNDS, _REFITS = 12, 3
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
    side = max(3, round(_TILE * math.sqrt(np.median(shapes.pixels) / math.pi)))
    places, values, noise = _tiles(plane, free, side)
    centres = _centres(shapes) / side
    squares, square_of = np.unique(centres // _SHARED, axis=0, return_inverse=True)
    square_of, middles = square_of.ravel(), (squares + 0.5) * _SHARED
    count, tree = min(_NEAREST, len(values)), KDTree(places)
    terms = next((n for n in (6, 3) if count >= _TILES_A_TERM * n), 1)
    fits, ranges = np.empty((len(middles), terms)), np.empty((len(middles), 2))
    for first in range(0, len(middles), _FITS_AT_ONCE):
        own = slice(first, first + _FITS_AT_ONCE)
        nearest = np.reshape(tree.query(middles[own], count)[1], (-1, count))
        near = sign * values[nearest]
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


def _tiles(plane: Array, free: Bools, side: int) -> tuple[Array, Array, float]:
    """The centres (in tiles) and means of those with enough ground, and the SD of such a mean."""
    starts = [np.arange(0, length, side) for length in plane.shape]

    def summed(pixels: Array) -> Array:
        across = np.add.reduceat(pixels, starts[1], 1, np.float64)
        return np.add.reduceat(across, starts[0], 0)

    counts = summed(free)
    is_used = counts >= counts.max() / 2
    means = np.where(is_used, summed(np.where(free, plane, 0)) / counts.clip(1), np.nan)
    middles = [
        (own + np.append(own[1:], n)) / 2 / side for own, n in zip(starts, plane.shape, strict=True)
    ]
    rows, columns = np.nonzero(is_used)
    bends = np.abs(np.concatenate([np.diff(means, 2, axis).ravel() for axis in (0, 1)]))
    bends = bends[np.isfinite(bends)]
    # The lower quartile, since the edges of cells make many of the others.
    noise = np.percentile(bends, 25) / 0.3186 / math.sqrt(6) if len(bends) else np.nanstd(means)
    least = 1e-4 * np.ptp(means[is_used]) or 1.0
    return np.transpose([middles[0][rows], middles[1][columns]]), means[is_used], max(noise, least)


def _powers(offsets: Array, terms: int) -> Array:
    y, x = np.moveaxis(offsets / math.sqrt(_NEAREST / math.pi), -1, 0)
    return np.stack([np.ones_like(y), y, x, y * y, x * x, x * y][:terms], -1)


def _fit_from_below(powers: Array, values: Array, noise: float) -> Array:
    """Quantile regression finds the lower side; least squares on the tiles near it remove its bias."""
    damping = np.diag([1e-12, 1e-4, 1e-4, 1e-3, 1e-3, 1e-3][: powers.shape[-1]])

    def fitted(weights: Array) -> tuple[Array, Array]:
        weighted = (powers * (weights / weights.sum(1, keepdims=True))[..., None]).swapaxes(1, 2)
        fit = np.linalg.solve(weighted @ powers + damping, weighted @ values[..., None])
        return fit[..., 0], values - (powers @ fit)[..., 0]

    residuals = values - np.quantile(values, _QUANTILE, 1, keepdims=True)
    for done in range(_ROUNDS):
        scale = np.maximum(noise, residuals.std(1, keepdims=True) / 2**done)
        sides = np.where(residuals > 0, _QUANTILE, 1 - _QUANTILE)
        fit, residuals = fitted(sides / np.maximum(np.abs(residuals), scale))
    for _ in range(_REFITS):
        fit, residuals = fitted(1 / (1 + (residuals.clip(-2 * noise) / (3 * noise)) ** 8))
    return fit
