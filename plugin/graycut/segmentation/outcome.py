"""What came of a plan. It no longer needs the image."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from graycut.core.arrays import Array, Bools, Bytes
from graycut.core.images import Box, ImageInfo, Position
from graycut.core.pyramids import check_whole
from graycut.core.rows import Row
from graycut.core.statistics import ThresholdResult
from graycut.core.tiles import PixelSample, crop_within, pieces
from graycut.objects.finding.corrections import Corrections
from graycut.objects.found import FoundObjects
from graycut.segmentation.labels import Labelled
from graycut.segmentation.plan import Group, Plan, ThresholdSet
from graycut.segmentation.rows import ObjectFacts, result_row
from graycut.segmentation.settings import Settings
from graycut.segmentation.store import PlaneStore


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Outcome:
    plan: Plan
    labelled: Mapping[ThresholdSet, Labelled]
    class_count: int
    label_store: PlaneStore
    surface_store: PlaneStore | None
    transparent_store: PlaneStore | None = None
    overviews: Mapping[Position, PixelSample] = field(default_factory=dict)
    """By tiles, the pixels for each plane's thumbnail, which spare reading the slide again."""
    found: FoundObjects | None
    object_facts: Mapping[ThresholdSet, ObjectFacts]
    image_warnings: tuple[str, ...]
    total_seconds: float
    corrections: Corrections | None = None

    @property
    def settings(self) -> Settings:
        return self.plan.settings

    @property
    def source(self) -> ImageInfo:
        return self.plan.source

    @property
    def layout(self) -> ImageInfo:
        return self.plan.layout

    @property
    def channels(self) -> list[int]:
        return self.plan.channels

    @property
    def is_mask(self) -> bool:
        asked = self.settings.classes
        return (self.class_count if asked == "auto" else int(asked)) <= 2

    @functools.cached_property
    def rows(self) -> list[Row]:
        """The results table: a dict for each set of thresholds."""
        return [
            result_row(
                self.plan,
                threshold_set,
                self.labelled[threshold_set],
                self.object_facts.get(threshold_set, ObjectFacts({})),
                self.class_count,
                self.total_seconds,
                self.image_warnings,
            )
            for threshold_set in self.plan.sets
        ]

    @property
    def results(self) -> list[ThresholdResult]:
        """The result behind each row."""
        return [self.labelled[threshold_set].result for threshold_set in self.plan.sets]

    def background_label(self, channel: int) -> int:
        return self.plan.background_label(channel, self.class_count)

    def object_table(self, channel: int) -> Bools:
        return self.plan.object_table(channel, self.class_count)

    def object_plane(self, position: Position) -> Array:
        """The objects' numbers on one plane of the source."""
        assert self.found is not None
        plane = np.zeros(self.layout.shape[3:], self.found.label_type)
        return self.found.paint(plane, self.plan.output_position(position))

    def label_plane(self, position: Position) -> Bytes:
        """The labels of one plane of the source."""
        return self.label_store.plane(self.plan.output_index(position))

    def surface_planes(self) -> Iterator[Array]:
        """For each plane of the labels, one plane a threshold."""
        if self.surface_store:
            for index in range(self.layout.plane_count):
                yield from self.surface_store.plane(index)

    def mean_planes(self) -> Iterator[Array]:
        if self.plan.by_tiles:
            check_whole(self.layout, "class means in memory")
        whole = slice(0, self.layout.height), slice(0, self.layout.width)
        return (self.mean_box(index, whole) for index in range(self.layout.plane_count))

    def mean_box(self, index: int, box: Box) -> Array:
        """Part of one plane of the labels, with each class at its mean."""
        position, group = self._planes[index]
        labels = self.label_store.box(index, box)
        pixels = np.full(labels.shape, np.nan, np.float32)
        for threshold_set, crop in group.crops(position):
            if (part := crop_within(crop, box)) is None:
                continue
            own = self.labelled[threshold_set].result.classes
            first = self.labelled[threshold_set].offset
            means = np.full(self.class_count, np.nan, np.float32)
            means[first : first + len(own)] = [c.mean for c in own]
            inside = True if part.inside is None else part.inside
            np.copyto(pixels[part.box], means[labels[part.box]], where=inside)
        if self.transparent_store:
            pixels[self.transparent_store.box(index, box)] = np.nan
        return pixels

    def mask_by_tiles(self) -> Bools:
        """The foreground of every plane, as a memory map if it is large."""
        store = self.label_store.blank(np.bool_)
        for index, (position, _) in enumerate(self._planes):
            is_object = self.object_table(position.channel)
            for box in pieces(self.layout, (1, self.layout.width)):
                store.write_box(index, box, is_object[self.label_store.box(index, box)])
        return store.array()

    @functools.cached_property
    def _planes(self) -> list[tuple[Position, Group]]:
        """What each plane of the labels comes from."""
        groups = {position: group for group in self.plan.groups for position in group.positions}
        return [(position, groups[position]) for position in sorted(groups)]
