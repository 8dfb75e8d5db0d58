"""Images that stand in front of another."""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from graycut.core.arrays import Array, Bools
from graycut.core.histogram import Histogram
from graycut.core.images import Box, Crop, Image, Position

_CACHE_BYTES = 2**26


class View(Image):
    """Other planes, made from those of ``behind``. ``changes`` are the facts that differ."""

    def __init__(self, behind: Image, **changes: Any) -> None:
        super().__init__(replace(behind.info, **changes), behind.selection, behind.resident)
        self.behind = behind

    def is_acquired(self, position: Position) -> bool:
        return self.behind.is_acquired(self.source_of(position))

    def unmasked(self, position: Position) -> Bools | None:
        return self.behind.unmasked(self.source_of(position))

    def unmasked_box(self, position: Position, box: Box) -> Bools | None:
        return self.behind.unmasked_box(self.source_of(position), box)

    def source_of(self, position: Position) -> Position:
        """The first of the planes behind that this one is made of."""
        return position

    def count_plane(self, plane: Array, crop: Crop) -> Histogram:
        return self.behind.count_plane(plane, crop)

    def close(self) -> None:
        self.behind.close()


class Described(View):
    """The same pixels under another name, or with another warning."""

    def stored_plane(self, position: Position) -> Array:
        return self.behind.stored_plane(position)

    def stored_box(self, position: Position, box: Box) -> Array:
        return self.behind.stored_box(position, box)

    def visit_bands(
        self, position: Position, box: tuple[slice, slice], visit: Callable[[slice, Array], None]
    ) -> None:
        self.behind.visit_bands(position, box, visit)

    def count_stored(self, position: Position, crop: Crop) -> Histogram:
        return self.behind.count_stored(position, crop)


class PlaneCache:
    """Recently used planes in calibrated values, for steps that come back to a plane."""

    def __init__(self, image: Image, least_planes: int = 1) -> None:
        self._image = image
        plane_bytes = image.info.height * image.info.width * image.info.value_dtype.itemsize
        self._capacity = max(least_planes, _CACHE_BYTES // plane_bytes)
        self._planes: OrderedDict[Position, Array] = OrderedDict()

    def __call__(self, position: Position) -> Array:
        if position not in self._planes:
            if len(self._planes) >= self._capacity:
                self._planes.popitem(last=False)
            self._planes[position] = self._image.plane(position)
        self._planes.move_to_end(position)
        return self._planes[position]
