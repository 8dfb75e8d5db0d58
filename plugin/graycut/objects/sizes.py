"""The typical object, against which splitting and specks are judged."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.objects import boxes
from graycut.objects.layout import Space, chunks, lay_out
from graycut.objects.shapes import Shapes

_MOST_SAMPLED = 400


class Size(NamedTuple):
    radius: float
    """Of the largest disc or ball inside it, in pixel widths."""
    pixels: float | None = None


def given_size(diameter: float, space: Space) -> Size:
    radius, (depth, height, _) = diameter / 2, space.spacing
    content = 4 / 3 * math.pi * radius**3 / depth if space.is_volume else math.pi * radius**2
    return Size(radius, content / height)


def typical_radius(clumps: Sequence[Shapes], space: Space) -> float:
    """A clump is as thick as the objects in it, however many they are."""
    step = sum(map(len, clumps)) // _MOST_SAMPLED + 1
    sizes = np.concatenate([shapes.pixels for shapes in clumps])
    # Every step-th by size, from the largest on, so that a few objects among many specks are seen.
    by_size = np.argsort(-sizes, kind="stable")
    weights = np.zeros(len(sizes))
    weights[by_size[::step]] = step
    weights[by_size[: _MOST_SAMPLED // 4 // step * step]] = 1
    radii, firsts = [], np.cumsum([len(shapes) for shapes in clumps])[:-1]
    for shapes, own in zip(clumps, np.split(weights, firsts), strict=True):
        radii += [_inner_radii(part, space) for _, part, _ in chunks(shapes.select(own > 0))]
    found = np.concatenate(radii)
    return weighted_median(found, weights[weights > 0] * found ** (2 + space.is_volume))


def weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values, kind="stable")
    sums = np.cumsum(weights[order], dtype=np.float64)
    return float(values[order[sums.searchsorted(sums[-1] / 2)]])


def _inner_radii(shapes: Shapes, space: Space) -> Array:
    layout, unused = lay_out(shapes, space), np.zeros(0, np.float32)
    distances = np.empty(len(layout.places), np.float32)
    where = np.array(space.extent), np.array(space.spacing, np.float64)
    boxes.relief(*layout, *where, np.zeros(0), unused, distances, unused)
    return np.maximum.reduceat(distances, layout.ends[:-1])
