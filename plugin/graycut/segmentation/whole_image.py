"""The whole image's mask, for regions that hold too little of it to be judged by themselves."""

import functools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from graycut.core.arrays import Array, Bytes
from graycut.core.histogram import Histogram
from graycut.core.images import Position
from graycut.core.views import PlaneCache
from graycut.registry import LocalMethod, LocalPlane
from graycut.segmentation.job import Job
from graycut.segmentation.plan import Group, ThresholdSet
from graycut.segmentation.regions import find_regions
from graycut.segmentation.volumes import SetVolumes

MOST_OF_THE_IMAGE = 0.5
"""A region that holds more than this share was drawn to leave something out."""
UNLIKE = 2.5
"""So was one whose range of values the whole image's exceeds this many times."""
LARGEST_PLANE = 2**25
"""A small region is not worth labelling more pixels than this."""


class WholeImage:
    """One group's planes, labelled once for all its regions. They must be asked for in order."""

    def __init__(self, job: Job, group: Group, method: LocalMethod, planes: PlaneCache) -> None:
        self._job, self._group, self._method, self._planes = job, group, method, planes
        self._answers = self._run()
        self._last: tuple[Position, LocalPlane] | None = None
        self._packed: dict[Position, Array] = {}

    def speak_for(self, region: SetVolumes) -> bool:
        """Not where padding, lettering or debris outside the region would set its scale."""
        info, settings = self._job.image.info, self._job.settings
        is_drawn = settings.roi is not None or settings.regions is not None or settings.selection
        area = info.height * info.width
        if not is_drawn or self._method.estimator is None or area > LARGEST_PLANE:
            return False
        own = region.histogram
        return (
            0 < own.total <= MOST_OF_THE_IMAGE * area * len(self._group.positions)
            and own.total <= MOST_OF_THE_IMAGE * self.volumes.histogram.total
            and _range_of(self.volumes.histogram) <= UNLIKE * _range_of(own)
        )

    def at(self, position: Position) -> LocalPlane:
        while self._last is None or self._last[0] != position:
            at, answer = self._last = next(self._answers)
            if self._job.settings.needs_typical_size:
                self._packed[at] = np.packbits(answer.labels, axis=1)
        return self._last[1]

    def labels(self, position: Position) -> Bytes:
        """Of a plane that has passed, so that the typical object is the whole image's too."""
        return np.unpackbits(self._packed[position], axis=1, count=self._job.image.info.width)

    def passed(self) -> ThresholdSet:
        return replace(self._everything, positions=list(self._packed))

    @functools.cached_property
    def volumes(self) -> SetVolumes:
        return SetVolumes(self._job, self._everything, self._planes)

    @functools.cached_property
    def _everything(self) -> ThresholdSet:
        undrawn = replace(self._job.settings, roi=None, regions=None, selection=False)
        (everywhere,) = find_regions(self._job.image, undrawn)
        positions = [at for at in self._group.positions if everywhere.crop(at) is not None]
        return ThresholdSet(everywhere, positions, self._group.sets[0].objects_high)

    def _run(self) -> Iterator[tuple[Position, LocalPlane]]:
        yield from self.volumes.labelled(self._method)


def _range_of(histogram: Histogram) -> float:
    ranks = np.array([0.005, 0.995]) * histogram.total
    low, high = histogram.values[np.searchsorted(np.cumsum(histogram.counts), ranks)]
    return float(high) - float(low)
