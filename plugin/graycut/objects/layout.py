"""Lays objects out for the kernels in ``boxes``, a manageable number of pixels at a time."""

import threading
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.errors import InputError
from graycut.objects.shapes import Shapes

MAX_BOX = 2**28
"""The most pixels in the box around one clump that is to be split or trimmed."""

_CHUNK = 2**17


class Space(NamedTuple):
    """Where the objects lie. Both are along Z, Y and X; the spacing is in pixel widths."""

    extent: tuple[int, int, int]
    spacing: tuple[float, float, float]
    is_volume: bool
    is_x_first: bool = False
    """Blurs along X and Y differ a little by their order, so the objects decide it, not the camera."""


class Layout(NamedTuple):
    places: Array
    """Each pixel's index in its object's box."""
    ends: Array
    """Object n has the pixels ``ends[n]:ends[n + 1]``."""
    plans: Array
    box: Array
    """Zeros, for the largest of the boxes."""

    @property
    def owners(self) -> Array:
        return np.repeat(np.arange(len(self.plans)), np.diff(self.ends))


class Boxes(threading.local):
    """Keeps each thread's box for its next objects: a long slanting object has a vast one."""

    _box = np.zeros(0, np.int32)

    def zeros(self, size: int) -> Array:
        if len(self._box) < size:
            self._box = np.zeros(min(2 * size, MAX_BOX), np.int32)
        return self._box


def lay_out(shapes: Shapes, space: Space, boxes: Boxes) -> Layout:
    heads, margins = shapes.firsts[:-1], np.array([space.is_volume, 1, 1])
    lows = [np.minimum.reduceat(part, heads) for part in (shapes.z, shapes.y, shapes.start)]
    highs = [np.maximum.reduceat(part, heads) for part in (shapes.z + 1, shapes.y + 1, shapes.stop)]
    corners = np.transpose(lows).astype(np.int64) - margins
    lengths = np.transpose(highs) + margins - corners
    if (largest := lengths.prod(1).max()) > MAX_BOX:
        raise InputError(
            f"One clump of objects spans {largest:,} pixels, and the limit for splitting is "
            f"{MAX_BOX:,}; check the threshold, or keep to a ROI."
        )
    owners, offsets = shapes.owners, shapes.offsets
    corner, length = corners[owners].T, lengths[owners].T
    starts = (
        ((shapes.z - corner[0]) * length[1] + shapes.y - corner[1]) * length[2]
        + shapes.start
        - corner[2]
    )
    places = np.repeat((starts - offsets[:-1]).astype(np.int32), np.diff(offsets))
    places += np.arange(len(places), dtype=np.int32)
    return Layout(
        places, offsets[shapes.firsts], np.hstack([corners, lengths]), boxes.zeros(largest)
    )


def chunks(shapes: Shapes) -> Iterator[tuple[slice, Shapes, slice]]:
    """Some objects at a time: which they are, their shapes, and which pixels are theirs."""
    ends = shapes.offsets[shapes.firsts]
    cuts = np.unique([*ends.searchsorted(np.arange(0, ends[-1], _CHUNK)), len(shapes)]).tolist()
    for first, last in pairwise(cuts):
        yield slice(first, last), shapes.part(first, last), slice(ends[first], ends[last])


def runs_of(shapes: Shapes, names: Array) -> Array:
    """Rows of slice, row, start, stop and name, for the stretches of pixels that share a name."""
    offsets = shapes.offsets
    is_first = np.ones(len(names), np.bool_)
    np.not_equal(names[1:], names[:-1], out=is_first[1:])
    is_first[offsets[:-1]] = True
    firsts = np.flatnonzero(is_first)
    run = offsets.searchsorted(firsts, "right") - 1
    start = shapes.start[run] + firsts - offsets[run]
    stop = start + np.diff(firsts, append=len(names))
    return np.array([shapes.z[run], shapes.y[run], start, stop, names[firsts]], np.int32)
