"""An xarray's axes go by name, and its coordinates give the pixel size."""

import numpy as np
import pytest
import tifffile
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

import graycut
from helpers import spots

PIXELS = spots()[0]
FADING = np.array([PIXELS / 2**frame for frame in range(4)], np.float32)
HYPERSTACK = spots((2, 3, 2, 40, 50), dtype=np.uint16)[0] * np.uint16([1, 3]).reshape(2, 1, 1, 1, 1)


@pytest.mark.parametrize("dims", [("t", "row", "col"), ("Time", "Y", "X"), ("frame", "a", "b")])
def test_each_frame_of_a_bleaching_movie_gets_its_own_threshold(dims):
    result = graycut.segment(xarray.DataArray(FADING, dims=dims))
    assert [row["t"] for row in result.rows] == [1, 2, 3, 4]
    assert (result.mask == graycut.segment(PIXELS).mask).all()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.permutations(range(5)))
def test_the_order_of_the_axes_changes_nothing(order):
    named = xarray.DataArray(HYPERSTACK, dims=("t", "pln", "ch", "row", "col"))
    inside = xarray.DataArray(np.tri(40, 50, dtype=bool), dims=("row", "col"))
    result = graycut.segment(named.transpose(*np.take(named.dims, order)), roi=inside.T)
    expected = graycut.segment(HYPERSTACK, roi=inside.values)
    assert np.array_equal(result.mask, expected.mask.transpose(order))
    assert [r.thresholds for r in result.results] == [r.thresholds for r in expected.results]


def test_axes_overrides_the_names_and_a_kymograph_is_one_picture():
    movie = xarray.DataArray(FADING, dims=("t", "y", "x"))
    assert len(graycut.segment(movie, axes="ZYX").rows) == 1
    assert len(graycut.segment(xarray.DataArray(PIXELS, dims=("t", "x"))).rows) == 1


def test_an_unknown_last_axis_is_depth_unless_it_looks_like_colour():
    deep, colour = (xarray.DataArray(np.dstack([PIXELS] * n), dims=("y", "x", "k")) for n in (6, 3))
    assert graycut.segment(deep).axes == "YXZ"
    assert "looks like a colour image" in graycut.segment(colour).rows[0]["warnings"]


def test_two_names_for_one_axis_are_refused():
    with pytest.raises(graycut.InputError, match="t, frame, y, x"):
        graycut.segment(xarray.DataArray(FADING[None], dims=("t", "frame", "y", "x")))


def test_coordinates_give_the_pixel_size():
    height, width = PIXELS.shape
    coords = {
        "y": ("y", 9 - 0.25 * np.arange(height), {"units": "µm"}),
        "x": ("x", 100 + 0.5 * np.arange(width), {"units": "µm"}),
    }
    image, (plain,) = xarray.DataArray(PIXELS, coords, ("y", "x")), graycut.segment(PIXELS).rows
    (row,) = graycut.segment(image).rows
    assert row["foreground_area"] == plain["foreground_area"] / 8
    assert row["area_unit"].startswith("µm")
    (row,) = graycut.segment(image.assign_coords(x=np.arange(width) ** 2)).rows
    assert row["foreground_area"] == plain["foreground_area"] and "x are uneven" in row["warnings"]


def test_a_result_lines_up_with_the_xarray_that_it_came_from():
    coords = {"channel": ["DAPI", "GFP"], "x": ("x", 7 + np.arange(50) / 4, {"units": "µm"})}
    named = xarray.DataArray(HYPERSTACK, coords, ("time", "z", "channel", "y", "x")).T
    result = graycut.segment(named, channels=2, objects=True)
    mask, numbers = result.to_xarray(), result.to_xarray("object_labels")
    assert mask.dims == named.dims and list(mask.channel) == ["GFP"]
    assert mask.x.identical(named.x) and np.array_equal(numbers, result.object_labels)
    assert named.where(mask).sum() == HYPERSTACK[:, :, 1][spots((2, 3, 40, 50))[1]].sum()


def test_a_files_result_as_an_xarray_keeps_its_pixel_size(tmp_path):
    path, facts = tmp_path / "cells.tif", {"axes": "TZCYX", "unit": "um", "spacing": 2}
    tifffile.imwrite(path, HYPERSTACK, imagej=True, resolution=(4, 4), metadata=facts)
    result = graycut.segment(path, volumes=True)
    mask = result.to_xarray()
    assert mask.dims == ("t", "pln", "ch", "row", "col") and mask.name == "cells_mask"
    again = graycut.segment(mask, volumes=True)
    assert [(o["volume"], o["unit"]) for o in again.objects] == [
        (o["volume"], o["unit"]) for o in result.objects
    ]


def test_only_a_known_image_goes_back_and_a_dataset_needs_imagej2():
    result = graycut.segment(PIXELS)
    with pytest.raises(graycut.OptionError, match="not 'rows'"):
        result.to_xarray("rows")
    with pytest.raises(graycut.GraycutError, match="needs ImageJ2"):
        result.to_dataset()
