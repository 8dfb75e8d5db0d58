import functools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from skimage import filters

import graycut
from graycut.filters.background import window_extreme


@st.composite
def scenes(draw, most_radius=14):
    """A small volume of an awkward size, a window that may be larger, and perhaps a ROI."""
    shape = draw(st.tuples(st.integers(1, 4), st.integers(1, 9), st.integers(1, 9) | st.just(67)))
    radius = draw(st.tuples(st.integers(0, 4), *[st.integers(0, most_radius)] * 2))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    dtype, top = draw(st.sampled_from([("u1", 3), ("u1", 255), ("u2", 65535), ("f4", 1000)]))
    pixels = rng.integers(0, top + 1, shape).astype(dtype)
    inside = rng.random(shape) < 0.8 if draw(st.booleans()) else np.ones(shape, bool)
    return pixels / np.float32(8) if dtype == "f4" else pixels, radius, inside


def segment(pixels, method, inside, **options):
    roi = None if inside.all() else inside
    return graycut.segment(pixels, method, axes="ZYX", roi=roi, surface=True, **options)


def naive_statistics(pixels, radius, inside):
    padded = np.pad(
        np.where(inside, pixels.astype(float), np.nan), [(r, r) for r in radius], "reflect"
    )
    windows = sliding_window_view(padded, [2 * r + 1 for r in radius])[inside]
    return np.nanmean(windows, (1, 2, 3)), np.nanstd(windows, (1, 2, 3))


K, OFFSET = st.sampled_from([0.3, -0.4, 0, 1.5]), st.sampled_from([0.7, -3, 0, 40])
# Each method's options, and its threshold for dark objects on a scale where 70000 is 1.
FORMULAS = {
    "sauvola": ({"k": K}, lambda m, s, k=0.2: m * (1 + k * (s / 0.5 - 1))),
    "phansalkar": (
        {"k": K, "p": st.sampled_from([0.5, 0, 3]), "q": st.sampled_from([4, 0, 25])},
        lambda m, s, k=0.25, p=2, q=10: m * (1 + p * np.exp(-q * m) + k * (s / 0.5 - 1)),
    ),
    "niblack": (
        {"k": K, "offset": OFFSET},
        lambda m, s, k=0.2, offset=0: m - k * s - offset / 70000,
    ),
    "local-mean": ({"offset": OFFSET}, lambda m, s, offset=0: m - offset / 70000),
}


@pytest.mark.parametrize("method", FORMULAS)
@given(scenes(), st.booleans(), st.data())
def test_window_statistics_equal_their_naive_twin(method, scene, dark, data):
    pixels, radius, inside = scene
    choices, formula = FORMULAS[method]
    options = data.draw(st.fixed_dictionaries({}, optional=choices))
    formula = functools.partial(formula, **options)
    if method in ("sauvola", "phansalkar"):
        options = {**options, "intensity_range": (0, 70000)}
    result = segment(
        pixels, method, inside, radius=radius, background="dark" if dark else "light", **options
    )
    mean, deviation = naive_statistics(pixels, radius, inside)
    mirrored = formula((1 - mean / 70000) if dark else mean / 70000, deviation / 70000)
    expected = 70000 * (1 - mirrored if dark else mirrored)
    flat, values = deviation == 0, pixels[inside]
    np.testing.assert_allclose(result.surface[inside][~flat], expected[~flat], rtol=1e-6, atol=1e-6)
    clear = ~flat & (np.abs(values - expected) > 1e-6)
    assert np.array_equal(result.labels[inside][clear], (values > expected)[clear])
    assert not result.mask[inside][flat].any()
    assert not result.mask[~inside].any()
    assert np.array_equal(result.labels[inside], values > result.surface[inside])


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
def test_sauvola_and_niblack_agree_with_scikit_image(dtype):
    pixels = np.random.default_rng(0).integers(0, 256, (601, 533)).astype(dtype)  # Two threads.
    common = {"radius": 7, "background": "light", "surface": True}
    sauvola = graycut.segment(pixels, "sauvola", intensity_range=255, **common)
    niblack = graycut.segment(pixels, "niblack", **common)
    exact = pixels.astype(float)
    np.testing.assert_allclose(sauvola.surface, filters.threshold_sauvola(exact, 15, r=127.5), 1e-6)
    np.testing.assert_allclose(niblack.surface, filters.threshold_niblack(exact, 15), 1e-6)
    assert np.array_equal(sauvola.mask, exact <= filters.threshold_sauvola(exact, 15, r=127.5))
    assert sauvola.classes[1].variance == pytest.approx(exact[~sauvola.mask].var())
    assert sauvola.classes[0].mean == pytest.approx(exact[sauvola.mask].mean())


@given(st.integers(1, 9), st.integers(1, 9) | st.just(131), st.integers(0, 12))
def test_window_extremes_equal_scipys(height, width, radius):
    plane = np.random.default_rng(0).random((height, width))
    for pick, twin in ((np.minimum, ndimage.minimum_filter), (np.maximum, ndimage.maximum_filter)):
        expected = twin(plane, 2 * radius + 1, mode="nearest")
        assert np.array_equal(window_extreme(pick, plane, radius), expected)


def naive_otsu(values):
    levels, counts = np.unique(values * 8.0, return_counts=True)
    below, sums = np.cumsum(counts).tolist(), np.cumsum(counts * levels.astype(int)).tolist()
    scores = [
        Fraction((s * below[-1] - n * sums[-1]) ** 2, n * (below[-1] - n))
        for n, s in zip(below[:-1], sums, strict=False)
    ]
    return levels[scores.index(max(scores))] / 8 if scores else np.inf


@given(scenes(most_radius=10))
def test_local_otsu_equals_its_naive_twin(scene):
    pixels, radius, inside = scene
    result = segment(pixels, "local-otsu", inside, radius=radius)
    for index in np.argwhere(inside)[:: max(1, pixels.size // 60)]:
        box = tuple(slice(max(i - r, 0), i + r + 1) for i, r in zip(index, radius, strict=True))
        expected = naive_otsu(pixels[box][inside[box]])
        assert result.surface[*index] == expected
        assert result.mask[*index] == (pixels[*index] > expected)


def test_local_otsu_counts_past_15_bits_in_a_large_window():
    pixels = np.random.default_rng(0).choice(
        [3, 40, 90, 200], (200, 200), p=[0.9, 0.04, 0.03, 0.03]
    )
    surface = graycut.segment(pixels, "local-otsu", radius=200, surface=True).surface
    assert (surface == graycut.threshold(pixels).thresholds[0]).all()


def test_local_otsu_bins_many_values_and_says_so():
    rng = np.random.default_rng(0)
    truth = rng.random((90, 150)) < 0.4
    pixels = rng.normal(truth * 10.0, 0.5)
    pixels[0, 0] = 50
    result = graycut.segment(pixels, "local-otsu", window_levels=64)
    assert np.array_equal(result.mask[20:], truth[20:])
    assert not result.rows[0]["exact"]


def test_min_contrast_leaves_windows_of_noise_as_background():
    pixels = np.random.default_rng(0).integers(100, 110, (40, 100))
    pixels[15:25, 10:20] += 100
    assert graycut.segment(pixels, "local-otsu").mask[:, 60:].any()
    mask = graycut.segment(pixels, "local-otsu", min_contrast=30).mask
    assert np.array_equal(mask, pixels > 150)


@pytest.mark.parametrize("method", ["sauvola", "phansalkar", "niblack", "local-mean", "local-otsu"])
@pytest.mark.parametrize("background", ["dark", "light"])
def test_flat_float_windows_are_background_after_rough_ones(method, background):
    pixels = np.full((200, 200), 0.1, np.float32)
    pixels[:120, :120] = np.random.default_rng(0).random((120, 120)) * 1000
    result = graycut.segment(pixels, method, background=background, radius=3, surface=True)
    assert not result.mask[124:].any() and not result.mask[:, 124:].any()
    assert not np.isnan(result.surface).any()


@pytest.mark.parametrize("method", ["sauvola", "phansalkar"])
def test_the_intensity_range_follows_the_image_and_is_stated(method):
    page = np.random.default_rng(0).integers(50, 61, (80, 80)).astype(np.uint8)
    page[30:34] = 10
    for scale, dtype in ((1, np.uint8), (1000, np.uint16), (1 / 64, np.float32)):
        result = graycut.segment(page.astype(dtype) * dtype(scale), method, background="light")
        assert np.array_equal(result.mask, page == 10)
        assert result.rows[0]["details"] == f"intensity_range=0x{60 * scale:g}"
