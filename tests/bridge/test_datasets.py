"""ImageJ2's images in and out, under a user's own PyImageJ.

Java starts once in a process, so one process runs this file as a script and does every check.
"""

import itertools
import json
import sys
import traceback
from pathlib import Path

import numpy as np
import pytest
import tifffile

import graycut
from helpers import ROOT, run, spots

HYPERSTACK = spots((2, 3, 2, 40, 50), dtype=np.uint16)[0] * np.uint16([1, 3]).reshape(2, 1, 1, 1, 1)
CHECKS = {}


def check(function):
    CHECKS[function.__name__] = function


def numbers(rows):
    return [{k: v for k, v in r.items() if k != "image" and not k.endswith("_ms")} for r in rows]


def saved_hyperstack(folder):
    path, facts = folder / "cells.tif", {"axes": "TZCYX", "unit": "um", "spacing": 2}
    tifffile.imwrite(path, HYPERSTACK, imagej=True, resolution=(4, 2), metadata=facts)
    return str(path)


def measured(source):
    return graycut.segment(source, volumes=True, measure=2, min_size=1)


@check
def one_hyperstack_gives_the_same_masks_and_rows_in_every_form(ij, java, folder):
    path = saved_hyperstack(folder)
    dataset, expected = ij.io().open(path), measured(path)
    assert len(expected.rows) == 4 and len(expected.objects) == 16
    named = ij.py.from_java(dataset)
    sources = [ij.IJ.openImage(path), dataset, dataset.getImgPlus()]
    sources += [named.transpose(*order) for order in itertools.permutations(named.dims)]
    permute = java("net.imglib2.img.display.imagej.ImgPlusViews").permute
    sources += [
        permute(dataset.getImgPlus(), *pair) for pair in itertools.combinations(range(5), 2)
    ]
    for source in sources:
        result = measured(source)
        order = [result.axes.index(axis) for axis in expected.axes]
        assert np.array_equal(result.mask.transpose(order), expected.mask)
        assert numbers(result.rows) == numbers(expected.rows)
        assert numbers(result.objects) == numbers(expected.objects)


@check
def a_result_goes_back_with_its_axes_and_calibration(ij, java, folder):
    dataset = ij.io().open(saved_hyperstack(folder))
    result, original = measured(dataset), ij.py.from_java(dataset)
    for image, pixels in ((None, result.mask * 255), ("object_labels", result.object_labels)):
        back = result.to_dataset(image)
        assert isinstance(back, java("net.imagej.Dataset"))
        assert [str(back.axis(d).unit()) for d in (0, 1, 3)] == ["µm"] * 3
        named = ij.py.from_java(back)
        assert all(named[axis].equals(original[axis]) for axis in original.dims)
        assert np.array_equal(named.transpose("t", "pln", "ch", "row", "col"), pixels)
    through_xarray = ij.py.from_java(ij.py.to_dataset(result.to_xarray("labels")))
    assert through_xarray.equals(ij.py.from_java(result.to_dataset("labels", ij)))


@check
def more_objects_than_16_bits_hold_go_back(ij, java, folder):
    dots = np.kron(np.ones((260, 260), np.uint8), np.uint8([[1, 0], [0, 0]]))
    result = graycut.segment(dots, objects=True)
    back = ij.py.from_java(result.to_dataset("object_labels"))
    assert back.max() == 260**2 and np.array_equal(back, result.object_labels)


@check
def every_pixel_type_keeps_its_values(ij, java, folder):
    pixels, truth = spots()
    for dtype in ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]:
        if dtype[0] == "f":
            typed = (pixels / 7 - 9).astype(dtype)
        else:
            limits = np.iinfo(dtype)
            typed = np.where(truth, *np.array([limits.max, limits.min], dtype))
        result = graycut.segment(ij.py.to_dataset(typed))
        assert numbers(result.rows) == numbers(graycut.segment(typed).rows), dtype
    for kind, top in (("logic.BitType", 1), ("numeric.integer.Unsigned12BitType", 4095)):
        image = java("net.imglib2.img.cell.CellImgFactory")(java(f"net.imglib2.type.{kind}")(), 16)
        image = image.create(50, 40)
        source = ij.py.to_img((truth * top).astype(np.uint16))
        java("net.imglib2.converter.RealTypeConverters").copyFromTo(source, image)
        result = graycut.segment(image)
        assert np.array_equal(result.mask, truth) and result.classes[1].mean == top


@check
def a_view_that_does_not_start_at_zero_is_read_where_it_is(ij, java, folder):
    pixels = spots((3, 40, 50))[0]
    view = java("net.imglib2.view.Views").interval(ij.py.to_img(pixels), [5, 8, 1], [44, 30, 2])
    assert np.array_equal(graycut.segment(view).mask, graycut.segment(pixels[1:, 8:31, 5:45]).mask)


@check
def an_inverting_table_swaps_dark_and_light(ij, java, folder):
    pixels, truth = spots()
    dataset = ij.py.to_dataset(pixels)
    assert np.array_equal(graycut.segment(dataset, background="dark").mask, truth)
    falling = bytes(range(255, -1, -1))
    dataset.initializeColorTables(1)
    dataset.setColorTable(java("net.imglib2.display.ColorTable8")(falling, falling, falling), 0)
    assert np.array_equal(graycut.segment(dataset, background="light").mask, truth)


@check
def merged_rgb_is_one_picture_and_a_screens_dpi_is_no_size(ij, java, folder):
    colour = np.dstack([spots(seed=seed)[0] for seed in range(3)])
    path = str(folder / "photo.tif")
    tifffile.imwrite(path, colour, resolution=(72, 72), resolutionunit="inch")
    dataset = ij.io().open(path)
    for source in (dataset, ij.py.from_java(dataset)):
        assert [row["foreground_area"] for row in graycut.segment(source).rows] == [400] * 3
    dataset.setRGBMerged(True)
    assert numbers(graycut.segment(dataset).rows) == numbers(graycut.segment(path).rows)


@check
def a_dataset_serves_as_a_mask_and_an_odd_axis_is_named(ij, java, folder):
    pixels, inside = spots((3, 40, 50))[0], np.tri(40, 50, dtype=np.uint8)
    dataset = ij.py.to_dataset(pixels)
    dataset.axis(2).setType(java("net.imagej.axis.Axes").get("Lifetime"))
    result = graycut.segment(dataset, roi=ij.py.to_dataset(inside))
    assert np.array_equal(result.mask, graycut.segment(pixels, roi=inside).mask)
    assert result.warnings == ("The axis Lifetime was taken for Z.",)
    assert "looks like colours" in graycut.segment(ij.py.to_dataset(pixels.T.copy())).warnings[0]


@check
def what_is_no_grey_image_is_refused(ij, java, folder):
    images = java("net.imglib2.img.array.ArrayImgs")
    with pytest.raises(graycut.InputError, match="holds ARGBType"):
        graycut.segment(images.argbs(4, 4))
    with pytest.raises(graycut.InputError, match="do not fit T, Z, C, Y and X"):
        graycut.segment(images.floats(2, 2, 2, 2, 2, 2))
    with pytest.raises(graycut.InputError, match="takes an array"):
        graycut.threshold(images.floats(4, 4))


@pytest.fixture(scope="module")
def failures(fiji, tmp_path_factory):
    if not list(fiji.glob("jars/imglib2-imglyb*.jar")):
        pytest.skip("PyImageJ needs imglib2-imglyb in this Fiji's jars to start offline")
    folder = tmp_path_factory.mktemp("datasets")
    script = "import runpy, sys; runpy.run_path(sys.argv.pop(1), run_name='__main__')"
    done = run([sys.executable, "-c", script, __file__, fiji, folder], cwd=ROOT / "tests")
    assert done.returncode == 0, done.stderr
    return json.loads((folder / "failures.json").read_text())


@pytest.mark.fiji
@pytest.mark.parametrize("name", CHECKS)
def test_under_pyimagej(failures, name):
    assert not failures[name], failures[name]


if __name__ == "__main__":
    import imagej
    import scyjava

    scyjava.config.set_java_constraints(fetch="auto")
    scyjava.config.endpoints.clear()
    gateway, scratch, found = imagej.init(sys.argv[1]), Path(sys.argv[2]), dict.fromkeys(CHECKS, "")
    for title, function in CHECKS.items():
        try:
            function(gateway, scyjava.jimport, scratch)
        except (Exception, pytest.fail.Exception):
            found[title] = traceback.format_exc()
    (scratch / "failures.json").write_text(json.dumps(found))
