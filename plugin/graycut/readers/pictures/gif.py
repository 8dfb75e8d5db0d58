"""GIF. Pillow decodes each frame's indices; its own drawing of frames loses them."""

import io
import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import check_size
from graycut.readers.pictures import animation
from graycut.readers.pictures.picture import Picture, full_palette

_DISPOSALS: dict[int, animation.Disposal] = {2: "clear", 3: "restore"}
_GREYS = bytes(level for level in range(256) for _ in range(3))


class _StoredFrame(NamedTuple):
    """A frame as it is stored."""

    left: int
    top: int
    width: int
    height: int
    interlace: int
    colours: bytes
    transparent: int | None
    disposal: animation.Disposal
    data: bytes


def _colours(data: bytes, flags: int, at: int) -> bytes:
    return data[at : at + (6 << (flags & 7))] if flags & 0x80 else b""


def _parts(data: bytes) -> Iterator[_StoredFrame]:
    def after_blocks(at: int) -> int:
        while data[at]:
            at += data[at] + 1
        return at + 1

    shared = _colours(data, data[10], 13)
    at, control, transparent = 13 + len(shared), 0, 0
    while at < len(data) and data[at] != ord(";"):
        if data[at] == ord("!"):
            if data[at + 1] == 0xF9:
                control, transparent = data[at + 3], data[at + 6]
            at = after_blocks(at + 2)
        elif data[at] == ord(","):
            left, top, width, height, flags = struct.unpack_from("<4HB", data, at + 1)
            own = _colours(data, flags, at + 10)
            start = at + 10 + len(own)
            at = after_blocks(start + 1)
            yield _StoredFrame(
                left,
                top,
                width,
                height,
                flags & 0x40,
                own or shared or _GREYS,
                transparent if control & 1 else None,
                _DISPOSALS.get(control >> 2 & 7, "keep"),
                data[start:at],
            )
            control = 0
        else:  # Some programs pad between blocks.
            at += 1


def is_plain_gif(data: bytes) -> bool:
    """One opaque frame that fills the picture, with 256 colours."""
    parts = list(_parts(data))
    colours = parts[0].colours
    return _is_whole(parts, data) and len(colours) == 768 and colours is not _GREYS


def _is_whole(parts: list[_StoredFrame], data: bytes) -> bool:
    screen = (0, 0, *struct.unpack_from("<HH", data, 6))
    return len(parts) == 1 and parts[0][:4] == screen and parts[0].transparent is None


def read_gif(data: bytes, name: str) -> Picture:
    parts = list(_parts(data))
    if not parts:
        raise ValueError("it has no frame")
    width, height = struct.unpack_from("<HH", data, 6)
    width = max(width, *(part.left + part.width for part in parts))
    height = max(height, *(part.top + part.height for part in parts))
    check_size(name, width, height, len(parts))

    shared = _colours(data, data[10], 13)
    is_whole = _is_whole(parts, data)
    is_filled = bool(shared) and not is_whole and all(part.transparent is None for part in parts)
    tables = {part.colours for part in parts} | ({shared} if is_filled else set())
    is_grey = all(table[::3] == table[1::3] == table[2::3] for table in tables)

    def samples(colours: bytes) -> Array:
        """What each index is drawn as, and its alpha: the index itself under a single palette."""
        values = full_palette(_GREYS if len(tables) == 1 else colours)
        values = values[:, :1] if len(tables) == 1 or is_grey else values
        return np.column_stack([values, np.full(256, 255, np.uint8)])

    def patches() -> Iterator[animation.Patch]:
        for part in parts:
            table = samples(part.colours)
            if part.transparent is not None:
                table[part.transparent, -1] = 0
            yield animation.Patch(table[_indices(part)], part.left, part.top, part.disposal)

    background = samples(shared)[data[11]] if is_filled else 0
    correction = animation.CORRECTION if len(parts) > 1 else "transparent pixels are now left out"
    return Picture(
        lambda: animation.composed(patches(), height, width, background),
        len(parts),
        full_palette(parts[0].colours) if len(tables) == 1 else None,
        correction="" if is_whole else correction,
    )


def _indices(part: _StoredFrame) -> Array:
    from PIL.GifImagePlugin import GifImageFile

    if not part.width or not part.height:
        return np.zeros((part.height, part.width), np.uint8)
    size = struct.pack("<HH", part.width, part.height)
    alone = b"GIF89a%b\0\0\0,\0\0\0\0%b%c%b;" % (size, size, part.interlace, part.data)
    return np.asarray(GifImageFile(io.BytesIO(alone)))
