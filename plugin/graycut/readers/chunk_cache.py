"""Serves the planes of a chunked array, without decoding a deep chunk again for each of them."""

import math
import tempfile
import threading
import weakref
from bisect import bisect_left, bisect_right
from collections import OrderedDict
from pathlib import Path

import numpy as np

from graycut._support.files import explaining_failure
from graycut.core import chunks
from graycut.core.arrays import AXES, Array, to_hyperstack
from graycut.core.chunks import Box, ChunkedArray, Edges, blocks_of, join, longest
from graycut.core.images import Position

MEMORY_BYTES = 2**27
DISK_BYTES = 2**31
"""Exceeded only where the slabs that one pass needs at a time are larger."""


class _Slab:
    """The planes that share their chunks. It holds the pieces that have been decoded so far."""

    def __init__(self, grid: tuple[int, int], dtype: np.dtype, on_disk: bool) -> None:
        self.owners = np.full(grid, -1, np.int32)
        """For each chunk of a plane, the piece that has it."""
        self.boxes: list[Box] = []
        self._pieces: list[Array] = []
        self._dtype, self._offsets, self._file = dtype, [0], None
        if on_disk:
            with explaining_failure(Path(tempfile.gettempdir())):
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)

    def add(self, box: Box, planes: Array) -> None:
        if self._file is None:
            self._pieces.append(planes)
        else:
            with explaining_failure(Path(tempfile.gettempdir())):
                self._file.seek(self._offsets[-1])
                self._file.write(planes.data)
                self._file.flush()
            self._offsets.append(self._offsets[-1] + planes.nbytes)
        self.boxes.append(box)

    def rows(self, piece: int, plane: int, rows: slice) -> Array:
        """Some rows of one plane of a piece, counted from the piece's top."""
        if self._file is None:
            return self._pieces[piece][plane, rows]
        height, width = map(_length, self.boxes[piece])
        pixels = np.empty((_length(rows), width), self._dtype)
        self._file.seek(self._offsets[piece] + (plane * height + rows.start) * pixels[0].nbytes)
        self._file.readinto(pixels.data)
        return pixels


class ChunkCache:
    """``axes`` names the array's own. Slabs too large for memory wait in files that have no name."""

    def __init__(self, array: ChunkedArray, axes: str) -> None:
        self._array, self._axes = array, axes
        t, z, c, y, x = (array.edges[axes.index(a)] if a in axes else [0, 1] for a in AXES)
        self.shape = t[-1], z[-1], c[-1], y[-1], x[-1]
        self.tile = longest(y), longest(x)
        self._is_flat = longest(t) == longest(z) == longest(c) == 1
        layer_bytes = longest(c) * y[-1] * x[-1] * array.dtype.itemsize
        # Small planes are fetched several at a time.
        planes = chunks.BLOCK_BYTES // 2 // layer_bytes // (len(c) - 1)
        z = join(z, planes // longest(t))
        t = join(t, planes // z[-1])
        self._stack_edges, self._plane_edges = (t, z, c), (y, x)
        slab_bytes = longest(t) * longest(z) * layer_bytes
        self._is_one_plane = longest(t) == longest(z) == longest(c) == 1
        # Channels are read in turn, and each frame's whole stack before the next frame.
        needed = (len(c) - 1) * (len(z) - 1 if longest(t) > 1 else 1)
        self._on_disk = needed * slab_bytes > MEMORY_BYTES
        self._capacity = max(needed, (DISK_BYTES if self._on_disk else MEMORY_BYTES) // slab_bytes)
        self._slabs: OrderedDict[tuple[int, ...], _Slab] = OrderedDict()
        self._lock = threading.Lock()

    def read(self, position: Position, box: Box) -> Array:
        box = tuple(slice(*s.indices(n)[:2]) for s, n in zip(box, self.shape[3:], strict=True))
        size = tuple(map(_length, box))
        if not all(size):
            return np.empty(size, self._array.dtype)
        if self._is_one_plane or (self._is_flat and size != self.shape[3:]):
            return self._decode((*(slice(i, i + 1) for i in position), *box)).reshape(size)
        with self._lock:
            return self._assemble(position, box)

    def clear(self) -> None:
        self._slabs.clear()

    def _assemble(self, position: Position, box: Box) -> Array:
        stack = tuple(map(_chunk_at, self._stack_edges, position))
        slab = self._slab(tuple(part.start for part in stack))
        cells = self._cells(box)
        if (slab.owners[cells] < 0).any():
            self._fill(slab, stack, cells)
        within = [index - part.start for index, part in zip(position, stack, strict=True)]
        plane = int(np.ravel_multi_index(within, list(map(_length, stack))))
        pixels = np.empty(tuple(map(_length, box)), self._array.dtype)
        for piece in np.unique(slab.owners[cells]):
            own = slab.boxes[piece]
            shared = tuple(map(_overlap, own, box))
            rows, columns = map(_counted_from, own, shared)
            pixels[*map(_counted_from, box, shared)] = slab.rows(piece, plane, rows)[:, columns]
        return pixels

    def _slab(self, key: tuple[int, ...]) -> _Slab:
        if key not in self._slabs:
            if len(self._slabs) >= self._capacity:
                self._slabs.popitem(last=False)
            y, x = self._plane_edges
            self._slabs[key] = _Slab((len(y) - 1, len(x) - 1), self._array.dtype, self._on_disk)
        self._slabs.move_to_end(key)
        return self._slabs[key]

    def _cells(self, box: Box) -> Box:
        """The chunks that a box of a plane touches."""
        return tuple(
            slice(bisect_right(edges, part.start) - 1, bisect_left(edges, part.stop))
            for edges, part in zip(self._plane_edges, box, strict=True)
        )

    def _fill(self, slab: _Slab, stack: Box, cells: Box) -> None:
        y, x = self._plane_edges
        edges = [own[part.start : part.stop + 1] for own, part in zip((y, x), cells, strict=True)]
        column_bytes = math.prod(map(_length, stack)) * self._array.dtype.itemsize
        for block in blocks_of(edges, column_bytes):
            down, across = self._cells(block)
            rows, columns = np.nonzero(slab.owners[down, across] < 0)
            if len(rows):
                rows, columns = rows + down.start, columns + across.start
                box = (
                    slice(y[rows.min()], y[rows.max() + 1]),
                    slice(x[columns.min()], x[columns.max() + 1]),
                )
                slab.add(box, self._decode((*stack, *box)))
                slab.owners[rows, columns] = len(slab.boxes) - 1

    def _decode(self, box: Box) -> Array:
        """The planes of a box that has all five axes."""
        pixels = self._array.read(tuple(box[AXES.index(axis)] for axis in self._axes))
        planes = np.ascontiguousarray(to_hyperstack(pixels, self._axes))
        return planes.reshape(-1, *planes.shape[3:])


def _chunk_at(edges: Edges, index: int) -> slice:
    after = bisect_right(edges, index)
    return slice(edges[after - 1], edges[after])


def _length(part: slice) -> int:
    return max(0, int(part.stop - part.start))


def _overlap(first: slice, second: slice) -> slice:
    return slice(max(first.start, second.start), min(first.stop, second.stop))


def _counted_from(outer: slice, inner: slice) -> slice:
    return slice(inner.start - outer.start, inner.stop - outer.start)
