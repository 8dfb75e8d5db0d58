"""One plane of a count as its preview draws it. The geometry is kept while only the classes change."""

import math

import numpy as np

from graycut.core.arrays import Array, Bools, Bytes
from graycut.core.images import Position
from graycut.menu import overlays
from graycut.menu.count_extras import Extras
from graycut.menu.pipe import Blob
from graycut.segmentation.outcome import Outcome

_EXTRA, _CASING = 5, 6
"""The first labels that ``overlays.of_objects`` leaves free."""


class CountPicture:
    def __init__(self, counted: Outcome) -> None:
        self.counted, self._extras = counted, Extras(counted)
        self._view: tuple[Position, int] | None = None
        self.numbers: Array = np.zeros((0, 0), np.uint16)
        """The objects' numbers on the plane that was last looked at."""
        self._behind = self._in_front = self._casing = np.zeros(0, np.intp)

    def look_at(self, position: Position, line: int) -> None:
        position = position._replace(z=0) if self.counted.settings.project else position
        if (position, line) == self._view:
            return
        self._view, self.numbers = (position, line), self.counted.object_plane(position)
        lines = overlays._rims(self.numbers, line) & (self.numbers > 0)
        self._casing = np.flatnonzero(_beside(lines, line))
        behind = np.zeros(self.numbers.shape, np.bool_)
        if (rings := self._extras.rings(position)) is not None:
            behind |= overlays._rims(rings, line) & (rings > 0) & (self.numbers == 0)
        if (inside := self._extras.inside(position)) is not None:
            behind |= overlays._rims(inside, 2 * line) & inside
        self._behind = np.flatnonzero(behind)
        self._in_front = _circles(self._extras.spots(position), line, self.numbers.shape)

    def blobs(self, kinds: Bytes, marks: list[str], fill: bool) -> list[Blob]:
        assert self._view is not None
        drawn = overlays.of_objects(self.numbers, kinds, marks, self._view[1], fill)
        plane, colours = (np.asarray(blob) for blob in drawn)
        colours[_EXTRA] = (*overlays.MARKS[marks[2]], 255)
        pixels = plane.reshape(-1)
        pixels[self._behind[pixels[self._behind] == 0]] = pixels[self._in_front] = _EXTRA
        if not fill:  # With a dark edge, a line shows on any colour and to any eye.
            colours[_CASING] = 0, 0, 0, 130
            pixels[self._casing[pixels[self._casing] == 0]] = _CASING
        return drawn


def _beside(lines: Bools, reach: int) -> Bools:
    near = np.zeros_like(lines)
    for own, marked in ((lines, near), (lines.T, near.T)):
        marked[reach:] |= own[:-reach]
        marked[:-reach] |= own[reach:]
    return near & ~lines


def _circles(centres: Array, line: int, shape: tuple[int, ...]) -> Array:
    """Flat indices of a small circle around each spot, which leaves the spot itself in view."""
    inner = 2.5 + line / 2
    reach = math.ceil(inner + line)
    steps = np.indices((2 * reach + 1,) * 2).reshape(2, -1) - reach
    steps = steps[:, (np.hypot(*steps) >= inner) & (np.hypot(*steps) < inner + line)]
    x, y = np.floor(centres).astype(np.intp)[:, :, None] + steps[:, None]
    is_seen = (x >= 0) & (x < shape[1]) & (y >= 0) & (y < shape[0])
    return np.asarray((y * shape[1] + x)[is_seen])
