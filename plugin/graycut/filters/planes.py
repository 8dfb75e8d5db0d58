"""Compiled filters on one finite, C-ordered float32 plane."""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from graycut._support.compiled import kernel
from graycut._support.threads import share
from graycut.core.arrays import Array

_GRAIN = 2**17


def bell(sigma: float) -> Array:
    """A Gaussian's weights from its centre outwards, which sum to one over both sides."""
    weights = np.exp(-0.5 * (np.arange(math.ceil(3 * sigma) + 1) / max(sigma, 1e-9)) ** 2)
    halves: Array = (weights / (2 * weights.sum() - weights[0])).astype(np.float32)
    return halves


def blurred(plane: Array, sigma: float) -> Array:
    """Under a Gaussian. Beyond the border the plane repeats its edge."""
    out, weights = np.empty_like(plane), bell(sigma)
    _in_bands(lambda a, b: _blur(plane, weights, out, a, b), len(plane), _rows(plane))
    return out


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


def averaged(plane: Array, radius: int) -> Array:
    """The mean of a square around each pixel."""
    out = np.empty_like(plane)
    _average(plane, radius, out)
    return out


def highest(plane: Array, radius: int) -> Array:
    """The maximum of a square around each pixel."""
    out = np.empty_like(plane)
    _highest(plane, radius, False, out)
    return out


def opened(plane: Array, radius: int, grown: int = 0) -> Array:
    """What is left when everything narrower than the square is shaved off, ``grown`` by some pixels."""
    lowest = np.empty_like(plane)
    _highest(plane, radius, True, lowest)
    return highest(lowest, radius + grown)


def binned(plane: Array, size: int, *, peaks: bool = False) -> Array:
    """The mean, or the maximum, of each block of size x size pixels."""
    if size == 1:
        return plane
    out = np.empty((-(-len(plane) // size), -(-plane.shape[1] // size)), np.float32)
    _in_bands(lambda a, b: _bin(plane, size, peaks, out, a, b), len(out), _rows(plane) // size + 1)
    return out


def enlarged(grid: Array, size: int, rows: slice, width: int) -> Array:
    """Some rows of the plane that was binned into ``grid``, interpolated between the blocks' centres."""
    if size == 1:
        return grid[rows]
    out = np.empty((rows.stop - rows.start, width), np.float32)
    _enlarge(grid, size, rows.start, out)
    return out


def trend(plane: Array, degree: int) -> Array:
    """The polynomial surface that fits best, which follows a ramp or a vignette up to the border."""
    down, across = (_polynomials(length, degree) for length in plane.shape)
    # Not through BLAS, whose threads would spin, and whose sums depend on their number.
    weights = np.einsum("ax,bx->ab", np.einsum("ay,yx->ax", down, plane), across)
    surface: Array = np.einsum("ay,ax->yx", down, np.einsum("ab,bx->ax", weights, across))
    return surface


@functools.lru_cache(32)
def _polynomials(length: int, degree: int) -> Array:
    basis, _ = np.linalg.qr(np.vander(np.linspace(-1, 1, length), degree + 1))
    return np.ascontiguousarray(basis.T, np.float32)


def _in_bands(work: Callable[[int, int], None], length: int, rows: int) -> None:
    def take(bands: Iterator[slice]) -> None:
        for band in bands:
            work(band.start, band.stop)

    share(take, length, piece=rows)


def _rows(plane: Array) -> int:
    return int(_GRAIN // plane.shape[1]) + 1


@kernel
def _blur(plane: Array, weights: Array, out: Array, start: int, stop: int) -> None:
    height, width = plane.shape
    reach = len(weights) - 1
    line = np.empty(width + 2 * reach, np.float32)
    middle = line[reach : reach + width]
    for y in range(start, stop):
        row, target = plane[y], out[y]
        for x in range(width):
            middle[x] = weights[0] * row[x]
        for step in range(1, reach + 1):
            above, below, weight = (
                plane[max(y - step, 0)],
                plane[min(y + step, height - 1)],
                weights[step],
            )
            for x in range(width):
                middle[x] += weight * (above[x] + below[x])
        for x in range(reach):
            line[x], line[reach + width + x] = middle[0], middle[width - 1]
        for x in range(width):
            target[x] = weights[0] * middle[x]
        for step in range(1, reach + 1):
            left, right, weight = line[reach - step :], line[reach + step :], weights[step]
            for x in range(width):
                target[x] += weight * (left[x] + right[x])


@kernel
def _average(plane: Array, radius: int, out: Array) -> None:
    height, width = plane.shape
    columns, share = np.zeros(width), 1 / (2 * radius + 1) ** 2
    for y in range(-radius - 1, radius):
        row = plane[min(max(y, 0), height - 1)]
        for x in range(width):
            columns[x] += row[x]
    for y in range(height):
        entering, leaving = plane[min(y + radius, height - 1)], plane[max(y - radius - 1, 0)]
        for x in range(width):
            columns[x] += np.float64(entering[x]) - leaving[x]
        total = 0.0
        for x in range(-radius - 1, radius):
            total += columns[min(max(x, 0), width - 1)]
        for x in range(width):
            total += columns[min(x + radius, width - 1)] - columns[max(x - radius - 1, 0)]
            out[y, x] = total * share


@kernel
def _highest(plane: Array, radius: int, is_lowest: bool, out: Array) -> None:
    """Along a row, each pass doubles the span that a value covers."""
    height, width = plane.shape
    reach = min(radius, width - 1)
    length = width + 2 * reach
    lines = np.empty((2, length), np.float32)
    for y in range(height):
        top, bottom, now = max(y - radius, 0), min(y + radius, height - 1), 0
        _pick(plane[top], plane[bottom], is_lowest, lines[0, reach : reach + width])
        for other in range(top + 1, bottom):
            _pick(
                lines[now, reach:], plane[other], is_lowest, lines[1 - now, reach : reach + width]
            )
            now = 1 - now
        for x in range(reach):
            lines[now, x], lines[now, length - 1 - x] = (
                lines[now, reach],
                lines[now, reach + width - 1],
            )
        span = 1
        while 2 * span < 2 * reach + 1:
            _pick(lines[now], lines[now, span:], is_lowest, lines[1 - now, : length - 2 * span + 1])
            now, span = 1 - now, 2 * span
        _pick(lines[now], lines[now, 2 * reach + 1 - span :], is_lowest, out[y])


@kernel
def _pick(first: Array, second: Array, is_lowest: bool, out: Array) -> None:
    if is_lowest:
        for x in range(len(out)):
            a, b = first[x], second[x]
            out[x] = a if a < b else b
    else:
        for x in range(len(out)):
            a, b = first[x], second[x]
            out[x] = a if a > b else b


@kernel
def _bin(plane: Array, size: int, peaks: bool, out: Array, start: int, stop: int) -> None:
    height, width = plane.shape
    line = np.empty(width, np.float32)
    for y in range(start, stop):
        first, last = y * size, min(y * size + size, height)
        row = plane[first]
        for x in range(width):
            line[x] = row[x]
        for other in range(first + 1, last):
            row = plane[other]
            if peaks:
                for x in range(width):
                    line[x] = row[x] if row[x] > line[x] else line[x]
            else:
                for x in range(width):
                    line[x] += row[x]
        target = out[y]
        for block in range(len(target)):
            target[block] = line[block * size]
        for offset in range(1, min(size, width)):
            column = line[offset::size]
            if peaks:
                for block in range(len(column)):
                    a, b = column[block], target[block]
                    target[block] = a if a > b else b
            else:
                for block in range(len(column)):
                    target[block] += column[block]
        if not peaks:
            for block in range(len(target)):
                target[block] /= np.float32((last - first) * min(size, width - block * size))


@kernel
def _enlarge(grid: Array, size: int, first: int, out: Array) -> None:
    width, (rows, columns) = out.shape[1], grid.shape
    lines, held = np.empty((2, width), np.float32), -1
    lefts, shares = np.empty(width, np.uint32), np.empty(width, np.float32)
    for x in range(width):
        place = min(max((x + 0.5) / size - 0.5, 0.0), columns - 1.0)
        lefts[x], shares[x] = int(place), place - int(place)
    for y in range(len(out)):
        place = min(max((first + y + 0.5) / size - 0.5, 0.0), rows - 1.0)
        if int(place) != held:
            held = int(place)
            for side in range(2):
                source = grid[min(held + side, rows - 1)]
                for x in range(width):
                    left = source[lefts[x]]
                    right = source[min(lefts[x] + 1, columns - 1)]
                    lines[side, x] = left + shares[x] * (right - left)
        upper, lower, target, down = lines[0], lines[1], out[y], np.float32(place - held)
        for x in range(width):
            target[x] = upper[x] + down * (lower[x] - upper[x])
