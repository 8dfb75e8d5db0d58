"""Reads a box of a page from the tiles or strips that it touches."""

import math
from itertools import product
from typing import Any

import numpy as np

from graycut._support.threads import each
from graycut.core.arrays import Array
from graycut.core.images import Box
from graycut.core.tiles import overlap, shape_of
from graycut.readers.tiff.decoding import needs_libtiff, opened, undecodable
from graycut.readers.tiff.short_segments import is_short, noticing_complaints
from graycut.readers.tiff.stacks import Stack

MAX_SEGMENT_PIXELS = 2**26
"""A compressed tile or strip is decoded whole."""


def tile_of(stack: Stack) -> tuple[int, int] | None:
    """The smallest piece that can be read alone; ``None`` where pages are only read whole."""
    key, y, x = stack.key, stack.axes.index("Y"), stack.axes.index("X")
    _, depth, height, width, samples = key.shaped
    is_as_stored = (
        stack.leading_axes <= y < x
        and (stack.shape[y], stack.shape[x]) == (height, width)
        and math.prod(stack.shape[y:]) == height * width * samples
        and math.prod(stack.shape[x:]) == width * samples
    )
    if depth > 1 or not is_as_stored or needs_libtiff(key) or not fills_its_size(key):
        return None
    tile = (1, width) if key.is_final else _segment_shape(key)
    return tile if math.prod(tile) <= MAX_SEGMENT_PIXELS else None


def fills_its_size(page: Any) -> bool:
    """Whether there are tiles or strips for as many pixels as the header claims."""
    if not all(_segment_shape(page)):
        return False
    if page.compression == 1 and not page.is_tiled and all(page.databytecounts):
        bits = page.size * np.min(page.bitspersample).item()
        if 8 * sum(page.databytecounts) < bits and not page.is_subsampled:
            return False
    return min(len(page.dataoffsets), len(page.databytecounts)) >= math.prod(page.chunked)


def read_block(page: Any, start: int, box: Box) -> Array:
    """Of uncompressed pixels that start at this offset. Shaped (samples, Y, X, samples)."""
    key, (rows, columns) = page.keyframe, box
    planes, _, height, width, samples = key.shaped
    count, dtype = rows.stop - rows.start, page.parent.byteorder + key.dtype.char
    row_bytes = width * samples * key.dtype.itemsize
    with opened(page) as file:
        bands = [
            file.read_array(
                dtype, count * width * samples, start + (plane * height + rows.start) * row_bytes
            ).reshape(count, width, samples)[:, columns]
            for plane in range(planes)
        ]
    return np.stack(bands)


def decode_box(page: Any, box: Box, name: str) -> Array:
    """Shaped (planar samples, Y, X, interleaved samples). Empty tiles are as in a whole page."""
    key = page.keyframe
    if key.is_final:
        return read_block(page, page.dataoffsets[0], box)
    planes, _, height, width, samples = key.shaped
    pixels = np.empty((planes, *shape_of(box), samples), key.dtype)
    tall, wide = _segment_shape(key)
    down, across = -(-height // tall), -(-width // wide)
    rows, columns = (
        range(along.start // side, (along.stop - 1) // side + 1)
        for along, side in zip(box, (tall, wide), strict=True)
    )
    decode, tables = key.decode, page.jpegtables

    def place(segment: tuple[int, bytes | None]) -> None:
        index, content = segment
        tile, (plane, _, top, left, _), _ = decode(
            content, index, jpegtables=tables, jpegheader=key.jpegheader
        )
        shared = overlap(box, (slice(top, top + tall), slice(left, left + wide)))
        assert shared is not None
        pixels[plane, *shared[0]] = key.nodata if tile is None else tile[0, *shared[1]]

    def content_of(index: int) -> bytes | None:
        if not (page.dataoffsets[index] and page.databytecounts[index]):
            return None
        file.seek(page.dataoffsets[index])
        return bytes(file.read(page.databytecounts[index]))

    indices = [(p * down + y) * across + x for p, y, x in product(range(planes), rows, columns)]
    try:
        with opened(page) as file:
            segments = [(index, content_of(index)) for index in indices]
        with noticing_complaints() as may_be_padded:
            each(place, segments)
            is_damaged = may_be_padded() and any(is_short(key, *segment) for segment in segments)
    except (RuntimeError, ValueError, IndexError, ImportError):
        raise undecodable(name) from None
    if is_damaged:
        raise undecodable(name)
    return pixels


def _segment_shape(key: Any) -> tuple[int, int]:
    if key.is_tiled:
        return key.tilelength, key.tilewidth
    return min(key.rowsperstrip, key.imagelength), key.imagewidth
