"""Goes over a large plane in pieces, each a few of its stored tiles."""

from collections.abc import Callable, Iterator

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.images import Box, Crop, Image, ImageInfo, Position
from graycut.core.views import View

PIECE_PIXELS = 2**22


def pieces(info: ImageInfo, tile: tuple[int, int] | None = None) -> Iterator[Box]:
    """Boxes of whole tiles that cover a plane, row by row. The tile is by default the image's."""
    height, width = tile or info.tile or (1, info.width)
    width = min(info.width, width * max(1, PIECE_PIXELS // (height * width)))
    height *= max(1, PIECE_PIXELS // (height * width)) if width == info.width else 1
    for top in range(0, info.height, height):
        rows = slice(top, min(top + height, info.height))
        for left in range(0, info.width, width):
            yield rows, slice(left, min(left + width, info.width))


def shape_of(box: Box) -> tuple[int, int]:
    return box[0].stop - box[0].start, box[1].stop - box[1].start


def overlap(first: Box, second: Box) -> tuple[Box, Box] | None:
    """What two boxes share, from the corner of the first and from that of the second."""
    rows, columns = (
        (max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(first, second, strict=True)
    )
    if rows[0] >= rows[1] or columns[0] >= columns[1]:
        return None

    def within(box: Box) -> Box:
        top, left = box[0].start, box[1].start
        return slice(rows[0] - top, rows[1] - top), slice(columns[0] - left, columns[1] - left)

    return within(first), within(second)


def relative(inner: Box, outer: Box) -> Box:
    """The inner box, from the corner of the outer."""
    rows, columns = (
        slice(part.start - whole.start, part.stop - whole.start)
        for part, whole in zip(inner, outer, strict=True)
    )
    return rows, columns


def crop_within(crop: Crop, piece: Box) -> Crop | None:
    """The part of a crop that lies in a piece, from the piece's corner."""
    if (shared := overlap(piece, crop.box)) is None:
        return None
    return Crop(shared[0], None if crop.inside is None else crop.inside[shared[1]])


class PixelSample:
    """Collects ``plane[..., rows, columns]`` from the pieces of a plane as they pass."""

    def __init__(self, rows: Array, columns: Array) -> None:
        self._rows, self._columns = np.broadcast_arrays(rows, columns)
        self._missing = np.ones(self._rows.shape, np.bool_)
        self._values: Array | None = None

    def take(self, box: Box, read: Callable[[Box], Array]) -> None:
        """``read`` is called only if the box holds pixels that are still wanted."""
        (rows, columns), ys, xs = box, self._rows, self._columns
        own = self._missing & (ys >= rows.start) & (ys < rows.stop)
        own &= (xs >= columns.start) & (xs < columns.stop)
        if own.any():
            part = read(box)
            if self._values is None:
                self._values = np.empty((*part.shape[:-2], *own.shape), part.dtype)
            self._values[..., own] = part[..., ys[own] - rows.start, xs[own] - columns.start]
            self._missing &= ~own

    def complete(self, info: ImageInfo, read: Callable[[Box], Array]) -> Array:
        """The values, after reading the pieces that have not passed."""
        for box in pieces(info):
            self.take(box, read)
        assert self._values is not None
        return self._values


class Piece(View):
    """One box of an image as an image, so that the steps for whole planes serve it too."""

    def __init__(self, image: Image, box: Box) -> None:
        height, width = shape_of(box)
        super().__init__(image, height=height, width=width, tile=None)
        self.box = box
        self._last: tuple[Position, Array] | None = None

    def stored_plane(self, position: Position) -> Array:
        if self._last is None or self._last[0] != position:
            self._last = position, self.behind.stored_box(position, self.box)
        return self._last[1]

    def unmasked(self, position: Position) -> Bools | None:
        return self.behind.unmasked_box(position, self.box)


def is_best_read_in_boxes(info: ImageInfo) -> bool:
    """Past the limit, it is for the reader to refuse a whole plane."""
    return bool(info.tile) and info.is_large and not info.is_past_limit


def plane_from_boxes(image: Image, position: Position) -> Array:
    """A view's stored plane, for which the planes behind it are never held whole."""
    plane = np.empty(image.info.shape[3:], image.info.dtype)
    for box in pieces(image.info):
        plane[box] = image.stored_box(position, box)
    return plane
