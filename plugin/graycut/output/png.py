"""Encodes pixels as PNG, in the few lines that spare Pillow's import or a trip through Java."""

import struct
import zlib

import numpy as np

from graycut.core.arrays import Bytes

_RGB, _INDEXED = 2, 3


def encode_png(pixels: Bytes, palette: Bytes | None = None, *, is_drawing: bool = False) -> bytes:
    """RGB pixels, or indices into a palette that is shaped (colours, 3)."""
    height, width = pixels.shape[:2]
    rows = np.zeros((height, 1 + pixels[0].size), np.uint8)  # Each starts with filter 0.
    rows[:, 1:] = pixels.reshape(height, -1)
    kind = _RGB if palette is None else _INDEXED
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, kind, 0, 0, 0),
        *(() if palette is None else (b"PLTE" + palette.tobytes(),)),
        b"IDAT" + _deflated(rows.tobytes(), is_drawing=is_drawing),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def _deflated(rows: bytes, *, is_drawing: bool) -> bytes:
    """zlib-ng is the quickest on flat colour and libdeflate on noise; some builds have neither."""
    import imagecodecs

    if is_drawing and imagecodecs.ZLIBNG.available:
        return bytes(imagecodecs.zlibng_encode(rows, 1))
    if imagecodecs.DEFLATE.available:
        return bytes(imagecodecs.deflate_encode(rows, 1))
    return zlib.compress(rows, 3)
