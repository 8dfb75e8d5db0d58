"""Applies thresholds that hold for a whole set."""

import copy
from dataclasses import replace

from graycut.core.arrays import Array, Bytes
from graycut.core.class_moments import ClassMoments
from graycut.core.images import Crop, Image, Position, valid_pixels
from graycut.core.labelling import labeller
from graycut.core.statistics import ThresholdResult
from graycut.segmentation.job import Job
from graycut.segmentation.origins import Origin


class GlobalLabeller:
    """``offset`` is added to every label."""

    def __init__(self, job: Job, result: ThresholdResult, origin: Origin, offset: int) -> None:
        self._job, self._result, self._offset = job, result, offset
        self._label = labeller(job.searched.info.value_dtype, result.thresholds)
        # The histogram describes the classes, unless it is of filtered pixels or a threshold from
        # elsewhere may fall inside one of its bins.
        may_split_a_bin = origin.may_split_a_bin and job.searched.info.dtype.itemsize > 2
        must_measure = job.settings.is_filtered or may_split_a_bin
        self._moments = ClassMoments(len(result.classes)) if must_measure else None

    def on(self, piece: Image) -> "GlobalLabeller":
        """A labeller of one piece of the image, which adds to this one's result."""
        twin = copy.copy(self)
        twin._job = replace(self._job, image=piece)
        return twin

    def label(self, position: Position, crop: Crop, out: Bytes, surface: Array | None) -> Crop:
        image, valid = self._job.searched, crop.inside
        if self._result.non_finite:
            valid = valid_pixels(image.plane(position), crop)
        image.visit_bands(position, crop.box, lambda rows, band: self._label(band, out[rows]))
        if self._moments:
            self._moments.add(self._job.image.plane(position)[crop.box], out, valid)
        if self._offset:
            out += self._offset
        return Crop(crop.box, valid)

    def result(self) -> ThresholdResult:
        if self._moments is None or self._job.plan.only:
            return self._result
        return replace(self._result, classes=self._moments.classes())
