import os
import sys
import zipfile

import numpy as np
import pytest
import tifffile

import graycut
from graycut import InputError, OutputError
from graycut.imagej.buffers import to_bytes, to_numpy
from graycut.output import tiffs
from helpers import imageplus, pixels_of, spots, table

PICTURE, TRUTH = spots()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_an_imageplus_gives_the_result_of_its_array(dtype):
    pixels = spots((1501, 1603), high=200, dtype=dtype)[0]  # Large enough for two threads.
    result, expected = (
        graycut.segment(imageplus(pixels), classes=3),
        graycut.segment(pixels, classes=3),
    )
    assert result.result == expected.result
    assert np.array_equal(pixels_of(result.to_imageplus()), expected.labels)


def test_one_hot_pixel_barely_moves_the_exact_threshold(data):
    pixels = tifffile.imread(data / "nuclei/bbbc039_A02_s1.tif")
    pixels[0, 0] = 65535
    assert graycut.segment(imageplus(pixels)).thresholds == (396,)


def test_the_users_image_is_left_as_it_was(java):
    imp = imageplus(spots((3, 40, 50), dtype=np.uint16)[0])
    imp.setSlice(2)
    imp.setRoi(java("ij.gui.OvalRoi")(5, 5, 30, 30))
    imp.setDisplayRange(3, 99)
    imp.getProcessor().setThreshold(10, 20, 0)

    def state():
        shown = imp.getDisplayRangeMax(), imp.getProcessor().getMinThreshold()
        return pixels_of(imp).tobytes(), imp.getCurrentSlice(), imp.getRoi(), shown, imp.changes

    before = state()
    graycut.segment(imp, "imagej:Li", objects=True)
    assert state() == before


def test_results_come_back_with_dimensions_scale_and_rows(java, tmp_path):
    pixels = spots((2, 3, 2, 40, 50), dtype=np.uint16)[0]
    imp = imageplus(pixels, "cells.tif")
    scale = imp.getCalibration()
    scale.pixelWidth, scale.pixelHeight, scale.pixelDepth, scale.frameInterval = (
        0.1234567,
        0.25,
        2.0,
        30.0,
    )
    scale.setUnit("µm")
    result = graycut.segment(imp)
    result.save(tmp_path)
    for mask in (result.to_imageplus(), java("ij.IJ").openImage(str(tmp_path / "cells_mask.tif"))):
        own = mask.getCalibration()
        assert list(mask.getDimensions()) == [50, 40, 2, 3, 2]
        assert (own.pixelWidth, own.pixelHeight, own.pixelDepth) == pytest.approx(
            (0.1234567, 0.25, 2), 1e-8
        )
        assert (own.getUnit(), own.frameInterval, mask.isInvertedLut()) == ("µm", 30, True)
        assert np.array_equal(pixels_of(mask).reshape(pixels.shape), 255 * result.mask)
    for shown in (
        result.to_results_table(),
        java("ij.measure.ResultsTable").open(str(tmp_path / "results.csv")),
    ):
        assert list(shown.getColumn("threshold_1")) == [row["threshold_1"] for row in result.rows]
        assert shown.getValue("class_1_area", 3) == pytest.approx(
            3 * TRUTH.sum() * 0.1234567 * 0.25
        )
        assert shown.getStringValue("image", 0) == "cells.tif"


def test_saved_files(tmp_path):
    result = graycut.segment(imageplus(PICTURE, "a.tif"), classes=3)
    names = [path.name for path in result.save(tmp_path, means=True)]
    assert names == [
        "a_labels.tif",
        "a_means.tif",
        "a_histogram.csv",
        "a_histogram.png",
        "results.csv",
    ]
    assert np.array_equal(tifffile.imread(tmp_path / "a_labels.tif"), result.labels)
    means = np.array([PICTURE[result.labels == label].mean() for label in range(3)], np.float32)
    assert np.array_equal(tifffile.imread(tmp_path / "a_means.tif"), means[result.labels])
    counts = {int(row["value"]): int(row["count"]) for row in table(tmp_path / "a_histogram.csv")}
    assert counts == dict(zip(*np.unique(PICTURE, return_counts=True), strict=True))


def test_saving_loses_nothing_and_keeps_text_as_text(tmp_path):
    for title in ("a.tif", "a.png", "=1+1", "a.tif", "=1+1"):
        graycut.segment(imageplus(PICTURE, title)).save(tmp_path, plot=False)
    rows = [(row["image"], row["output"]) for row in table(tmp_path / "results.csv")]
    assert rows == [
        ("a.png", "a_png_mask.tif"),
        ("a.tif", "a_mask.tif"),
        ("'=1+1", "'=1+1_mask.tif"),
    ]
    (tmp_path / "results.csv").write_text("my,own\n1,2\n")
    with pytest.raises(OutputError, match="not written by"):
        graycut.segment(PICTURE).save(tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow only valid names")
def test_a_name_in_a_legacy_encoding(tmp_path):
    path = tmp_path / os.fsdecode(b"caf\xe9.tif")
    tifffile.imwrite(path, PICTURE)
    result = graycut.segment(path)
    assert result.save(tmp_path / "out")[0].name == "caf__mask.tif"
    assert result.to_imageplus().getTitle() == "caf\ufffd_mask"
    assert result.to_results_table().getStringValue("image", 0) == "caf\ufffd.tif"
    assert graycut.compare(path, ["otsu"]).montage.any()


def test_a_stack_past_4_gb_is_written_as_imagej_reopens_it(tmp_path, monkeypatch, java):
    monkeypatch.setattr(tiffs, "_PLAIN_TIFF_BYTES", 0)
    result = graycut.segment(spots((5, 40, 50))[0])
    path, *_ = result.save(tmp_path, plot=False)
    with tifffile.TiffFile(path) as tiff:
        assert len(tiff.pages) == 1
    assert np.array_equal(pixels_of(java("ij.IJ").openImage(str(path))), 255 * result.mask)
    assert np.array_equal(graycut.segment(path).mask, result.mask)


def test_show_says_when_there_are_no_windows():
    with pytest.raises(OutputError, match="headless"):
        graycut.segment(PICTURE).show()


@pytest.mark.parametrize(("offset", "slope"), [(-1024, 1), (3.5, 0.25), (100, -2)])
def test_thresholds_are_typed_and_reported_in_calibrated_units(offset, slope):
    imp = imageplus(PICTURE.astype(np.uint16))
    imp.getCalibration().setFunction(0, np.array([offset, slope], float), "HU")
    values = offset + slope * PICTURE.astype(float)
    result = graycut.segment(imp)
    assert result.result == graycut.threshold(values)
    row = result.rows[0]
    assert (offset + slope * row["raw_threshold_1"], row["value_unit"]) == (
        row["threshold_1"],
        "HU",
    )
    typed = offset + slope * 50.5
    assert np.array_equal(graycut.segment(imp, thresholds=[typed]).mask, values > typed)
    assert np.array_equal(graycut.segment(imp, background="dark").mask, TRUTH)


def test_an_inverting_lut_swaps_the_backgrounds_for_each_channel(java, tmp_path):
    imp = java("ij.CompositeImage")(imageplus(spots((1, 1, 2, 40, 50))[0]), 2)
    imp.setChannelLut(
        java("ij.process.LUT").createLutFromColor(java("java.awt.Color").white).createInvertedLut(),
        2,
    )
    java("ij.io.FileSaver")(imp).saveAsTiff(str(tmp_path / "a.tif"))
    for source in (imp, tmp_path / "a.tif"):
        assert np.array_equal(graycut.segment(source, background="dark").mask, [TRUTH, ~TRUTH])
        assert np.array_equal(graycut.segment(source).mask, [TRUTH, TRUTH])


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_a_selection_a_roi_file_and_a_mask_limit_alike(java, tmp_path, dtype):
    pixels, roi = PICTURE.astype(dtype), java("ij.gui.OvalRoi")(-6, 8, 45, 50)  # Partly outside.
    imp = imageplus(pixels)
    imp.setRoi(roi)
    inside = to_numpy(imp.createRoiMask().getPixels()).reshape(pixels.shape) > 0
    java("ij.io.RoiEncoder").save(roi, str(tmp_path / "a.roi"))
    java("ij.io.FileSaver")(imp).saveAsTiff(str(tmp_path / "drawn.tif"))
    tifffile.imwrite(tmp_path / "mask.tif", inside * np.uint8(255))
    plain = imageplus(pixels)
    sources = [(imp, None), (tmp_path / "drawn.tif", None), (pixels, tmp_path / "a.roi")]
    for source, limit in [*sources, (plain, roi), (plain, inside), (plain, tmp_path / "mask.tif")]:
        result = graycut.segment(source, roi=limit, background="light")
        assert result.result == graycut.threshold(pixels[inside])
        assert np.array_equal(result.mask, inside & ~TRUTH)
    assert graycut.segment(imp, selection=False).result.count == pixels.size


def test_a_roi_set_gives_a_row_for_each_region(java, tmp_path):
    stack = spots((3, 40, 50))[0]
    rois = {"left": java("ij.gui.Roi")(0, 0, 25, 40), "=right": java("ij.gui.Roi")(20, 0, 30, 40)}
    rois["=right"].setPosition(2)
    with zipfile.ZipFile(tmp_path / "RoiSet.zip", "w") as archive:
        archive.writestr("__MACOSX/._left.roi", b"junk")
        for name, roi in rois.items():
            archive.writestr(f"{name}.roi", to_bytes(java("ij.io.RoiEncoder").saveAsByteArray(roi)))
    result = graycut.segment(imageplus(stack), regions=tmp_path / "RoiSet.zip")
    assert [(row["region"], row["z"]) for row in result.rows] == [("left", None), ("=right", 2)]
    assert result.results == [
        graycut.threshold(stack[:, :, :25]),
        graycut.threshold(stack[1, :, 20:]),
    ]
    assert result.mask[:, :, 25:].any((1, 2)).tolist() == [False, True, False]
    assert "Some regions overlap" in result.warnings[0]


def test_rois_that_cannot_serve_are_refused(java, tmp_path):
    (tmp_path / "a.roi").write_bytes(b"Iout\0")
    refused = [
        (java("ij.gui.Line")(0, 0, 9, 9), "line"),
        (java("ij.gui.Roi")(99, 99, 9, 9), "outside"),
    ]
    for roi, message in [
        *refused,
        (tmp_path / "a.roi", "damaged"),
        (imageplus(PICTURE.T.copy()), "40 x 50"),
    ]:
        with pytest.raises(InputError, match=message):
            graycut.segment(PICTURE, roi=roi)
