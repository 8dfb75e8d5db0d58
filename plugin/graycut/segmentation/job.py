"""What the steps of one segmentation share."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from graycut.core.histogram import Histogram
from graycut.core.images import Image, Position
from graycut.core.tallies import Tally
from graycut.filters.filtered import FilteredImage
from graycut.registry import Context
from graycut.segmentation.plan import Group, ThresholdSet
from graycut.segmentation.settings import Settings


@dataclass
class Job:
    image: Image
    settings: Settings
    only: Position | None = None
    """The one plane that a preview needs."""
    advance: Callable[[], None] = lambda: None
    """Called each time a plane has been counted or labelled."""

    @functools.cached_property
    def searched(self) -> Image:
        """The pixels that meet the thresholds. Statistics come from ``image`` all the same."""
        return FilteredImage(self.image, self.settings) if self.settings.is_filtered else self.image

    def to_label(self, group: Group) -> Sequence[Position]:
        return [self.only] if self.only else group.positions

    def count(self, group: Group) -> list[Histogram]:
        """The histogram of each of the group's sets, in one pass over its planes."""
        tallies = [Tally() for _ in group.sets]
        for position in group.positions:
            for index, _, crop in group.crops(position):
                tallies[index].add(self.searched.count(position, crop))
            self.advance()
        return [tally.total() for tally in tallies]

    def context(self, threshold_set: ThresholdSet) -> Context:
        info, first = self.searched.info, threshold_set.positions[0]

        def display_range() -> tuple[float, float]:
            shown = info.look(first.channel).display_range
            if shown is None:
                plane = self.searched.stored_plane(first)
                finite = plane[np.isfinite(plane)]
                shown = float(finite.min()), float(finite.max())
            return shown

        is_stack = len(threshold_set.positions) > 1
        return Context(
            info.dtype, threshold_set.objects_high, is_stack, info.calibration, display_range
        )
