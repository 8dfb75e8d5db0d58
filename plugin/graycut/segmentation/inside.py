"""The dish or the tissue of each plane, once it has been found, and the regions that it leaves."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from graycut.core.arrays import Array, Bools, both
from graycut.core.images import Box, Crop, Image, ImageInfo, Position, Region
from graycut.core.tiles import overlap, relative
from graycut.core.views import Described
from graycut.objects.shapes import Shapes
from graycut.output.rois import encode_outlines
from graycut.specimens.areas import Area

_NOTHING = Crop((slice(0, 1), slice(0, 1)), np.zeros((1, 1), np.bool_))
"""Unlike no crop at all, it still gives a row."""


@dataclass(frozen=True, eq=False)
class Inside:
    parts: Mapping[tuple[int, int], Sequence[Area]]
    """By frame and slice: each well, or the tissue as one."""
    warnings: tuple[str, ...]

    def area(self, position: Position) -> Area:
        return Area.joined(self.parts[position.t, position.z])

    def sample(self, position: Position, rows: Array, columns: Array) -> Bools:
        """Whether the pixels at these rising rows and columns are inside."""
        return self.area(position).sample(rows, columns)

    @property
    def most_parts(self) -> int:
        return max(map(len, self.parts.values()))

    def rois(self, layout: ImageInfo) -> list[bytes]:
        """As ``.roi`` files, numbered through the frames. One that serves all slices is on none."""
        return list(self._rois(layout))

    def _rois(self, layout: ImageInfo) -> Iterator[bytes]:
        number = 1
        for (t, z), parts in self.parts.items():
            is_shared = parts is self.parts[t, 0] is self.parts[t, layout.slices - 1]
            if z and is_shared:
                continue
            place: tuple[int, ...] = 0, 0 if is_shared else z + 1, t + 1
            if not layout.is_hyperstack:
                is_everywhere = layout.frames == 1 and is_shared
                place = (0 if is_everywhere else t + z + 1,)
            for y, start, stop in (part.runs for part in parts if part.box):
                shapes = Shapes(np.zeros_like(y), y, start, stop, np.array([0, len(y)], np.int64))
                yield from encode_outlines(shapes, number, lambda _: place)  # noqa: B023
                number += 1


class KeptInside(Described):
    """The same pixels, with no data outside, so that no filter or method sees the rim."""

    def __init__(self, image: Image, inside: Inside) -> None:
        super().__init__(image)
        self._inside = inside
        self._last: tuple[Sequence[Area], Bools] | None = None

    def unmasked(self, position: Position) -> Bools | None:
        parts = self._inside.parts[position.t, position.z]
        if self._last is None or self._last[0] is not parts:
            whole = slice(0, self.info.height), slice(0, self.info.width)
            self._last = parts, Area.joined(parts).mask(whole)
        return both(self._last[1], self.behind.unmasked(position))

    def unmasked_box(self, position: Position, box: Box) -> Bools | None:
        return both(self._inside.area(position).mask(box), self.behind.unmasked_box(position, box))


def regions_inside(
    regions: Sequence[Region], inside: Inside, *, by_well: bool, by_tiles: bool
) -> list[Region]:
    """Each region in the box around the dish or tissue, or the one region in each well.

    The regions are those of a ``KeptInside``, which has left out the pixels outside.
    """

    def crop(region: Region, well: int | None, position: Position) -> Crop | None:
        parts, own = inside.parts[position.t, position.z], region.crop(position)
        if own is None or (well is not None and well >= len(parts)):
            return None
        area = Area.joined(parts) if well is None else parts[well]
        if area.box is None or (shared := overlap(own.box, area.box)) is None:
            return _NOTHING if well is None else None
        rows, columns = (
            slice(whole.start + side.start, whole.start + side.stop)
            for whole, side in zip(own.box, shared[0], strict=True)
        )
        kept = None if own.inside is None else own.inside[relative((rows, columns), own.box)]
        if well is not None and not by_tiles:
            kept = both(kept, area.mask((rows, columns)))
            if kept is not None and not kept.any():
                return None
        return Crop((rows, columns), kept)

    if by_well and inside.most_parts > 1:
        wells = [
            Region(f"well {well + 1}", functools.partial(crop, regions[0], well))
            for well in range(inside.most_parts)
        ]
        if any(well.crop(Position(*plane)) for well in wells for plane in inside.parts):
            return wells
    return [Region(own.name, functools.partial(crop, own, None)) for own in regions]
