"""Experiments whose way of being stored once changed their numbers without a word."""

import numpy as np
import pytest
import tifffile
import xarray
import zarr
from zarr_inputs import FORMATS, PLANE, write_image, write_plate

import graycut
from helpers import cli_here

QUICK = {"plot": False, "counts": False, "report": False, "workers": 1}


@pytest.mark.parametrize(("drawn_on", "expected"), [(1, 1), (2, 1), (3, 2), (8, 4)])
def test_a_rois_slice_is_one_of_level_0(tmp_path, java, drawn_on, expected):
    path = write_image(tmp_path / "a", np.stack([PLANE] * 8), "zyx", scales=[[1] * 3, [2] * 3])
    flat, deep = (java("ij.gui.Roi")(0, 0, 50, 40) for _ in range(2))
    flat.setPosition(drawn_on)
    deep.setPosition(1, drawn_on, 1)
    for roi in (flat, deep):
        mask = graycut.segment(path, level=1, regions=[roi]).mask
        assert np.flatnonzero(mask.any(axis=(1, 2))).tolist() == [expected - 1]


@pytest.mark.parametrize(
    ("version", "storage", "files"),
    [
        *((version, {}, 12) for version in FORMATS),
        ("0.4", {"chunk_key_encoding": {"name": "v2", "separator": "/"}}, 12),
        ("0.5", {"chunk_key_encoding": {"name": "default", "separator": "."}}, 12),
        ("0.5", {"shards": (32, 32)}, 4),
    ],
)
def test_an_unfinished_copy_of_a_zarr_gets_a_warning(tmp_path, version, storage, files):
    path = write_image(tmp_path / "a", version=version, **storage)
    assert graycut.segment(path).warnings == ()
    (path / "0" / zarr.open_array(path / "0").metadata.encode_chunk_key((1, 1))).unlink()
    warning = graycut.segment(path).warnings[0]
    assert f"lacks 1 of its {files} chunk files, and their pixels count as 0." in warning


def test_stage_positions_are_not_taken_for_slices_in_silence():
    def warnings(dims, **options):
        fields = xarray.DataArray(np.stack([PLANE] * 3), dims=dims)
        return graycut.segment(fields, **options).warnings

    assert warnings(("P", "Y", "X")) == ("The axis P was taken for Z.",)
    assert warnings(("P", "Y", "X"), axes="TYX") == warnings(None) == ()


def test_spellings_of_one_unit_are_one_unit():
    steps = {"z": (3, 2.0, "micron"), "y": (40, 0.5, "um"), "x": (50, 0.5, "micrometer")}
    places = {a: (a, np.arange(n) * step, {"units": unit}) for a, (n, step, unit) in steps.items()}
    result = graycut.segment(xarray.DataArray(np.stack([PLANE] * 3), places, list(steps)))
    assert (result.source.scale.z_step, result.rows[0]["area_unit"]) == (4, "micrometer^2")


@pytest.mark.parametrize("options", [{"stain": "dab"}, {"channels": "red", "measure": "dab"}])
def test_stains_never_read_colour_files_in_alphabetical_order(tmp_path, options):
    density = (PLANE > 600)[..., None] * np.array([0.27, 0.57, 0.78])
    picture = (240 * 10**-density).astype(np.uint8)
    (tmp_path / "in").mkdir()
    for name, plane in zip(("red", "green", "blue"), picture.T, strict=True):
        tifffile.imwrite(tmp_path / "in" / f"a_{name}.tif", plane.T)
    folders = tmp_path / "in", tmp_path / "out"
    with pytest.raises(graycut.OptionError, match="list them in the pattern") as refusal:
        graycut.batch(*folders, pattern="{name}_{channel}.tif", **options, **QUICK)
    advised = str(refusal.value).split('"')[1]
    assert advised == "{name}_{channel:red,green,blue}.tif"
    (row,) = graycut.batch(*folders, pattern=advised, **options, **QUICK).rows
    assert row["threshold_1"] == graycut.segment(picture, channel_axis=-1, **options).thresholds[0]


def test_the_terminal_names_the_wells_of_a_plate(tmp_path):
    plate = write_plate(tmp_path / "p.zarr")
    done = cli_here("segment", plate, "-o", tmp_path / "out", "--objects", "--no-report")
    assert ["p.zarr", "B10", "2", "4"] in [line.split()[:4] for line in done.stdout.splitlines()]
