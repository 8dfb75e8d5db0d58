"""One plane of a count as its preview draws it. The geometry is kept while only the classes change."""

import math

import numpy as np

from graycut.core.arrays import Array, Bytes
from graycut.core.images import Position
from graycut.menu import overlays
from graycut.menu.count_extras import Extras
from graycut.menu.pipe import Blob
from graycut.segmentation.outcome import Outcome

_EXTRA = 5
"""The first label that ``overlays.of_objects`` leaves free."""


class CountPicture:
    def __init__(self, counted: Outcome) -> None:
        self.counted, self._extras = counted, Extras(counted)
        self._view: tuple[Position, int] | None = None
        self.numbers: Array = np.zeros((0, 0), np.uint16)
        """The objects' numbers on the plane that was last looked at."""
        self._behind = self._in_front = np.zeros(0, np.intp)

    def look_at(self, position: Position, line: int) -> None:
        position = position._replace(z=0) if self.counted.settings.project else position
        if (position, line) == self._view:
            return
        self._view, self.numbers = (position, line), self.counted.object_plane(position)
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
        return drawn


def _circles(centres: Array, line: int, shape: tuple[int, ...]) -> Array:
    """Flat indices of a small circle around each spot, which leaves the spot itself in view."""
    inner = 2.4 + line / 2
    reach = math.ceil(inner + line)
    steps = np.indices((2 * reach + 1,) * 2).reshape(2, -1) - reach
    steps = steps[:, (np.hypot(*steps) >= inner) & (np.hypot(*steps) < inner + line)]
    x, y = np.floor(centres).astype(np.intp)[:, :, None] + steps[:, None]
    is_seen = (x >= 0) & (x < shape[1]) & (y >= 0) & (y < shape[0])
    return np.asarray((y * shape[1] + x)[is_seen])
