"""Chooses and applies thresholds that hold for a whole set."""

from dataclasses import replace

from graycut.core.arrays import Array, Bytes
from graycut.core.class_moments import ClassMoments
from graycut.core.histogram import Histogram
from graycut.core.images import Crop, Position
from graycut.core.labelling import labeller
from graycut.core.statistics import ThresholdResult
from graycut.filters.filtered import valid_pixels
from graycut.methods.choosing import apply_typed, choose
from graycut.registry import GlobalMethod
from graycut.segmentation.job import Job
from graycut.segmentation.plan import ThresholdSet


def choose_thresholds(
    job: Job, threshold_set: ThresholdSet, histogram: Histogram
) -> ThresholdResult:
    settings = job.settings
    if isinstance(settings.method, GlobalMethod):
        context = job.context(threshold_set)
        return choose(
            histogram, settings.method, settings.classes, settings.method_options, context
        )
    typed = settings.typed_thresholds(threshold_set.channel)
    return apply_typed(histogram, typed, job.searched.info.value_dtype)


class GlobalLabeller:
    """Labels one set, plane by plane."""

    def __init__(self, job: Job, threshold_set: ThresholdSet) -> None:
        self._job, self._result = job, threshold_set.result
        self._label = labeller(job.searched.info.value_dtype, self._result.thresholds)
        # The histogram describes the classes, unless it is of filtered pixels or a typed threshold
        # may fall inside one of its bins.
        may_split_a_bin = job.settings.method is None and job.searched.info.dtype.itemsize > 2
        must_measure = job.settings.is_filtered or may_split_a_bin
        self._moments = ClassMoments(len(self._result.classes)) if must_measure else None

    def label(self, position: Position, crop: Crop, out: Bytes, surface: Array | None) -> Crop:
        """Fill ``out``, the size of the crop's box, and return the pixels that count."""
        image, valid = self._job.searched, crop.inside
        if self._result.non_finite:
            valid = valid_pixels(image.plane(position), crop)
        image.visit_bands(position, crop.box, lambda rows, band: self._label(band, out[rows]))
        if self._moments:
            self._moments.add(self._job.image.plane(position)[crop.box], out, valid)
        return Crop(crop.box, valid)

    def result(self) -> ThresholdResult:
        if self._moments is None or self._job.only:
            return self._result
        return replace(self._result, classes=self._moments.classes())
