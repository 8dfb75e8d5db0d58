"""Parts touching objects: a watershed cuts clumps into too many pieces, and ``merging`` joins them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graycut._support.threads import each
from graycut.core.arrays import Array
from graycut.objects import boxes
from graycut.objects.layout import Space, chunks, lay_out, runs_of
from graycut.objects.merging import Borders, Pieces, Rules, condensed, merged
from graycut.objects.shapes import Shapes, joined_runs
from graycut.objects.sizes import Size, given_size, weighted_median
from graycut.objects.surroundings import Surroundings

SMOOTHING = 0.08, 0.15, 0.1
"""In typical radii: of the distance and of the brightness in the landscape, and of the brightness."""
LEAST_SMOOTHING = 0.7
LEAST_DIP = 0.02
IN_VOLUMES = 0.4, 0.25
"""Factors on smoothing and dip: a ball averages more pixels than a disc, and blur fills its dips."""
LOOSE, PACKED, PACKED_SHARE = (1.2, 0.96), (0.85, 1.08), 0.3
"""Where objects fill this share of a volume, blur along Z has closed the gaps: less evidence will do."""


class _Cut(NamedTuple):
    runs: Array
    pieces: Pieces
    borders: Borders


def split(
    clumps: Sequence[Shapes], arounds: Sequence[Surroundings], size: Size
) -> list[tuple[Shapes, Array]]:
    """The objects in each set of clumps, and the clump of each. One typical size serves them all."""
    rules = _rules(clumps, arounds[0].space)
    cuts = [_cut_all(*pair, size.radius) for pair in zip(clumps, arounds, strict=True)]
    typical = size.pixels
    if typical is None:
        sizes = [merged(c.pieces, c.borders, None, rules)[1] for c in cuts if c]
        # Specks count by their size, and clumps that stayed whole no more than one object.
        found, round_one = (
            np.concatenate(sizes),
            given_size(2 * size.radius, arounds[0].space).pixels,
        )
        typical = weighted_median(found, np.minimum(found, round_one or np.inf))
    return [
        _joined(shapes, cut, merged(cut.pieces, cut.borders, typical, rules)[0])
        if cut
        else (shapes, np.arange(0))
        for shapes, cut in zip(clumps, cuts, strict=True)
    ]


def _rules(clumps: Sequence[Shapes], space: Space) -> Rules:
    depth, height, _ = space.spacing
    if not space.is_volume:
        return Rules(height)
    filled = max(shapes.pixels.sum() for shapes in clumps)
    return Rules(
        depth * height, *(PACKED if filled > PACKED_SHARE * math.prod(space.extent) else LOOSE)
    )


def _cut_all(shapes: Shapes, around: Surroundings, radius: float) -> _Cut | None:
    if not len(shapes):
        return None
    values, grounds = shapes.values(around.plane), around.grounds(shapes, radius / 2)
    cuts = each(
        lambda chunk: _cut(chunk[1], values[chunk[2]], grounds[chunk[0]], around, radius),
        list(chunks(shapes)),
    )
    first = 0
    for cut in cuts:
        for names in (cut.runs[4], cut.borders.first, cut.borders.second):
            names += first
        first += len(cut.pieces.pixels)
    runs, pieces, borders = zip(*cuts, strict=True)
    return _Cut(
        np.hstack(runs),
        Pieces(*map(np.concatenate, zip(*pieces, strict=True))),
        Borders(*map(np.concatenate, zip(*borders, strict=True))),
    )


def _cut(
    shapes: Shapes, values: Array, grounds: Array, around: Surroundings, radius: float
) -> _Cut:
    layout, spacing = lay_out(shapes, around.space), np.array(around.space.spacing, np.float64)
    owners, count = layout.owners, len(values)
    heights = around.heights(values, grounds[owners])
    distances, landscape = np.empty(count, np.float32), np.empty(count, np.float32)
    finer, shallower = IN_VOLUMES if around.space.is_volume else (1, 1)
    sigmas = np.maximum(np.multiply(SMOOTHING, radius * finer), LEAST_SMOOTHING)
    boxes.relief(
        *layout, np.array(around.space.extent), spacing, sigmas, heights, distances, landscape
    )
    # Positive floats sort as their bits do; one key then orders by object and downhill within it.
    keys = (owners << 32) - landscape.view(np.int32)
    basins, pairs = np.empty(count, np.int32), np.empty((3 * count, 3), np.int32)
    found = boxes.flood(*layout, landscape, np.argsort(keys), LEAST_DIP * shallower, basins, pairs)
    names = (np.cumsum(basins == np.arange(count), dtype=np.int32) - 1)[basins]
    radii = np.zeros(names.max() + 1, np.float32)
    np.maximum.at(radii, names, distances)
    pieces = Pieces(np.bincount(names).astype(np.float64), np.bincount(names, heights), radii)
    one, other, axis = pairs[:found].T
    faces = (spacing.prod() if around.space.is_volume else spacing[1:].prod()) / spacing[axis]
    lower, necks = (
        np.minimum(heights[one], heights[other]),
        np.maximum(distances[one], distances[other]),
    )
    borders = condensed(Borders(one, other, faces, faces * lower, necks), names)
    return _Cut(runs_of(shapes, names), pieces, borders)


def _joined(clumps: Shapes, cut: _Cut, names: Array) -> tuple[Shapes, Array]:
    z, y, start, stop, pieces = cut.runs
    shapes, kept = Shapes.gather_named(*joined_runs(z, y, start, stop, names[pieces]))
    # Pieces are numbered clump by clump, so their sizes add up to each clump's in turn.
    ends = np.cumsum(cut.pieces.pixels)[kept]
    return shapes, np.cumsum(clumps.pixels).searchsorted(ends)
