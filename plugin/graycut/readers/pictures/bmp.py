"""BMP. Pillow misreads short grey palettes, and takes only a few bit fields."""

import struct

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import check_size
from graycut.readers.pictures.picture import Frame, Picture, Unsupported, full_palette, still

_RLE8, _RLE4, _FIELDS, _ALPHA_FIELDS = 1, 2, 3, 6
_CORE_HEADER, _OS2_HEADER = 12, 64
_DEFAULT_FIELDS = {16: (0x7C00, 0x3E0, 0x1F), 32: (0xFF0000, 0xFF00, 0xFF)}


def read_bmp(data: bytes, name: str) -> Picture:
    start, header_size = struct.unpack_from("<II", data, 10)
    header = data[18 : 14 + header_size].ljust(36, b"\0")
    if header_size == _CORE_HEADER:
        width, height, bits, compression = *struct.unpack_from("<HH2xH", header), 0
    else:
        width, height, bits, compression = struct.unpack_from("<ii2xHI", header)
    check_size(name, width, abs(height))
    if compression not in (0, _RLE8, _RLE4, _FIELDS, _ALPHA_FIELDS) or (
        header_size == _OS2_HEADER and compression == _FIELDS
    ):
        raise Unsupported("a BMP with JPEG, PNG or an OS/2 compression inside")
    if bits == 64:
        raise Unsupported("a BMP with 64 bits a pixel")
    if bits not in (1, 2, 4, 8, 16, 24, 32):
        raise ValueError(f"its header gives {bits} bits a pixel")

    palette, visible = None, None
    if bits <= 8:
        stride = 3 if header_size == _CORE_HEADER else 4
        if start <= 14 + header_size:  # Some programs leave the palette out of the offset.
            start = 14 + header_size + stride * (struct.unpack_from("<I", header, 28)[0] or 2**bits)
        palette = full_palette(data[14 + header_size : start], stride)[:, ::-1]
    if compression in (_RLE8, _RLE4):
        pixels = _runs(data[start:], width, abs(height), compression == _RLE4)[..., None]
    else:
        row_bytes = (width * bits + 31) // 32 * 4
        if start + row_bytes * abs(height) > len(data):
            raise ValueError("it ends before its image data does")
        rows = np.frombuffer(data, np.uint8, row_bytes * abs(height), start).reshape(-1, row_bytes)
        if bits <= 8:
            pixels = _unpacked(rows, bits)[:, :width, None]
        elif bits == 24:
            pixels = rows[:, : 3 * width].reshape(-1, width, 3)[..., ::-1]
        else:
            count = 4 if header_size >= 56 or compression == _ALPHA_FIELDS else 3
            masks = struct.unpack_from(f"<{count}I", data, 54) if compression else ()
            masks = masks if any(masks) else _DEFAULT_FIELDS[bits]
            words = rows.view(f"<u{bits // 8}")[:, :width]
            pixels = np.dstack([_field(words, mask) for mask in masks[:3]])
            # An alpha of zero throughout is one that the program never filled in.
            if len(masks) == 4 and (alpha := words & masks[3]).any():
                visible = alpha != 0
    order = slice(None, None, -1 if height > 0 else 1)
    frame = Frame(pixels[order], None if visible is None else visible[order])
    is_as_before = header_size == 40 and not compression and bits in (8, 24, 32)
    correction = "" if is_as_before else "this kind of BMP is now decoded by its header"
    return Picture(still(frame), palette=palette, correction=correction)


def _unpacked(rows: Array, bits: int) -> Array:
    shifts = np.arange(8 - bits, -1, -bits, dtype=np.uint8)
    indices: Array = rows[..., None] >> shifts & (2**bits - 1)
    return indices.reshape(len(rows), -1)


def _field(words: Array, mask: int) -> Array:
    """A colour's bits, stretched to 0..255."""
    lowest = mask & -mask or 1
    values, top = (words & mask) // lowest, mask // lowest or 1
    if top > 255:
        raise Unsupported("a BMP with more than 8 bits a colour")
    stretched: Array = np.rint(np.arange(top + 1) * 255 / top).astype(np.uint8)[values]
    return stretched


def _runs(data: bytes, width: int, height: int, is_4_bit: bool) -> Array:
    """Pixels that the runs pass over keep index 0."""
    pixels, at, x, y = bytearray(width * height), 0, 0, 0
    while y < height:
        if at + 2 > len(data):
            if y == height - 1 and x >= width:
                break
            raise ValueError("it ends before its image data does")
        count, code = data[at : at + 2]
        at += 2
        if count:
            run = (bytes(divmod(code, 16) if is_4_bit else [code]) * count)[:count]
        elif code == 1:
            break
        elif code in (0, 2):
            x, y = (x + data[at], y + data[at + 1]) if code else (0, y + 1)
            at += code
            continue
        else:
            size = (code + 1) // 2 if is_4_bit else code
            run = data[at : at + size]
            run = bytes(n for pair in run for n in divmod(pair, 16))[:code] if is_4_bit else run
            at += size + size % 2
        if x + len(run) > width + 7:  # Some programs encode the padding of a row.
            raise ValueError("a run is longer than its row")
        kept = run[: max(0, width - x)]
        pixels[y * width + x : y * width + x + len(kept)] = kept
        x += len(run)
    return np.frombuffer(pixels, np.uint8).reshape(height, width)
