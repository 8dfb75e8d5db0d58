"""Objects from a model's maps: basins of the depth within a mask, or discs around peaks."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from graycut._support.compiled import kernel
from graycut._support.threads import each
from graycut.core.arrays import Array
from graycut.filters.gaussian import blurred
from graycut.filters.planes import highest
from graycut.models.rules import Rule
from graycut.objects import boxes, lines
from graycut.objects.connecting import connect
from graycut.objects.layout import Boxes, Space, chunks, lay_out, runs_of
from graycut.objects.shapes import Shapes, joined_runs


class Scored(NamedTuple):
    shapes: Shapes
    scores: Array
    """How sure the model is of each, from 0 to 1."""


def in_plane(maps: Array, rule: Rule) -> Scored:
    """At the maps' own size, and before any is dropped."""
    depth = blurred(maps[-1], rule.smoothing)
    clumps = connect(lambda z: np.greater(maps[0], rule.level).view(np.uint8), [0])
    return basins(
        clumps, lambda z: depth, Space((1, len(depth), depth.shape[1]), (1, 1, 1), False), rule.dip
    )


def basins(clumps: Shapes, depth: Callable[[int], Array], space: Space, dip: float) -> Scored:
    """A clump parts where the depth dips by this share between two summits."""
    if not len(clumps):
        return Scored(clumps, np.zeros(0))
    landscape, room = np.maximum(clumps.values(depth), np.float32(1e-6)), Boxes()

    def flood(chunk: tuple[slice, Shapes, slice]) -> Array:
        _, shapes, pixels = chunk
        layout, own = lay_out(shapes, space, room), landscape[pixels]
        order = np.argsort((layout.owners << 32) - own.view(np.int32))
        summits, borders = np.empty(len(own), np.int32), np.empty((3 * len(own), 3), np.int32)
        boxes.flood(*layout, own, order, dip, summits, borders)
        return runs_of(shapes, summits + pixels.start)

    runs = np.hstack(each(flood, list(chunks(clumps))))
    shapes = Shapes.gather(*joined_runs(*runs))
    return Scored(shapes, _agreement(shapes, shapes.values(depth), space, room))


def _agreement(shapes: Shapes, depths: Array, space: Space, room: Boxes) -> Array:
    """How well the map's depth in each object is that of its shape. A shred or a clump's is not."""

    def of_some(chunk: tuple[slice, Shapes, slice]) -> Array:
        layout, mapped = lay_out(chunk[1], space, room), depths[chunk[2]]
        own, heads = lines.distances(lines.lines_of(layout, space)), layout.ends[:-1]
        own /= np.maximum.reduceat(own, heads)[layout.owners]
        shared, either = (
            np.add.reduceat(pick(own, mapped), heads) for pick in (np.minimum, np.maximum)
        )
        return np.asarray(shared / either)

    return np.concatenate(each(of_some, list(chunks(shapes))))


def peaks(bumps: Array, apart: int, least: float) -> tuple[Array, Array]:
    """The places, shaped (peaks, 2), and heights of those that are highest within ``apart`` pixels."""
    is_top = (bumps >= highest(bumps, apart)) & (bumps > least)
    is_top[1:] &= ~is_top[:-1]  # A level top is one peak.
    is_top[:, 1:] &= ~is_top[:, :-1]
    places = np.argwhere(is_top)
    return places + _offsets(np.pad(bumps, 1, "edge"), places + 1), bumps[is_top]


def discs(places: Array, radius: float, shape: Sequence[int]) -> Array:
    """A label image with n + 1 around place n. A pixel in several discs goes to the nearest."""
    labels = np.zeros(shape, np.int32)
    _paint_discs(np.asarray(places, np.float64), float(radius), labels)
    return labels


def _offsets(padded: Array, places: Array) -> Array:
    """To the top of a parabola through each peak and its neighbours."""
    found = []
    for step in np.eye(2, dtype=np.intp):
        before, own, after = (padded[*(places + way * step).T] for way in (-1, 0, 1))
        found.append((after - before) / (2 * np.maximum(2 * own - before - after, 1e-6)))
    return np.transpose(found).clip(-0.49, 0.49)


@kernel
def _paint_discs(places: Array, radius: float, labels: Array) -> None:
    height, width = labels.shape
    for index in range(len(places)):
        row, column = places[index]
        for y in range(max(int(row - radius), 0), min(int(row + radius) + 2, height)):
            for x in range(max(int(column - radius), 0), min(int(column + radius) + 2, width)):
                nearest, other = radius**2, labels[y, x] - 1
                if other >= 0:
                    nearest = (y - places[other, 0]) ** 2 + (x - places[other, 1]) ** 2
                if (y - row) ** 2 + (x - column) ** 2 < nearest:
                    labels[y, x] = index + 1
