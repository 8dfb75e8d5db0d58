"""Traces the borders of objects along the edges of their pixels, from the runs alone."""

from dataclasses import dataclass

import numpy as np

from graycut._support.compiled import kernel
from graycut.core.arrays import Array
from graycut.objects.shapes import Shapes


@dataclass(frozen=True)
class Outlines:
    """Closed loops around 8-connected pieces and their holes, ordered by object and slice.

    Loop n has the corners ``firsts[n]:firsts[n + 1]``, with the object on its right on screen.
    A piece's loop begins where ImageJ's wand begins, which ImageJ's perimeter depends on.
    """

    x: Array
    y: Array
    firsts: Array
    runs: Array
    """The first run that each loop borders."""
    is_hole: Array

    @classmethod
    def of(cls, shapes: Shapes) -> "Outlines":
        following = _link_ends(shapes.z, shapes.y, shapes.start, shapes.stop, shapes.firsts)
        # A run has two ends, each with two corners at most.
        x, y = np.empty((2, 2 * len(following)), np.int32)
        firsts, runs = np.zeros((2, len(shapes.y) + 1), np.int64)
        is_hole = np.empty(len(shapes.y), np.bool_)
        loops = _walk(following, shapes.y, shapes.start, shapes.stop, x, y, firsts, runs, is_hole)
        corners = firsts[loops]
        return cls(x[:corners], y[:corners], firsts[: loops + 1], runs[:loops], is_hole[:loops])


def _link_ends(z: Array, y: Array, start: Array, stop: Array, firsts: Array) -> Array:
    """For each end of a run, the next on its loop. Run n has 2n at its left, 2n + 1 at its right."""
    opens_object = np.zeros(len(y) + 1, np.bool_)
    opens_object[firsts] = True
    opens_section = opens_object[1:-1] | (z[1:] != z[:-1])
    rows = np.flatnonzero(np.concatenate([[True], opens_section | (y[1:] != y[:-1]), [True]]))
    is_below = np.concatenate([[False], ~opens_section & (y[1:] == y[:-1] + 1), [False]])
    following = np.empty(2 * len(y), np.int64)
    if len(y):
        _pair_ends(rows, is_below[rows], start, stop, following)
    return following


@kernel
def _pair_ends(rows: Array, is_below: Array, start: Array, stop: Array, following: Array) -> None:
    """Loops climb left ends and descend right ends. Between two rows, ends pair off from the left."""
    for row in range(len(rows) - 1):
        if not is_below[row + 1]:
            for run in range(rows[row], rows[row + 1]):
                following[2 * run + 1] = 2 * run
        lower, lower_stop = 2 * rows[row], 2 * rows[row + 1]
        upper, upper_stop = 2 * rows[row - 1] if is_below[row] else lower, lower
        arriving = leaving = -1
        while upper < upper_stop or lower < lower_stop:
            takes_upper = lower == lower_stop
            if upper < upper_stop and lower < lower_stop:
                # At the same column a left end comes first, which joins diagonal neighbours.
                above = stop[upper >> 1] + 0.5 if upper & 1 else start[upper >> 1]
                below = stop[lower >> 1] + 0.5 if lower & 1 else start[lower >> 1]
                takes_upper = above <= below
            if takes_upper:
                end, upper = upper, upper + 1
            else:
                end, lower = lower, lower + 1
            if takes_upper == (end & 1):
                arriving = end
            else:
                leaving = end
            if arriving >= 0 and leaving >= 0:
                following[arriving] = leaving
                arriving = leaving = -1


@kernel
def _walk(
    following: Array,
    rows: Array,
    start: Array,
    stop: Array,
    x: Array,
    y: Array,
    firsts: Array,
    runs: Array,
    is_hole: Array,
) -> int:
    """Fill the last five arrays and return the number of loops. Uses up ``following``."""
    loops = corners = 0
    for run in range(len(rows)):
        end, column, area = 2 * run + 1, stop[run], 0
        if following[end] < 0:
            continue
        while following[end] >= 0:
            after, following[end] = following[end], -1
            area += column if end & 1 else -column
            next_column = stop[after >> 1] if after & 1 else start[after >> 1]
            if next_column != column:
                x[corners], x[corners + 1] = column, next_column
                y[corners] = y[corners + 1] = rows[end >> 1] + (end & 1)
                corners += 2
            end, column = after, next_column
        runs[loops], is_hole[loops], firsts[loops + 1] = run, area < 0, corners
        loops += 1
    return loops
