"""Where a finder looks: one region, in one plane or in one Z-stack."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.images import Box, Position, Region
from graycut.core.tiles import relative
from graycut.objects.layout import Space
from graycut.objects.shapes import Shapes


@dataclass(frozen=True, eq=False)
class Field:
    """Rows and columns count from the corner of the box around the region; slices are the image's."""

    first: Position
    slices: Sequence[int]
    region: Region
    box: Box
    space: Space
    planes: Callable[[Position], Array]
    """The image's whole planes."""
    objects_high: bool

    @property
    def shape(self) -> tuple[int, int]:
        return self.space.extent[1:]

    @property
    def span(self) -> range:
        """The slices from the first to the last."""
        return range(self.slices[0], self.slices[-1] + 1)

    def labels(self, shapes: Shapes) -> Array:
        """The span's pixels, with each object's number from 1."""
        labels = np.zeros((len(self.span), *self.shape), np.int32)
        for z, plane in zip(self.span, labels, strict=True):
            shapes.paint(plane, z, 1)
        return labels

    def inside_span(self) -> Bools | None:
        """As ``inside``, along Z, Y and X."""
        planes, whole = list(map(self.inside, self.span)), np.ones(self.shape, np.bool_)
        if all(plane is None for plane in planes):
            return None
        return np.stack([whole if plane is None else plane for plane in planes])

    def position(self, z: int) -> Position:
        return self.first._replace(z=z)

    def plane(self, z: int) -> Array:
        return self.planes(self.position(z))[self.box]

    def in_image(self, shapes: Shapes) -> Shapes:
        return shapes.moved(y=self.box[0].start, x=self.box[1].start)

    def inside(self, z: int) -> Bools | None:
        """The pixels that belong to the region; ``None`` if all in its box do."""
        crop = self.region.crop(self.position(z))
        if crop is not None and crop.box == self.box:
            return crop.inside
        inside = np.zeros(self.shape, np.bool_)
        if crop is not None:
            inside[relative(crop.box, self.box)] = True if crop.inside is None else crop.inside
        return inside

    def on_edge(self, shapes: Shapes) -> Array:
        """Which objects touch the edge of the image or the region, or a stack's first or last slice."""
        if not len(shapes):
            return np.zeros(0, np.bool_)
        depth, height, width = self.space.extent
        touches = (
            (shapes.y == 0)
            | (shapes.y == height - 1)
            | (shapes.start == 0)
            | (shapes.stop == width)
        )
        if self.space.is_volume:
            touches |= (shapes.z == 0) | (shapes.z == depth - 1)
        for z in np.unique(shapes.z).tolist():
            if (rim := self._rim(z)) is not None:
                own = np.flatnonzero(shapes.z == z)
                places, rows = np.flatnonzero(rim), shapes.y[own].astype(np.int64) * width
                before = places.searchsorted(rows + shapes.start[own])
                touches[own] |= places.searchsorted(rows + shapes.stop[own]) > before
        return np.logical_or.reduceat(touches, shapes.firsts[:-1])

    def _rim(self, z: int) -> Bools | None:
        """The pixels that share a side with one outside the region; ``None`` if only the box's do."""
        slices = range(self.space.extent[0] if self.space.is_volume else 0)
        beside = (self.inside(other) for other in (z - 1, z + 1) if other in slices)
        rims = [~inside for inside in beside if inside is not None]
        if (inside := self.inside(z)) is not None:
            rims.append(np.zeros(self.shape, np.bool_))
            rims[-1][1:-1, 1:-1] = ~(
                inside[:-2, 1:-1] & inside[2:, 1:-1] & inside[1:-1, :-2] & inside[1:-1, 2:]
            )
        return functools.reduce(np.logical_or, rims) if rims else None
