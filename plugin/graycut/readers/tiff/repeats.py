"""Spares a batch the parsing of TIFFs that differ from the one before only in their pixels."""

import io
import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from graycut.core.images import ImageInfo
from graycut.readers.tiff.stacks import Stack

_MOST_BYTES = 2**16


class PlainPlane(NamedTuple):
    """All that is known of a file with one plane for ImageJ to read."""

    info: ImageInfo
    file_type: str
    little_endian: bool
    offset: int
    correction: str


class _Seen(NamedTuple):
    plane: PlainPlane
    suffix: str
    size: int
    before: bytes
    after: bytes


_last: _Seen | None = None


def remember(tiff: Any, stack: Stack, plane: PlainPlane, path: Path) -> None:
    """Only if the bytes around the pixels are few, and say all there is to say."""
    global _last
    key, handle = stack.key, tiff.filehandle
    start, end = plane.offset, plane.offset + key.nbytes
    if stack.page_count > 1 or handle.size - key.nbytes > _MOST_BYTES:
        return
    if tiff.pages.is_multipage or key.subifds:
        return
    # A tag's value, or the list of tags itself, could be said to lie among the pixels.
    list_end = max(tag.offset for tag in key.tags) + tiff.tiff.tagsize + tiff.tiff.offsetsize
    spans = [(key.offset, list_end)]
    spans += [(tag.valueoffset, tag.valueoffset + tag.valuebytecount) for tag in key.tags]
    if any(first < end and last > start for first, last in spans):
        return
    handle.seek(0)
    before = handle.read(start)
    handle.seek(end)
    _last = _Seen(plane, path.suffix, handle.size, before, handle.read(handle.size - end))


def recall(path: Path) -> PlainPlane | None:
    """The remembered plane under this file's name, if every byte around their pixels is the same."""
    seen = _last
    if seen is None or path.suffix != seen.suffix:
        return None
    with io.FileIO(path) as stream:
        if os.fstat(stream.fileno()).st_size != seen.size:
            return None
        if stream.read(len(seen.before)) != seen.before:
            return None
        stream.seek(seen.size - len(seen.after))
        if stream.read(len(seen.after)) != seen.after:
            return None
    return seen.plane._replace(info=replace(seen.plane.info, name=path.name, path=str(path)))
