"""Moves pixels between Java arrays and NumPy.

Everything passes through one small direct buffer a thread. Wrapping each NumPy array instead would
tie its memory to Java's garbage collector, which sees only a tiny object and is in no hurry.
"""

import threading
from typing import Any

import numpy as np

from graycut.arrays import Array
from graycut.imagej.runtime import java
from graycut.threads import split

_STAGE_BYTES = 2**19
_GRAIN_BYTES = 2**21
_PROCESSORS = {"u1": "Byte", "u2": "Short", "f4": "Float", "i4": "Color"}
_DTYPES = {"byte[]": "u1", "short[]": "u2", "float[]": "f4", "int[]": "i4"}

_stages = threading.local()


def dtype_of(java_array: Any) -> np.dtype[Any]:
    """Bytes and shorts are unsigned, as ImageJ means them."""
    return np.dtype(_DTYPES[type(java_array).__name__])


def to_numpy(java_array: Any) -> Array:
    """A flat copy of a primitive Java array."""
    flat = np.empty(len(java_array), dtype_of(java_array))

    def copy(start: int, stop: int) -> None:
        staged, buffer = _stage(flat.dtype)
        for first in range(start, stop, len(staged)):
            size = min(len(staged), stop - first)
            buffer.rewind()
            buffer.put(java_array, first, size)
            flat[first : first + size] = staged[:size]

    split(copy, len(flat), grain=_GRAIN_BYTES // flat.itemsize)
    return flat


def to_processor(plane: Array) -> Any:
    """A new ImageProcessor with a copy of a uint8, uint16, float32 or packed RGB plane."""
    height, width = plane.shape
    processor = java(f"ij.process.{_PROCESSORS[plane.dtype.str[1:]]}Processor")(width, height)
    java_array, flat = processor.getPixels(), plane.ravel()

    def copy(start: int, stop: int) -> None:
        staged, buffer = _stage(flat.dtype)
        for first in range(start, stop, len(staged)):
            size = min(len(staged), stop - first)
            staged[:size] = flat[first : first + size]
            buffer.rewind()
            buffer.get(java_array, first, size)

    split(copy, len(flat), grain=_GRAIN_BYTES // flat.itemsize)
    return processor


def to_java_bytes(content: bytes) -> Any:
    return to_processor(np.frombuffer(content, np.uint8)[None]).getPixels()


def to_bytes(java_array: Any) -> bytes:
    return to_numpy(java_array).tobytes()


def _stage(dtype: np.dtype[Any]) -> tuple[Array, Any]:
    """This thread's staging memory, as NumPy and as Java see it."""
    if not hasattr(_stages, "views"):
        order = java("java.nio.ByteOrder").nativeOrder()
        raw = java("java.nio.ByteBuffer").allocateDirect(_STAGE_BYTES).order(order)
        memory = np.frombuffer(memoryview(raw), np.uint8)
        _stages.views = {
            "u1": (memory, raw),
            "u2": (memory.view(np.uint16), raw.asShortBuffer()),
            "f4": (memory.view(np.float32), raw.asFloatBuffer()),
            "i4": (memory.view(np.int32), raw.asIntBuffer()),
        }
    views: tuple[Array, Any] = _stages.views[dtype.str[1:]]
    return views
