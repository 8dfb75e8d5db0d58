"""Sizes, axes and selections that are likely to mislead are named, and sound ones are not."""

import struct
import zipfile

import nibabel
import numpy as np
import pytest
import tifffile
from scipy import ndimage

import graycut
from helpers import spots


def field(seed):
    centres = np.random.default_rng(seed).integers(8, 152, (20, 2))
    y, x = np.indices((160, 160))
    return (np.hypot(y - centres[:, :1, None], x - centres[:, 1:, None]) < 6).any(0)


def lit(inside):
    light = ndimage.gaussian_filter(np.asarray(inside) * 800.0, 1, axes=(-2, -1))
    return np.random.default_rng(0).poisson(light + 100).astype(np.uint16)


def said(source, **options):
    return " ".join(graycut.count(source, "otsu", **options).warnings)


def rectangle(right, bottom, position=0):
    head = b"Iout" + struct.pack(">hBx4h", 228, 1, 0, 0, bottom, right)
    return head.ljust(56, b"\0") + struct.pack(">ii", position, 0)


@pytest.mark.parametrize(
    ("name", "resolution", "unit", "words"),
    [
        ("a.tif", 150, "INCH", "print resolution of 150 pixels an inch"),
        ("a.tif", 118.11, "CENTIMETER", "print resolution of 300 pixels an inch"),
        ("a.tif", 1550.3, "CENTIMETER", "6.45 µm looks like the camera's own"),
        ("a.tif", 1e4 / 13, "CENTIMETER", "13 µm looks like the camera's own"),
        ("r02c02f01p01-ch1sk1fk1fl1.tiff", 1e4 / 12, "CENTIMETER", "12 µm looks like the camera's"),
        ("r02c02f01p01-ch1sk1fk1fl1.tiff", 1e4 / 0.6, "CENTIMETER", ""),
        ("a.tif", 15503.9, "CENTIMETER", ""),
        ("a.tif", 39380, "INCH", ""),
    ],
)
def test_a_printers_or_a_cameras_pixel(name, resolution, unit, words, tmp_path, java):
    path = tmp_path / name
    tifffile.imwrite(path, spots()[0], resolution=(resolution,) * 2, resolutionunit=unit)
    for options in ({}, {"unit": "mm"}):
        warnings = graycut.segment(path, **options).warnings
        assert len(warnings) == bool(words) and words in "".join(warnings)
    assert graycut.segment(path, pixel_size=6.45).warnings == ()


def test_a_size_limit_in_the_wrong_unit_is_no_empty_field(tmp_path, java):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, lit(field(0)), resolution=(500, 500), resolutionunit="CENTIMETER")
    (row,) = graycut.count(path, "otsu", min_size=20).rows
    assert row["objects"] == 0 and "`min_size` of 20 cm^2" in row["doubt"]
    assert "min_size" not in said(path, min_size=20_000, unit="µm")


def test_a_movie_that_was_saved_as_slices(tmp_path, java):
    frames, path = lit([np.roll(field(0), t, 1) for t in range(6)]), tmp_path / "a.tif"
    assert "run unchanged through all slices" in said(frames)
    tifffile.imwrite(path, frames, imagej=True, metadata={"axes": "ZYX", "finterval": 5})
    assert "set `axes` to TYX" in graycut.count(path, "otsu").rows[0]["doubt"]
    for source in (frames, path):
        for settled in ({"axes": "TYX"}, {"axes": "ZYX"}, {"z_step": 1}):
            assert "movie" not in said(source, **settled)


@pytest.mark.parametrize("count", [2, 9])
def test_unrelated_fields_are_no_volume(count):
    fields = lit([field(seed) for seed in range(count)])
    assert "separate fields" in graycut.count(fields, "otsu").rows[0]["doubt"]
    assert "separate fields" not in said(fields, volumes=False)


def test_real_stacks_raise_no_alarm(data, java):
    paths = [*(data / "labelled").glob("*_3d/00.tif"), data / "imagej/head.tif"]
    assert len(paths) > 3
    for path in paths:
        assert "`axes`" not in said(tifffile.imread(path), split=False, check=False), path


def test_a_selection_in_a_file_is_named_while_it_is_used(tmp_path, java):
    path = tmp_path / "a.tif"
    tifffile.imwrite(path, lit(field(0)), imagej=True, metadata={"ROI": rectangle(80, 80)})
    assert "selection that is saved in the file was analysed, 25.0%" in said(path)
    assert "selection" not in said(path, selection=False) + said(path, roi=field(0))


def test_a_region_on_one_slice_of_a_volume(tmp_path, java):
    with zipfile.ZipFile(tmp_path / "RoiSet.zip", "w") as archive:
        archive.writestr("tied.roi", rectangle(80, 160, position=2))
        archive.writestr("free.roi", rectangle(80, 160))
    rows = graycut.count(lit([field(0)] * 3), "otsu", regions=tmp_path / "RoiSet.zip").rows
    assert ["slice 2 of 3 only" in row["doubt"] for row in rows] == [True, False]


def test_nifti_voxels_without_a_unit_keep_their_proportions(tmp_path):
    voxels = np.pad(np.full((4, 4, 4), 200, np.uint8), 3)
    nibabel.save(nibabel.Nifti1Image(voxels, np.diag([0.5, 0.5, 2, 1])), tmp_path / "a.nii")
    for unit in (None, "mm"):
        result = graycut.count(tmp_path / "a.nii", thresholds=[100], unit=unit)
        assert [(o["volume"], o["unit"]) for o in result.objects] == [(32, unit or "unit")]
        assert ("in no unit" in " ".join(result.warnings)) == (unit is None)
