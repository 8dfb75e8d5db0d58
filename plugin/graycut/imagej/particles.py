"""Finds the foreground's objects with ImageJ's particle analyser, headless or not."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.imagej.buffers import to_bytes, to_processor
from graycut.imagej.setup.runtime import java

_NO_LUT_UPDATE = 2
_LIMIT = 1e30  # ImageJ's flood fill hangs on a threshold at the very end of the float range.


@dataclass(frozen=True)
class Particle:
    """Position and size are in pixels."""

    pixels: int
    x: float
    y: float
    mean: float
    roi: bytes
    """The outline, as the content of a ``.roi`` file."""


def find_particles(
    values: Array,
    foreground: Bools,
    *,
    least_pixels: float,
    corner: tuple[int, int],
    position: tuple[int, ...],
    first_number: int,
) -> list[Particle]:
    """The 8-connected objects of a window whose top left pixel is at ``corner`` (y, x).

    ``position`` goes to ``Roi.setPosition``; the outlines are named from ``first_number`` on.
    """
    if not foreground.any():
        return []
    # One image carries both the mask and the intensities, which spares ImageJ's global redirection.
    marked = np.clip(values, -_LIMIT, _LIMIT).astype(np.float32)
    marked[~foreground] = -2 * _LIMIT
    processor = to_processor(marked)
    processor.setMinAndMax(0.0, 1.0)
    processor.setThreshold(-1.5 * _LIMIT, 1.5 * _LIMIT, _NO_LUT_UPDATE)
    imp = java("ij.ImagePlus")("objects", processor)
    imp.setIgnoreGlobalCalibration(True)
    table = java("ij.measure.ResultsTable")()
    kind, measure = java("ij.plugin.filter.ParticleAnalyzer"), java("ij.measure.Measurements")
    options = kind.SHOW_OVERLAY_OUTLINES | kind.COMPOSITE_ROIS
    measurements = measure.AREA | measure.CENTROID | measure.MEAN
    with _plain_measurements():
        kind(options, measurements, table, float(least_pixels), float("inf")).analyze(
            imp, processor
        )
    if not table.size():
        return []
    columns = (np.array(table.getColumn(name)).tolist() for name in ("Area", "X", "Y", "Mean"))
    found = zip(*columns, imp.getOverlay().toArray(), strict=True)
    particles = []
    for number, (area, x, y, mean, roi) in enumerate(found, first_number):
        roi.setLocation(roi.getXBase() + corner[1], roi.getYBase() + corner[0])
        roi.setName(str(number))
        roi.setPosition(*position)
        encoded = to_bytes(java("ij.io.RoiEncoder").saveAsByteArray(roi))
        particles.append(Particle(round(area), x + corner[1], y + corner[0], mean, encoded))
    return particles


@contextmanager
def _plain_measurements() -> Iterator[None]:
    """Set aside the user's "Redirect to" and "Invert Y coordinates", which apply to any analysis."""
    analyzer = java("ij.plugin.filter.Analyzer")
    measurements = analyzer.getMeasurements()
    redirect = analyzer.class_.getDeclaredField("redirectTarget")
    redirect.setAccessible(True)
    target = redirect.getInt(None)
    redirect.setInt(None, 0)
    analyzer.setMeasurements(measurements & ~java("ij.measure.Measurements").INVERT_Y)
    try:
        yield
    finally:
        redirect.setInt(None, target)
        analyzer.setMeasurements(measurements)
