"""Connected pieces of a plane, held as runs along its rows, which take little memory."""

from typing import NamedTuple

import numpy as np

from graycut._support.compiled import kernel
from graycut.core.arrays import Array, Bytes


class Runs(NamedTuple):
    """In reading order. Pieces are numbered from zero, in the order of their first pixels."""

    rows: Array
    starts: Array
    stops: Array
    pieces: Array
    piece_count: int


def find_runs(plane: Bytes, low: int, high: int, *, diagonal: bool) -> Runs:
    """The pieces made by the pixels from ``low`` to ``high``. ``plane`` is C-ordered."""
    total = _count(plane, np.uint8(low), np.uint8(high - low))
    rows, starts, stops, pieces = (np.empty(total, np.int32) for _ in range(4))
    count = _connect(
        plane, np.uint8(low), np.uint8(high - low), diagonal, rows, starts, stops, pieces
    )
    return Runs(rows, starts, stops, pieces, count)


def holding(plane: Bytes, runs: Runs, value: int) -> Array:
    """For each piece, whether any of its pixels has this value."""
    found = np.zeros(runs.piece_count, np.bool_)
    _hold(plane, *runs[:4], np.uint8(value), found)
    return found


def touching_the_border(runs: Runs, shape: tuple[int, ...]) -> Array:
    found = np.zeros(runs.piece_count, np.bool_)
    at_a_side = (runs.starts == 0) | (runs.stops == shape[1])
    found[runs.pieces[at_a_side | (runs.rows == 0) | (runs.rows == shape[0] - 1)]] = True
    return found


def paint(plane: Bytes, runs: Runs, chosen: Array, value: int) -> None:
    """Set the pixels of the chosen pieces."""
    _paint(plane, *runs[:4], chosen, np.uint8(value))


@kernel
def _count(plane: Bytes, low: np.uint8, span: np.uint8) -> int:
    total = 0
    for y in range(len(plane)):
        row, following = plane[y], plane[y, 1:]
        total += int(np.uint8(row[0] - low) <= span)
        for x in range(len(following)):
            total += int((np.uint8(following[x] - low) <= span) & (np.uint8(row[x] - low) > span))
    return total


@kernel
def _connect(
    plane: Bytes,
    low: np.uint8,
    span: np.uint8,
    diagonal: bool,
    rows: Array,
    starts: Array,
    stops: Array,
    parents: Array,
) -> int:
    """Union-find in which a run's parent is never a later run."""
    width, run, above = plane.shape[1], 0, 0
    for y in range(len(plane)):
        row, x, first = plane[y], 0, run
        while True:
            while x < width and np.uint8(row[x] - low) > span:
                x += 1
            if x == width:
                break
            rows[run], starts[run], parents[run] = y, x, run
            while x < width and np.uint8(row[x] - low) <= span:
                x += 1
            stops[run] = x
            while above < first and stops[above] + diagonal <= starts[run]:
                above += 1
            other, root = above, run
            while other < first and starts[other] < x + diagonal:
                joined = other
                while parents[joined] != joined:
                    parents[joined] = parents[parents[joined]]
                    joined = parents[joined]
                parents[max(root, joined)] = min(root, joined)
                root = min(root, joined)
                other += 1
            run += 1
        above = first
    count = 0
    for run in range(len(parents)):
        is_root = parents[run] == run
        parents[run] = count if is_root else parents[parents[run]]
        count += is_root
    return count


@kernel
def _hold(
    plane: Bytes,
    rows: Array,
    starts: Array,
    stops: Array,
    pieces: Array,
    value: np.uint8,
    found: Array,
) -> None:
    for run in range(len(rows)):
        if not found[pieces[run]]:
            for x in range(starts[run], stops[run]):
                if plane[rows[run], x] == value:
                    found[pieces[run]] = True
                    break


@kernel
def _paint(
    plane: Bytes,
    rows: Array,
    starts: Array,
    stops: Array,
    pieces: Array,
    chosen: Array,
    value: np.uint8,
) -> None:
    for run in range(len(rows)):
        if chosen[pieces[run]]:
            for x in range(starts[run], stops[run]):
                plane[rows[run], x] = value
