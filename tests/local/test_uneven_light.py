import numpy as np
import pytest
from scipy import ndimage

import graycut

Y, X = np.mgrid[:400, :500]
ONE_LARGE_OBJECT = np.hypot(Y - 200, X - 250) < 150
DISCS = np.hypot(Y % 100 - 50, X % 100 - 50) < 25


def picture(truth, noise, seed=0):
    return np.where(truth, 170.0, 100.0) + np.random.default_rng(seed).normal(0, noise, truth.shape)


def accuracy(pixels, truth, *args, **options):
    return (graycut.segment(pixels, *args, **options).mask == truth).mean()


@pytest.mark.parametrize("options", [{"smooth": 2}, {"method": "auto"}])
def test_the_lectures_noise_defeats_otsu_but_not_smoothing(options):
    noisy = picture(ONE_LARGE_OBJECT, 50).clip(0, 255).astype(np.uint8)
    assert accuracy(noisy, ONE_LARGE_OBJECT) < 0.8
    assert accuracy(noisy, ONE_LARGE_OBJECT, **options) > 0.98


@pytest.mark.parametrize(
    ("truth", "options"),
    [
        (ONE_LARGE_OBJECT, {"method": "auto"}),
        (DISCS, {"method": "auto"}),
        (DISCS, {"method": "tiles"}),
        (DISCS, {"method": "local-otsu", "radius": 40}),
        (DISCS, {"flatten": 30, "flatten_by": "dividing"}),
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_lectures_ramp_defeats_otsu_but_not_the_remedies(truth, options, seed):
    shaded = (picture(truth, 10, seed) * np.linspace(0.2, 0.6, 500)).astype(np.uint8)
    assert accuracy(shaded, truth) < 0.85
    assert accuracy(shaded, truth, **options) > 0.98


@pytest.mark.parametrize("background", ["dark", "light"])
def test_flattening_subtracts_stray_light(background):
    pixels = picture(DISCS if background == "dark" else ~DISCS, 5) + X / 2
    assert accuracy(pixels, DISCS, background=background, flatten=30) > 0.99


def test_smoothing_equals_scipy_and_statistics_describe_the_real_pixels():
    pixels = picture(DISCS, 30).astype(np.float32)
    result = graycut.segment(pixels, smooth=(1, 3))
    expected = graycut.segment(ndimage.gaussian_filter(pixels, (1, 3)))
    assert (result.mask != expected.mask).sum() < 5
    assert result.classes[1].variance == pytest.approx(pixels[result.mask].var(dtype=float))


def test_smoothing_along_z_and_around_gaps():
    stack = np.stack([picture(DISCS, 60, seed) for seed in range(9)])
    stack[4, 50, 50] = np.nan
    result = graycut.segment(stack, smooth=(3, 0, 0))
    assert (result.mask[4] == DISCS).mean() > 0.9 > accuracy(stack[4], DISCS)
    assert result.rows[0]["non_finite"] == 1


def test_one_tile_is_the_global_method():
    pixels = picture(DISCS, 10).astype(np.uint8)
    for method in ("otsu", "min-error"):
        tiled = graycut.segment(pixels, "tiles", radius=999, tile_method=method)
        assert np.array_equal(tiled.mask, graycut.segment(pixels, method).mask)


def test_tiles_interpolate_like_their_naive_twin_in_3d():
    rng = np.random.default_rng(0)
    z, y, x = np.mgrid[:6, :21, :35]
    pixels = 100 * (rng.random(z.shape) < 0.5) + 2 * x + y + 3 * z
    result = graycut.segment(pixels, "tiles", radius=(1, 3, 3), surface=True)
    blocks = pixels.reshape(2, 3, 3, 7, 5, 7).transpose(0, 2, 4, 1, 3, 5).reshape(2, 3, 5, -1)

    def mid_gap(block):
        (threshold,) = graycut.threshold(block).thresholds
        return (threshold + block[block > threshold].min()) / 2

    places = [(z - 1) / 3, (y - 3) / 7, (x - 3) / 7]
    expected = ndimage.map_coordinates(
        np.apply_along_axis(mid_gap, -1, blocks), places, order=1, mode="nearest"
    )
    np.testing.assert_allclose(result.surface, expected, rtol=1e-6)


def test_a_tile_with_nothing_to_separate_borrows():
    truth = DISCS & (X < 200)
    result = graycut.segment(picture(truth, 8), "tiles")
    assert (result.mask == truth).mean() > 0.999
    assert result.result.details == {"tiles": 20, "borrowed": 12}


def test_three_classes_in_tiles():
    truth = (X // 11 + Y // 7) % 3
    pixels = (truth + 1) * np.linspace(30, 80, 500) + np.random.default_rng(0).normal(0, 1, X.shape)
    assert (graycut.segment(pixels, classes=3).labels == truth).mean() < 0.8
    result = graycut.segment(pixels, "tiles", 3, radius=20, surface=True)
    assert (result.labels == truth).mean() > 0.99
    assert np.array_equal(result.labels, (pixels > result.surface).sum(0))
