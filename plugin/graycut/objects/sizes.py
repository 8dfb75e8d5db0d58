"""The typical object, against which splitting and specks are judged."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.objects import lines
from graycut.objects.layout import Boxes, Space, chunks, lay_out
from graycut.objects.shapes import Shapes

OUTSIZED, OUTNUMBERED = 2.5, 8
"""Clumps this much thicker than others that are this much more numerous are debris or a rim,"""
LEAST_RADIUS, LEAST_CONTRAST = 2.5, 0.2
"""unless the others are specks: this thin in pixels, or this faint beside them."""
_MOST_SAMPLED = 400


class Size(NamedTuple):
    radius: float
    """Of the largest disc or ball inside it, in pixel widths."""
    pixels: float | None = None


def given_size(diameter: float, space: Space) -> Size:
    radius, (depth, height, _) = diameter / 2, space.spacing
    content = 4 / 3 * math.pi * radius**3 / depth if space.is_volume else math.pi * radius**2
    return Size(radius, content / height)


def typical_radius(clumps: Sequence[Shapes], space: Space, contrasts: Callable[[], Array]) -> float:
    """A clump is as thick as the objects in it, however many they are.

    ``contrasts`` gives those of all clumps, where it must tell specks from small objects.
    """
    step = sum(map(len, clumps)) // _MOST_SAMPLED + 1
    sizes = np.concatenate([shapes.pixels for shapes in clumps])
    # Every step-th by size, from the largest on, so that a few objects among many specks are seen.
    by_size = np.argsort(-sizes, kind="stable")
    weights = np.zeros(len(sizes))
    weights[by_size[::step]] = step
    weights[by_size[: _MOST_SAMPLED // 4 // step * step]] = 1
    room = Boxes()
    radii, firsts = [], np.cumsum([len(shapes) for shapes in clumps])[:-1]
    for shapes, own in zip(clumps, np.split(weights, firsts), strict=True):
        radii += [_inner_radii(part, space, room) for _, part, _ in chunks(shapes.select(own > 0))]
    found, counts = np.concatenate(radii), weights[weights > 0]
    bulks = counts * found ** (2 + space.is_volume)
    radius = weighted_median(found, bulks)
    while (is_thin := found < radius / 2).any():
        thinner = weighted_median(found[is_thin], bulks[is_thin])
        is_like = is_thin & (found > thinner / 1.5)
        is_common = counts[is_like].sum() >= OUTNUMBERED * counts[~is_thin].sum()
        if not (is_common and LEAST_RADIUS <= thinner <= radius / OUTSIZED):
            break
        contrast = contrasts()[weights > 0]
        if np.median(contrast[is_like]) < LEAST_CONTRAST * np.median(contrast[~is_thin]):
            break
        radius = thinner
    return radius


def weighted_median(values: Array, weights: Array) -> float:
    order = np.argsort(values, kind="stable")
    sums = np.cumsum(weights[order], dtype=np.float64)
    return float(values[order[sums.searchsorted(sums[-1] / 2)]])


def _inner_radii(shapes: Shapes, space: Space, room: Boxes) -> Array:
    layout = lay_out(shapes, space, room)
    return np.maximum.reduceat(lines.distances(lines.lines_of(layout, space)), layout.ends[:-1])
