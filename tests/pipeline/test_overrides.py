"""``pixel_size``, ``z_step``, ``unit`` and ``axes`` take the place of what an image says."""

import json

import numpy as np
import pytest
import tifffile
import xarray

import graycut
from helpers import cli_here, imageplus, table

TYPED = {"thresholds": [100], "objects": True}


def blocks(*planes):
    """One square of 6 x 6 pixels in the first plane, two in the second, and so on."""
    pixels = np.zeros((int(np.prod(planes)), 40, 160), np.uint8)
    for index, plane in enumerate(pixels):
        for number in range(index + 1):
            plane[10:16, 4 + 12 * number : 10 + 12 * number] = 200
    return pixels.reshape(*planes, 40, 160)


def saved(path, pixels, axes="ZYX", size=1, **metadata):
    metadata["axes"] = axes
    tifffile.imwrite(path, pixels, imagej=True, resolution=(1 / size,) * 2, metadata=metadata)
    return path


def counts(result):
    return {(row["t"], row["z"], row["channel"]): row["objects"] for row in result.rows}


@pytest.mark.parametrize("kind", ["array", "file", "imageplus", "xarray"])
def test_every_source_takes_the_sizes_and_the_axes(kind, tmp_path, java):
    source = {
        "array": lambda: blocks(3),
        "file": lambda: saved(tmp_path / "a.tif", blocks(3), size=7, unit="mm", spacing=9),
        "imageplus": lambda: imageplus(blocks(3)),
        "xarray": lambda: xarray.DataArray(blocks(3), dims=("z", "y", "x")),
    }[kind]()
    first = graycut.segment(source, **TYPED, volumes=True, pixel_size=0.5, z_step=2).objects[0]
    assert (first["volume"], first["unit"]) == (108 * 0.5, "µm")
    movie = graycut.segment(source, **TYPED, axes="tyx", pixel_size="2x3", unit="nm")
    assert [row["objects"] for row in movie.rows] == [1, 2, 3]
    assert (movie.axes, movie.objects[0]["area"], movie.objects[0]["x"]) == ("TYX", 216, 21)
    renamed = "" if "array" in kind else " axes=TYX"
    assert movie.rows[0]["options"] == f"pixel_size=2x3 unit=nm{renamed}"
    (each,) = graycut.segment_series(source, **TYPED, axes="CYX")
    assert [(row["channel"], row["objects"]) for row in each.rows] == [(1, 1), (2, 2), (3, 3)]
    assert len(graycut.compare(source, ["otsu"], axes="CYX", channels=3).rows) == 1


@pytest.mark.parametrize(
    ("typed", "voxel", "unit"),
    [
        ({"pixel_size": 4}, 4 * 4 * 3000, "µm"),
        ({"pixel_size": 4, "unit": "mm"}, 4 * 4 * 3, "mm"),
        ({"z_step": 1}, 2 * 2 * 1, "mm"),
        ({"unit": "um"}, 2000 * 2000 * 3000, "µm"),
        ({"unit": "cm", "z_step": 1}, 0.2 * 0.2 * 1, "cm"),
        ({"unit": "pixels"}, 1.5, "pixel"),
    ],
)
def test_what_is_not_typed_keeps_its_true_size(typed, voxel, unit, tmp_path, java):
    path = saved(tmp_path / "a.tif", blocks(3), size=2, unit="mm", spacing=3)
    result = graycut.segment(path, **TYPED, volumes=True, check=False, **typed)
    assert result.objects[0]["volume"] == pytest.approx(108 * voxel)
    assert (result.objects[0]["unit"], result.warnings) == (unit, ())


def test_a_step_that_is_missing_nameless_or_absurd_is_named(tmp_path, java):
    def said(path, **typed):
        return " ".join(graycut.segment(path, **TYPED, volumes=True, **typed).warnings)

    assert "1 µm apart" in said(saved(tmp_path / "a.tif", blocks(3)), pixel_size=0.5)
    assert "4 pixel widths" in said(saved(tmp_path / "b.tif", blocks(3), spacing=4), pixel_size=2)
    in_cm = saved(tmp_path / "c.tif", blocks(3), size=2e-4, unit="cm")
    assert "unit of the pixel size, cm" in said(in_cm, z_step=2)


def test_the_outputs_carry_what_was_typed(tmp_path, java):
    path = saved(tmp_path / "a.tif", blocks(3), size=7, unit="mm")
    mask = graycut.segment(path, pixel_size=0.25, z_step=3, unit="nm").save(tmp_path / "out")[0]
    scale = graycut.segment(mask).source.scale
    assert (scale.pixel_width, scale.pixel_depth, scale.unit) == (0.25, 3, "nm")
    assert graycut.segment(path, axes="TYX").to_imageplus().getNFrames() == 3
    steps = {"y": np.arange(40) * 9.0, "x": np.arange(160) * 9.0}
    named = xarray.DataArray(blocks(), steps, ("y", "x"))
    across = graycut.segment(named, pixel_size=0.5).to_xarray().x
    assert (float(across[1]), across.units) == (0.5, "µm")


def test_a_level_scales_the_typed_size(tmp_path, java):
    with tifffile.TiffWriter(tmp_path / "a.tif") as tiff:
        tiff.write(blocks(), subifds=1, tile=(16, 16))
        tiff.write(blocks()[::2, ::2], subfiletype=1, tile=(16, 16))
    (found,) = graycut.segment(tmp_path / "a.tif", **TYPED, level=1, pixel_size=0.5).objects
    assert (found["pixels"], found["area"]) == (9, 9)


def test_axes_can_be_swapped_and_unnamed_ones_parted(tmp_path, java):
    swapped = saved(tmp_path / "a.tif", blocks(2, 3), "ZCYX")
    tifffile.imwrite(unnamed := tmp_path / "b.tif", blocks(2, 3), photometric="minisblack")
    for path in (swapped, unnamed):
        result = graycut.segment(path, **TYPED, axes="CTYX", check=False)
        assert counts(result) == {
            (t + 1, 1, c + 1): 3 * c + t + 1 for c in (0, 1) for t in range(3)
        }
        assert result.warnings == ()


def test_colours_stay_colours_unless_they_get_another_letter(tmp_path, java):
    movie = saved(tmp_path / "a.tif", np.stack([blocks(2)] * 3, -1), "ZYXS")
    for axes in ("TYX", "TCYX", "TYXC"):
        assert counts(graycut.segment(movie, **TYPED, axes=axes)) == {(1, 1, 1): 1, (2, 1, 1): 2}
    tifffile.imwrite(tmp_path / "b.tif", blocks(3), photometric="rgb", planarconfig="separate")
    result = graycut.segment(tmp_path / "b.tif", **TYPED, axes="TYX")
    assert [row["objects"] for row in result.rows] == [1, 2, 3]
    assert "colours of this RGB image were taken as frames" in result.warnings[0]


def test_a_mask_that_was_saved_like_its_image_follows_the_axes(tmp_path, java):
    path, mask = saved(tmp_path / "a.tif", blocks(3)), saved(tmp_path / "m.tif", blocks(3))
    assert [r["pixels"] for r in graycut.segment(path, axes="TYX", roi=mask).rows] == [36, 72, 108]


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"pixel_size": 0}, "pixel_size must be at least"),
        ({"z_step": float("nan")}, "z_step must be a finite number"),
        ({"pixel_size": 1, "unit": "pixel"}, "needs a unit of length"),
        ({"unit": "a\nb=1"}, "one word"),
        ({"unit": "sec"}, "one of length"),
        ({"unit": "nm"}, "has no pixel size to give in nm"),
        ({"axes": "TTYX"}, "its own letter"),
        ({"axes": "YXT"}, "must end with YX"),
        ({"axes": "TZYX"}, r"was read as ZYX \(3 slices\)"),
    ],
)
def test_what_cannot_be_is_refused(typed, words, tmp_path, java):
    with pytest.raises(graycut.GraycutError, match=words):
        graycut.segment(saved(tmp_path / "a.tif", blocks(3)), **typed)


def test_a_run_records_repeats_and_reports_them(tmp_path, java):
    path, out = saved(tmp_path / "a.tif", blocks(3)), tmp_path / "out"
    typed = "--pixel-size", "0.5", "--z-step", "2", "--unit", "nm", "--axes", "TYX"
    assert cli_here("segment", path, "-o", out, "-t", "100", "--objects", *typed).returncode == 0
    recorded = json.loads((out / "run.json").read_text())["options"]
    assert recorded.items() >= {"pixel_size": 0.5, "z_step": 2, "unit": "nm", "axes": "TYX"}.items()
    assert cli_here("repeat", out / "run.json", "-o", tmp_path / "again").returncode == 0
    rows = table(tmp_path / "again/results.csv")
    assert [(r["t"], float(r["foreground_area"])) for r in rows] == [("1", 9), ("2", 18), ("3", 27)]
    report = (out / "report.html").read_text("utf-8")
    assert "The pixel size was set to 0.5 nm." in report and "taken as TYX" in report
    with pytest.raises(graycut.GraycutError, match="pixel_size"):
        graycut.batch(path, out, **recorded | {"pixel_size": 0.6})
    compared = "compare", path, "-m", "otsu", "-o", tmp_path / "compared", *typed
    assert cli_here(*compared).returncode == 0


def test_files_that_a_pattern_joins_take_them_too(tmp_path, java):
    for channel in (1, 2):
        saved(tmp_path / f"a_w{channel}.tif", blocks(3), size=channel, unit="mm")
    options = TYPED | {"axes": "TYX", "pixel_size": 0.5, "channels": 2, "workers": 1}
    run = graycut.batch(tmp_path, tmp_path / "out", pattern="{name}_w{channel}.tif", **options)
    assert [row["foreground_area"] for row in run.rows] == [9, 18, 27]
