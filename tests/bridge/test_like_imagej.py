"""Where graycut promises ImageJ's own answer, ImageJ gives the expected one."""

import numpy as np
import pytest

import graycut
from graycut.imagej.buffers import to_numpy
from graycut.imagej.rois import read_rois
from graycut.registry import all_methods
from helpers import imageplus, pixels_of, spots, table

NAMES = [name.removeprefix("imagej:") for name in all_methods() if name.startswith("imagej:")]


def test_all_of_imagejs_methods_are_offered(java):
    assert sorted(NAMES) == sorted(map(str, java("ij.process.AutoThresholder").getMethods()))


def marked_by_imagej(imp, options):
    """What the Threshold dialog's Auto button does."""
    imp.setAutoThreshold(options)
    low, high = imp.getProcessor().getMinThreshold(), imp.getProcessor().getMaxThreshold()
    imp.getProcessor().resetThreshold()
    pixels = pixels_of(imp)
    return (pixels >= pixels.dtype.type(low)) & (pixels <= pixels.dtype.type(high))


@pytest.mark.parametrize("background", ["dark", "light"])
@pytest.mark.parametrize(
    "name",
    [
        "imagej/blobs.gif",
        "imagej/head.tif",
        "nuclei/bbbc039_A02_s1.tif",
        "nuclei/ctc_hela_t52.tif",
        "imagej/bat-cochlea-renderings.fits",
    ],
)
def test_imagejs_methods_mark_the_pixels_that_its_dialog_marks(data, java, name, background):
    imp = java("ij.IJ").openImage(str(data / name))
    for roi in (None, java("ij.gui.OvalRoi")(20, 10, 150, 120)):
        if roi:
            imp.setRoi(roi)
        inside = (
            roi is None
            or to_numpy(imp.createRoiMask().getPixels()).reshape(imp.getHeight(), -1) > 0
        )
        for method in NAMES:
            expected = marked_by_imagej(imp, f"{method} {background} no-reset") & inside
            found = graycut.segment(data / name, f"imagej:{method}", background=background, roi=roi)
            assert np.array_equal(found.mask, expected), method


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_on_a_stack_they_follow_the_stack_histogram(dtype):
    pixels = np.random.default_rng(0).gamma(3, 1, (3, 60, 60)) * (12 if dtype == np.uint8 else 300)
    imp = imageplus(pixels.astype(dtype))
    for method in NAMES:
        found = graycut.segment(imp, f"imagej:{method}", background="dark")
        assert np.array_equal(found.mask, marked_by_imagej(imp, f"{method} dark stack")), method


def test_imagejs_own_numbers_are_in_the_table(data):
    row = graycut.segment(data / "nuclei/bbbc039_A02_s1.tif", "imagej:Otsu").rows[0]
    assert (row["threshold_1"], row["details"]) == (400, "imagej_lower=401 imagej_upper=65535")


def test_yen_equals_imagejs_on_the_shared_8_bit_images(data):
    paths = [
        *data.glob("dibco/*[0-9].png"),
        *data.glob("nuclei/murphy*[0-9].png"),
        *data.glob("imagej/*.[gjp][ipg][fgm]"),
    ]
    assert len(paths) > 20
    for path in paths:
        assert (
            graycut.segment(path, "yen").thresholds
            == graycut.segment(path, "imagej:Yen").thresholds
        )


def analyse_particles(java, imp, least=0.0):
    found = java("ij.measure.ResultsTable")()
    measure = java("ij.measure.Measurements")
    java("ij.plugin.filter.ParticleAnalyzer")(
        0, measure.AREA | measure.CENTROID | measure.MEAN, found, least, 1e99
    ).analyze(imp)
    return np.transpose([found.getColumn(name) for name in ("Area", "X", "Y", "Mean")])


def as_columns(objects):
    return np.array([[row[name] for name in ("area", "x", "y", "mean")] for row in objects])


@pytest.fixture(params=[True, False])
def black_background(request, java):
    before, java("ij.Prefs").blackBackground = java("ij.Prefs").blackBackground, request.param
    yield
    assert java("ij.Prefs").blackBackground == request.param
    java("ij.Prefs").blackBackground = before


@pytest.mark.parametrize("background", [None, "light", "dark"])
def test_blobs_gives_the_objects_of_analyze_particles(
    data, java, tmp_path, black_background, background
):
    imp = java("ij.IJ").openImage(str(data / "imagej/blobs.gif"))
    imp.setAutoThreshold("Otsu dark" if background == "dark" else "Otsu")
    expected = analyse_particles(java, imp)
    assert len(expected) == (64 if background != "dark" else 1)
    result = graycut.segment(data / "imagej/blobs.gif", background=background, objects=True)
    np.testing.assert_allclose(as_columns(result.objects), expected, rtol=1e-6)
    saved, *_ = result.save(tmp_path)
    for mask in (result.to_imageplus(), java("ij.IJ").openImage(str(saved))):
        assert mask.getOverlay().size() == len(expected)
        np.testing.assert_allclose(analyse_particles(java, mask)[:, :3], expected[:, :3], rtol=1e-6)


def test_objects_are_calibrated_filtered_and_saved(java, tmp_path):
    pixels = spots((2, 40, 50))[0]
    pixels[1, 2, 2], pixels[0, 14, 19] = 170, 45  # A speck, and a hole.
    imp = imageplus(pixels, "a")
    imp.getCalibration().pixelWidth, imp.getCalibration().xOrigin = 0.5, 10.0
    analyzer = java("ij.plugin.filter.Analyzer")
    analyzer.setRedirectImage(imageplus(np.zeros((3, 3), np.uint8)))
    try:
        result = graycut.segment(
            imp, objects=True, min_size=0.6, roi=java("ij.gui.Roi")(1, 1, 49, 39)
        )
        assert analyzer.isRedirectImage()
    finally:
        analyzer.setRedirectImage(None)
    assert result.rows[0]["objects"] == 8
    imp.getProcessor().setThreshold(100, 255, 2)
    np.testing.assert_allclose(
        as_columns(result.objects[:4]), analyse_particles(java, imp), rtol=1e-6
    )
    result.save(tmp_path)
    rois = [roi for _, roi in read_rois(tmp_path / "a_RoiSet.zip")]
    found = [(len(roi.getContainedPoints()), roi.getPosition()) for roi in rois]
    assert found == [
        (int(row["pixels"]), int(row["z"])) for row in table(tmp_path / "a_objects.csv")
    ]
