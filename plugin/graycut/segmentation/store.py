"""Holds result planes, in memory or, when they are many or large, in a file that has no name."""

import math
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from graycut._support.files import explaining_failure
from graycut.core.arrays import Array
from graycut.core.images import Box
from graycut.core.tiles import shape_of

MEMORY_LIMIT = 2**27


class PlaneStore:
    """A nameless file vanishes with the process, however that ends."""

    def __init__(
        self,
        count: int,
        shape: tuple[int, ...],
        dtype: DTypeLike,
        *,
        resident: bool,
        scratch: Path | None,
        by_tiles: bool = False,
        spare_memory: bool = False,
    ) -> None:
        self._shape, self._dtype = (count, *shape), np.dtype(dtype)
        self._plane_bytes = math.prod(shape) * self._dtype.itemsize
        self._scratch = scratch
        self._memory: Array | None = None
        self._file: Any = None
        fits = (resident or (count == 1 and not spare_memory)) and not by_tiles
        if fits or count * self._plane_bytes <= MEMORY_LIMIT:
            self._memory = (np.zeros if by_tiles else np.empty)(self._shape, dtype)
        else:
            with explaining_failure(self._folder):
                self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
                if by_tiles:
                    self._file.truncate(count * self._plane_bytes)

    @property
    def _folder(self) -> Path:
        return self._scratch or Path(tempfile.gettempdir())

    def __getstate__(self) -> dict[str, object]:
        """A file cannot be pickled, but its content can."""
        return vars(self) | {"_memory": np.asarray(self.array()), "_file": None}

    def blank(self, dtype: DTypeLike) -> "PlaneStore":
        """A store of zeros in this one's shape, to be written box by box."""
        count, *shape = self._shape
        return PlaneStore(
            count, tuple(shape), dtype, resident=False, scratch=self._folder, by_tiles=True
        )

    @contextmanager
    def filling(self, index: int) -> Iterator[Array]:
        """A plane whose every pixel the caller must set."""
        if self._memory is not None:
            yield self._memory[index]
            return
        plane = np.empty(self._shape[1:], self._dtype)
        yield plane
        with explaining_failure(self._folder):
            self._file.seek(index * self._plane_bytes)
            self._file.write(plane.data)
            self._file.flush()

    def plane(self, index: int) -> Array:
        if self._memory is not None:
            return self._memory[index, ...]
        plane = np.empty(self._shape[1:], self._dtype)
        self._file.seek(index * self._plane_bytes)
        self._file.readinto(plane.data)
        return plane

    def write_box(self, index: int, box: Box, values: Array) -> None:
        """Not through a memory map, whose pages would stay in the process's memory."""
        if self._memory is not None:
            self._memory[index, *box] = values
            return
        with explaining_failure(self._folder):
            for run in self._runs(index, box, np.ascontiguousarray(values, self._dtype)):
                self._file.write(run.data)
            self._file.flush()

    def box(self, index: int, box: Box) -> Array:
        if self._memory is not None:
            return self._memory[index, *box]
        values = np.empty(shape_of(box), self._dtype)
        for run in self._runs(index, box, values):
            self._file.readinto(run.data)
        return values

    def _runs(self, index: int, box: Box, values: Array) -> Iterator[Array]:
        """Each part of a box that is one stretch of the file, with the file at its start."""
        width = self._shape[-1]
        for y, run in enumerate([values] if values.shape[1] == width else values, box[0].start):
            within = (y * width + box[1].start) * self._dtype.itemsize
            self._file.seek(index * self._plane_bytes + within)
            yield run

    @property
    def is_in_file(self) -> bool:
        return self._memory is None

    def array(self) -> Array:
        """All planes; from a file, as a memory map whose edits never reach the file."""
        if self._memory is not None:
            return self._memory
        with suppress(OSError):  # The system may refuse to promise memory for so many edits.
            return np.memmap(self._file, self._dtype, "c", shape=self._shape)
        return np.memmap(self._file, self._dtype, "r", shape=self._shape)
