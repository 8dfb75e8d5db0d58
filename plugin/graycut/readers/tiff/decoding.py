"""Decodes one page with tifffile or, where that falls short, with libtiff."""

import mmap
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.errors import InputError
from graycut.readers.tiff.colours import RENDERED, YCBCR
from graycut.readers.tiff.short_segments import is_short, noticing_complaints

_JPEG = (7, 33003, 33005, 33007, 34712, 34892)
_DEFLATE = (8, 32946)
_FOR_LIBTIFF = (2, 3, 4, 6)
"""Fax and old JPEG. tifffile's own fax decoder can stop part-way down a page without a word."""


def needs_libtiff(key: Any) -> bool:
    import tifffile

    is_ycbcr_jpeg = key.photometric == YCBCR and key.compression in _JPEG and key.planarconfig == 1
    is_rendered = key.photometric in RENDERED and not is_ycbcr_jpeg
    return (
        is_rendered
        or key.compression in _FOR_LIBTIFF
        or key.compression not in tifffile.TIFF.DECOMPRESSORS
    )


def decode(page: Any, name: str) -> Array:
    key = page.keyframe
    if needs_libtiff(key):
        return _decode_with_libtiff(page, name)
    with opened(page) as file, noticing_complaints() as may_be_padded:
        try:
            pixels: Array = page.asarray()
            segments = file.read_segments(page.dataoffsets, page.databytecounts)
            is_damaged = (
                not key.is_contiguous
                and may_be_padded()
                and any(is_short(key, index, content) for content, index in segments)
            )
        except (NotImplementedError, ImportError):
            return _decode_with_libtiff(page, name)
        except (RuntimeError, ValueError, IndexError):
            if key.compression in _DEFLATE and _all_inflate(page):  # A strip may hold spare rows.
                return _decode_with_libtiff(page, name)
            raise undecodable(name) from None
    if is_damaged:
        raise undecodable(name)
    return pixels


@contextmanager
def opened(page: Any) -> Iterator[Any]:
    """The page's file. The other files of a data set are opened only to be read."""
    file = page.parent.filehandle
    was_closed = file.closed
    file.open()
    try:
        yield file
    finally:
        if was_closed:
            file.close()


def undecodable(name: str) -> InputError:
    return InputError(f"{name} is damaged: its compressed pixels do not decode.")


def _all_inflate(page: Any) -> bool:
    most = 2 * page.keyframe.nbytes + 2**20
    for content, _ in page.parent.filehandle.read_segments(page.dataoffsets, page.databytecounts):
        inflater = zlib.decompressobj()
        with suppress(zlib.error):
            inflater.decompress(content or b"", most)
        if not inflater.eof:
            return False
    return True


def _decode_with_libtiff(page: Any, name: str) -> Array:
    import imagecodecs

    key, as_rgb = page.keyframe, page.keyframe.photometric in RENDERED
    with (
        open(page.parent.filehandle.path, "rb") as stream,  # noqa: PTH123
        mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content,
    ):
        try:
            pixels: Array | None = imagecodecs.tiff_decode(content, index=page.index, asrgb=as_rgb)
        except (RuntimeError, ValueError, IndexError):
            pixels = None
    if pixels is not None and as_rgb:
        pixels = pixels[..., : key.samplesperpixel]
        pixels = np.moveaxis(pixels, -1, 0) if key.axes.startswith("S") else pixels
    if pixels is None or pixels.size != key.size:
        kinds = (getattr(tag, "name", tag) for tag in (key.compression, key.photometric))
        raise InputError(
            "{} is a TIFF that graycut cannot decode (compression {}, colours {}); "
            "save it again with a common compression.".format(name, *kinds)
        )
    return pixels.reshape(key.shape)
