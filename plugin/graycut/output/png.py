"""Encodes RGB pixels as PNG, in the few lines that spare a dependency or a trip through Java."""

import struct
import zlib

import numpy as np

from graycut.core.arrays import Bytes


def encode_png(rgb: Bytes) -> bytes:
    height, width, _ = rgb.shape
    rows = np.pad(rgb.reshape(height, width * 3), ((0, 0), (1, 0)))  # Each starts with filter 0.
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"IDAT" + zlib.compress(rows.tobytes(), 3),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
