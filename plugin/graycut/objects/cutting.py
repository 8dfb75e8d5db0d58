"""A watershed that cuts clumps into too many pieces, with what is known of each piece and border."""

import math
from typing import NamedTuple

import numpy as np

from graycut._support.threads import each
from graycut.core.arrays import Array
from graycut.objects import boxes, lines
from graycut.objects.ellipses import misfit, moments_of, oneness
from graycut.objects.layout import Boxes, Layout, Space, chunks, lay_out, runs_of
from graycut.objects.merging import Borders, Pieces, condensed
from graycut.objects.shapes import Shapes
from graycut.objects.surroundings import Surroundings

SMOOTHING = 0.08, 0.15, 0.1
"""In typical radii: of the distance and of the brightness in the landscape, and of the brightness."""
LEAST_SMOOTHING = 0.7
LEAST_DIP = 0.02
ONE = 0.02
"""A clump with less misfit than this has the outline of one object."""
FINER_IN_VOLUMES = 0.4, 0.25
"""Factors on smoothing and dip: a ball averages more pixels than a disc, and blur fills its dips."""


class Cut(NamedTuple):
    runs: Array
    """Rows of slice, row, start, stop and piece. Pieces are numbered clump by clump."""
    pieces: Pieces
    borders: Borders


def cut(clumps: Shapes, around: Surroundings, radius: float) -> Cut:
    values, grounds, room = clumps.values(around.plane), around.grounds(clumps, radius / 2), Boxes()

    def cut_some(chunk: tuple[slice, Shapes, slice]) -> Cut:
        objects, shapes, pixels = chunk
        layout = lay_out(shapes, around.space, room)
        heights = around.heights(values[pixels], grounds[objects][layout.owners])
        return _cut(shapes, layout, heights, around.space, radius)

    cuts, first = each(cut_some, list(chunks(clumps))), 0
    for own in cuts:
        for names in (own.runs[4], own.borders.first, own.borders.second):
            names += first
        first += len(own.pieces.pixels)
    runs, pieces, borders = zip(*cuts, strict=True)
    return Cut(
        np.hstack(runs),
        Pieces(*map(np.concatenate, zip(*pieces, strict=True))),
        Borders(*map(np.concatenate, zip(*borders, strict=True))),
    )


def _cut(shapes: Shapes, layout: Layout, heights: Array, space: Space, radius: float) -> Cut:
    finer, shallower = FINER_IN_VOLUMES if space.is_volume else (1, 1)
    sigmas = np.maximum(np.multiply(SMOOTHING, radius * finer), LEAST_SMOOTHING)
    along, count = lines.lines_of(layout, space), len(heights)
    distances = lines.blurred(lines.distances(along), along, sigmas[0], within=False)
    heights = lines.blurred(heights, along, sigmas[2], within=False)
    _fill_hollows(shapes, layout, heights, space)
    coarser = lines.blurred(
        heights, along, math.sqrt(sigmas[1] ** 2 - sigmas[2] ** 2), within=False
    )
    landscape = distances * np.maximum(coarser, np.float32(1e-6))
    # Positive floats sort as their bits do; one key then orders by object and downhill within it.
    keys = (layout.owners << 32) - landscape.view(np.int32)
    basins, pairs = np.empty(count, np.int32), np.empty((3 * count, 3), np.int32)
    found = boxes.flood(*layout, landscape, np.argsort(keys), LEAST_DIP * shallower, basins, pairs)
    names = (np.cumsum(basins == np.arange(count), dtype=np.int32) - 1)[basins]
    radii, runs = np.zeros(names.max() + 1, np.float32), runs_of(shapes, names)
    np.maximum.at(radii, names, distances)
    pixels = np.bincount(names).astype(np.float64)
    one, other, axis = pairs[:found].T
    spacing = np.array(space.spacing if space.is_volume else (1, *space.spacing[1:]), np.float64)
    moments, clumps = moments_of(runs, spacing[1]), layout.owners[basins == np.arange(count)]
    wholes = np.add.reduceat(moments, clumps.searchsorted(np.arange(len(shapes))))
    of_clumps = oneness(wholes, spacing[1])[clumps]
    pieces = Pieces(pixels, np.bincount(names, heights), moments, radii, of_clumps)
    faces = spacing.prod() / spacing[axis]
    lower = faces * np.minimum(heights[one], heights[other])
    necks = np.maximum(distances[one], distances[other])
    return Cut(runs, pieces, condensed(Borders(one, other, faces, lower, necks), names))


def _fill_hollows(shapes: Shapes, layout: Layout, heights: Array, space: Space) -> None:
    """A dark centre parts no object, but a hollow in a cluster is a gap between several."""
    runs, height = (
        np.array([shapes.z, shapes.y, shapes.start, shapes.stop, shapes.owners]),
        space.spacing[1],
    )
    if not space.is_volume:
        boxes.fill_basins(*layout, misfit(moments_of(runs, height), height) < ONE, heights)
