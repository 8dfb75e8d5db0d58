"""Runs a local method over one set, a Z-stack at a time."""

import functools
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from graycut.core.arrays import Array, Bytes
from graycut.core.class_moments import ClassMoments
from graycut.core.images import Box, Crop, Position, valid_pixels
from graycut.core.statistics import ThresholdResult
from graycut.core.tiles import relative
from graycut.core.views import PlaneCache
from graycut.methods.choosing import why_no_threshold
from graycut.registry import LocalMethod, LocalPlane
from graycut.segmentation.job import Job
from graycut.segmentation.plan import ThresholdSet
from graycut.segmentation.volumes import SetVolumes
from graycut.segmentation.whole_image import WholeImage


class LocalLabeller:
    """Labels one set. Its planes must be asked for in order."""

    def __init__(
        self,
        job: Job,
        threshold_set: ThresholdSet,
        method: LocalMethod,
        planes: PlaneCache,
        whole_image: WholeImage,
        pooled: Mapping[str, Any] | None = None,
    ) -> None:
        """``pooled`` is an experiment's estimate, which replaces the set's own."""
        self._job, self._method, self._planes, self._pooled = job, method, planes, pooled
        self._volumes = SetVolumes(job, threshold_set, planes)
        self._moments = ClassMoments(int(job.settings.classes))
        self._warnings: dict[str, None] = {}
        self._details: dict[str, dict[float | str, None]] = (
            {"pooled": {True: None}} if pooled else {}
        )
        self._non_finite = 0
        self._seconds = 0.0
        self._whole_image = whole_image
        self._answers = self._volumes.labelled(method, pooled)

    def label(self, position: Position, crop: Crop, out: Bytes, surface: Array | None) -> Crop:
        """Fill ``out``, the size of the crop's box, and return the pixels that count."""
        started = time.perf_counter()
        answer, box = self._answer(position)
        self._seconds += time.perf_counter() - started
        in_box = relative(crop.box, box)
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
        histogram = self._volumes.histogram
        if len(histogram) < 2 and not self.follows_whole_image:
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

    def _answer(self, position: Position) -> tuple[LocalPlane, Box]:
        """With the box that it covers."""
        if self.follows_whole_image:
            return self._whole_image.at(position), self._whole_image.volumes.box
        return next(self._answers)[1], self._volumes.box

    @functools.cached_property
    def follows_whole_image(self) -> bool:
        return not self._pooled and self._whole_image.speak_for(self._volumes)


def _summary(values: list[float | str]) -> float | str:
    """One cell for a detail that may differ from plane to plane."""
    if len(values) == 1:
        return values[0]
    if any(isinstance(value, str) for value in values):
        return " / ".join(map(str, values if len(values) <= 3 else [*values[:3], "..."]))
    return f"{min(values)}..{max(values)}"
