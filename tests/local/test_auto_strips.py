"""A vast plane goes strip by strip, and must give just what a whole plane gives."""

import numpy as np
import pytest

import graycut
from graycut.demo import nuclei
from graycut.local.auto import patches, strips
from graycut.local.auto.artefacts import tame_spikes
from graycut.local.auto.orientation import orientation_of
from graycut.local.auto.signal import SPIKE, Units, converted


def spiky(seed):
    image, rng = nuclei(301, 433, seed).astype(np.float32), np.random.default_rng(seed)
    image.flat[rng.integers(0, image.size, 60)] = rng.choice([-9000, 30000], 60)
    return image


def framed(turns):
    image = nuclei(300, 340)
    np.rot90(image, turns)[:12] = 3000
    return image


def with_gaps():
    image = spiky(0)
    image[40:60, 50:90] = np.nan
    return image


CASES = {
    "plain": (lambda: nuclei(301, 433), "dark", True),
    "flipped": (lambda: nuclei(301, 433)[::-1], "dark", True),
    "turned": (lambda: np.rot90(nuclei(301, 433)), "dark", True),
    "transposed": (lambda: nuclei(301, 433).T, "dark", True),
    "spiky": (lambda: spiky(1), "dark", True),
    "dark objects": (
        lambda: (220 - nuclei(301, 433).clip(0, 900) // 6).astype("u1"),
        "light",
        True,
    ),
    "gaps": (with_gaps, "dark", False),
    **{f"frame {n}": (lambda n=n: framed(n), "dark", False) for n in range(4)},
}


@pytest.mark.parametrize("name", CASES)
def test_strips_give_the_labels_of_a_whole_plane(name, monkeypatch):
    make, background, by_strips = CASES[name]
    monkeypatch.setattr(patches, "BUDGET", 2**14)  # So that the survey bins, and cuts tiles.
    monkeypatch.setattr(patches, "_TILE", 100)
    whole = graycut.segment(make(), method="auto", background=background)
    monkeypatch.setattr(strips, "VAST_PIXELS", 0)
    monkeypatch.setattr(strips, "STRIP_PIXELS", 7000)
    calls, mask = [], strips.StripHeights.mask
    monkeypatch.setattr(strips.StripHeights, "mask", lambda *a: calls.append(1) or mask(*a))
    parted = graycut.segment(make(), method="auto", background=background)
    assert bool(calls) == by_strips
    assert 0 < whole.labels.mean() < 1
    np.testing.assert_array_equal(parted.labels, whole.labels)
    assert parted.results[0].details == whole.results[0].details
    assert parted.results[0].warnings == whole.results[0].warnings


def test_any_box_of_the_signal_is_that_of_the_whole():
    rng, units = np.random.default_rng(0), Units(0.0, 1.0)
    pixels = rng.normal(0, 3, (12, 15)).astype(np.float32) ** 3
    whole = converted(pixels, units)
    tame_spikes(whole, SPIKE)
    for _ in range(200):
        box = tuple(slice(*sorted(rng.choice(n + 1, 2, replace=False))) for n in pixels.shape)
        np.testing.assert_array_equal(strips.signal_in(pixels, units, box), whole[box])


def test_rounding_turns_a_symmetric_plane_as_it_does_a_whole_one(monkeypatch):
    monkeypatch.setattr(strips, "STRIP_PIXELS", 900)
    for seed in range(10):
        quarter = np.random.default_rng(seed).random((40, 50), np.float32)
        pixels = np.pad(quarter, ((0, 40), (0, 50)), "symmetric")
        assert strips.orientation_of_pixels(pixels, Units(0.0, 1.0)) == orientation_of(pixels)
