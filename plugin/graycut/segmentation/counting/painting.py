"""The mask and its statistics, for a finder that needs no threshold."""

from collections.abc import Sequence

import numpy as np

from graycut.core.arrays import Array, Bytes
from graycut.core.class_moments import ClassMoments
from graycut.core.histogram import Histogram
from graycut.core.images import Crop, Position, valid_pixels
from graycut.core.statistics import ThresholdResult
from graycut.core.tiles import relative
from graycut.objects.candidates import Candidates
from graycut.objects.finding.given import IGNORED
from graycut.segmentation.job import Job


class ObjectLabeller:
    """Labels one set. Its objects are the upper class or, where they are the low values, the lower."""

    def __init__(self, job: Job, found: Sequence[Candidates], histogram: Histogram) -> None:
        self._job, self._histogram, self._moments = job, histogram, ClassMoments(2)
        self._found = {each.field.position(z): each for each in found for z in each.field.slices}

    def label(self, position: Position, crop: Crop, out: Bytes, surface: Array | None) -> Crop:
        found, pixels = self._found[position], self._job.image.plane(position)
        ignored = found.columns.get(IGNORED)
        shapes = found.shapes if ignored is None else found.shapes.select(~ignored)
        mask = shapes.mask(found.field.shape, position.z)[relative(crop.box, found.field.box)]
        np.bitwise_xor(mask, np.uint8(not found.field.objects_high), out)
        valid = valid_pixels(pixels, crop)
        self._moments.add(pixels[crop.box], out, valid)
        return Crop(crop.box, valid)

    def result(self) -> ThresholdResult:
        return ThresholdResult(
            self._job.settings.method_name,
            (),
            self._moments.classes(),
            non_finite=self._histogram.non_finite,
            histogram=self._histogram,
        )
