"""Writes the outlines of objects in ImageJ's ``.roi`` format, without Java."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from graycut.core.arrays import Array
from graycut.objects.outlines import Outlines
from graycut.objects.shapes import Shapes

_VERSION = 228
_RECTANGLE, _TRACED = 1, 8  # A composite is a rectangle that has a path.
_MOVE, _LINE, _CLOSE = 0, 1, 4
_MAX_CORNERS = 65535
_MAX_COORDINATE = 60535  # ImageJ reads higher 16-bit numbers as negative.


def _block(**fields: tuple[str, int]) -> np.dtype[np.void]:
    """A header of 64 bytes, from each field's format and offset."""
    formats, offsets = zip(*fields.values(), strict=True)
    return np.dtype({"names": list(fields), "formats": formats, "offsets": offsets, "itemsize": 64})


_HEADER = _block(
    magic=("S4", 0),
    version=(">u2", 4),
    type=("u1", 6),
    bounds=("4>u2", 8),
    corners=(">u2", 16),
    path_length=(">i4", 36),
    position=(">i4", 56),
    trailer_at=(">i4", 60),
)
_TRAILER = _block(position=("3>i4", 4), name_at=(">i4", 16), name_length=(">i4", 20))


def encode_outlines(
    shapes: Shapes, first_number: int, position: Callable[[int], tuple[int, ...]]
) -> list[bytes]:
    """A ``.roi`` file for each object in each slice that it touches, by object and then by slice.

    Each is named by its object's number. ``position(z)`` is the slice's place in the stack, or its
    channel, slice and frame. Holes, several pieces or numbers past 16 bits make a composite ROI.
    """
    if not len(shapes):
        return []
    outlines = Outlines.of(shapes)
    owners, z = np.searchsorted(shapes.firsts, outlines.runs, "right") - 1, shapes.z[outlines.runs]
    loops = np.flatnonzero(np.r_[True, (owners[1:] != owners[:-1]) | (z[1:] != z[:-1]), True])
    firsts = outlines.firsts[loops]
    corners = np.diff(firsts)
    top, left, bottom, right = bounds = np.array(
        [
            extreme.reduceat(axis, firsts[:-1])
            for extreme in (np.minimum, np.maximum)
            for axis in (outlines.y, outlines.x)
        ]
    )
    is_composite = (np.diff(loops) > 1) | (corners > _MAX_CORNERS)
    is_composite |= np.maximum(bottom, right) > _MAX_COORDINATE
    path_lengths = np.where(is_composite, 3 * corners + np.diff(loops), 0)
    corners_16 = np.where(is_composite, 0, corners)
    names = (owners[loops[:-1]] + first_number).astype(str)

    headers, trailers = np.zeros(len(names), _HEADER), np.zeros(len(names), _TRAILER)
    headers["magic"], headers["version"], headers["bounds"] = b"Iout", _VERSION, bounds.T
    headers["type"] = np.where(is_composite, _RECTANGLE, _TRACED)
    headers["corners"], headers["path_length"] = corners_16, path_lengths
    headers["trailer_at"] = _HEADER.itemsize + 4 * (corners_16 + path_lengths)
    trailers["name_at"] = headers["trailer_at"] + _TRAILER.itemsize
    trailers["name_length"] = np.char.str_len(names)
    headers["position"], trailers["position"] = _positions(z[loops[:-1]], position)

    in_polygon = np.repeat(~is_composite, corners)
    parts = (
        _cut(headers, np.ones_like(corners)),
        _cut((outlines.x[in_polygon] - np.repeat(left, corners_16)).astype(">u2"), corners_16),
        _cut((outlines.y[in_polygon] - np.repeat(top, corners_16)).astype(">u2"), corners_16),
        _cut(_paths(outlines, np.repeat(is_composite, np.diff(loops))), path_lengths),
        _cut(trailers, np.ones_like(corners)),
        (name.encode("utf-16-be") for name in names.tolist()),
    )
    return list(map(b"".join, zip(*parts, strict=True)))


def _positions(z: Array, position: Callable[[int], tuple[int, ...]]) -> tuple[Array, Array]:
    """Each ROI's place in a stack, and in a hyperstack. The one that does not apply is 0."""
    slices, which = np.unique(z, return_inverse=True)
    places = map(position, slices.tolist())
    table = np.array([(*place, 0, 0, 0) if len(place) == 1 else (0, *place) for place in places])
    return table[which, 0], table[which, 1:]


def _paths(outlines: Outlines, chosen: Array) -> Array:
    """The chosen loops as Java's path segments, end to end: a move, lines, and a close for each."""
    corners = np.diff(outlines.firsts)
    kept, corners = np.repeat(chosen, corners), corners[chosen]
    ends = np.cumsum(corners)
    segments = np.full((corners.sum(), 3), _LINE, ">f4")
    segments[:, 1], segments[:, 2] = outlines.x[kept], outlines.y[kept]
    segments[ends - corners, 0] = _MOVE
    return np.insert(segments.ravel(), 3 * ends, _CLOSE)


def _cut(array: Array, lengths: Array) -> Iterator[bytes]:
    """The array's bytes in consecutive parts of so many items."""
    content, ends = array.tobytes(), (np.cumsum(lengths) * array.itemsize).tolist()
    return (content[start:stop] for start, stop in pairwise([0, *ends]))
