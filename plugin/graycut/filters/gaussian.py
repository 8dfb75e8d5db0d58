"""A separable Gaussian blur in bands of rows, with mirrored edges and float64 arithmetic."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from graycut._support.compiled import kernel
from graycut._support.threads import share
from graycut.core.arrays import Array, Floats

_REACH = 4
"""In standard deviations."""
_BAND_PIXELS = 2**17


def blur(
    plane: Array, sigmas: tuple[float, float], origin: float = 0.0, dtype: Any = np.float64
) -> Array:
    """``origin`` is taken off first and put back last. The plane must be finite."""
    plane, out = np.ascontiguousarray(plane), np.empty(plane.shape, dtype)
    down, across = map(_weights, sigmas)
    # Narrow integers are added as integers, which is as exact and twice as quick.
    is_narrow = plane.dtype.kind != "f" and plane.itemsize <= 2
    start = np.int32(origin) if is_narrow else np.float64(origin)

    def work(bands: Iterator[slice]) -> None:
        for rows in bands:
            _blur_rows(plane, down, across, start, rows.start, rows.stop, out)

    share(work, len(plane), piece=_BAND_PIXELS // plane.shape[1] + 1)
    return out


def _weights(sigma: float) -> Floats:
    """The centre's, then those of each distance; zeros fill the last group of four."""
    reach = int(_REACH * sigma + 0.5)
    weights = np.exp(-0.5 * (np.arange(reach + 1) / (sigma if reach else 1)) ** 2)
    return np.pad(weights / (2 * weights.sum() - 1), (0, -reach % 4))


@kernel
def _mirrored(index: int, length: int) -> int:
    index %= 2 * length
    return min(index, 2 * length - 1 - index)


@kernel
def _blur_rows(
    plane: Array, down: Floats, across: Floats, origin: Any, first: int, stop: int, out: Array
) -> None:
    height, width = plane.shape
    wide = len(across) - 1
    padded, total = np.empty(width + 2 * wide), np.empty(width)
    line = padded[wide : wide + width]

    def row(y: int) -> Any:
        return plane[_mirrored(y, height)]

    for y in range(first, stop):
        for x in range(width):
            line[x] = down[0] * (np.float64(plane[y, x]) - origin)
        for k in range(1, len(down) - 1, 4):
            above = row(y - k), row(y - k - 1), row(y - k - 2), row(y - k - 3)
            below = row(y + k), row(y + k + 1), row(y + k + 2), row(y + k + 3)
            _add_pairs(line, above, below, down[k : k + 4], origin)
        for k in range(wide):
            padded[k] = line[_mirrored(k - wide, width)]
            padded[wide + width + k] = line[_mirrored(width + k, width)]
        for x in range(width):
            total[x] = across[0] * line[x]
        for k in range(1, wide, 4):
            left, right = wide - k, wide + k
            before = padded[left:], padded[left - 1 :], padded[left - 2 :], padded[left - 3 :]
            after = padded[right:], padded[right + 1 :], padded[right + 2 :], padded[right + 3 :]
            _add_pairs(total, before, after, across[k : k + 4], None)
        for x in range(width):
            out[y, x] = total[x] + origin


@kernel
def _add_pairs(
    total: Floats, before: tuple[Array, ...], after: tuple[Array, ...], weights: Floats, origin: Any
) -> None:
    """Four distances in one sweep, which spares three of four trips to ``total``."""
    (a, b, c, d), (e, f, g, h), (p, q, r, s) = before, after, weights
    for x in range(len(total)):
        near = p * _pair(a[x], e[x], origin) + q * _pair(b[x], f[x], origin)
        total[x] += near + (r * _pair(c[x], g[x], origin) + s * _pair(d[x], h[x], origin))


@kernel
def _pair(first: Any, second: Any, origin: Any) -> Any:
    if origin is None:
        return first + second
    kind = type(origin)
    return np.float64(kind(kind(first) + kind(second) - origin - origin))
