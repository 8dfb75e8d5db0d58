"""What DICOM, FITS and NIfTI share: stored numbers, and a rule that gives their values."""

import gzip
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, cast

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import ImageInfo, Position
from graycut.imagej.reading.histograms import CountedByImageJ
from graycut.readers.file_checks import truncated

GZIP_MAGIC = b"\x1f\x8b"

Rescale = Callable[[Array], Array]
"""Gives the values of stored numbers, as 64-bit floats."""


class RescaledImage(CountedByImageJ):
    """``read`` gives planes of ``info.dtype``, in any byte order.

    8- and 16-bit integers are held as ImageJ holds them: unsigned, with a calibration.
    """

    def __init__(
        self, info: ImageInfo, read: Callable[[Position], Array], rescale: Rescale | None = None
    ) -> None:
        self._read, self._rescale = read, rescale
        self._own_dtype = dtype = info.dtype.newbyteorder("=")
        self._offset = 0
        if dtype.kind in "iu" and dtype.itemsize <= 2:
            self._offset, self._rescale = -int(np.iinfo(dtype).min), None
            numbers = np.arange(256**dtype.itemsize) - self._offset
            table = _narrowed(rescale(numbers) if rescale else numbers)
            info = replace(info, dtype=np.dtype(f"u{dtype.itemsize}"), calibration=table)
        else:
            info = replace(info, dtype=np.dtype(np.float64) if rescale else dtype)
        super().__init__(info)

    def stored_plane(self, position: Position) -> Array:
        plane = np.ascontiguousarray(self._read(position), self._own_dtype)
        if self._offset:
            plane = plane.view(self.info.dtype) ^ self.info.dtype.type(self._offset)
        return self._rescale(plane) if self._rescale else plane


def straight_line(slope: float, intercept: float) -> Rescale | None:
    if (slope, intercept) == (1, 0):
        return None
    return lambda stored: stored.astype(np.float64) * slope + intercept


def _narrowed(table: Array) -> Array | None:
    """The table in the narrowest type that holds it exactly; ``None`` if it changes nothing."""
    if np.array_equal(table, np.arange(len(table))):
        return None
    for kind in (np.int16, np.int32):
        limits = np.iinfo(kind)
        if np.array_equal(table, np.clip(np.rint(table), limits.min, limits.max)):
            return table.astype(kind)
    return table


@contextmanager
def unzipped(path: Path) -> Iterator[IO[bytes]]:
    """The file's content, whether or not it is gzipped."""
    with path.open("rb") as stream:
        is_zipped = stream.read(3) == GZIP_MAGIC + b"\x08"
        stream.seek(0)
        yield cast(IO[bytes], gzip.GzipFile(fileobj=stream)) if is_zipped else stream


def read_at(stream: IO[bytes], start: int, size: int, path: Path) -> bytes:
    """Up to ``size`` bytes; fewer where the content ends."""
    try:
        stream.seek(start)
        return stream.read(size)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise truncated(path) from None


def read_plane(
    stream: IO[bytes], start: int, shape: tuple[int, ...], dtype: np.dtype[Any], path: Path
) -> Array:
    size = int(np.prod(shape)) * dtype.itemsize
    if len(content := read_at(stream, start, size, path)) < size:
        raise truncated(path)
    return np.frombuffer(content, dtype).reshape(shape)


def check_reaches(stream: IO[bytes], end: int, path: Path) -> None:
    """Refuse content that stops early."""
    if not read_at(stream, end - 1, 2, path):
        raise truncated(path)
