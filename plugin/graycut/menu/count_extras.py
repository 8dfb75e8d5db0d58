"""What a count shows beside its objects: their spots and rings, and the dish or tissue."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.images import Position
from graycut.imagej.buffers import to_processor
from graycut.imagej.rois import decode_roi
from graycut.imagej.setup.runtime import java
from graycut.menu import overlays
from graycut.objects.measures import voxel_depth
from graycut.objects.shapes import Shapes
from graycut.output.rois import encode_outlines
from graycut.segmentation.outcome import Outcome

SPOT_RADIUS = 3
"""Of the circle around a spot, in pixels."""
_MOVE, _LINE, _CLOSE = 0, 1, 4
"""Java's kinds of path segment."""


class Extras:
    """Positions are the source's, and with a projection on its first slice."""

    def __init__(self, counted: Outcome) -> None:
        self._counted, self._info = counted, counted.source
        self._whole = slice(0, self._info.height), slice(0, self._info.width)
        self._rings: dict[Position, Array] = {}

    def spots(self, position: Position) -> Array:
        """The x and y in pixels of those on a plane, shaped (2, n)."""
        counted, scale = self._counted, self._info.scale
        assert counted.found is not None
        target, places = counted.plan.output_position(position), [np.zeros((2, 0))]
        for block in counted.found.blocks:
            if block.first._replace(z=target.z) != target:
                continue
            for measures in (spots.measures for spots in block.spots):
                z = np.full(len(measures["x"]), block.first.z)
                if "z_centroid" in measures:
                    z = np.floor(measures["z_centroid"] / voxel_depth(scale) + scale.origin[2])
                places.append(np.array([measures["x"], measures["y"]])[:, z == target.z])
        corner, step = (np.array(scale.locate(n, n, self._info.height))[:, None] for n in (0, 1))
        return np.asarray((np.hstack(places) - corner) / (step - corner))

    def rings(self, position: Position) -> Array | None:
        """Each object's number, on its own pixels and on those of its ring."""
        if not self._counted.settings.ring:
            return None
        if position not in self._rings:
            slices = range(self._info.slices) if self._counted.plan.has_volumes else [position.z]
            planes = [position._replace(z=z) for z in slices]
            self._rings = dict(zip(planes, self._grown(planes), strict=True))
        return self._rings[position]

    def inside(self, position: Position) -> Bools | None:
        inside = self._counted.plan.inside
        return inside.area(position).mask(self._whole) if inside else None

    def _grown(self, planes: list[Position]) -> Array:
        from scipy import ndimage

        counted, scale = self._counted, self._info.scale
        assert counted.settings.ring
        labels = np.stack([counted.object_plane(position) for position in planes])
        if not labels.any():
            return labels
        spacing = np.abs([voxel_depth(scale), scale.pixel_height, scale.pixel_width])
        distances, nearest = ndimage.distance_transform_edt(
            labels == 0, spacing, return_indices=True
        )
        is_near = distances <= counted.settings.ring * (1 + 1e-9)
        is_near &= np.stack(list(map(self._in_regions, planes)))
        return np.where(is_near, labels[tuple(nearest)], 0)

    def _in_regions(self, position: Position) -> Bools:
        covered = np.zeros(self._info.shape[3:], np.bool_)
        for group in (own for own in self._counted.plan.groups if position in own.positions):
            for _, crop in group.crops(position):
                covered[crop.box] |= True if crop.inside is None else crop.inside
        return covered if (inside := self.inside(position)) is None else covered & inside


def rois(counted: Outcome, marks: list[str]) -> list[Any]:
    """For the image's overlay, placed like the objects' outlines. None of them is an object."""
    settings, extras, found = counted.settings, Extras(counted), []
    if not (settings.spots or settings.ring or settings.inside):
        return []
    colour = java("java.awt.Color")(*overlays.MARKS[marks[2]])
    positions = (position for group in counted.plan.groups for position in group.positions)
    for position in sorted(positions, key=lambda at: (at.t, at.channel, at.z)):
        renaming = counted.layout.renaming
        t, z, channel = renaming.as_read(position) if renaming else position
        for name, roi in _on_plane(extras, position):
            roi.setName(name)
            roi.setStrokeColor(colour)
            roi.setProperty("graycut", "extra")
            roi.setPosition(channel + 1, 0 if settings.project else z + 1, t + 1)
            found.append(roi)
    return found


def _on_plane(extras: Extras, position: Position) -> Iterator[tuple[str, Any]]:
    for name, plane in (("inside", extras.inside(position)), ("ring", extras.rings(position))):
        if plane is not None and plane.any():
            for outline in encode_outlines(
                Shapes.of_labels(plane.astype(np.int32)), 1, lambda _: (0,)
            ):
                yield name, decode_roi(outline, "An outline")
    if (centres := extras.spots(position)).size:
        yield "spots", _circles(centres)


def _circles(centres: Array) -> Any:
    """One ROI for them all. A ``PointRoi`` would show on one channel only."""
    turns = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    x, y = centres[:, :, None] + SPOT_RADIUS * np.array([np.cos(turns), np.sin(turns)])[:, None]
    steps = np.stack([np.broadcast_to(np.where(turns, _LINE, _MOVE), x.shape), x, y], axis=2)
    path = np.c_[steps.reshape(len(x), -1), np.full(len(x), _CLOSE)]
    return java("ij.gui.ShapeRoi")(to_processor(path.reshape(1, -1).astype(np.float32)).getPixels())
