"""One set's foreground in the labels, as the object stage reads it."""

import functools

import numpy as np

from graycut.core.arrays import Array, Bools, Bytes
from graycut.core.images import Crop, Position
from graycut.core.views import PlaneCache
from graycut.objects.layout import Space
from graycut.objects.measures import voxel_depth
from graycut.objects.scenes import Scene
from graycut.objects.shapes import Shapes
from graycut.segmentation.job import Job
from graycut.segmentation.labels import Labels
from graycut.segmentation.plan import ThresholdSet
from graycut.segmentation.volumes import SetVolumes, relative


class Foreground:
    """In one frame. Rows and columns count from the corner of the box around the set."""

    def __init__(
        self, job: Job, labels: Labels, planes: PlaneCache, part: ThresholdSet, t: int
    ) -> None:
        self._job, self._labels, self._planes, self.part = job, labels, planes, part
        self._first, self.box = Position(t, 0, part.channel), SetVolumes(job, part, planes).box
        self._shape = self.box[0].stop - self.box[0].start, self.box[1].stop - self.box[1].start
        self._is_object = job.plan.object_table(part.channel, labels.class_count)
        self._background = np.uint8(labels.background(part.channel))

    def position(self, z: int) -> Position:
        return self._first._replace(z=z)

    @functools.cached_property
    def scene(self) -> Scene:
        info, is_volume = self._job.image.info, self._job.plan.has_volumes
        spacing = voxel_depth(info.scale), info.scale.pixel_height, info.scale.pixel_width
        depth, height, width = np.abs(np.divide(spacing, spacing[2])).tolist()
        is_top, is_bottom = self._is_object[[self._labels.class_count - 1, 0]].tolist()
        return Scene(
            Space((info.slices, *self._shape), (depth, height, width), is_volume),
            lambda z: self._planes(self.position(z))[self.box],
            self._is_ground,
            is_top - is_bottom,
        )

    def mask(self, z: int) -> Bytes:
        own = self._own_labels(z)
        is_plain = not self._job.settings.object_classes
        found: Bools = own != self._background if is_plain else self._is_object[own]
        return np.ascontiguousarray(found).view(np.uint8)

    def inside(self, z: int) -> Bools | None:
        """The pixels that belong to the set; ``None`` if all in its box do."""
        crop = self._crop(z)
        if crop is not None and crop.box == self.box:
            return crop.inside
        inside = np.zeros(self._shape, np.bool_)
        if crop is not None:
            inside[relative(crop.box, self.box)] = True if crop.inside is None else crop.inside
        return inside

    def on_edge(self, shapes: Shapes) -> Array:
        """Which objects touch the edge of the image or the region, or a stack's first or last slice."""
        if not len(shapes):
            return np.zeros(0, np.bool_)
        (height, width), last = self._shape, self._job.image.info.slices - 1
        touches = (
            (shapes.y == 0)
            | (shapes.y == height - 1)
            | (shapes.start == 0)
            | (shapes.stop == width)
        )
        if self._job.plan.has_volumes:
            touches |= (shapes.z == 0) | (shapes.z == last)
        for z in np.unique(shapes.z).tolist():
            if (rim := self._rim(z)) is not None:
                own = np.flatnonzero(shapes.z == z)
                places, rows = np.flatnonzero(rim), shapes.y[own].astype(np.int64) * width
                before = places.searchsorted(rows + shapes.start[own])
                touches[own] |= places.searchsorted(rows + shapes.stop[own]) > before
        return np.logical_or.reduceat(touches, shapes.firsts[:-1])

    def _rim(self, z: int) -> Bools | None:
        """The pixels that share a side with one outside the set; ``None`` if only the box's do."""
        slices = range(self._job.image.info.slices if self._job.plan.has_volumes else 0)
        beside = (self.inside(other) for other in (z - 1, z + 1) if other in slices)
        rims = [~inside for inside in beside if inside is not None]
        if (inside := self.inside(z)) is not None:
            rims.append(np.zeros(self._shape, np.bool_))
            rims[-1][1:-1, 1:-1] = ~(
                inside[:-2, 1:-1] & inside[2:, 1:-1] & inside[1:-1, :-2] & inside[1:-1, 2:]
            )
        return functools.reduce(np.logical_or, rims) if rims else None

    def _is_ground(self, z: int, rows: Array, columns: Array) -> Array:
        is_free: Array = ~self._is_object[self._own_labels(z)[rows, columns]]
        inside = self.inside(z)
        return is_free if inside is None else is_free & inside[rows, columns]

    def _crop(self, z: int) -> Crop | None:
        return self.part.region.crop(self.position(z))

    def _own_labels(self, z: int) -> Bytes:
        crop = self._crop(z)
        own = None if crop is None else self._labels.of_set(self.part, self.position(z), crop)
        if crop is not None and own is not None and crop.box == self.box:
            return own
        boxed = np.full(self._shape, self._background)
        if crop is not None:
            boxed[relative(crop.box, self.box)] = own
        return boxed
