"""Background flattening. Pixels that are not finite take no part and stay NaN."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from graycut._support.threads import share
from graycut.core.arrays import Array, Bools, Floats


def flatten(plane: Floats, radius: int, objects_high: bool, divide: bool) -> Floats:
    """The plane less its background, or divided by it."""
    from scipy.ndimage import gaussian_filter

    finite = np.isfinite(plane)
    if not finite.any():
        return plane
    sign, origin = (1 if objects_high else -1), plane[finite].min()
    # The blur keeps the envelope from following the extremes of the noise.
    signal = gaussian_filter(sign * fill_gaps(plane - origin, finite), 1.0)
    background: Floats = origin + sign * background_of(signal, radius)
    if not divide:
        return plane - background
    least = 1e-3 * np.abs(background).max() or 1.0  # Unlit corners must not outshine the objects.
    return plane / np.maximum(background, least)


def background_of(plane: Array, radius: int) -> Array:
    """What is left when everything narrower than the window is shaved off, smoothed over the same."""
    from scipy.ndimage import uniform_filter

    opened = opening(plane, radius)
    uniform_filter(opened, [2 * min(radius, length) + 1 for length in plane.shape], opened)
    return opened


def opening(plane: Array, radius: int) -> Array:
    return window_extreme(np.maximum, window_extreme(np.minimum, plane, radius), radius)


def window_extreme(pick: np.ufunc, plane: Array, radius: int) -> Array:
    """The minimum or maximum of a square around each pixel, several times quicker than SciPy's."""

    def down_the_columns(source: Array, target: Array, bands: Iterator[slice]) -> None:
        reach = min(radius, len(source) - 1)
        for band in bands:
            values, span = np.pad(source[:, band], ((reach, reach), (0, 0)), "edge"), 1
            while step := min(span, 2 * reach + 1 - span):  # Each pass doubles the span.
                values, span = pick(values[:-step], values[step:]), span + step
            target[:, band] = values

    out = np.empty(plane.shape, plane.dtype)
    for source, target in ((plane, out), (out.T, out.T)):
        share(partial(down_the_columns, source, target), source.shape[1], piece=64)
    return out


def fill_gaps(plane: Array, valid: Bools | None) -> Array:
    """Each pixel that is not valid takes the value of the nearest one that is."""
    if valid is None or valid.all():
        return plane
    from scipy.ndimage import distance_transform_cdt

    if not valid.any():
        return np.zeros_like(plane)
    nearest = distance_transform_cdt(~valid, return_distances=False, return_indices=True)
    filled: Floats = plane[tuple(nearest)]
    return filled
