import json

import numpy as np
import pytest
import tifffile
from PIL import Image
from scipy import ndimage

import graycut
from graycut.core.images import Position
from graycut.local.auto import signal
from graycut.readers.arrays import ArrayImage
from graycut.segmentation import store
from graycut.segmentation.pipeline import segment_image
from graycut.segmentation.settings import Settings


def read(path):
    pixels = np.array(Image.open(path)).astype(float)
    return pixels[..., :3].mean(-1) if pixels.ndim == 3 else pixels


def dice(mask, truth):
    return 2 * (mask & truth).sum() / (mask.sum() + truth.sum())


@pytest.fixture(
    scope="module",
    params=[("nuclei/bbbc039_F22_s6.tif", "dark"), ("dibco/dibco2009_P04.png", "light")],
)
def example(request, data):
    name, background = request.param
    return read(data / name), read(data / f"{name[:-4]}_gt.png") > 0, background


def test_scale_and_offset_change_nothing(example):
    pixels, truth, background = example
    mask = graycut.segment(pixels, "auto", background=background).mask
    moved = graycut.segment(pixels * 0.0037 - 33000, "auto", background=background).mask
    assert dice(mask, truth) > 0.88
    assert dice(moved, mask) > 0.999


@pytest.mark.parametrize("zoom", [0.5, 2])
def test_resizing_changes_little(example, zoom):
    pixels, truth, background = example
    resized = graycut.segment(ndimage.zoom(pixels, zoom, order=1), "auto", background=background)
    assert dice(resized.mask, ndimage.zoom(truth, zoom, order=0)) > 0.85


def test_noise_changes_little(example):
    pixels, truth, background = example
    contrast = abs(np.median(pixels[truth]) - np.median(pixels[~truth]))
    noisy = pixels + np.random.default_rng(0).normal(0, contrast / 4, pixels.shape)
    result = graycut.segment(noisy, "auto", background=background)
    assert dice(result.mask, truth) > 0.85
    assert result.result.details["smoothing"] > 0.7


def test_hot_pixels_change_little(example):
    pixels, truth, background = example
    faulty = pixels.copy()
    faulty[::61, ::67], faulty[30::61, 30::67] = 65535, -65535
    assert dice(graycut.segment(faulty, "auto", background=background).mask, truth) > 0.88


@pytest.mark.parametrize(("width", "value"), [(1, -5000), (30, 0), (30, 4000)])
def test_a_frame_is_left_out_with_a_warning(example, width, value):
    pixels, truth, background = example
    sides = (0, width), (width, width)
    framed = np.pad(pixels, sides, constant_values=value)
    result = graycut.segment(framed, "auto", background=background)
    assert dice(result.mask, np.pad(truth, sides)) > 0.88
    assert "taken for a frame" in result.warnings[-1]


@pytest.mark.parametrize("region", [np.s_[:30], np.s_[20:-20, 20:-20]])
def test_an_object_that_looks_like_a_frame_is_found_where_there_is_no_other(region):
    truth = np.zeros((200, 200), bool)
    truth[region] = True
    result = graycut.segment(np.random.default_rng(0).normal(100 * truth, 3), "auto")
    assert dice(result.mask, truth) > 0.9


def test_the_real_empty_field_is_reported_as_empty(data):
    result = graycut.segment(read(data / "nuclei/bbbc039_L10_s6.tif"), "auto", background="dark")
    assert result.mask.mean() < 0.01
    assert "The field is empty" in result.warnings[0]


@pytest.mark.parametrize("background", ["dark", "light"])
def test_noise_on_a_ramp_is_empty_until_one_small_object_is_added(background):
    y, x = np.mgrid[:300, :300]
    pixels = np.random.default_rng(0).normal(500 + x / 3, 5)
    assert not graycut.segment(pixels, "auto", background=background).mask.any()
    truth = np.hypot(y - 99, x - 99) < 8
    pixels[truth] += 100 if background == "dark" else -100
    assert dice(graycut.segment(pixels, "auto", background=background).mask, truth) > 0.85


def test_a_field_full_of_structure_is_not_called_empty():
    texture = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(300, 300)), 4)
    result = graycut.segment(texture, "auto")
    assert 0.1 < result.mask.mean() < 0.9
    assert "no clear background" in result.warnings[0]


def discs(shape, radius, step):
    """Discs, or balls, on a grid."""
    offsets = (np.indices(shape) % step) - step // 2
    return np.square(offsets).sum(0) < radius**2


@pytest.mark.parametrize("background", ["dark", "light"])
@pytest.mark.parametrize("shape", [(64, 64), (300, 400), (1500, 1500), (12, 90, 90)])
@pytest.mark.parametrize("vignette", [0, 0.6])
@pytest.mark.parametrize("light", [3, 2000])
def test_noise_is_empty_with_and_without_vignetting(background, shape, vignette, light):
    y, x = (np.linspace(-1, 1, n) for n in shape[-2:])
    falloff = np.broadcast_to(np.exp(-vignette * (y[:, None] ** 2 + x**2)), shape)
    pixels = np.random.default_rng(1).poisson(light * falloff).astype(np.uint16)
    result = graycut.segment(pixels, "auto", background=background)
    assert not result.mask.any() and "The field is empty" in result.warnings[0]


@pytest.mark.parametrize("background", ["dark", "light"])
@pytest.mark.parametrize("noise", [2, 30])
@pytest.mark.parametrize(("radius", "step"), [(4, 10), (22, 46), (95, 200), (150, 400)])
def test_a_full_field_is_found_whatever_the_objects_size(background, noise, radius, step):
    truth = discs((400, 400), radius, step)
    pixels = np.random.default_rng(0).normal(truth * (100 if background == "dark" else -100), noise)
    assert dice(graycut.segment(pixels, "auto", background=background).mask, truth) > 0.9


def test_one_small_object_in_a_large_image_is_found():
    pixels = np.random.default_rng(0).normal(100, 5, (2500, 2500)).astype(np.float32)
    truth = np.zeros(pixels.shape, bool)
    truth[1901:1907, 333:339] = True
    assert dice(graycut.segment(pixels + 60 * truth, "auto").mask, truth) > 0.75


def test_a_large_textured_object_stays_whole():
    rng, truth = np.random.default_rng(0), discs((500, 500), 190, 500)
    texture = ndimage.gaussian_filter(rng.normal(size=truth.shape), 1.5)
    pixels = rng.normal(truth * (100 + 20 * texture / texture.std()), 2)
    assert dice(graycut.segment(pixels, "auto").mask, truth) > 0.97


@pytest.fixture(scope="module")
def balls():
    """Blurred as a microscope blurs, in a stack whose upper slices hold only noise."""
    truth = discs((48, 96, 96), 8, 32) & (np.arange(48) < 32)[:, None, None]
    blurred = ndimage.gaussian_filter(truth * 100.0, (2, 1, 1))
    return np.random.default_rng(0).normal(blurred + 50, 12).astype(np.float32), truth


def test_a_stack_is_one_volume_unless_the_scope_is_plane(balls):
    pixels, truth = balls
    result = graycut.segment(pixels, "auto")
    assert dice(result.mask, truth) > 0.8 and not result.mask[32:].any()
    assert "took slices to be" in result.rows[0]["details"]
    by_plane = graycut.segment(pixels, "auto", scope="plane")
    assert np.array_equal(by_plane.mask[10], graycut.segment(pixels[10], "auto").mask)


def test_the_voxel_spacing_counts_and_memory_does_not(balls, tmp_path, monkeypatch):
    pixels, truth = (part[::2] for part in balls)
    scale = {"resolution": (2, 2), "metadata": {"axes": "ZYX", "unit": "um", "spacing": 1.5}}
    tifffile.imwrite(tmp_path / "a.tif", pixels, imagej=True, **scale)
    result = graycut.segment(tmp_path / "a.tif", "auto")
    assert "took slices to be 3 pixels apart" in result.rows[0]["details"]
    assert dice(result.mask, truth) > 0.8
    monkeypatch.setattr(signal, "_CACHE_BYTES", 0)
    monkeypatch.setattr(store, "MEMORY_LIMIT", 0)
    assert np.array_equal(graycut.segment(tmp_path / "a.tif", "auto").mask, result.mask)


def test_a_preview_of_one_slice_is_that_slice_of_the_whole(balls):
    image, settings = ArrayImage(balls[0]), Settings.parse("auto")
    preview = segment_image(image, settings, only=Position(0, 9, 0))
    assert np.array_equal(preview.labels[0], segment_image(image, settings).labels[9])


@pytest.fixture
def wells(tmp_path):
    """Two wells with bright cells, one whose cells barely glow, and an empty one."""
    truth = discs((128, 128), 9, 32)
    for seed, (name, height) in enumerate({"a": 1000, "b": 900, "faint": 60, "none": 0}.items()):
        pixels = np.random.default_rng(seed).normal(200 + height * truth, 5)
        tifffile.imwrite(tmp_path / f"{name}.tif", pixels.astype(np.uint16))
    return tmp_path


def shares(result):
    """The foreground, as a multiple of the cells' true area."""
    return [round(row["foreground_fraction"] / 0.243) for row in result.rows]


def test_a_pool_has_one_estimate_for_all_its_images(wells):
    lean = {"method": "auto", "plot": False, "counts": False}
    assert shares(graycut.batch(wells, wells / "each", **lean)) == [1, 1, 1, 0]
    pooled = graycut.batch(wells, wells / "pool", pool=True, **lean)
    assert shares(pooled) == [1, 1, 0, 0]
    assert len({row["details"] for row in pooled.rows}) == 1
    assert graycut.batch(wells, wells / "pool", pool=True, **lean).skipped == 4
    by_control = graycut.batch(wells, wells / "faint", controls=wells / "faint.tif", **lean)
    assert shares(by_control) == [1, 1, 1, 0]
    with pytest.raises(graycut.InputError, match="controls show no objects"):
        graycut.batch(wells, wells / "none", controls=wells / "none.tif", **lean)


def test_an_older_revision_is_never_mixed_in(wells, caplog):
    lean = {"method": "auto", "plot": False, "report": False}
    assert graycut.batch(wells / "a.tif", wells / "out", **lean).rows[0]["revision"] == 3
    record = json.loads((wells / "out/run.json").read_text())
    assert record.pop("revision") == 3  # Release 0.1.0 recorded none.
    (wells / "out/run.json").write_text(json.dumps(record))
    with pytest.raises(graycut.OptionError, match="the method's revision was 1, now 3"):
        graycut.batch(wells, wells / "out", **lean)
    assert graycut.repeat(wells / "out", wells / "again").done == 1
    assert "used revision 1 of auto and this one revision 3" in caplog.text


@pytest.mark.parametrize(
    ("name", "background", "least"),
    [
        ("superalloy/03", "light", 0.8),
        ("emps_dark_particles/07", "light", 0.85),
        ("worms_brightfield/04", "light", 0.75),
        ("monuseg/03", "light", 0.7),
        ("embryo_3d/00", "dark", 0.8),
        ("stardist_3d/00", "dark", 0.75),
    ],
)
def test_kinds_that_trip_a_simpler_method(data, name, background, least):
    (path,) = (data / "labelled").glob(f"{name}.*")
    truth = tifffile.imread(data / f"labelled/{name}_labels.tif") > 0
    assert dice(graycut.segment(path, "auto", background=background).mask, truth) > least
