"""``Segmentation``: what ``graycut.segment`` returns."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from graycut.core.arrays import Array, Bools, Bytes
from graycut.core.images import ImageInfo, Position
from graycut.core.statistics import ClassStatistics, ThresholdResult
from graycut.errors import OptionError
from graycut.objects.found import Objects
from graycut.output import saving
from graycut.output import showing as presenting
from graycut.output.tables import Row
from graycut.readers.arrays import from_hyperstack
from graycut.segmentation.plan import Group, ThresholdSet
from graycut.segmentation.rows import result_row
from graycut.segmentation.settings import Settings
from graycut.segmentation.store import PlaneStore


@dataclass(kw_only=True, eq=False, repr=False)
class Segmentation:
    """Labels, statistics and objects. It no longer needs the image that it came from."""

    settings: Settings
    source: ImageInfo
    layout: ImageInfo
    """The source with the dimensions of the labels, which have the chosen channels only."""
    axes: str
    """The axes of the arrays: the source array's own, else TZCYX less those of length one."""
    channels: list[int]
    groups: list[Group]
    class_count: int
    label_store: PlaneStore
    surface_store: PlaneStore | None
    found: Objects | None
    image_warnings: tuple[str, ...]
    total_seconds: float = 0.0

    def __repr__(self) -> str:
        first = (
            f", thresholds {self.thresholds}" if len(self.sets) == 1 else f", {len(self.sets)} rows"
        )
        return f"<Segmentation of {self.source.name} by {self.settings.method_name}{first}>"

    @functools.cached_property
    def labels(self) -> Bytes:
        """0..K-1 by rising value. Pixels outside the ROI, and NaN, have the background's label."""
        return self._shaped(self.label_store.array())

    @functools.cached_property
    def mask(self) -> Bools:
        """True where the pixel is not in the background class."""
        layout = self.layout
        planes = self.label_store.array().reshape(-1, layout.channels, layout.height, layout.width)
        backgrounds = np.array([self.background_label(c) for c in self.channels], np.uint8)
        return self._shaped(planes != backgrounds[:, None, None])

    @property
    def surface(self) -> Array:
        """A local method's threshold at each pixel; with more classes, one array a threshold."""
        if self.surface_store is None:
            raise OptionError("Pass surface=True to a local method to keep its thresholds.")
        surfaces = [self._shaped(s) for s in np.moveaxis(self.surface_store.array(), 1, 0)]
        return surfaces[0] if len(surfaces) == 1 else np.stack(surfaces)

    @functools.cached_property
    def rows(self) -> list[Row]:
        """The results table: a dict for each set of thresholds."""
        return [
            result_row(self.source, self.settings, s, self.total_seconds, self.image_warnings)
            for s in self.sets
        ]

    @property
    def objects(self) -> list[Row]:
        """A dict for each object of the foreground."""
        if self.found is None:
            raise OptionError("Pass objects=True to find the objects.")
        return self.found.rows

    @property
    def results(self) -> list[ThresholdResult]:
        """The result behind each row."""
        return [threshold_set.result for threshold_set in self.sets]

    @property
    def result(self) -> ThresholdResult:
        """The only result of an image with one channel, stack and region."""
        if len(self.sets) != 1:
            raise OptionError(
                f"There are {len(self.sets)} sets of thresholds; see rows or results."
            )
        return self.sets[0].result

    @property
    def thresholds(self) -> tuple[float, ...]:
        return self.result.thresholds

    @property
    def separability(self) -> float:
        return self.result.separability

    @property
    def classes(self) -> tuple[ClassStatistics, ...]:
        return self.result.classes

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every distinct warning of every row."""
        own = (warning for result in self.results for warning in result.warnings)
        return tuple(dict.fromkeys((*self.image_warnings, *own)))

    def class_means(self) -> Array:
        """The image with each class at its mean, as float32; NaN outside the ROI."""
        return self._shaped(np.array(list(self.mean_planes())))

    def to_imageplus(self) -> Any:
        """The mask (objects 255) or, for more than two classes, the labels, as an ImagePlus."""
        return presenting.result_image(self)

    def to_results_table(self) -> Any:
        """The rows as a new ImageJ ResultsTable."""
        return presenting.results_table(self)

    def show(self, *, plot: bool = True, counts: bool = False, means: bool = False) -> None:
        """Open the result in ImageJ's windows and add the rows to its Results table."""
        presenting.show(self, plot=plot, counts=counts, means=means)

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        stem: str | None = None,
        counts: bool = True,
        plot: bool = True,
        means: bool = False,
    ) -> list[Path]:
        """Write the result's files and return their paths. Rows of other images are kept."""
        outputs = saving.Outputs(counts=counts, plot=plot, means=means)
        return saving.save_into_folder(self, Path(folder).expanduser(), stem, outputs)

    @functools.cached_property
    def sets(self) -> list[ThresholdSet]:
        return [threshold_set for group in self.groups for threshold_set in group.sets]

    @property
    def is_mask(self) -> bool:
        asked = self.settings.classes
        return (self.class_count if asked == "auto" else int(asked)) <= 2

    def warn(self, warning: str) -> None:
        self.image_warnings = tuple(dict.fromkeys((*self.image_warnings, warning)))

    def background_label(self, channel: int) -> int:
        objects_high = self.source.objects_high(channel, self.settings.background)
        return 0 if objects_high else self.class_count - 1

    def output_position(self, position: Position) -> Position:
        """Where a plane of the source is in the labels. A preview has one plane only."""
        layout = self.layout
        t, z = min(position.t, layout.frames - 1), min(position.z, layout.slices - 1)
        return Position(t, z, self.channels.index(position.channel))

    def label_plane(self, position: Position) -> Bytes:
        """The labels of one plane of the source."""
        return self.label_store.plane(self.layout.stack_index(self.output_position(position)))

    def image_planes(self) -> Iterator[tuple[Bytes, Callable[..., Bytes]]]:
        """Each plane's labels, in ImageJ's order, and the ufunc that makes the saved image of them."""
        for index in range(self.layout.plane_count):
            objects_are_low = self.background_label(self.channels[index % len(self.channels)])
            to_mask = _one_less if objects_are_low else np.negative  # Either wraps round to 255.
            yield self.label_store.plane(index), to_mask if self.is_mask else np.positive

    def surface_planes(self) -> Iterator[Array]:
        """For each plane of the labels, one plane a threshold."""
        if self.surface_store:
            for index in range(self.layout.plane_count):
                yield from self.surface_store.plane(index)

    def mean_planes(self) -> Iterator[Array]:
        groups = {position: group for group in self.groups for position in group.positions}
        for index, position in enumerate(sorted(groups)):
            labels = self.label_store.plane(index)
            plane = np.full(labels.shape, np.nan, np.float32)
            for _, threshold_set, (box, inside) in groups[position].crops(position):
                means = np.full(self.class_count, np.nan, np.float32)
                first, own = (
                    threshold_set.label_offset(self.class_count),
                    threshold_set.result.classes,
                )
                means[first : first + len(own)] = [c.mean for c in own]
                np.copyto(plane[box], means[labels[box]], where=True if inside is None else inside)
            yield plane

    def _shaped(self, planes: Array) -> Array:
        layout = self.layout
        shape = layout.frames, layout.slices, layout.channels, layout.height, layout.width
        return from_hyperstack(planes.reshape(shape), self.axes)


def _one_less(labels: Bytes, out: Bytes | None = None) -> Bytes:
    return np.subtract(labels, 1, out)
