"""Masks to objects: 8-connected in a plane, 26-connected in a volume."""

from collections.abc import Callable, Sequence

import numpy as np

from graycut.core import runs
from graycut.core.arrays import Array, Bytes
from graycut.core.runs import Runs
from graycut.objects.shapes import Shapes

ENCLOSED_SHARE, ENCLOSED_OBJECTS = 0.05, 10
"""A hole that covers this share of the image and holds this many objects is their ground."""


def connect(
    mask: Callable[[int], Bytes],
    slices: Sequence[int],
    fill_holes: Callable[[int], Array | None] | None = None,
    *,
    spare_ground: bool = False,
) -> Shapes:
    """The objects in rising slices. ``mask(z)`` gives a new plane of 0 and 1, which may be changed.

    With ``fill_holes``, what the objects enclose joins them, but only on the pixels that it names for
    each slice, if it names any. ``spare_ground`` leaves open what a dish's rim or a frame holds.
    """
    holes = _holes(mask, slices, spare_ground) if fill_holes else {}
    found = []
    for z in slices:
        plane = mask(z)
        if fill_holes:
            runs.paint(plane, *holes.pop(z), 1)
            if (allowed := fill_holes(z)) is not None:
                plane &= allowed
        found.append(runs.find_runs(plane, 1, 1, diagonal=True))
    pieces = _linked(found, slices, diagonal=True)
    return Shapes.gather(
        np.repeat(np.array(slices, np.int32), [len(each.rows) for each in found]),
        np.concatenate([each.rows for each in found]),
        np.concatenate([each.starts for each in found]),
        np.concatenate([each.stops for each in found]),
        np.concatenate([own[each.pieces] for own, each in zip(pieces, found, strict=True)]),
    )


def _holes(
    mask: Callable[[int], Bytes], slices: Sequence[int], spare_ground: bool
) -> dict[int, tuple[Runs, Array]]:
    """For each slice the gaps, and which of them are closed on all sides."""
    gaps, is_open = [], []
    for z in slices:
        plane = mask(z)
        gaps.append(runs.find_runs(plane, 0, 0, diagonal=False))
        is_an_end = len(slices) > 1 and not (z - 1 in slices and z + 1 in slices)
        is_open.append(runs.touching_the_border(gaps[-1], plane.shape) | is_an_end)
        if spare_ground:
            is_open[-1] |= _enclosures(plane, gaps[-1], ~is_open[-1])
    pieces = _linked(gaps, slices, diagonal=False)
    opened = np.concatenate([own[flags] for own, flags in zip(pieces, is_open, strict=True)])
    closed = np.ones(sum(map(len, pieces)), np.bool_)
    closed[opened] = False
    return {z: (each, closed[own]) for z, each, own in zip(slices, gaps, pieces, strict=True)}


def _enclosures(plane: Bytes, gaps: Runs, is_closed: Array) -> Array:
    sizes = np.bincount(gaps.pieces, gaps.stops - gaps.starts, gaps.piece_count)
    is_vast: Array = is_closed & (sizes > ENCLOSED_SHARE * plane.size)
    if not is_vast.any():
        return is_vast
    objects, width = runs.find_runs(plane, 1, 1, diagonal=True), np.int64(plane.shape[1] + 1)
    # What lies to the left of an object's first pixel lies all around it.
    firsts = np.unique(objects.pieces, return_index=True)[1]
    firsts = firsts[objects.starts[firsts] > 0]
    beside = (gaps.rows * width + gaps.stops).searchsorted(
        objects.rows[firsts] * width + objects.starts[firsts]
    )
    held = np.bincount(gaps.pieces[beside], minlength=gaps.piece_count)
    return is_vast & (held >= ENCLOSED_OBJECTS)


def _linked(planes: Sequence[Runs], slices: Sequence[int], *, diagonal: bool) -> list[Array]:
    """For each plane, the number in the whole volume of each of its pieces."""
    firsts = np.cumsum([0, *(each.piece_count for each in planes)])
    numbers = np.arange(firsts[-1])
    pairs = [
        _touching(planes[n], planes[n + 1], diagonal) + firsts[n : n + 2, None]
        for n in range(len(planes) - 1)
        if slices[n + 1] == slices[n] + 1
    ]
    if pairs:
        from scipy.sparse import coo_array, csgraph

        lower, upper = np.concatenate(pairs, axis=1)
        graph = coo_array((np.ones(len(lower), np.bool_), (lower, upper)), (len(numbers),) * 2)
        numbers = csgraph.connected_components(graph, directed=False)[1] if len(lower) else numbers
    return np.split(numbers, firsts[1:-1])


def _touching(lower: Runs, upper: Runs, diagonal: bool) -> Array:
    """The pairs of pieces that touch between two planes, shaped (2, pairs)."""

    def along(rows: Array, columns: Array) -> Array:
        return np.asarray((rows.astype(np.int64) << 32) + columns)

    starts, stops = along(upper.rows, upper.starts), along(upper.rows, upper.stops)
    pairs = []
    for shift in (-1, 0, 1) if diagonal else (0,):
        first = stops.searchsorted(along(lower.rows + shift, lower.starts - diagonal), "right")
        counts = starts.searchsorted(along(lower.rows + shift, lower.stops + diagonal)) - first
        own = np.repeat(np.arange(len(first)), counts)
        other = np.arange(len(own)) + np.repeat(first - np.cumsum(counts) + counts, counts)
        pairs.append(along(lower.pieces[own], upper.pieces[other]))
    return np.array(np.divmod(np.unique(np.concatenate(pairs)), 2**32))
