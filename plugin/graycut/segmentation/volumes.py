"""One set's pixels as the volumes that a local method sees."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.histogram import Histogram
from graycut.core.images import Crop, Position, valid_pixels
from graycut.core.tallies import Tally
from graycut.core.tiles import relative
from graycut.core.views import PlaneCache
from graycut.filters.stain_colours import FAINTEST_STAIN
from graycut.registry import Estimator, LocalMethod, LocalPlane, Volume
from graycut.segmentation.job import Job
from graycut.segmentation.plan import ThresholdSet


class SetVolumes:
    def __init__(self, job: Job, threshold_set: ThresholdSet, planes: PlaneCache) -> None:
        self._job, self._set, self._planes = job, threshold_set, planes

    def stacks(self, only: Position | None = None) -> Iterator[tuple[Volume, list[bool]]]:
        """A volume for each frame, and whether the set has each of its wanted planes."""
        for t, stack in groupby(self._set.positions, lambda position: position.t):
            if only and t != only.t:
                continue
            # A region that skips some slices still makes one volume, with nothing valid there.
            present = {position.z for position in stack}
            first = Position(t, min(present), self._set.channel)
            depth = max(present) + 1 - first.z
            wanted = range(only.z - first.z, only.z - first.z + 1) if only else range(depth)
            yield self._volume(first, depth, wanted), [first.z + z in present for z in wanted]

    def labelled(
        self, method: LocalMethod, pooled: Mapping[str, Any] | None = None
    ) -> Iterator[tuple[Position, LocalPlane]]:
        """``pooled`` is an experiment's estimate, which replaces the set's own."""
        settings, only = self._job.settings, self._job.plan.only
        options, positions = (
            dict(settings.method_options),
            iter([only] if only else self._set.positions),
        )
        if estimator := method.estimator:
            options["estimate"] = pooled or estimator.estimate([self.survey(estimator)])
        for volume, present in self.stacks(only):
            answers = method.run(volume, int(settings.classes), surface=settings.surface, **options)
            for is_ours, answer in zip(present, answers, strict=True):
                if is_ours:
                    yield next(positions), answer

    def survey(self, estimator: Estimator) -> Any:
        volumes = [volume for volume, _ in self.stacks()]
        if self._job.settings.is_filtered:
            settings = replace(self._job.settings, smooth=0, flatten=0)
            job = replace(self._job, plan=replace(self._job.plan, settings=settings))
            before = SetVolumes(job, self._set, PlaneCache(job.image)).stacks()
            volumes = [
                replace(volume, unfiltered=raw)
                for volume, (raw, _) in zip(volumes, before, strict=True)
            ]
        return estimator.survey(volumes)

    def _volume(self, first: Position, depth: int, wanted: range) -> Volume:
        box = self.box
        shape = box[0].stop - box[0].start, box[1].stop - box[1].start

        def plane(z: int) -> Array:
            return self._planes(first._replace(z=first.z + z))[box]

        def valid(z: int) -> Bools | None:
            position = first._replace(z=first.z + z)
            crop = self._set.region.crop(position)
            if crop is not None and crop.box == box:
                return valid_pixels(self._planes(position), crop)
            pixels = np.zeros(shape, np.bool_)
            if crop is not None:
                inside = valid_pixels(self._planes(position), crop)
                pixels[relative(crop.box, box)] = True if inside is None else inside
            return pixels

        settings = self._job.settings
        is_ratio = settings.flatten and settings.flatten_by == "dividing"
        dtype = self._job.searched.info.value_dtype
        return Volume(
            (depth, *shape),
            dtype,
            plane,
            valid,
            lambda: self.histogram,
            wanted,
            self._set.objects_high,
            self._job.image.info.scale.z_step,
            FAINTEST_STAIN if settings.stain and not is_ratio else 0.0,
            may_have_frame=not settings.inside,
        )

    @functools.cached_property
    def box(self) -> tuple[slice, slice]:
        """The box around the region on all its planes."""
        boxes = [crop.box for _, crop in self._crops()]
        rows, columns = (
            slice(min(box[axis].start for box in boxes), max(box[axis].stop for box in boxes))
            for axis in (0, 1)
        )
        return rows, columns

    @functools.cached_property
    def histogram(self) -> Histogram:
        tally = Tally()
        for position, crop in self._crops():
            tally.add(self._job.searched.count(position, crop))
        return tally.total()

    def _crops(self) -> Iterator[tuple[Position, Crop]]:
        for position in self._set.positions:
            if (crop := self._set.region.crop(position)) is not None:
                yield position, crop
