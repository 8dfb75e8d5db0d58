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
    marks, total = _blank_marks(plane.shape[1]), 0
    words = marks.view(np.uint64)
    for y in range(len(plane)):
        _mark_changes(plane[y], low, span, marks)
        for index in range(len(words)):  # The product adds a word's bytes up in its top one.
            total += int((words[index] * np.uint64(0x0101010101010101)) >> np.uint64(56))
    return total // 2


@kernel
def _blank_marks(width: int) -> Bytes:
    return np.zeros(width // 8 * 8 + 8, np.uint8)


@kernel
def _mark_changes(row: Bytes, low: np.uint8, span: np.uint8, marks: Bytes) -> None:
    """One where a run starts or stops, so that eight pixels without a change are one zero word."""
    following, inner = row[1:], marks[1:]
    marks[0], marks[len(row)] = np.uint8(row[0] - low) <= span, np.uint8(row[-1] - low) <= span
    for x in range(len(following)):
        inner[x] = (np.uint8(following[x] - low) <= span) ^ (np.uint8(row[x] - low) <= span)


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
    marks, run, above = _blank_marks(plane.shape[1]), 0, 0
    words, changes = marks.view(np.uint64), np.empty(len(marks) + 1, np.int32)
    for y in range(len(plane)):
        _mark_changes(plane[y], low, span, marks)
        first, found = run, np.uint64(0)
        for index in range(len(words)):
            if words[index]:
                for offset in range(8):
                    changes[found] = 8 * index + offset
                    found += marks[np.uint64(8 * index + offset)]
        for change in range(0, int(found), 2):
            rows[run], parents[run] = y, run
            starts[run], stops[run] = changes[change], changes[change + 1]
            while above < first and stops[above] + diagonal <= starts[run]:
                above += 1
            other, root = above, run
            while other < first and starts[other] < stops[run] + diagonal:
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
