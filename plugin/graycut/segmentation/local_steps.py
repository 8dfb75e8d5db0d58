"""Runs a local method over one set, a Z-stack at a time."""

import functools
import time
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from graycut.core.arrays import Array, Bools, Bytes
from graycut.core.class_moments import ClassMoments
from graycut.core.histogram import Histogram
from graycut.core.images import Crop, Position, valid_pixels
from graycut.core.statistics import ThresholdResult
from graycut.core.tallies import Tally
from graycut.core.views import PlaneCache
from graycut.methods.choosing import why_no_threshold
from graycut.registry import LocalMethod, LocalPlane, Volume
from graycut.segmentation.job import Job
from graycut.segmentation.plan import ThresholdSet


class LocalLabeller:
    """Labels one set. Its planes must be asked for in order."""

    def __init__(
        self, job: Job, threshold_set: ThresholdSet, method: LocalMethod, planes: PlaneCache
    ) -> None:
        self._job, self._set, self._method, self._planes = job, threshold_set, method, planes
        self._classes = int(job.settings.classes)
        self._moments = ClassMoments(self._classes)
        self._warnings: dict[str, None] = {}
        self._details: dict[str, dict[float | str, None]] = {}
        self._non_finite = 0
        self._seconds = 0.0
        self._answers = self._run()

    def label(self, position: Position, crop: Crop, out: Bytes, surface: Array | None) -> Crop:
        """Fill ``out``, the size of the crop's box, and return the pixels that count."""
        started = time.perf_counter()
        answer = next(self._answers)
        self._seconds += time.perf_counter() - started
        in_box = _relative(crop.box, self._box)
        out[...] = answer.labels[in_box]
        valid = valid_pixels(self._planes(position), crop)
        if surface is not None and answer.surface is not None:
            np.copyto(surface, answer.surface[:, *in_box], where=True if valid is None else valid)
        if valid is not None and valid is not crop.inside:
            inside = out.size if crop.inside is None else int(np.count_nonzero(crop.inside))
            self._non_finite += inside - int(np.count_nonzero(valid))
        real = self._job.image.plane if self._job.settings.is_filtered else self._planes
        self._moments.add(real(position)[crop.box], out, valid)
        self._warnings |= dict.fromkeys(answer.warnings)
        for name, value in answer.details.items():
            self._details.setdefault(name, {})[value] = None
        return Crop(crop.box, valid)

    def result(self) -> ThresholdResult:
        histogram = self._counted
        if len(histogram) < 2:
            self._warnings = {why_no_threshold(histogram): None}
        return ThresholdResult(
            self._method.name,
            (),
            self._moments.classes(),
            tuple(self._warnings),
            exact="bins" not in self._details,
            non_finite=self._non_finite,
            details={name: _summary(list(values)) for name, values in self._details.items()},
            search_seconds=self._seconds,
            histogram=histogram,
        )

    def _run(self) -> Iterator[LocalPlane]:
        settings, only = self._job.settings, self._job.plan.only
        for t, stack in groupby(self._set.positions, lambda position: position.t):
            if only and t != only.t:
                continue
            # A region that skips some slices still makes one volume, with nothing valid there.
            present = [position.z for position in stack]
            slices = range(present[0], present[-1] + 1)
            first = Position(t, slices.start, self._set.channel)
            wanted = range(only.z, only.z + 1) if only else slices
            volume = self._volume(
                first, len(slices), range(wanted.start - first.z, wanted.stop - first.z)
            )
            answers = self._method.run(
                volume, self._classes, surface=settings.surface, **settings.method_options
            )
            yield from (answer for z, answer in zip(wanted, answers, strict=True) if z in present)

    def _volume(self, first: Position, depth: int, wanted: range) -> Volume:
        box = self._box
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
                pixels[_relative(crop.box, box)] = True if inside is None else inside
            return pixels

        dtype = self._job.searched.info.value_dtype
        return Volume(
            (depth, *shape),
            dtype,
            plane,
            valid,
            lambda: self._counted,
            wanted,
            self._set.objects_high,
        )

    @functools.cached_property
    def _box(self) -> tuple[slice, slice]:
        """The box around the region on all its planes."""
        boxes = [crop.box for _, crop in self._crops()]
        rows, columns = (
            slice(min(box[axis].start for box in boxes), max(box[axis].stop for box in boxes))
            for axis in (0, 1)
        )
        return rows, columns

    @functools.cached_property
    def _counted(self) -> Histogram:
        tally = Tally()
        for position, crop in self._crops():
            tally.add(self._job.searched.count(position, crop))
        return tally.total()

    def _crops(self) -> Iterator[tuple[Position, Crop]]:
        for position in self._set.positions:
            if (crop := self._set.region.crop(position)) is not None:
                yield position, crop


def _relative(inner: tuple[slice, slice], outer: tuple[slice, slice]) -> tuple[slice, slice]:
    rows, columns = (
        slice(part.start - whole.start, part.stop - whole.start)
        for part, whole in zip(inner, outer, strict=True)
    )
    return rows, columns


def _summary(values: list[float | str]) -> float | str:
    """One cell for a detail that may differ from plane to plane."""
    if len(values) == 1:
        return values[0]
    if any(isinstance(value, str) for value in values):
        return " / ".join(map(str, values[:3])) + " / ..." * (len(values) > 3)
    return f"{min(values)}..{max(values)}"
