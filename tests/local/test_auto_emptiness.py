"""Empty wells stay empty however they were saved, and fields with objects do not become so."""

import io

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

import graycut

Y, X = np.indices((300, 340))
VIGNETTE = np.exp(-((Y - 130) ** 2 + (X - 190) ** 2) / 90_000)


def as_bytes(pixels):
    return pixels.round().clip(0, 255).astype(np.uint8)


def as_jpeg(pixels, quality):
    file = io.BytesIO()
    Image.fromarray(as_bytes(pixels)).save(file, "JPEG", quality=quality)
    return np.array(Image.open(file))


EXPORTS = {
    "clipped": lambda pixels: as_bytes(pixels - 48),
    "clipped by half": lambda pixels: as_bytes(pixels - 40),
    "few levels": lambda pixels: as_bytes(pixels / 12),
    **{f"jpeg {q}": lambda pixels, q=q: as_jpeg(pixels, q) for q in (30, 50, 75, 90, 98)},
    "dim jpeg": lambda pixels: as_jpeg(pixels / 3, 75),
    "clipped jpeg": lambda pixels: as_jpeg(pixels - 42, 85),
    **{f"blur {s}": lambda pixels, s=s: ndimage.gaussian_filter(pixels, s) for s in (1, 2, 3)},
    "rounded blur": lambda pixels: as_bytes(ndimage.gaussian_filter(pixels, 2)),
    "median": lambda pixels: ndimage.median_filter(as_bytes(pixels), 3),
    "enlarged": lambda pixels: ndimage.zoom(pixels, 2, order=1),
}


def well(objects=0.0, seed=0):
    return np.random.default_rng(seed).normal(36 + 6 * VIGNETTE + objects, 3)


def discs(radius, step):
    return np.hypot(Y % step - step // 2, X % step - step // 2) <= radius


def mask(pixels, **options):
    return graycut.segment(pixels, "auto", **{"background": "dark", **options}).mask


def dice(found, truth):
    return 2 * (found & truth).sum() / (found.sum() + truth.sum())


@pytest.mark.parametrize("export", EXPORTS)
@pytest.mark.parametrize("seed", [0, 1])
def test_an_empty_well_is_empty_however_it_was_saved(export, seed):
    result = graycut.segment(EXPORTS[export](well(seed=seed)), "auto", background="dark")
    assert not result.mask.any() and "The field is empty" in result.warnings[0]


@pytest.mark.parametrize("export", [name for name in EXPORTS if name != "enlarged"])
@pytest.mark.parametrize(("radius", "step"), [(5, 13), (9, 150)])
def test_faint_objects_outlast_the_same_exports(export, radius, step):
    truth = discs(radius, step)
    result = graycut.segment(EXPORTS[export](well(18 * truth)), "auto", background="dark")
    is_run_together = export == "blur 3" and step == 13
    assert dice(result.mask, truth) > (0.5 if is_run_together else 0.7)
    assert not is_run_together or "The objects are uncertain" in result.warnings[0]


@pytest.mark.parametrize("options", [{"smooth": 1}, {"smooth": 6}, {"smooth": 2, "flatten": 30}])
def test_filters_make_no_objects_and_hide_none(options):
    truth = discs(15, 100)
    assert not mask(well(), **options).any()
    assert dice(mask(well(4 * truth), **options), truth) > 0.7


WALLS = {
    "straight": X - 250,
    "slanting": (X + 2 * Y - 650) / 2.2,
    "round": np.hypot(Y - 150, X - 170) - 180,
    "curved": np.hypot(Y - 100, X + 100) - 330,
}


@pytest.mark.parametrize("wall", WALLS)
@pytest.mark.parametrize("background", ["dark", "light"])
@pytest.mark.parametrize("softness", [7, 14])
def test_the_shadow_of_a_wall_is_empty_until_a_cell_is_added(wall, background, softness):
    light = 700 + 300 * VIGNETTE + 250 / (1 + np.exp(WALLS[wall] / softness))
    rng, cell = np.random.default_rng(0), np.hypot(Y - 120, X - 110) < 7
    assert not mask(rng.poisson(light), background=background).any()
    contrast = 200 if background == "dark" else -200
    assert mask(rng.poisson(light + contrast * cell), background=background).any()


@pytest.mark.parametrize("radius", [5, 8, 12, 20, 30, 45, 64, 90])
@pytest.mark.parametrize("blur", [1, 2.5])
def test_a_tight_crop_holds_its_object(radius, blur):
    truth = np.hypot(*(np.indices((2 * radius + 7,) * 2) - radius - 3)) <= radius
    pixels = np.random.default_rng(0).poisson(100 + ndimage.gaussian_filter(truth * 150.0, blur))
    assert dice(mask(pixels), truth) > 0.75


@pytest.mark.parametrize("side", [16, 30, 50])
def test_a_small_crop_of_noise_is_empty(side):
    assert not mask(well()[:side, :side]).any()


@pytest.mark.parametrize("ground", [0, 7])
def test_one_grey_level_makes_an_object_in_a_drawing(ground):
    truth = discs(9, 40)
    assert dice(mask((truth + ground).astype(np.uint8)), truth) > 0.9


def test_objects_of_under_one_photon_a_pixel_are_found():
    truth = discs(20, 75)
    assert dice(mask(np.random.default_rng(0).poisson(0.03 + 0.6 * truth)), truth) > 0.8
