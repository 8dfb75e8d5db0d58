"""The connected pieces of objects whose pixels need not hang together, as given outlines' need not."""

import numpy as np

from graycut.core.arrays import Array
from graycut.objects.shapes import Shapes


def pieces_of(shapes: Shapes, *, diagonal: bool) -> tuple[Shapes, Array]:
    """The pieces of each object within each slice, by object, and the object of each."""
    from scipy.sparse import coo_array, csgraph

    if not len(shapes):
        return shapes, np.arange(0)
    owners = shapes.owners
    is_new_section = (np.diff(owners) != 0) | (np.diff(shapes.z) != 0)
    # Rows are numbered so that only neighbours in one section differ by one.
    steps = np.where(is_new_section, 2, np.minimum(np.diff(shapes.y), 2))
    rows = np.concatenate([[0], np.cumsum(steps, dtype=np.int64)]) << 32
    below = rows + (1 << 32)
    first = (rows + shapes.stop).searchsorted(below + shapes.start - diagonal, "right")
    counts = (rows + shapes.start).searchsorted(below + shapes.stop + diagonal) - first
    upper = np.repeat(np.arange(len(rows)), counts)
    lower = np.arange(len(upper)) + np.repeat(first - np.cumsum(counts) + counts, counts)
    graph = coo_array((np.ones(len(upper), np.bool_), (upper, lower)), (len(rows),) * 2)
    names = csgraph.connected_components(graph, directed=False)[1]
    first_runs = np.unique(names, return_index=True)[1][names]
    runs = shapes.z, shapes.y, shapes.start, shapes.stop
    pieces, heads = Shapes.gather_named(*runs, first_runs, by_name=True)
    return pieces, owners[heads]
