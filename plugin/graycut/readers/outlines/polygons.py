"""The pixels whose centres lie inside polygons."""

from collections.abc import Sequence

import numpy as np

from graycut.core.arrays import Array
from graycut.objects.shapes import joined_runs


def polygon_runs(shapes: Sequence[Sequence[Array]], height: int, width: int) -> list[Array]:
    """For each shape its runs within the image, shaped (3, runs): the row, start and stop.

    A shape is some rings of (x, y) corners; a ring inside another is a hole.
    """
    rings = [ring for shape in shapes for ring in shape]
    if not rings:
        return [np.zeros((3, 0), np.int64) for _ in shapes]
    owners = np.repeat(np.arange(len(shapes)), [sum(map(len, shape)) for shape in shapes])
    (x0, y0), ends = np.concatenate(rings).T, np.cumsum([len(ring) for ring in rings])
    following = np.arange(1, ends[-1] + 1)
    following[ends - 1] = np.r_[0, ends[:-1]]
    x1, y1 = x0[following], y0[following]
    first, last = (_first_pixel(end(y0, y1), height) for end in (np.minimum, np.maximum))
    counts = last - first
    side = np.repeat(np.arange(len(counts)), counts)
    y = np.arange(len(side)) + np.repeat(first - np.cumsum(counts) + counts, counts)
    x = _first_pixel(x0[side] + (y + 0.5 - y0[side]) * (x1 - x0)[side] / (y1 - y0)[side], width)
    order = np.lexsort((x, y, owners[side]))
    owner, y, start, stop = owners[side][order[::2]], y[order[::2]], x[order[::2]], x[order[1::2]]
    runs = np.array([y, y, start, stop, owner])[:, start < stop]
    _, y, start, stop, owner = joined_runs(*runs)
    return np.split(np.array([y, start, stop]), owner.searchsorted(np.arange(1, len(shapes))), 1)


def _first_pixel(places: Array, length: int) -> Array:
    """The first whose centre is at or past each place."""
    return np.ceil(places - 0.5).clip(0, length).astype(np.int64)
