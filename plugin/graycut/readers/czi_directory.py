"""The files of a CZI and the blocks of pixels in them."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from graycut.errors import InputError
from graycut.readers.file_checks import truncated

MAGIC = b"ZISRAWFILE"

_SEGMENT = struct.Struct("<16sqq")  # Its kind, and the bytes allocated and used.
_HEADER = struct.Struct("<48x16s16xiqq")
_ENTRY = struct.Struct("<2xiqii6xi")
_DIMENSION = struct.Struct("<4sii4xi")
_NUMBERED = re.compile(r" ?\(\d+\)$")


class Header(NamedTuple):
    data_set: bytes
    """The identifier that all parts share."""
    part: int
    directory: int
    metadata: int


class Block(NamedTuple):
    path: Path
    position: int
    part: int
    pixel_type: int
    compression: int
    starts: dict[str, int]
    sizes: dict[str, int]
    is_full_size: bool
    """False in the smaller levels of a pyramid."""

    def at(self, axis: str) -> int:
        return self.starts.get(axis, 0)


def read_header(path: Path) -> Header | None:
    try:
        with path.open("rb") as stream:
            content = stream.read(_HEADER.size)
    except OSError:
        return None
    is_czi = content.startswith(MAGIC) and len(content) == _HEADER.size
    return Header(*_HEADER.unpack(content)) if is_czi else None


def namesakes(path: Path) -> list[Path]:
    """The other files that are named as parts are, ``a.czi`` and ``a (1).czi``. So are copies."""
    base = _NUMBERED.sub("", path.stem)
    starts = f"{base}(", f"{base} (", f"{base}."
    try:
        named = sorted(other for other in path.parent.iterdir() if other.name.startswith(starts))
    except OSError:
        return []
    return [other for other in named if other != path and read_header(other)]


def parts_of(path: Path) -> dict[int, Path]:
    """The files of the data set, in order. Their headers say that they belong together."""
    if (own := read_header(path)) is None:
        return {0: path}
    parts = {own.part: path}
    for other in namesakes(path):
        if (header := read_header(other)) and header.data_set == own.data_set:
            parts.setdefault(header.part, other)
    return dict(sorted(parts.items()))


def read_blocks(parts: dict[int, Path]) -> list[Block]:
    first = next(iter(parts.values()))
    blocks = _read(first, by_directory=True)
    needed = {block.part for block in blocks} | set(range(max(parts)))
    if missing := sorted(needed - set(parts)):
        which = f"part {missing[0]}" if missing[0] else "the first file"
        raise InputError(f"{first} is a CZI in several files, and {which} is not beside it.")
    if len(parts) == 1:
        return blocks
    return [block for path in parts.values() for block in _read(path, by_directory=False)]


def read_pixel_bytes(block: Block) -> bytes:
    with block.path.open("rb") as stream:
        stream.seek(block.position + _SEGMENT.size)
        notes, _, size = struct.unpack("<iiq", stream.read(16))
        entry = _ENTRY.size + _DIMENSION.size * _ENTRY.unpack(stream.read(_ENTRY.size))[-1]
        start = block.position + _SEGMENT.size + max(256, 16 + entry) + notes
        if not 0 <= size <= block.path.stat().st_size - start:
            raise truncated(block.path)
        stream.seek(start)
        return stream.read(size)


def read_xml(path: Path) -> bytes:
    if not (header := read_header(path)) or header.metadata <= 0:
        return b""
    with path.open("rb") as stream:
        stream.seek(header.metadata + _SEGMENT.size)
        return stream.read(int.from_bytes(stream.read(256)[:4], "little"))


def _read(path: Path, *, by_directory: bool) -> list[Block]:
    if (header := read_header(path)) is None:
        raise truncated(path)
    try:
        with path.open("rb") as stream:
            if not by_directory or header.directory <= 0:  # An aborted acquisition has none.
                return list(_scan(stream, path))
            stream.seek(header.directory + _SEGMENT.size)
            (count,) = struct.unpack("<i124x", stream.read(128))
            return [_read_entry(stream, path) for _ in range(count)]
    except struct.error:
        raise truncated(path) from None


def _scan(stream: IO[bytes], path: Path) -> Iterator[Block]:
    at, end = 0, path.stat().st_size
    while at + _SEGMENT.size <= end:
        stream.seek(at)
        kind, allocated, _ = _SEGMENT.unpack(stream.read(_SEGMENT.size))
        if kind.startswith(b"ZISRAWSUBBLOCK"):
            stream.seek(16, 1)
            yield _read_entry(stream, path)._replace(position=at)
        at += _SEGMENT.size + max(allocated, 0)


def _read_entry(stream: IO[bytes], path: Path) -> Block:
    pixel_type, position, part, compression, count = _ENTRY.unpack(stream.read(_ENTRY.size))
    starts, sizes, is_full_size = {}, {}, True
    for _ in range(count):
        name, start, size, stored = _DIMENSION.unpack(stream.read(_DIMENSION.size))
        axis = chr(name[0])
        starts[axis], sizes[axis] = start, size
        is_full_size &= axis not in "XY" or stored in (0, size)
    return Block(path, position, part, pixel_type, compression, starts, sizes, is_full_size)
