"""Counts and markers on the inputs that once gave a wrong number without a word."""

import dask.array as da
import h5py
import numpy as np
import pytest
import tifffile
import xarray

import graycut
from graycut.core import chunks
from graycut.core.tallies import count_pixels
from graycut.objects.positives import divide
from graycut.registry import find_method
from graycut.segmentation import store
from helpers import spots

MARKED = {"channel_axis": 0, "channels": 1, "thresholds": [500], "positive": {2: 500}}


def squares(dtype=np.uint16):
    """Four squares of 8 x 8 in channel 1, of which the first two are bright in channel 2."""
    pixels = np.full((2, 24, 64), 100, dtype)
    for number in range(4):
        pixels[:, 8:16, 4 + 15 * number : 12 + 15 * number] = [
            [[900]],
            [[200 + 600 * (number < 2)]],
        ]
    return pixels


def column(result, name):
    return [found[name] for found in result.objects]


def test_infinite_pixels_are_not_measured():
    pixels = squares(np.float32)
    pixels[0, 11, 7], pixels[1, 11, 22], pixels[1, 11, 37] = np.inf, -np.inf, np.inf
    result = graycut.segment(pixels, fill_holes=True, **MARKED)
    assert column(result, "mean") == column(result, "max") == [900] * 4
    assert column(result, "c2_mean") == [800, 800, 200, 200]
    assert column(result, "c2_positive") == [True, True, False, False]


def test_what_is_masked_in_a_marker_alone_is_not_measured():
    pixels = np.ma.array(squares())
    pixels[1, 8:12, 30:45] = 60_000
    pixels[1, 8:12, 30:45] = pixels[1, :, :15] = np.ma.masked
    result = graycut.segment(pixels, **MARKED)
    assert column(result, "c2_mean") == [None, 800, 200, 200]
    assert column(result, "c2_sum") == [None, 64 * 800, 32 * 200, 64 * 200]
    assert result.rows[0]["c2_positive_count"] == 1
    assert result.warnings == ("1 of the objects had no values in c2, and counted as negative.",)


@pytest.mark.parametrize(
    "pixels", [1000 - squares()[0], np.pad(squares()[0], 30, constant_values=4095)]
)
def test_ground_or_padding_that_is_counted_as_the_object_gets_a_warning(pixels):
    result = graycut.count(pixels, "otsu")
    assert len(result.objects) == 1
    assert any("covers most of the image" in warning for warning in result.warnings)


def test_a_cropped_cell_is_an_object_like_any_other():
    result = graycut.count(squares()[0, 7:17, 3:13], "otsu")
    assert (column(result, "pixels"), result.warnings) == ([64], ())


@pytest.mark.parametrize(("diameter", "pixels"), [(8000, "1.6e\\+04"), (0.004, "0.008")])
def test_a_diameter_in_the_wrong_unit_is_refused(diameter, pixels):
    plane = calibrated(squares()[0], y=(0.5, "um"), x=(0.5, "um"))
    with pytest.raises(graycut.InputError, match=f"is {pixels} pixels of array.*unit, µm"):
        graycut.count(plane, "otsu", diameter=diameter)
    assert len(graycut.count(plane, "otsu", diameter=4).objects) == 4


def test_few_controls_that_look_like_two_populations_by_chance_get_a_warning():
    rng, otsu, doubted = np.random.default_rng(0), find_method("otsu"), 0
    for _ in range(100):
        found = divide(count_pixels(rng.normal(200, 10, 18)), otsu, "c2", are_controls=True)
        assert found.above_controls or "may be chance" in found.warnings[0]
        doubted += not found.above_controls
    assert doubted
    mixed = count_pixels(np.append(rng.normal(200, 10, 9), rng.normal(900, 50, 9)))
    found = divide(mixed, otsu, "c2", are_controls=True)
    assert 250 < found.threshold < 750
    assert not found.warnings


def test_the_object_labels_of_a_large_lazy_source_wait_in_a_file(monkeypatch):
    options = {"axes": "TYX", "thresholds": [500], "objects": True}
    whole = graycut.segment(squares(), **options).object_labels
    monkeypatch.setattr(chunks, "BLOCK_BYTES", 1000)
    monkeypatch.setattr(store, "MEMORY_LIMIT", 1000)
    lazy = graycut.segment(da.from_array(squares(), (1, 24, 64)), **options).object_labels
    assert isinstance(lazy, np.memmap)
    assert lazy.max() == 6
    np.testing.assert_array_equal(lazy, whole, strict=True)


def calibrated(pixels, **steps):
    coordinates = {
        name: (name, np.arange(length) * step, {"units": unit})
        for (name, (step, unit)), length in zip(steps.items(), pixels.shape, strict=True)
    }
    return xarray.DataArray(pixels, coordinates, list(steps))


def test_objects_on_axes_of_two_units_get_a_warning():
    plane = calibrated(squares()[0], y=(500, "nm"), x=(0.5, "um"))
    assert graycut.segment(plane, objects=True).warnings[0].startswith("X is in µm and Y in nm")


@pytest.fixture
def hdf5(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("movie", data=squares()[0] // [[[1]], [[10]]], chunks=(1, 8, 8))
        yield file


@pytest.mark.parametrize("block_bytes", [1000, 2**25])
def test_the_labels_of_an_hdf5_dataset_name_its_axes(hdf5, monkeypatch, block_bytes):
    monkeypatch.setattr(chunks, "BLOCK_BYTES", block_bytes)
    movie = hdf5["movie"]
    assert graycut.segment(movie).to_xarray().dims == ("pln", "row", "col")
    for axis, label in zip(movie.dims, "tyx", strict=True):
        axis.label = label
    result = graycut.segment(movie)
    assert [row["threshold_1"] for row in result.rows] == [100, 10]
    assert result.to_xarray().dims == ("t", "y", "x")


@pytest.mark.parametrize("function", [graycut.threshold, graycut.segment])
def test_an_hdf5_group_or_closed_file_gets_a_sentence(hdf5, function):
    with pytest.raises(graycut.InputError, match="pass one of the datasets"):
        function(hdf5)
    movie = hdf5["movie"]
    hdf5.close()
    with pytest.raises(graycut.InputError, match="HDF5 file is closed"):
        function(movie)


def test_a_colours_name_on_a_composite_says_which_channel_it_took(tmp_path, java):
    planes = np.stack([spots(seed=seed)[0] for seed in range(3)])
    tifffile.imwrite(tmp_path / "composite.tif", planes, imagej=True, metadata={"axes": "CYX"})
    tifffile.imwrite(tmp_path / "rgb.tif", np.moveaxis(planes, 0, -1))
    run = graycut.batch(tmp_path, tmp_path / "out", channels=3, positive={"red": 100}, plot=False)
    composite, rgb = run.rows
    assert composite["c1_positive_count"] == rgb["c1_positive_count"] == 4
    assert "red was taken to be channel 1" in composite["warnings"] and not rgb["warnings"]
