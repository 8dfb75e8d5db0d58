"""Holds result planes, in memory or, when they are many, in a file that has no name."""

import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from graycut._support.files import explaining_failure
from graycut.core.arrays import Array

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
    ) -> None:
        self._shape, self._dtype = (count, *shape), np.dtype(dtype)
        self._plane_bytes = int(np.prod(shape)) * self._dtype.itemsize
        self._folder = scratch or Path(tempfile.gettempdir())
        self._memory: Array | None = None
        self._file: Any = None
        if resident or count == 1 or count * self._plane_bytes <= MEMORY_LIMIT:
            self._memory = np.empty(self._shape, dtype)
        else:
            with explaining_failure(self._folder):
                self._file = tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
            weakref.finalize(self, self._file.close)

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

    def array(self) -> Array:
        """All planes; from a file, as a read-only memory map."""
        if self._memory is not None:
            return self._memory
        return np.memmap(self._file, self._dtype, "r", shape=self._shape)
