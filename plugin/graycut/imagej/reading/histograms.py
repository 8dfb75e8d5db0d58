"""Histograms counted by ImageJ's ``ImageStatistics``."""

from typing import Any

import numpy as np

from graycut._support.threads import split
from graycut.core.arrays import Array
from graycut.core.histogram import Histogram
from graycut.core.images import Crop, Image
from graycut.core.tallies import Tally, from_dense
from graycut.imagej.buffers import dtype_of, to_numpy, to_processor
from graycut.imagej.setup.runtime import java

COUNTED_TYPES = (np.uint8, np.uint16)
"""ImageJ would squeeze any other type into 256 bins."""

_AREA = 1  # Measurements.AREA, the least that ImageStatistics can be asked for.
_PIXELS_A_THREAD = 2**20
_PIXELS_A_COPY = 2**23
"""Java keeps the memory that it once had, so it never gets a large plane whole."""


class CountedByImageJ(Image):
    """An image whose planes become ImageJ's for counting, whoever decoded them."""

    def count_plane(self, plane: Array, crop: Crop) -> Histogram:
        if plane.dtype not in COUNTED_TYPES:
            return super().count_plane(plane, crop)
        part = plane[crop.box]
        if part.size <= _PIXELS_A_COPY:
            return _count_a_copy(part, crop.inside)
        tally, step = Tally(), _PIXELS_A_COPY // part.shape[1] + 1
        for top in range(0, len(part), step):
            inside = None if crop.inside is None else crop.inside[top : top + step]
            if inside is None or inside.any():
                tally.add(_count_a_copy(part[top : top + step], inside))
        return tally.total()


def _count_a_copy(pixels: Array, inside: Array | None) -> Histogram:
    whole = slice(0, pixels.shape[0]), slice(0, pixels.shape[1])
    return count_in_imagej(to_processor(pixels).getPixels(), pixels.shape, Crop(whole, inside))


def count_in_imagej(pixels: Any, shape: tuple[int, ...], crop: Crop) -> Histogram:
    """The occupied levels in a crop of a Java array of bytes or shorts."""
    rows, columns = crop.box
    height, width = rows.stop - rows.start, columns.stop - columns.start
    mask = None if crop.inside is None else to_processor(crop.inside.view(np.uint8))
    is_8_bit = dtype_of(pixels) == np.uint8

    def count_rows(start: int, stop: int) -> Array:
        # A processor of our own, so that the ROI of the user's is not disturbed.
        kind = java("ij.process.ByteProcessor" if is_8_bit else "ij.process.ShortProcessor")
        processor = kind(shape[1], shape[0], pixels, None)
        processor.setRoi(columns.start, rows.start + start, width, stop - start)
        processor.setMask(mask)
        statistics = java("ij.process.ImageStatistics").getStatistics(processor, _AREA, None)
        if is_8_bit:
            return np.array(statistics.getHistogram())
        return to_numpy(statistics.histogram16, int(statistics.max) + 1)

    grain = _PIXELS_A_THREAD // width + 1 if mask is None else height
    counts, *others = sorted(split(count_rows, height, grain=grain), key=len, reverse=True)
    for other in others:
        counts[: len(other)] += other
    return from_dense(counts)
