"""ImageJ's share in reading a TIFF: its own description, and planes that lie in one block."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Scale
from graycut.imagej.buffers import to_java_bytes
from graycut.imagej.calibration import (
    read_scale,
    read_value_table,
    read_value_unit,
    with_own_calibration,
)
from graycut.imagej.setup.runtime import java

FILE_TYPES = {
    "uint8": "GRAY8",
    "uint16": "GRAY16_UNSIGNED",
    "int16": "GRAY16_SIGNED",
    "float32": "GRAY32_FLOAT",
    "rgb": "RGB",
}
"""What ImageJ is shown to read right, by the names of ``FileInfo``'s constants."""


class Header(NamedTuple):
    dtype: str
    description: str
    """ImageJ's own, less the dimensions; else empty."""
    pixel_width: float
    pixel_height: float
    unit: str
    table: bytes
    """256 reds, greens and blues; or empty."""


class Meaning(NamedTuple):
    scale: Scale
    calibration: Array | None
    value_unit: str
    display_range: tuple[float, float] | None
    is_indexed_colour: bool


@functools.lru_cache(8)
def interpret(header: Header) -> Meaning:
    """What ImageJ makes of a header, found by opening one pixel under it."""
    file = _file_info(header.dtype if header.dtype in FILE_TYPES else "float32", 1, 1)
    file.description, file.unit = header.description or None, header.unit or None
    file.pixelWidth, file.pixelHeight = header.pixel_width, header.pixel_height
    file.inputStream = java("java.io.ByteArrayInputStream")(to_java_bytes(bytes(4)))
    if header.table and header.dtype == "uint8":
        file.fileType, file.lutSize = file.COLOR8, 256
        parts = (header.table[start : start + 256] for start in (0, 256, 512))
        file.reds, file.greens, file.blues = map(to_java_bytes, parts)
    imp = with_own_calibration(java("ij.io.FileOpener")(file).openImage)
    calibration, processor = imp.getCalibration(), imp.getProcessor()
    held = {"int16": "uint16", "uint16": "uint16", "uint8": "uint8"}.get(header.dtype, "float32")
    shown = float(processor.getMin()), float(processor.getMax())
    return Meaning(
        read_scale(calibration),
        read_value_table(calibration, np.dtype(held)),
        read_value_unit(calibration),
        shown if "\nmax=" in header.description and shown[1] > shown[0] else None,
        imp.getType() == imp.COLOR_256,
    )


def java_finds(path: Path) -> bool:
    """Java's locale may lack the letters of a name."""
    text = str(path.absolute())
    return text.isascii() or (text.isprintable() and bool(java("java.io.File")(text).isFile()))


@contextmanager
def reading_block(
    path: Path, file_type: str, shape: tuple[int, int], little_endian: bool
) -> Iterator[Callable[[int], Any]]:
    """A function that gives ImageJ's pixel array of the uncompressed plane at an offset."""
    file = _block_info(file_type, shape, little_endian)
    stream = java("java.io.FileInputStream")(str(path.absolute()))
    is_at_start = True

    def read(offset: int) -> Any:
        nonlocal is_at_start
        # Most files have one plane, and making a channel takes longer than a skip.
        if not (is_at_start and stream.skip(offset) == offset):
            stream.getChannel().position(offset)
        is_at_start = False
        return java("ij.io.ImageReader")(file).readPixels(stream)

    try:
        yield read
    finally:
        stream.close()


@functools.lru_cache(8)
def _block_info(file_type: str, shape: tuple[int, int], little_endian: bool) -> Any:
    """``ImageReader`` does not change it, so files and threads can share it."""
    file = _file_info(file_type, *shape)
    file.intelByteOrder = little_endian
    return file


def _file_info(file_type: str, height: int, width: int) -> Any:
    file = java("ij.io.FileInfo")()
    file.fileType, file.height, file.width = getattr(file, FILE_TYPES[file_type]), height, width
    return file
