import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import graycut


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
    assert result.result.details["smoothing"] > 1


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
