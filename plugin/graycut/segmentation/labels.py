"""The stage that gives every pixel its class, plane by plane."""

import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from graycut.core.arrays import Array, Bytes
from graycut.core.images import Crop, Position
from graycut.core.statistics import ThresholdResult
from graycut.core.tiles import PixelSample, pieces, shape_of
from graycut.output.pictures import THUMBNAIL_SIZE, nearest
from graycut.segmentation.global_steps import GlobalLabeller
from graycut.segmentation.job import Job
from graycut.segmentation.plan import Group, ThresholdSet
from graycut.segmentation.store import PlaneStore
from graycut.segmentation.tiling import Crops, pieces_with_crops
from graycut.segmentation.whole_image import WholeImage

_OVERLAP = (
    "Some regions overlap: each row counts its whole region, and the image shows the later one."
)


class Labeller(Protocol):
    """Labels one set. Its planes must be asked for in order."""

    def label(self, position: Position, crop: Crop, out: Bytes, surface: Array | None) -> Crop:
        """Fill ``out``, the size of the crop's box, and return the pixels that count."""

    def result(self) -> ThresholdResult: ...


class Labelled(NamedTuple):
    result: ThresholdResult
    seconds: float
    offset: int = 0
    """The label of its first class."""


class Labels:
    """The labels of one image, as they are being made."""

    def __init__(self, job: Job, class_count: int, scratch: Path | None) -> None:
        self._job, self.class_count = job, class_count
        layout, resident = job.plan.layout, job.image.resident
        plane = layout.height, layout.width

        def store(shape: tuple[int, ...], dtype: type) -> PlaneStore:
            return PlaneStore(
                layout.plane_count,
                shape,
                dtype,
                resident=resident,
                scratch=scratch,
                by_tiles=job.plan.by_tiles,
                spare_memory=layout.is_large and bool(job.settings.objects),
            )

        self.store = store(plane, np.uint8)
        surfaces = class_count - 1, *plane
        self.surfaces = store(surfaces, np.float32) if job.settings.surface else None
        self.transparent: PlaneStore | None = None
        """By tiles, the pixels that are left out although the plan's regions hold them."""
        self.overviews: dict[Position, PixelSample] = {}
        self.whole_images: dict[ThresholdSet, WholeImage] = {}
        """For each region that took its labels from the whole image's."""
        self.warnings: tuple[str, ...] = ()
        self.seconds: dict[ThresholdSet, float] = defaultdict(float)
        self._last: tuple[Position, Bytes] | None = None
        self._overlapping: dict[tuple[ThresholdSet, Position], Bytes] = {}

    def fill(self, group: Group, labellers: Mapping[ThresholdSet, Labeller]) -> None:
        for position in self._job.plan.to_label(group):
            index = self._job.plan.output_index(position)
            with (
                self.store.filling(index) as labels,
                self.surfaces.filling(index) if self.surfaces else nullcontext() as surface,
            ):
                self._fill_plane(list(group.crops(position)), labellers, position, labels, surface)
            self._job.advance()

    def fill_by_tiles(self, group: Group, labellers: Mapping[ThresholdSet, GlobalLabeller]) -> None:
        rows, columns = nearest(self._job.image.info.shape[3:], THUMBNAIL_SIZE)
        for position in self._job.plan.to_label(group):
            index = self._job.plan.output_index(position)
            overview = self.overviews[position] = PixelSample(rows[:, None], columns)
            for piece, crops in pieces_with_crops(self._job.image, group, position):
                labels = np.empty(piece.info.shape[3:], np.uint8)
                own = {part: labellers[part].on(piece) for part, _ in crops}
                self._fill_plane(crops, own, position, labels, None)
                self.store.write_box(index, piece.box, labels)
                if not crops:
                    continue
                overview.take(piece.box, lambda box: piece.plane(position))  # noqa: B023
                if (unmasked := piece.unmasked(position)) is not None:
                    self.transparent = self.transparent or self.store.blank(np.bool_)
                    self.transparent.write_box(index, piece.box, ~unmasked)
            self._job.advance()

    def background(self, channel: int) -> int:
        return self._job.plan.background_label(channel, self.class_count)

    def of_set(self, part: ThresholdSet, position: Position, crop: Crop) -> Bytes:
        """A set's own labels in its box, even where a later region covers them."""
        if (own := self._overlapping.get((part, position))) is not None:
            return own
        if self._last is None or self._last[0] != position:
            self._last = position, self.store.plane(self._job.plan.output_index(position))
        plane = self._last[1]
        if crop.inside is None:
            return plane[crop.box]
        return np.where(crop.inside, plane[crop.box], np.uint8(self.background(position.channel)))

    def marked(
        self, part: ThresholdSet, position: Position, crop: Crop, mark: Callable[[Bytes], Array]
    ) -> Array:
        """``mark`` of each of ``of_set``. A large plane's labels stay in their file."""
        layout = self._job.plan.layout
        is_whole = crop.inside is None and shape_of(crop.box) == layout.shape[3:]
        if self._overlapping or not (is_whole and layout.is_large and self.store.is_in_file):
            return mark(self.of_set(part, position, crop))
        index, marks = self._job.plan.output_index(position), np.empty(layout.shape[3:], np.bool_)
        for box in pieces(layout, (1, layout.width)):
            marks[box] = mark(self.store.box(index, box))
        return marks

    def _fill_plane(
        self,
        crops: Crops,
        labellers: Mapping[ThresholdSet, Labeller],
        position: Position,
        labels: Bytes,
        surface: Array | None,
    ) -> None:
        background = self.background(position.channel)
        in_place = len(crops) == 1 and labels[crops[0][1].box].shape == labels.shape
        if not in_place:
            labels[...] = background
        if surface is not None:
            surface[...] = np.nan
        taken = np.zeros(labels.shape, np.bool_) if len(crops) > 1 else None
        kept, overlaps = {}, False
        for threshold_set, crop in crops:
            started, box = time.perf_counter(), crop.box
            own: Bytes = labels if in_place else np.empty_like(labels[box])
            own_surface = None if surface is None else surface[:, *box]
            valid = labellers[threshold_set].label(position, crop, own, own_surface).inside
            if valid is not None:
                own[~valid] = background
            if not in_place:
                np.copyto(labels[box], own, where=True if valid is None else valid)
            if taken is not None:
                overlaps |= _claim(taken[box], valid)
            if self._job.settings.objects:
                kept[threshold_set, position] = own
            self.seconds[threshold_set] += time.perf_counter() - started
        if overlaps:
            self.warnings = (_OVERLAP,)
            self._overlapping |= kept


def _claim(taken: Array, valid: Array | None) -> bool:
    """Mark the valid pixels as taken, and tell whether another region had any of them."""
    mine = True if valid is None else valid
    overlaps = bool((taken & mine).any())
    taken |= mine
    return overlaps
