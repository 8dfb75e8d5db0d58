"""``auto`` gives one answer for one scene, however it is turned, inverted, tiled or outlined."""

import numpy as np
import pytest
from scipy import ndimage

import graycut
from graycut.local.auto import surveys


def dice(found, truth):
    return 2 * (found & truth).sum() / (found.sum() + truth.sum())


def mask(pixels, **options):
    return graycut.segment(pixels, "auto", **{"background": "dark", **options}).mask


def scene(brightness=(100, 3000), seed=0, shape=(301, 415), count=70):
    """The light of scattered discs whose brightness differs by factors."""
    rng, (y, x), light = np.random.default_rng(seed), np.indices(shape), np.zeros(shape)
    for height in np.geomspace(*brightness, count):
        row, column = rng.uniform(0, shape)
        light[np.hypot(y - row, x - column) < rng.uniform(6, 9)] = height
    return light


def camera(light):
    return (
        np.random.default_rng(1).poisson(100 + ndimage.gaussian_filter(light, 1)).astype(np.uint16)
    )


@pytest.mark.parametrize("turn", [np.flipud, np.fliplr, np.transpose, np.rot90])
@pytest.mark.parametrize("shape", [(301, 415), (1001, 1103)])
def test_a_turned_field_has_the_same_estimate_and_mask(turn, shape):
    pixels = camera(np.tile(scene(), (4, 3))[: shape[0], : shape[1]])
    own, turned = (graycut.segment(p, "auto", background="dark") for p in (pixels, turn(pixels)))
    for name in ("smoothing", "background_radius", "scale"):
        assert turned.result.details[name] == own.result.details[name]
    assert dice(turned.mask, turn(own.mask)) > 0.9999


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_inverted_fluorescence_keeps_its_dim_objects(seed):
    light = scene(seed=seed)
    pixels = camera(light)
    inverted = mask(65535 - pixels, background="light")
    assert dice(inverted, mask(pixels)) > 0.999 and dice(inverted, light > 0) > 0.8


@pytest.mark.parametrize(
    ("step", "radius", "ramp"), [(8, 2.2, 0), (6, 1.6, 0), (9, 3, 300), (12, 3, 0)]
)
def test_a_large_regular_array_is_resolved(step, radius, ramp):
    cell = np.hypot(*(np.indices((step, step)) - (step - 1) / 2)) <= radius
    truth = np.tile(cell, (2000 // step,) * 2)
    pixels = np.random.default_rng(0).normal(200 * truth + np.linspace(0, ramp, len(truth)), 3)
    assert ndimage.label(mask(pixels))[1] == (2000 // step) ** 2


def test_small_regions_take_the_whole_images_mask_from_one_survey(monkeypatch):
    pixels = camera(scene((600, 1000), count=150))
    whole, (y, x) = mask(pixels), np.indices(pixels.shape)
    surveyed, survey = [], surveys._survey
    monkeypatch.setattr(surveys, "_survey", lambda *given: surveyed.append(1) or survey(*given))
    assert np.array_equal(mask(pixels, regions=1 + y // 101 * 3 + x // 139), whole)
    assert len(surveyed) == 1


@pytest.mark.parametrize("width", [120, 300])
def test_a_roi_removes_the_pull_of_what_it_leaves_out(width):
    light = scene((100, 200))
    pixels, inside = camera(light), np.indices(light.shape)[1] < width
    pixels[:, 320:400] = np.where(np.arange(80) % 16 < 8, 30_000, 100)
    assert dice(mask(pixels, roi=inside), (light > 0) & inside) > 0.85


def test_a_glow_does_not_join_the_objects():
    truth = scene((1, 1), count=120) > 0
    glow = ndimage.gaussian_filter(truth * 1.0, 6)
    result = graycut.segment(camera(1000 * truth + 1500 * glow), "auto", background="dark")
    assert result.result.details["scale"] == "linear" and dice(result.mask, truth) > 0.94


ROWS, COLUMNS = np.indices((300, 300))
FROM_CENTRE = np.hypot(ROWS % 20 - 9.5, COLUMNS % 20 - 9.5)


def test_nuclei_are_taken_from_the_tissue_around_them():
    texture = ndimage.gaussian_filter(np.random.default_rng(4).normal(size=(301, 415)), 2)
    stain = ndimage.gaussian_filter(300.0 * (FROM_CENTRE < 11) + 150 * (FROM_CENTRE < 7), 1)
    pixels = -np.random.default_rng(0).normal(stain + 30 * texture[:300, :300] / texture.std(), 20)
    assert dice(mask(pixels, background="light"), FROM_CENTRE < 7) > 0.88


@pytest.mark.parametrize("spread", [0.3, 0.4])
def test_crowded_objects_with_a_tail_of_bright_ones_are_one_class(spread):
    heights = np.random.default_rng(0).lognormal(0, spread, (15, 15))[ROWS // 20, COLUMNS // 20]
    light = ndimage.gaussian_filter(300 * heights * (FROM_CENTRE < 9), 1)
    assert dice(mask(np.random.default_rng(0).normal(light, 20)), FROM_CENTRE < 9) > 0.85
