"""Moves pixels between Java arrays and NumPy.

Everything passes through one small direct buffer a thread. Wrapping each NumPy array instead would
tie its memory to Java's garbage collector, which sees only a tiny object and is in no hurry.
"""

import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from graycut._support.threads import share
from graycut.core.arrays import Array, Bytes
from graycut.imagej.setup.runtime import java

STAGE_BYTES = 2**21
"""Small enough to stay in the processor's cache, large enough for few calls into Java."""

Convert = Callable[[Array, Array], object]
"""Writes some function of the first array's elements into the second."""

_PROCESSORS = {"u1": "Byte", "u2": "Short", "f4": "Float", "i4": "Color"}
_DTYPES = {"byte[]": "u1", "short[]": "u2", "float[]": "f4", "int[]": "i4"}

_stages = threading.local()


def dtype_of(java_array: Any) -> np.dtype[Any]:
    """Bytes and shorts are unsigned, as ImageJ means them."""
    return np.dtype(_DTYPES[type(java_array).__name__])


def to_numpy(java_array: Any, length: int | None = None) -> Array:
    """A flat copy of a primitive Java array, or of its start."""
    flat = np.empty(len(java_array) if length is None else length, dtype_of(java_array))
    visit_rows(
        java_array, 1, range(len(flat)), lambda rows, band: np.copyto(flat[rows, None], band)
    )
    return flat


def visit_rows(
    java_array: Any, width: int, rows: range, visit: Callable[[slice, Array], None]
) -> None:
    """Call ``visit`` on bands of a plane's rows, with no copy of the whole. A row must fit the stage."""
    dtype = dtype_of(java_array)

    def work(bands: Iterator[slice]) -> None:
        staged, buffer = _stage(dtype)
        for band in bands:
            size = (band.stop - band.start) * width
            buffer.rewind()
            buffer.put(java_array, (rows.start + band.start) * width, size)
            visit(band, staged[:size].reshape(-1, width))

    share(work, len(rows), piece=STAGE_BYTES // dtype.itemsize // width)


def to_processor(plane: Array, convert: Convert | None = None) -> Any:
    """A new ImageProcessor with a copy of a uint8, uint16, float32 or packed RGB plane."""
    height, width = plane.shape
    processor = java(f"ij.process.{_PROCESSORS[plane.dtype.str[1:]]}Processor")(width, height)
    java_array, flat = processor.getPixels(), plane.ravel()

    def work(pieces: Iterator[slice]) -> None:
        staged, buffer = _stage(flat.dtype)
        for piece in pieces:
            size = piece.stop - piece.start
            if convert:
                convert(flat[piece], staged[:size])
            else:
                staged[:size] = flat[piece]
            buffer.rewind()
            buffer.get(java_array, piece.start, size)

    share(work, len(flat), piece=STAGE_BYTES // flat.itemsize)
    return processor


def unpacked(packed: Array) -> list[Bytes]:
    """The red, green and blue of pixels that ImageJ holds as one integer each."""
    return [(packed >> shift).astype(np.uint8) for shift in (16, 8, 0)]


def to_text(name: str) -> str:
    """A file's name as Java can take it, even if its bytes are not valid in this locale."""
    return name.encode(errors="surrogateescape").decode(errors="replace")


def to_java_bytes(content: bytes) -> Any:
    return to_processor(np.frombuffer(content, np.uint8)[None]).getPixels()


def to_bytes(java_array: Any) -> bytes:
    return to_numpy(java_array).tobytes()


def _stage(dtype: np.dtype[Any]) -> tuple[Array, Any]:
    """This thread's staging memory, as NumPy and as Java see it."""
    if not hasattr(_stages, "views"):
        order = java("java.nio.ByteOrder").nativeOrder()
        raw = java("java.nio.ByteBuffer").allocateDirect(STAGE_BYTES).order(order)
        memory = np.frombuffer(memoryview(raw), np.uint8)
        _stages.views = {
            "u1": (memory, raw),
            "u2": (memory.view(np.uint16), raw.asShortBuffer()),
            "f4": (memory.view(np.float32), raw.asFloatBuffer()),
            "i4": (memory.view(np.int32), raw.asIntBuffer()),
        }
    views: tuple[Array, Any] = _stages.views[dtype.str[1:]]
    return views
