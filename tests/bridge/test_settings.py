"""A user's ImageJ settings neither change a result nor are changed by one."""

import numpy as np
import pytest
import tifffile
from PIL import Image

import graycut
from graycut.demo import write_demo_image
from helpers import pixels_of, spots


@pytest.fixture
def files(tmp_path, data):
    pixels = spots()[0]
    Image.fromarray(pixels).save(tmp_path / "grey.png")
    tifffile.imwrite(tmp_path / "grey.tif", pixels)
    tifffile.imwrite(tmp_path / "rgb.tif", np.dstack([pixels, pixels // 2, pixels // 3]))
    own = [tmp_path / name for name in ("grey.png", "grey.tif", "rgb.tif")]
    return [*own, write_demo_image(tmp_path), *sorted((data / "imagej").iterdir())]


def outcome(path, folder):
    result = graycut.segment(path, "imagej:Li", background="dark", objects=True, min_size=20)
    saved = [
        p.read_bytes() for p in result.save(folder, plot=False) if p.name.endswith("_mask.tif")
    ]
    rows = [{k: v for k, v in row.items() if not k.endswith("_ms")} for row in result.rows]
    return rows, result.objects, pixels_of(result.to_imageplus()).tobytes(), hash(*saved)


def switches(java):
    modifiers = java("java.lang.reflect.Modifier")
    return [
        field
        for field in java("ij.Prefs").class_.getFields()
        if field.getType().getName() == "boolean"
        and modifiers.isStatic(field.getModifiers())
        and not modifiers.isFinal(field.getModifiers())
    ]


def snapshot(java):
    return (
        [field.getBoolean(None) for field in switches(java)],
        java("ij.process.ImageConverter").getDoScaling(),
        list(java("ij.process.ColorProcessor").getWeightingFactors()),
        java("ij.plugin.filter.Analyzer").getMeasurements(),
        java("ij.measure.ResultsTable").getResultsTable().size(),
        java("ij.io.OpenDialog").getLastDirectory(),
        java("ij.WindowManager").getCurrentImage(),
        str(java("ij.ImagePlus").getStaticGlobalCalibration()),
    )


def flip_every_setting(java):
    for field in switches(java):
        field.setBoolean(None, not field.getBoolean(None))
    converter, was_plain = java("ij.process.ImageConverter"), java("ij.Prefs").weightedColor
    converter.setDoScaling(not converter.getDoScaling())
    weights = (0.299, 0.587, 0.114) if was_plain else (1 / 3, 1 / 3, 1 / 3)
    java("ij.process.ColorProcessor").setWeightingFactors(*weights)
    scale = java("ij.measure.Calibration")()
    scale.pixelWidth = scale.pixelHeight = 7.0
    scale.setUnit("mm")
    java("ij.ImagePlus")().setGlobalCalibration(scale if was_plain else None)


def test_a_file_gives_one_result_under_any_settings_and_leaves_them(files, java, tmp_path):
    expected = [outcome(path, tmp_path / "plain") for path in files]
    flip_every_setting(java)
    try:
        before = snapshot(java)
        found = [outcome(path, tmp_path / "flipped") for path in files]
        assert snapshot(java) == before
    finally:
        flip_every_setting(java)
    assert [path.name for path, a, b in zip(files, found, expected, strict=True) if a != b] == []
