"""One plane of a count as its preview draws it. The geometry is kept while only the classes change."""

import math

import numpy as np

from graycut.core.arrays import Array, Bools, Bytes
from graycut.core.images import Position
from graycut.menu import overlays
from graycut.menu.count_extras import SPOT_RADIUS, Extras
from graycut.menu.pipe import Blob
from graycut.segmentation.outcome import Outcome

_LINE, _FILL, _EXTRA, _CASING = 1, 3, 5, 6
"""Labels of the picture. A line and a fill take the next one for the second mark."""


class CountPicture:
    def __init__(self, counted: Outcome) -> None:
        self.counted, self._extras = counted, Extras(counted)
        self._view: tuple[Position, int, bool] | None = None
        self.numbers: Array = np.zeros((0, 0), np.uint16)
        """The objects' numbers on the plane that was last looked at."""
        self._plane: Bytes = np.zeros((0, 0), np.uint8)
        """As if every object had the first mark."""
        self._marked = np.zeros(0, np.intp)

    def look_at(self, position: Position, line: int, fill: bool) -> None:
        position = position._replace(z=0) if self.counted.settings.project else position
        if (position, line, fill) == self._view:
            return
        self._view, self.numbers = (position, line, fill), self.counted.object_plane(position)
        is_object = self.numbers > 0
        lines = overlays._rims(self.numbers, line) & is_object
        plane = self._plane = np.zeros(self.numbers.shape, np.uint8)
        if not fill:  # With a dark edge, a line shows on any colour and to any eye.
            plane[_beside(lines, line)] = _CASING
        if (rings := self._extras.rings(position)) is not None:
            plane[overlays._rims(rings, line) & (rings > 0) & ~is_object] = _EXTRA
        if (inside := self._extras.inside(position)) is not None:
            plane[overlays._rims(inside, 2 * line) & inside] = _EXTRA
        if fill:
            plane[is_object] = _FILL
        plane[lines] = _LINE
        plane.ravel()[_circles(self._extras.spots(position), line, plane.shape)] = _EXTRA
        self._marked = np.flatnonzero((plane == _LINE) | (plane == _FILL))

    def blobs(self, kinds: Bytes, marks: list[str]) -> list[Blob]:
        """Object n gets the mark ``kinds[n - 1]``, 0 or 1."""
        plane, colours = self._plane.copy(), np.zeros((256, 4), np.uint8)
        plane.ravel()[self._marked] += kinds[self.numbers.ravel()[self._marked] - 1]
        for first, alpha in ((_LINE, 255), (_FILL, 70)):
            colours[first : first + 2] = [(*overlays.MARKS[name], alpha) for name in marks[:2]]
        colours[_EXTRA], colours[_CASING] = (*overlays.MARKS[marks[2]], 255), (0, 0, 0, 130)
        return [plane.data, colours.data]


def _beside(lines: Bools, reach: int) -> Bools:
    near = np.zeros_like(lines)
    for own, marked in ((lines, near), (lines.T, near.T)):
        marked[reach:] |= own[:-reach]
        marked[:-reach] |= own[reach:]
    return near & ~lines


def _circles(centres: Array, line: int, shape: tuple[int, ...]) -> Array:
    """Flat indices of a small circle around each spot, which leaves the spot itself in view."""
    inner = SPOT_RADIUS + (line - 1) / 2
    reach = math.ceil(inner + line)
    steps = np.indices((2 * reach + 1,) * 2).reshape(2, -1) - reach
    steps = steps[:, (np.hypot(*steps) >= inner) & (np.hypot(*steps) < inner + line)]
    x, y = np.floor(centres).astype(np.intp)[:, :, None] + steps[:, None]
    is_seen = (x >= 0) & (x < shape[1]) & (y >= 0) & (y < shape[0])
    return np.asarray((y * shape[1] + x)[is_seen])
