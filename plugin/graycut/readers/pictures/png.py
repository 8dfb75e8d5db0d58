"""PNG and APNG. libpng gets each frame's bare pixels, so no gamma or profile changes a value."""

import logging
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import check_size
from graycut.readers.pictures import animation
from graycut.readers.pictures.picture import (
    Frame,
    Picture,
    full_palette,
    split_alpha,
    still,
    with_samples,
)

_GREY, _RGB, _INDEXED = 0, 2, 3
_DISPOSALS: tuple[animation.Disposal, ...] = ("keep", "clear", "restore")

# libpng says this of every interlaced file, and reads it right.
logging.getLogger("imagecodecs").addFilter(
    lambda record: "Interlace handling should be turned on" not in record.getMessage()
)


@dataclass
class _StoredFrame:
    """A frame as it is stored."""

    width: int
    height: int
    left: int = 0
    top: int = 0
    disposal: int = 0
    blend: int = 0
    data: list[bytes] = field(default_factory=list)


def _chunks(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 8
    while (head := struct.unpack_from(">I4s", data, at))[1] != b"IEND":
        yield head[1], data[at + 8 : at + 8 + head[0]]
        at += head[0] + 12


def is_plain_png(data: bytes) -> bool:
    """Opaque, still and without a profile: 8- or 16-bit grey, or 8-bit RGB."""
    kinds = {kind for kind, _ in _chunks(data)}
    is_plain = not kinds & {b"tRNS", b"acTL", b"iCCP", b"CgBI"}
    return is_plain and tuple(data[24:26]) in ((8, _GREY), (16, _GREY), (8, _RGB))


def read_png(data: bytes, name: str) -> Picture:
    chunks = list(_chunks(data))
    named = dict(chunks)
    width, height, depth, colour = struct.unpack_from(">IIBB", named[b"IHDR"])
    palette = full_palette(named[b"PLTE"]) if colour == _INDEXED else None
    kinds = [kind for kind, _ in chunks]
    is_animated = kinds[: kinds.index(b"IDAT")].count(b"acTL") == 1
    parts = _frames(chunks) if is_animated else []
    check_size(name, width, height, len(parts))
    if parts and len(parts) != struct.unpack_from(">I", named[b"acTL"])[0]:
        raise ValueError("its header gives another number of frames")
    if not parts:
        whole = _StoredFrame(width, height, data=[body for kind, body in chunks if kind == b"IDAT"])
        frame = split_alpha(_decode(whole, named))
        correction = _correction(frame, named, depth, colour)
        return Picture(still(frame), palette=palette, correction=correction)
    if any(part.left + part.width > width or part.top + part.height > height for part in parts):
        raise ValueError("a frame lies outside the picture")
    # Indices cannot be blended.
    as_colours = palette if set(named.get(b"tRNS", b"")) - {0, 255} else None

    def patches() -> Iterator[animation.Patch]:
        for part in parts:
            pixels = _decode(part, named)
            if pixels.shape[2] in (1, 3):
                pixels = np.dstack([pixels, ~np.zeros_like(pixels[..., 0])])
            if as_colours is not None:
                pixels = np.dstack([as_colours[pixels[..., 0]], pixels[..., 1]])
            disposal = _DISPOSALS[part.disposal]
            yield animation.Patch(pixels, part.left, part.top, disposal, bool(part.blend))

    return Picture(
        lambda: animation.composed(patches(), height, width),
        len(parts),
        palette if as_colours is None else None,
        correction=animation.CORRECTION,
    )


def _frames(chunks: list[tuple[bytes, bytes]]) -> list[_StoredFrame]:
    """Pixels before the first frame's header are a stand-in for viewers that cannot animate."""
    numbers = [int.from_bytes(body[:4]) for kind, body in chunks if kind in (b"fcTL", b"fdAT")]
    if numbers != list(range(len(numbers))):
        raise ValueError("its frames are out of order")
    parts: list[_StoredFrame] = []
    for kind, body in chunks:
        if kind == b"fcTL":
            parts.append(_StoredFrame(*struct.unpack(">4xIIII4xBB", body)))
        elif kind in (b"IDAT", b"fdAT") and parts:
            parts[-1].data.append(body[4:] if kind == b"fdAT" else body)
    return parts


def _decode(part: _StoredFrame, named: dict[bytes, bytes]) -> Array:
    """Shaped (height, width, samples), with alpha if the file has any. Indices stay indices."""
    import imagecodecs

    if not part.data:
        raise ValueError("a frame has no pixels")
    depth, colour, interlace = struct.unpack(">8xBBxxB", named[b"IHDR"])
    stored_as = _GREY if colour == _INDEXED else colour
    header = struct.pack(">IIBBxxB", part.width, part.height, depth, stored_as, interlace)
    pieces = [b"\x89PNG\r\n\x1a\n"]
    for kind, body in (b"IHDR", header), *((b"IDAT", body) for body in part.data), (b"IEND", b""):
        checksum = zlib.crc32(body, zlib.crc32(kind))
        pieces += struct.pack(">I", len(body)), kind, body, struct.pack(">I", checksum)
    pixels = with_samples(imagecodecs.apng_decode(b"".join(pieces)))
    step = max(1, 255 // (2**depth - 1))  # Fewer than 8 bits are stretched to 0..255.
    if colour == _INDEXED:
        pixels //= step
    if (transparent := named.get(b"tRNS")) is None or colour > _INDEXED:
        return pixels
    if colour == _INDEXED:
        alpha = np.frombuffer(transparent.ljust(256, b"\xff"), np.uint8)[pixels]
    else:
        key = (np.frombuffer(transparent, ">u2") & (2**depth - 1)) * step
        alpha = (pixels != key).any(2) * pixels.dtype.type(np.iinfo(pixels.dtype).max)
    return np.dstack([pixels, alpha])


def _correction(frame: Frame, named: dict[bytes, bytes], depth: int, colour: int) -> str:
    if frame.visible is not None and not frame.visible.all():
        return "transparent pixels are now left out"
    if depth == 16 and frame.pixels.shape[2] == 3:
        return "16-bit colour now keeps its 16 bits"
    if b"tRNS" in named or colour > _INDEXED:
        return "transparency no longer changes the stored values"
    return ""
