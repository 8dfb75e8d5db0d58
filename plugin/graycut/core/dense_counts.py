"""Counts unsigned 8- and 16-bit pixels, on all cores."""

from collections.abc import Iterator

import numpy as np

from graycut._support.compiled import kernel
from graycut._support.threads import share
from graycut.core.arrays import Array, Integers

MOST_PIXELS = 2**31
"""The tables count in 32 bits."""

_QUADS_IN_A_PIECE = 2**17
_SAMPLE = 256


def count_unsigned(flat: Array) -> tuple[Integers, Integers]:
    """The counts of the values that occur, and those values.

    Bytes are counted in pairs, as 16-bit words. That halves the increments, which are the whole cost.
    """
    whole = len(flat) & ~7
    quads = flat[:whole].view(np.uint64)

    are_scattered = _are_scattered(quads)

    def count(pieces: Iterator[slice]) -> Array:
        table = np.zeros(65536, np.uint32)
        for piece in pieces:
            if not (are_scattered and _count_in_bytes(quads[piece], table)):
                _count_quads(quads[piece], table)
        return table if flat.itemsize == 2 else _bytes_of(table)

    table, *others = share(count, len(quads), piece=_QUADS_IN_A_PIECE)
    for other in others:
        table += other
    return _occupied(table, flat[whole:].astype(np.uint16))


@kernel
def _count_in_bytes(quads: Array, table: Array) -> bool:
    """Counters of one byte miss the cache less. False, and nothing is added, if one wraps round."""
    small, total = np.zeros(65536, np.uint8), 0
    _count_quads(quads, small)
    for word in range(65536):
        total += small[word]
    if total != 4 * len(quads):
        return False
    for word in range(65536):
        table[word] += small[word]
    return True


@kernel
def _are_scattered(quads: Array) -> bool:
    """Whether a sample of the words falls into many more cache lines than a processor holds."""
    seen, lines = np.zeros(1024, np.bool_), 0
    for quad in quads[:: len(quads) // _SAMPLE + 1]:
        line = (quad & np.uint64(65535)) >> np.uint64(6)
        lines += not seen[line]
        seen[line] = True
    return lines > 0.7 * _SAMPLE


@kernel
def _count_quads(quads: Array, table: Array) -> None:
    """From two places at once, which keeps more of the memory's reads under way."""
    half = len(quads) // 2
    later = quads[half:]
    for index in range(half):
        _count_quad(quads[index], table)
        _count_quad(later[index], table)
    if len(quads) % 2:
        _count_quad(quads[-1], table)


@kernel
def _count_quad(quad: np.uint64, table: Array) -> None:
    for shift in range(0, 64, 16):
        table[(quad >> np.uint64(shift)) & np.uint64(65535)] += np.uint32(1)


@kernel
def _bytes_of(table: Array) -> Array:
    counts = np.zeros(256, np.uint32)
    for high in range(256):
        row, total = table[256 * high : 256 * high + 256], 0
        for low in range(256):
            counts[low] += row[low]
            total += row[low]
        counts[high] += total
    return counts


@kernel
def _occupied(table: Array, uncounted: Array) -> tuple[Integers, Integers]:
    for value in uncounted:
        table[value] += np.uint32(1)
    size = 0
    for value in range(len(table)):
        size += table[value] != 0
    counts, values, level = np.empty(size, np.int64), np.empty(size, np.int64), 0
    for value in range(len(table)):
        if level == size:
            break
        counts[level], values[level] = table[value], value
        level += table[value] != 0
    return counts, values
