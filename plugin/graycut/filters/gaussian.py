"""The separable Gaussian blur, for whole planes and for one object's box.

Each use has its own reach, border and precision. ``_sum_around`` does the arithmetic of all.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from graycut._support.compiled import kernel
from graycut._support.threads import share
from graycut.core.arrays import Array, Floats

_BAND_PIXELS = 2**17


def blurred_precisely(
    plane: Array, sigmas: tuple[float, float], origin: float = 0.0, dtype: Any = np.float64
) -> Array:
    """A finite plane, in float64 and mirrored at its border. ``origin`` is taken off meanwhile."""
    down, across = (_weights(float(sigma), int(4 * sigma + 0.5)) for sigma in sigmas)
    # Narrow integers are added as integers, which is as exact and twice as quick.
    is_narrow = plane.dtype.kind != "f" and plane.itemsize <= 2
    start = np.int32(origin) if is_narrow else np.float64(origin)
    return _in_bands(plane, down, across, start, dtype, is_mirrored=True)


def blurred(plane: Array, sigma: float) -> Array:
    """A finite float32 plane, which repeats its edge beyond the border."""
    weights = bell(sigma)
    return _in_bands(plane, weights, weights, None, np.float32, is_mirrored=False)


def blurred_rows(plane: Array, sigma: float, rows: slice) -> Array:
    """Some rows of ``blurred``, without the work for the others."""
    weights = bell(sigma)
    return _in_bands(plane, weights, weights, None, np.float32, is_mirrored=False, only=rows)


def blurred_over(plane: Array, sigma: float, stripe_pixels: int = 2**23) -> Array:
    """As ``blurred``, but a large plane is overwritten, so that there are never two of its size."""
    reach = len(bell(sigma)) - 1
    rows = max(stripe_pixels // plane.shape[1], reach, 1)
    if rows >= len(plane):
        return blurred(plane, sigma)
    waiting = plane[:0]  # Each stripe waits until the next has read its last rows.
    for top in range(0, len(plane), rows):
        first = max(top - reach, 0)
        stripe = blurred(plane[first : top + rows + reach], sigma)[top - first :][:rows]
        plane[top - len(waiting) : top], waiting = waiting, stripe
    plane[-len(waiting) :] = waiting
    return plane


def bell(sigma: float) -> Array:
    """The weights of ``blurred``, from the centre outwards."""
    return _weights(float(sigma), math.ceil(3 * sigma)).astype(np.float32)


def _in_bands(
    plane: Array,
    down: Array,
    across: Array,
    origin: Any,
    dtype: Any,
    *,
    is_mirrored: bool,
    only: slice = slice(None),
) -> Array:
    plane, out = np.ascontiguousarray(plane), np.empty(plane.shape, dtype)
    top, bottom, _ = only.indices(len(plane))

    def work(bands: Iterator[slice]) -> None:
        for rows in bands:
            _blur_rows(
                plane, down, across, origin, is_mirrored, top + rows.start, top + rows.stop, out
            )

    share(work, bottom - top, piece=_BAND_PIXELS // plane.shape[1] + 1)
    return out if bottom - top == len(out) else out[only]


@kernel
def _weights(sigma: float, reach: int) -> Floats:
    """The centre's, then those of each distance. They sum to one over both sides."""
    weights, total = np.ones(reach + 1), 1.0
    for distance in range(1, reach + 1):
        weights[distance] = np.exp(-0.5 * (distance / sigma) ** 2)
        total += 2 * weights[distance]
    return weights / total


@kernel
def _blur_rows(
    plane: Array,
    down: Array,
    across: Array,
    origin: Any,
    is_mirrored: bool,
    first: int,
    stop: int,
    out: Array,
) -> None:
    """In the precision of the weights."""
    (height, width), reach, pixels = plane.shape, len(across) - 1, plane.ravel()
    padded, total = np.empty(width + 2 * reach, down.dtype), np.empty(width, down.dtype)
    line = padded[reach : reach + width]
    for y in range(first, stop):
        _sum_around(pixels, y, height, width, is_mirrored, down, origin, line)
        for x in range(reach):
            padded[x] = line[_inside(x - reach, width, is_mirrored)]
            padded[reach + width + x] = line[_inside(width + x, width, is_mirrored)]
        if origin is None:
            _sum_around(padded, reach, 2 * reach + 1, 1, False, across, None, out[y])
        else:
            _sum_around(padded, reach, 2 * reach + 1, 1, False, across, None, total)
            for x in range(width):
                out[y, x] = total[x] + origin


@kernel
def _sum_around(
    source: Array,
    centre: int,
    length: int,
    step: int,
    is_mirrored: bool,
    weights: Array,
    origin: Any,
    out: Array,
) -> None:
    """The weighted sum around one of ``length`` stretches of the source, which are ``step`` apart.

    Three distances in a sweep spare trips to ``out``, and offsets cost less than views.
    """

    def start(distance: int) -> np.uint64:
        return np.uint64(_inside(centre + distance, length, is_mirrored) * step)

    def weight(distance: int) -> Any:
        return weights[distance] if distance < len(weights) else np.float32(0)

    own, count, p = start(0), np.uint64(len(out)), weights[0]
    for x in range(count):
        out[x] = p * (source[own + x] if origin is None else np.float64(source[own + x]) - origin)
    for k in range(1, len(weights), 3):
        a, b, c = start(k), start(k + 1), start(k + 2)
        d, e, f = start(-k), start(-k - 1), start(-k - 2)
        p, q, r = weight(k), weight(k + 1), weight(k + 2)
        for x in range(count):
            total = out[x] + p * _pair(source[a + x], source[d + x], origin)
            total += q * _pair(source[b + x], source[e + x], origin)
            out[x] = total + r * _pair(source[c + x], source[f + x], origin)


@kernel
def _pair(first: Any, second: Any, origin: Any) -> Any:
    if origin is None:
        return first + second
    kind = type(origin)
    return np.float64(kind(kind(first) + kind(second) - origin - origin))


@kernel
def _inside(index: int, length: int, is_mirrored: bool) -> int:
    if not is_mirrored or 0 <= index < length:
        return min(max(index, 0), length - 1)
    index %= 2 * length
    return min(index, 2 * length - 1 - index)
