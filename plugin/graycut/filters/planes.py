"""Compiled filters on one finite, C-ordered float32 plane."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from graycut._support.compiled import kernel
from graycut._support.threads import share
from graycut.core.arrays import Array

_GRAIN = 2**17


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
    """Along a row, each pass makes a value cover up to four times the span."""
    height, width = plane.shape
    reach = min(radius, width - 1)
    length, window, pixels, result = width + 2 * reach, 2 * reach + 1, plane.ravel(), out.ravel()
    line, spare = np.empty(length, np.float32), np.empty(length, np.float32)
    partial = np.empty((min(radius, height) // 2 + 1) * width, np.float32)
    for y in range(height):
        top, bottom = max(y - radius, 0) * width, min(y + radius, height - 1) * width
        groups = (bottom - top) // (4 * width) + 1
        for group in range(groups):
            first = top + 4 * width * group
            _pick(pixels, first, width, bottom, is_lowest, partial, group * width, width)
        while groups > 4:  # Each pass leaves a quarter of the rows.
            for group in range(0, groups, 4):
                first, last = group * width, (groups - 1) * width
                _pick(partial, first, width, last, is_lowest, partial, first // 4, width)
            groups = (groups + 3) // 4
        _pick(partial, 0, width, (groups - 1) * width, is_lowest, line, reach, width)
        for x in range(reach):
            line[x], line[length - 1 - x] = line[reach], line[reach + width - 1]
        span = 1
        while 4 * span < window:
            _pick(line, 0, span, 3 * span, is_lowest, spare, 0, length - 4 * span + 1)
            line, spare, span = spare, line, 4 * span
        _pick(line, 0, span, window - span, is_lowest, result, y * width, width)


@kernel
def _pick(
    source: Array,
    first: int,
    step: int,
    last: int,
    is_lowest: bool,
    out: Array,
    at: int,
    count: int,
) -> None:
    """The best of four stretches, ``step`` apart up to ``last``. Offsets cost less than views."""
    a, b = np.uint64(first), np.uint64(min(first + step, last))
    c, d = np.uint64(min(first + 2 * step, last)), np.uint64(min(first + 3 * step, last))
    target = np.uint64(at)
    if is_lowest:
        for x in range(np.uint64(count)):
            near, far = _lower(source[a + x], source[b + x]), _lower(source[c + x], source[d + x])
            out[target + x] = _lower(near, far)
    else:
        for x in range(np.uint64(count)):
            near, far = _higher(source[a + x], source[b + x]), _higher(source[c + x], source[d + x])
            out[target + x] = _higher(near, far)


@kernel
def _lower(a: float, b: float) -> float:
    return a if a < b else b


@kernel
def _higher(a: float, b: float) -> float:
    return a if a > b else b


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
        target, whole = out[y], width // size
        if size == 2:  # With a constant, the compiler takes many blocks at once.
            _bin_line(line, 2, peaks, target, whole)
        elif size == 3:
            _bin_line(line, 3, peaks, target, whole)
        else:
            _bin_line(line, size, peaks, target, whole)
        if whole < len(target):
            _bin_line(line[whole * size :], width % size, peaks, target[whole:], 1)
        if not peaks:
            for block in range(len(target)):
                target[block] /= np.float32((last - first) * min(size, width - block * size))


@kernel
def _bin_line(line: Array, size: int, peaks: bool, target: Array, blocks: int) -> None:
    for block in range(blocks):
        value = line[np.uint64(block * size)]
        for offset in range(1, size):
            other = line[np.uint64(block * size + offset)]
            value = _higher(other, value) if peaks else value + other
        target[block] = value


@kernel
def _enlarge(grid: Array, size: int, first: int, out: Array) -> None:
    width, (rows, columns) = out.shape[1], grid.shape
    lines, held = np.empty((2, width), np.float32), -1
    lefts, shares = np.empty(width, np.uint32), np.empty(width, np.float32)
    for x in range(width):
        place = min(max((x + 0.5) / size - 0.5, 0.0), columns - 1.0)
        lefts[x], shares[x] = int(place), place - int(place)
    rights = np.minimum(lefts + np.uint32(1), np.uint32(columns - 1))
    for y in range(len(out)):
        place = min(max((first + y + 0.5) / size - 0.5, 0.0), rows - 1.0)
        if int(place) != held:
            for index in range(int(place) + (held >= 0), int(place) + 2):  # Row n is line n % 2.
                source, line = grid[min(index, rows - 1)], lines[index % 2]
                for x in range(width):
                    left = source[lefts[x]]
                    line[x] = left + shares[x] * (source[rights[x]] - left)
            held = int(place)
        upper, lower = lines[held % 2], lines[1 - held % 2]
        target, down = out[y], np.float32(place - held)
        for x in range(width):
            target[x] = upper[x] + down * (lower[x] - upper[x])
