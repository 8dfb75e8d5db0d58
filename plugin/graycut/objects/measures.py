"""What is measured of each object: shape by ImageJ's definitions, intensity by scikit-image's."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from graycut._support.compiled import kernel
from graycut.core.arrays import Array, as_pixels
from graycut.core.images import Scale
from graycut.objects.layout import chunks
from graycut.objects.outlines import Outlines
from graycut.objects.shapes import Shapes

_RUNS_AT_ONCE = 2**18
"""Tracing the outlines takes several times the memory of the runs."""


@dataclass(frozen=True)
class Measure:
    name: str
    type: type[int] | type[float]
    meaning: str
    dimensions: tuple[int, ...] = (2, 3)
    """2 if objects in a plane have it, 3 if volumes do."""


SHAPE_MEASURES = (
    Measure("pixels", int, "The number of pixels or voxels, without holes"),
    Measure("area", float, "The area of those pixels", (2,)),
    Measure("volume", float, "The volume of those voxels", (3,)),
    Measure("x", float, "The centroid's distance from the left"),
    Measure("y", float, "The centroid's distance from the top"),
    Measure("z_centroid", float, "The centroid's depth", (3,)),
    Measure("perimeter", float, "The length of the outer border, with its corners cut", (2,)),
    Measure("circularity", float, "4 pi area / perimeter^2, and 1 at most", (2,)),
    Measure("feret", float, "The greatest distance between two points of the border", (2,)),
    Measure("min_feret", float, "The narrowest gap between parallel lines that holds it", (2,)),
    Measure("solidity", float, "The area over that of the convex hull", (2,)),
    Measure("major", float, "The long axis of the fitted ellipse", (2,)),
    Measure("minor", float, "The short axis of the fitted ellipse", (2,)),
    Measure("angle", float, "The long axis's direction, anticlockwise from the x axis", (2,)),
    Measure("bbox_x", float, "The left side of the upright box around it"),
    Measure("bbox_y", float, "The top of that box"),
    Measure("bbox_width", float, "The width of that box"),
    Measure("bbox_height", float, "The height of that box"),
    Measure("equivalent_diameter", float, "The diameter of a ball of the same volume", (3,)),
    Measure("first_slice", int, "The first slice that it touches, counted from 1", (3,)),
    Measure("last_slice", int, "The last slice that it touches", (3,)),
)
INTENSITY_MEASURES = (
    Measure("mean", float, "The mean of the pixel values"),
    Measure("median", float, "Their median"),
    Measure("min", float, "The lowest of them"),
    Measure("max", float, "The highest of them"),
    Measure("std", float, "Their standard deviation, with n as the divisor"),
    Measure("sum", float, "Their sum"),
)
MEASURES = SHAPE_MEASURES + INTENSITY_MEASURES


def measure_in_plane(shapes: Shapes, scale: Scale, height: int) -> dict[str, Array]:
    """Analyze Particles' measures of objects that each lie in one slice of an image of this height.

    An object in several pieces has the sum of their perimeters, and one hull and ellipse for all.
    """
    if len(shapes.y) <= _RUNS_AT_ONCE:
        return _measure_in_plane(shapes, scale, height)
    parts = [_measure_in_plane(part, scale, height) for _, part, _ in chunks(shapes)]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _measure_in_plane(shapes: Shapes, scale: Scale, height: int) -> dict[str, Array]:
    pixels, x, y, xx, yy, xy = _moments(shapes, scale, height)
    area, perimeter = pixels * float(scale.pixel_area), _perimeters(shapes, scale)
    feret, min_feret, hull_pixels = hulls = np.empty((3, len(shapes)))
    steps = float(scale.pixel_width), float(scale.pixel_height)
    corners = np.empty((2, 4 * np.diff(shapes.firsts).max(initial=0)), np.int64)
    _measure_hulls(shapes.y, shapes.start, shapes.stop, shapes.firsts, steps, corners, hulls)
    major, minor, angle = _ellipses(pixels, xx, yy, xy)
    # ImageJ fits in pixels, and has no axes (it reports 0) unless those are square to within 1%.
    step = steps[0] if abs(steps[0] - steps[1]) / steps[0] < 0.01 else np.nan
    return {
        "pixels": pixels,
        "area": area,
        "x": x,
        "y": y,
        "perimeter": perimeter,
        "circularity": np.minimum(4 * np.pi * (area / perimeter**2), 1.0),
        "feret": feret,
        "min_feret": min_feret,
        "solidity": pixels / hull_pixels,
        "major": major * step,
        "minor": minor * step,
        "angle": angle,
        **_bounding_boxes(shapes, scale, height),
    }


def voxel_depth(scale: Scale) -> float:
    """Files give a negative step for a stack taken downwards, and 0 where it is unknown."""
    depth = abs(float(scale.pixel_depth))
    return depth if 0 < depth < math.inf else 1.0


def measure_in_volume(shapes: Shapes, scale: Scale, height: int) -> dict[str, Array]:
    """The size and place of objects that may span slices. A voxel's centre is at its index + 0.5."""
    pixels, x, y, *_ = _moments(shapes, scale, height)
    volume = pixels * (scale.pixel_area * voxel_depth(scale))
    z = np.add.reduceat((shapes.z + 0.5) * (shapes.stop - shapes.start), shapes.firsts[:-1])
    return {
        "pixels": pixels,
        "volume": volume,
        "x": x,
        "y": y,
        "z_centroid": (z / pixels - scale.origin[2]) * voxel_depth(scale),
        **_bounding_boxes(shapes, scale, height),
        "equivalent_diameter": np.cbrt(6 / np.pi * volume),
        "first_slice": shapes.z[shapes.firsts[:-1]] + 1,
        "last_slice": shapes.z[shapes.firsts[1:] - 1] + 1,
    }


def measure_intensities(shapes: Shapes, values: Array) -> dict[str, Array]:
    """Statistics of ``shapes.values(...)`` where finite. An object with no such pixel gets NaN."""
    out = np.full((len(INTENSITY_MEASURES), len(shapes)), np.nan)
    if len(shapes):
        values, bounds = as_pixels(values)[0], shapes.offsets[shapes.firsts]
        _summarise(values, bounds, np.empty(np.diff(bounds).max(), values.dtype), out)
    return {measure.name: row for measure, row in zip(INTENSITY_MEASURES, out, strict=True)}


def _bounding_boxes(shapes: Shapes, scale: Scale, height: int) -> dict[str, Array]:
    heads = shapes.firsts[:-1]
    corner: list[Any] = [np.minimum.reduceat(part, heads) for part in (shapes.start, shapes.y)]
    right, bottom = (np.maximum.reduceat(part, heads) for part in (shapes.stop, shapes.y + 1))
    x, y = (np.asarray(part, np.float64) for part in scale.locate(corner[0], corner[1], height))
    return {
        "bbox_x": x,
        "bbox_y": y,
        "bbox_width": (right - corner[0]) * float(scale.pixel_width),
        "bbox_height": (bottom - corner[1]) * float(scale.pixel_height),
    }


def _moments(shapes: Shapes, scale: Scale, height: int) -> tuple[Array, ...]:
    """The sizes, the calibrated centroids' x and y, and the central moments xx, yy, xy in pixels."""
    left, top = (np.minimum.reduceat(part, shapes.firsts[:-1]) for part in (shapes.start, shapes.y))
    sums = np.zeros((len(shapes), 6))
    _sum_powers(shapes.y, shapes.start, shapes.stop, shapes.firsts, left, top, sums)
    n, x, y, xx, yy, xy = sums.T
    x, y = x / n, y / n
    # A pixel is a square, with a variance of its own. The digits and the order are ImageJ's.
    xx, yy = (xx + 0.08333333 * n) / n - x * x, (yy + 0.08333333 * n) / n - y * y
    centres: tuple[Any, Any] = left + x + 0.5, top + y + 0.5
    centroid = map(np.asarray, scale.locate(*centres, height))
    return n.astype(np.int64), *centroid, xx, yy, xy / n - x * y


def _ellipses(pixels: Array, xx: Array, yy: Array, xy: Array) -> tuple[Array, Array, Array]:
    """The axes and angle of the ellipse with each object's area and its moments' proportions.

    This is ImageJ's arithmetic, with its near values for 0 and pi / 2. The exact eigenvalues
    would differ from ImageJ for symmetric objects: mostly in the sixth digit, rarely by percents.
    """
    tiny, quarter = 1e-6, 1.5707963267949
    divisor = 4 * np.abs(yy * xx - xy * xy)
    a, b, c = yy / divisor, xy / divisor, xx / divisor  # Of a x^2 + 2 b x y + c y^2 = 1, y upwards.
    turn = np.arctan(2 * b / np.where(a == c, tiny, a - c)) / 2
    turn = turn + (turn < 0) * quarter + (b > 0) * quarter
    turn = np.where(b == 0, (a > c) * quarter, turn)
    shift = b * np.cos(turn) / np.where(turn == 0, tiny, np.sin(turn))
    ratio = np.abs((c + shift) / (a - shift)) ** 0.25
    diameter, angle = 2 * np.sqrt(pixels / np.pi), 180 * turn / np.pi
    stretch = np.maximum(ratio, 1 / ratio)
    return diameter * stretch, diameter / stretch, np.where(angle == 180, 0.0, angle)


def _perimeters(shapes: Shapes, scale: Scale) -> Array:
    outlines = Outlines.of(shapes)
    lengths = np.empty(len(outlines.runs))
    steps = float(scale.pixel_width), float(scale.pixel_height)
    _measure_loops(outlines.x, outlines.y, outlines.firsts, *steps, lengths)
    lengths[outlines.is_hole] = 0
    return np.add.reduceat(lengths, np.searchsorted(outlines.runs, shapes.firsts[:-1]))


@kernel
def _sum_powers(
    y: Array, start: Array, stop: Array, firsts: Array, left: Array, top: Array, sums: Array
) -> None:
    """The sums of 1, x, y, xx, yy and xy, from each object's own corner so that they stay exact."""
    for index in range(len(sums)):
        own = sums[index]
        for run in range(firsts[index], firsts[index + 1]):
            n, row = float(stop[run] - start[run]), y[run] - top[index]
            middle = start[run] - left[index] + (n - 1) / 2
            own[0] += n
            own[1] += n * middle
            own[2] += n * row
            own[3] += n * middle * middle + n * (n * n - 1) / 12
            own[4] += n * row * row
            own[5] += n * middle * row


@kernel
def _measure_loops(
    x: Array, y: Array, firsts: Array, x_step: float, y_step: float, lengths: Array
) -> None:
    """ImageJ cuts each corner by a pixel's diagonal, except one a single step after a cut corner."""
    saving = x_step + y_step - math.sqrt(x_step * x_step + y_step * y_step)
    for loop in range(len(lengths)):
        across = down = cuts = 0
        before, is_cut = firsts[loop + 1] - 1, False
        for corner in range(firsts[loop], firsts[loop + 1]):
            dx, dy = abs(x[corner] - x[before]), abs(y[corner] - y[before])
            is_cut = dx + dy > 1 or not is_cut
            across, down, cuts, before = across + dx, down + dy, cuts + is_cut, corner
        lengths[loop] = across * x_step + down * y_step - cuts * saving


@kernel
def _measure_hulls(
    y: Array,
    start: Array,
    stop: Array,
    firsts: Array,
    steps: tuple[float, float],
    corners: Array,
    out: Array,
) -> None:
    """The greatest and least width of the hull of each object's pixel corners, and its pixel area."""
    (x_step, y_step), xs, ys = steps, corners[0], corners[1]
    for index in range(len(firsts) - 1):
        first, last, n = firsts[index], firsts[index + 1] - 1, 0
        # Two monotone chains: down the runs' right ends, then up their left ends.
        for is_left in range(2):
            base = n
            for step in range(last + 1 - first):
                run = last - step if is_left else first + step
                if first + step < last and y[run + 1 - 2 * is_left] == y[run]:
                    continue
                for corner in range(2):
                    px, py = start[run] if is_left else stop[run], y[run] + (corner ^ is_left)
                    if n > base and py == ys[n - 1]:  # Two rows meet; the outer corner stays.
                        n -= 1
                        px = min(px, xs[n]) if is_left else max(px, xs[n])
                    while n > base + 1:
                        side_x, side_y = xs[n - 1] - xs[n - 2], ys[n - 1] - ys[n - 2]
                        if side_x * (py - ys[n - 1]) > side_y * (px - xs[n - 1]):
                            break
                        n -= 1
                    xs[n], ys[n] = px, py
                    n += 1
        longest, narrowest, twice_area = 0.0, np.inf, 0
        for i in range(n):
            before = i - 1 if i else n - 1
            side_x, side_y = xs[i] - xs[before], ys[i] - ys[before]
            twice_area += (xs[i] + xs[before]) * side_y
            reach = 0
            for j in range(n):
                dx, dy = xs[j] - xs[i], ys[j] - ys[i]
                longest = max(longest, (dx * x_step) ** 2 + (dy * y_step) ** 2)
                reach = max(reach, side_x * dy - side_y * dx)
            side = math.sqrt((side_x * x_step) ** 2 + (side_y * y_step) ** 2)
            narrowest = min(narrowest, reach * x_step * y_step / side)
        out[0, index], out[1, index], out[2, index] = math.sqrt(longest), narrowest, twice_area / 2


@kernel
def _summarise(values: Array, bounds: Array, kept: Array, out: Array) -> None:
    for index in range(len(bounds) - 1):
        n, total, lowest, highest = 0, 0.0, np.inf, -np.inf
        for at in range(bounds[index], bounds[index + 1]):
            value = values[at]
            if math.isfinite(value):
                kept[n] = value
                n, total = n + 1, total + value
                lowest, highest = min(lowest, np.float64(value)), max(highest, np.float64(value))
        if n == 0:
            continue
        mean, squares = total / n, 0.0
        for at in range(n):
            squares += (kept[at] - mean) ** 2
        _select(kept, n, n // 2)
        lower = upper = np.float64(kept[n // 2])
        if n % 2 == 0:
            lower = np.float64(kept[0])
            for at in range(1, n // 2):
                lower = max(lower, np.float64(kept[at]))
        out[0, index], out[1, index], out[2, index] = mean, (lower + upper) / 2, lowest
        out[3, index], out[4, index], out[5, index] = highest, math.sqrt(squares / n), total


@kernel
def _select(values: Array, n: int, rank: int) -> None:
    """Partition the first n values around that rank. Numba's own takes seconds to compile."""
    low, high, random = 0, n, 1
    while high - low > 1:
        random = random * 48271 % 2147483647  # Regular shapes would defeat a fixed pivot.
        pivot, below = values[low + random % (high - low)], low
        for at in range(low, high):  # Always swapping is faster than a branch on noise.
            value = values[at]
            values[at], values[below] = values[below], value
            below += value < pivot
        if rank < below:
            high = below
            continue
        low = below
        for at in range(below, high):
            value = values[at]
            values[at], values[low] = values[low], value
            low += value == pivot
        if rank < low:
            return
