"""One plane with the marks that a user has made on it so far. Each edit gives a new page."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.images import Image, Position
from graycut.errors import InputError
from graycut.filters.grey import without_colour
from graycut.segmentation.model_steps import micrometres

Patch = tuple[tuple[int, int, int], ...]
"""Runs of pixels: the row, the first column, and the one after the last."""
Point = tuple[int, int]
"""The row and the column."""
Rectangle = tuple[int, int, int, int]
"""Top, left, bottom and right; the last two lie just outside."""

_DOUBLE_CLICK = 2
"""Pixels within which a second click means the same object."""


@dataclass(frozen=True)
class Page:
    pixels: Array = field(compare=False, repr=False)
    """Shaped (channels, rows, columns)."""
    digest: str
    """Of the pixels, by which an image finds its marks again under any name."""
    image: str
    t: int
    z: int
    is_colour: bool
    pixel_size: float | None
    boxes: tuple[Rectangle, ...] = ()
    clicks: tuple[Point, ...] = ()
    outlines: tuple[Patch, ...] = ()
    """No two share a pixel, and none holds a click."""
    areas: tuple[Patch, ...] = ()

    @classmethod
    def of(cls, raw: Image, t: int = 0, z: int = 0) -> "Page":
        image, info = without_colour(raw, split=True), raw.info
        pixels = np.array([image.plane(Position(t, z, n)) for n in range(image.info.channels)])
        size = micrometres(info.scale)
        return cls(pixels, digest_of_pixels(pixels), info.name, t, z, info.is_colour, size)

    @property
    def is_blank(self) -> bool:
        return not (self.boxes or self.clicks or self.outlines or self.areas)

    def within(self) -> Bools:
        inside = np.zeros(self.pixels.shape[1:], np.bool_)
        for top, left, bottom, right in self.boxes:
            inside[top:bottom, left:right] = True
        return inside

    def holds(self, point: Point) -> bool:
        return any(
            box[0] <= point[0] < box[2] and box[1] <= point[1] < box[3] for box in self.boxes
        )

    def touches(self, patch: Patch) -> bool:
        return any(
            top <= row < bottom and start < right and stop > left
            for top, left, bottom, right in self.boxes
            for row, start, stop in patch
        )

    def labels(self, patches: Iterable[Patch]) -> Array:
        labels = np.zeros(self.pixels.shape[1:], np.int32)
        for number, patch in enumerate(patches, 1):
            for row, start, stop in patch:
                labels[row, start:stop] = number
        return labels

    def with_box(self, corner: Point, opposite: Point) -> "Page":
        ends = np.sort([corner, opposite], axis=0) + np.array([[0], [1]])
        top, left, bottom, right = ends.clip(0, self.pixels.shape[1:]).ravel().tolist()
        if min(bottom - top, right - left) < 4:
            raise InputError("Hold the mouse button down, and drag a box around some objects.")
        return replace(self, boxes=(*self.boxes, (top, left, bottom, right)))

    def with_clicks(self, points: Iterable[Point]) -> "Page":
        """An object that is marked already gets no second mark."""
        (height, width), clicks = self.pixels.shape[1:], list(self.clicks)
        labels = self.labels(self.outlines)
        for y, x in points:
            is_free = 0 <= y < height and 0 <= x < width and not labels[y, x]
            if is_free and _nearest(clicks, (y, x), _DOUBLE_CLICK) is None:
                clicks.append((y, x))
        return replace(self, clicks=tuple(clicks))

    def with_outline(self, patch: Patch) -> "Page":
        """It replaces the outlines that it is drawn over, or that it is drawn in."""
        shared = np.bincount(self.labels(self.outlines)[*pixels_of(patch)])
        covered = {
            number - 1
            for number in np.flatnonzero(shared[1:]) + 1
            if 2 * shared[number] > min(_size(patch), _size(self.outlines[number - 1]))
        }
        kept = tuple(own for at, own in enumerate(self.outlines) if at not in covered)
        return replace(self, outlines=kept).with_outlines([patch], least_free=0)

    def with_outlines(self, patches: Iterable[Patch], least_free: float = 0.5) -> "Page":
        """Earlier outlines keep their pixels. A click gives way to the outline around it."""
        is_taken, outlines = self.labels(self.outlines) > 0, list(self.outlines)
        for patch in patches:
            places = pixels_of(patch)
            is_free = ~is_taken[*places]
            if is_free.mean() > least_free:
                outlines.append(patch_of(places[:, is_free]))
                is_taken[*places] = True
        clicks = tuple(click for click in self.clicks if not is_taken[click])
        return replace(self, outlines=tuple(outlines), clicks=clicks)

    def with_areas(self, patches: Iterable[Patch]) -> "Page":
        return replace(self, areas=tuple(dict.fromkeys((*self.areas, *patches))))

    def without(self, point: Point, reach: float) -> "Page":
        """Less the mark at that point, or else the box whose edge is there."""
        if (click := _nearest(self.clicks, point, reach)) is not None:
            return replace(self, clicks=tuple(own for own in self.clicks if own != click))
        if number := self.labels(self.outlines)[point]:
            return replace(self, outlines=self.outlines[: number - 1] + self.outlines[number:])
        if number := self.labels(self.areas)[point]:
            return replace(self, areas=self.areas[: number - 1] + self.areas[number:])
        for at, (top, left, bottom, right) in reversed(list(enumerate(self.boxes))):
            y, x = point
            if abs(max(top - y, y + 1 - bottom, left - x, x + 1 - right)) <= reach:
                return replace(self, boxes=self.boxes[:at] + self.boxes[at + 1 :])
        raise InputError("There is no mark here. To erase a box, click on its edge.")


def digest_of_pixels(pixels: Array) -> str:
    digest = hashlib.sha256(f"{pixels.dtype.str}{pixels.shape}".encode())
    digest.update(np.ascontiguousarray(pixels).data)
    return digest.hexdigest()[:24]


def pixels_of(patch: Patch) -> Array:
    """Their rows and their columns."""
    rows, starts, stops = np.transpose(patch)
    lengths = stops - starts
    columns = np.arange(lengths.sum()) + np.repeat(stops - np.cumsum(lengths), lengths)
    return np.array([np.repeat(rows, lengths), columns])


def patch_of(places: Array) -> Patch:
    """``places`` are rows and columns, in reading order."""
    rows, columns = places
    breaks = np.flatnonzero((np.diff(rows) != 0) | (np.diff(columns) != 1))
    firsts, lasts = np.append(0, breaks + 1), np.append(breaks, len(rows) - 1)
    runs = rows[firsts].tolist(), columns[firsts].tolist(), (columns[lasts] + 1).tolist()
    return tuple(zip(*runs, strict=True))


def centre_of(patch: Patch) -> Point:
    y, x = np.rint(pixels_of(patch).mean(axis=1))
    return int(y), int(x)


def click_for(patch: Patch) -> Point:
    """Its pixel nearest to its centre, which a bent object does not cover."""
    places = pixels_of(patch)
    y, x = places[:, np.hypot(*(places - places.mean(axis=1, keepdims=True))).argmin()]
    return int(y), int(x)


def _size(patch: Patch) -> int:
    return sum(stop - start for _, start, stop in patch)


def _nearest(points: Iterable[Point], to: Point, reach: float) -> Point | None:
    squares = {own: (own[0] - to[0]) ** 2 + (own[1] - to[1]) ** 2 for own in points}
    near = [own for own, square in squares.items() if square <= reach**2]
    return min(near, key=squares.__getitem__, default=None)
