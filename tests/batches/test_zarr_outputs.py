"""Labels as OME-Zarr: what another reader makes of them, and how a run treats their folders."""

import shutil
import sys

import numpy as np
import pytest
import zarr
from ome_zarr.io import parse_url
from ome_zarr.reader import Reader
from zarr_inputs import PLANE, edit, write_image

import graycut
from graycut.core import images
from graycut.errors import OutputError
from graycut.output import ome_zarr
from helpers import spots

QUICK = {"plot": False, "counts": False}


def opened(path):
    """The levels and the metadata, as the ome-zarr library reads them."""
    node = next(iter(Reader(parse_url(path))()))
    assert {"Label", "Multiscales"} <= {type(spec).__name__ for spec in node.specs}
    return [np.asarray(level) for level in node.data], node.metadata


def names(folder):
    return sorted(p.name for p in folder.iterdir() if p.suffix in (".zarr", ".graycut-part"))


def test_another_reader_gets_the_labels_axes_scale_and_pyramid(tmp_path):
    pixels = spots((2, 2, 3, 41, 601), 300, 900, np.uint16)[0].copy()
    for number, index in enumerate(np.ndindex(2, 2, 3)):
        pixels[index] = np.roll(pixels[index], number)
    units = {"t": "millisecond", **dict.fromkeys("zyx", "micrometer")}
    source = write_image(
        tmp_path / "a.zarr",
        pixels,
        "tczyx",
        "0.5",
        [[500, 1, 2, 0.5, 0.25]],
        units,
        chunks=pixels.shape,
    )
    shift = {"type": "translation", "translation": [0, 0, 4, -3, 10]}
    edit(
        source,
        lambda o: o["multiscales"][0]["datasets"][0]["coordinateTransformations"].append(shift),
    )
    result = graycut.segment(source, classes=3, object_classes=[2], objects=True)
    result.save(tmp_path / "out", zarr=True, **QUICK)
    for name, expected in (("labels", result.labels), ("objects", result.object_labels)):
        levels, metadata = opened(tmp_path / f"out/a_{name}.ome.zarr")
        assert len(levels) == 3 and levels[0].dtype == expected.dtype
        for level, stride in zip(levels, (1, 2, 4), strict=True):
            assert np.array_equal(level, expected.swapaxes(1, 2)[..., ::stride, ::stride])
        described = [(axis["name"], axis.get("unit")) for axis in metadata["axes"]]
        assert described == [("t", "second"), ("c", None), *((a, "micrometer") for a in "zyx")]
        assert metadata["coordinateTransformations"][2] == [
            {"type": "scale", "scale": [0.5, 1, 2, 2, 1]},
            shift,
        ]
    assert graycut.segment(tmp_path / "out/a_labels.ome.zarr").source.scale == result.source.scale


@pytest.mark.parametrize(("shift", "moved"), [([5.25, 10.25], 0), ([5, 10], 0), ([5, 40], 30)])
def test_the_labels_of_a_level_have_its_translation(tmp_path, shift, moved):
    pixels = np.full((40, 48), 100, np.uint16)
    pixels[8:16, 20:28] = 900
    source = write_image(tmp_path / "a.zarr", pixels, scales=[[0.5, 0.5], [1, 1]])

    def translate(ome):
        for level, own in zip(ome["multiscales"][0]["datasets"], ([5, 10], shift), strict=True):
            level["coordinateTransformations"].append({"type": "translation", "translation": own})

    edit(source, translate)
    result = graycut.segment(source, level=1, objects=True)
    result.save(tmp_path / "out", zarr=True, **QUICK)
    for name in ("mask", "objects"):
        _, metadata = opened(tmp_path / f"out/a_{name}.ome.zarr")
        assert metadata["coordinateTransformations"][0][1]["translation"] == shift
    assert result.objects[0]["x"] == 10 + 24 * 0.5 + moved


@pytest.mark.parametrize("background", ["dark", "light"])
def test_the_objects_of_a_mask_are_label_one(tmp_path, background):
    graycut.segment(PLANE, background=background).save(tmp_path, zarr=True, **QUICK)
    (level,), metadata = opened(tmp_path / "array_mask.ome.zarr")
    assert np.array_equal(level, (PLANE > 600) == (background == "dark"))
    assert metadata["axes"] == [{"name": name, "type": "space"} for name in "yx"]


def test_a_plane_past_the_limit_goes_from_zarr_to_zarr_in_bands(tmp_path, monkeypatch):
    pixels = spots((1031, 90), 300, 900, np.uint16)[0]
    source = write_image(tmp_path / "a.zarr", pixels, scales=[[1, 1], [4, 4]], chunks=(128, 64))
    for limit in ("LARGE_PLANE_PIXELS", "MAX_PLANE_PIXELS"):
        monkeypatch.setattr(images, limit, 10_000)
    monkeypatch.setattr("graycut.core.tiles.PIECE_PIXELS", 5000)
    monkeypatch.setattr(ome_zarr, "CHUNK", 103)
    graycut.segment(source).save(tmp_path / "out", zarr=True, **QUICK)
    levels, _ = opened(tmp_path / "out/a_mask.ome.zarr")
    for level, stride in zip(levels, (1, 2, 4, 8), strict=True):
        assert np.array_equal(level, pixels[::stride, ::stride] > 600)
    with pytest.raises(graycut.GraycutError, match="first level that fits is level=1"):
        graycut.segment(source, objects=True)


def test_numbers_past_16_bits_stay_integers(tmp_path):
    from graycut.output.declarations import NUMBERS_ZARR
    from graycut.output.saving import write_files
    from graycut.segmentation.products import _numbers

    dots = np.zeros((512, 514), np.uint8)
    dots[::2, ::2] = 9
    result = graycut.segment(dots, objects=True)
    (path,) = write_files([_numbers(result, result.found, NUMBERS_ZARR)], tmp_path / "a")
    numbers = opened(path)[0][0]
    assert (numbers.dtype, numbers.max()) == (np.uint32, 256 * 257)


def test_saving_again_replaces_and_removes_only_its_own_folders(tmp_path):
    two, three = graycut.segment(PLANE), graycut.segment(PLANE, classes=3)
    two.save(tmp_path, zarr=True, **QUICK)
    graycut.segment(0 * PLANE).save(tmp_path, zarr=True, **QUICK)
    assert not opened(tmp_path / "array_mask.ome.zarr")[0][0].any()
    three.save(tmp_path, zarr=True, **QUICK)
    assert names(tmp_path) == ["array_labels.ome.zarr"]
    write_image(tmp_path / "array_mask.ome.zarr")
    two.save(tmp_path, **QUICK)
    with pytest.raises(OutputError, match="not written by graycut"):
        two.save(tmp_path, zarr=True, **QUICK)
    assert names(tmp_path) == ["array_mask.ome.zarr"]
    assert np.array_equal(opened_image(tmp_path / "array_mask.ome.zarr"), PLANE)


def opened_image(path):
    return zarr.open_array(path / "0", mode="r")[:]


def test_an_output_that_is_the_input_is_not_replaced(tmp_path):
    graycut.segment(PLANE).save(tmp_path, zarr=True, **QUICK)
    for source in ("array_mask.ome.zarr", "array_mask.ome.zarr/0"):
        with pytest.raises(OutputError, match="would overwrite the input"):
            graycut.segment(tmp_path / source).save(tmp_path, stem="array", **QUICK)


def test_an_interrupted_write_leaves_the_earlier_folder(tmp_path, monkeypatch):
    graycut.segment(PLANE).save(tmp_path, zarr=True, **QUICK)

    def interrupted(image):
        yield 0, 0, np.ones((3, 50), np.uint8)
        raise KeyboardInterrupt

    monkeypatch.setattr(ome_zarr, "_bands", interrupted)
    with pytest.raises(KeyboardInterrupt):
        graycut.segment(PLANE).save(tmp_path, zarr=True, **QUICK)
    assert names(tmp_path) == ["array_mask.ome.zarr"]
    assert np.array_equal(opened_image(tmp_path / "array_mask.ome.zarr"), PLANE > 600)


def test_a_run_mends_its_folders_and_removes_stale_ones(tmp_path, java):
    write_image(tmp_path / "a.zarr")
    mask = tmp_path / "a_mask.ome.zarr"

    def reasons(**options):
        result = graycut.batch(tmp_path, tmp_path, **QUICK, **options)
        assert len(result.rows) == 1 and not result.failures
        return list(result.redone.values())

    reasons()
    assert reasons(zarr=True) == ["other outputs are wanted"]
    shutil.copytree(mask, tmp_path / ".0123.graycut-part")  # As a killed run leaves it.
    assert reasons(zarr=True) == []
    assert names(tmp_path) == ["a.zarr", mask.name]
    for lost in ("0/0/0", ".zattrs"):
        (mask / lost).unlink()
        assert reasons(zarr=True) == [f"its output {mask.name} is damaged or was altered"]
    shutil.rmtree(mask)
    assert reasons(zarr=True) == [f"its output {mask.name} is missing"]
    assert np.array_equal(opened_image(mask), PLANE > 600)
    graycut.repeat(tmp_path, tmp_path / "again")
    assert names(tmp_path / "again") == [mask.name]
    reasons()
    assert names(tmp_path) == ["a.zarr"]


def test_without_zarr_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "zarr", None)
    with pytest.raises(OutputError, match="zarr>=3"):
        graycut.batch(tmp_path / "a.tif", tmp_path / "out", zarr=True)
    with pytest.raises(OutputError, match="zarr>=3"):
        graycut.segment(PLANE).save(tmp_path / "out", zarr=True)
    assert not (tmp_path / "out").exists()
