"""What docs/measures.md says of `sum` and `median`, against the real Analyze Particles."""

import numpy as np
import pytest

import graycut
from graycut.imagej.buffers import to_processor


@pytest.mark.parametrize("values", [[10, 20, 30, 40], [10, 20, 70]])
@pytest.mark.parametrize(
    ("dtype", "slope"), [("u1", None), ("u1", 2), ("u1", -2), ("u2", None), ("u2", 2), ("f4", None)]
)
def test_sum_and_median(java, values, dtype, slope):
    pixels = np.pad(np.array([values], dtype), 2)
    imp = java("ij.ImagePlus")("a", processor := to_processor(pixels))
    calibration = imp.getCalibration()
    calibration.pixelWidth = calibration.pixelHeight = 0.5
    if slope:
        calibration.setFunction(calibration.STRAIGHT_LINE, [5.0, float(slope)], "OD")
    (ours,) = graycut.count(imp, outlines=(pixels > 0).astype(np.uint8)).objects

    processor.setThreshold(1.0, 255.0, processor.NO_LUT_UPDATE)
    table, analyzer = java("ij.measure.ResultsTable")(), java("ij.plugin.filter.ParticleAnalyzer")
    analyzer(0, analyzer.MEDIAN | analyzer.INTEGRATED_DENSITY, table, 0.0, 1e9).analyze(imp)
    median, density, raw = (table.getValue(name, 0) for name in ("Median", "IntDen", "RawIntDen"))

    calibrated = [5 + slope * value for value in values] if slope else values
    assert (ours["sum"], ours["median"]) == (sum(calibrated), np.median(calibrated))
    assert density / 0.25 == pytest.approx(ours["sum"])
    assert raw == pytest.approx(sum(values) if dtype == "u1" else ours["sum"])
    assert median == (ours["median"] if dtype == "f4" else calibrated[len(values) // 2])
