"""What each object's own brightness says: where its edge is, and whether it is more than a speck."""

import numpy as np

from graycut._support.threads import each
from graycut.core.arrays import Array
from graycut.objects import boxes, lines
from graycut.objects.layout import Boxes, chunks, lay_out, runs_of
from graycut.objects.shapes import Shapes
from graycut.objects.sizes import Size, weighted_median
from graycut.objects.surroundings import Surroundings

SMOOTHING, LEAST_SMOOTHING = 0.08, 0.7
EDGE = 0.45
"""An object ends at this share of the height of its brighter half."""
SPECK, SPECK_ON_EDGE = 0.0625, 0.04
"""Shares of the typical object's size, which a faint object must exceed by as much as it is faint."""
FAINTEST = 0.2
"""So that an object of the typical size is no speck, however faint."""
BULKIEST = 4
"""No object weighs more in what is typical than this many discs of the typical radius."""
IN_A_STAIN = 4
"""A section is full of slivers of nuclei and of stained fibres, so there a speck may be larger."""


def trimmed(shapes: Shapes, around: Surroundings, radius: float) -> tuple[Shapes, Array]:
    """Each object without the dim rim that a threshold for all has given it, and its old index."""
    if not len(shapes) or not around.sign:
        return shapes, np.arange(len(shapes))
    values, grounds = shapes.values(around.plane), around.grounds(shapes, radius / 2)

    room = Boxes()

    def trim(chunk: tuple[slice, Shapes, slice]) -> Array:
        objects, part, pixels = chunk
        layout = lay_out(part, around.space, room)
        owners = layout.owners
        heights = around.heights(values[pixels], grounds[objects][owners])
        sigma = max(SMOOTHING * radius, LEAST_SMOOTHING)
        heights = lines.blurred(heights, lines.lines_of(layout, around.space), sigma, within=True)
        is_upper = heights >= (np.bincount(owners, heights) / np.diff(layout.ends))[owners]
        tops = np.bincount(owners, heights * is_upper) / np.maximum(
            np.bincount(owners, is_upper), 1
        )
        kept = heights >= EDGE * tops[owners]
        boxes.erode(*layout, kept)
        runs = runs_of(part, np.where(kept, owners + objects.start, -1))
        return runs[:, runs[4] >= 0]

    return Shapes.gather_named(*np.hstack(each(trim, list(chunks(shapes)))))


def contrasts(shapes: Shapes, around: Surroundings, radius: float) -> Array:
    """How far each object's mean stands above its surroundings."""
    if not len(shapes):
        return np.zeros(0)
    values, grounds = shapes.values(around.plane), around.grounds(shapes, radius / 2)
    sums = (
        np.bincount(owners, around.heights(values[pixels], grounds[objects][owners]))
        for objects, part, pixels in chunks(shapes)
        for owners in [np.repeat(np.arange(len(part)), part.pixels)]
    )
    means: Array = np.concatenate(list(sums)) / shapes.pixels
    return means


def are_specks(
    pixels: Array, contrast: Array, on_edge: Array, size: Size, round_one: float, is_stained: bool
) -> Array:
    """``round_one`` has the pixels of a disc or ball of the typical radius."""
    bulks = np.minimum(pixels, BULKIEST * round_one)
    faintness = (contrast / (weighted_median(contrast, bulks) or 1)).clip(FAINTEST, 1)
    least = (
        np.where(on_edge, SPECK_ON_EDGE, SPECK)
        * (IN_A_STAIN if is_stained else 1)
        * (size.pixels or weighted_median(pixels, bulks))
    )
    specks: Array = pixels * faintness < least
    return specks
