"""A count that is far off says so, and a sound one does not."""

import numpy as np
import pytest
from scipy import ndimage

import graycut
from graycut.demo import nuclei

Y, X = np.indices((320, 320))
COLUMNS = {"stability", "objects_low", "objects_high", "doubtful", "doubt"}


def grid(step, radius):
    return np.hypot(Y % step - step / 2, X % step - step / 2) < radius


def camera(light):
    blurred = ndimage.gaussian_filter(np.asarray(light, float), 1)
    return np.random.default_rng(0).poisson(100 + blurred).astype(np.uint16)


def row_of(pixels, **options):
    return graycut.count(pixels, **options).rows[0]


@pytest.mark.parametrize("radius", [3, 8, 25])
@pytest.mark.parametrize("count", [1, 2, 16])
def test_plain_discs_are_beyond_doubt(count, radius):
    numbers = ndimage.label(grid(80, radius))[0]
    row = row_of(camera(400 * ((numbers > 0) & (numbers <= count))))
    assert (row["objects_low"], row["objects"], row["objects_high"]) == (count,) * 3
    assert (row["stability"], row["doubtful"], row["warnings"]) == (1, False, "")


def test_an_empty_field_has_a_note_and_no_doubt():
    row = row_of(camera(0 * Y))
    assert (row["objects_high"], row["doubtful"], row["doubt"]) == (0, False, "")
    assert "empty" in row["warnings"]


def test_the_check_can_be_left_out_and_changes_no_object():
    checked, plain = (graycut.count(nuclei(), check=check) for check in (True, False))
    assert checked.rows[0].keys() - plain.rows[0].keys() == COLUMNS
    assert checked.objects == plain.objects and not checked.rows[0]["doubtful"]
    assert not COLUMNS & graycut.segment(nuclei()).rows[0].keys()


def test_what_the_users_filters_and_region_leave_out_is_not_missed():
    pixels = camera(400 * (grid(40, 8) & (X < 160) | grid(40, 14) & (X >= 160)))
    for options in ({"min_size": 400}, {"max_size": 400}, {"roi": X < 160}):
        row = row_of(pixels, **options)
        assert (row["objects"], row["objects_high"], row["doubtful"]) == (32, 32, False), options


def raft():
    """Beads in a honeycomb, whose gaps are too small to part them."""
    rows = np.rint(Y / 17)
    beads = np.hypot(Y - 17 * rows, (X + rows % 2 * 9.75) % 19.5 - 9.75) < 9.4
    numbers = ndimage.label(np.hypot(Y - 17 * rows, (X + rows % 2 * 9.75) % 19.5 - 9.75) < 4)[0]
    is_raft = (Y % 160 > 20) & (Y % 160 < 110) & (X % 160 > 20) & (X % 160 < 120)
    return camera(500 * (beads & is_raft)), len(np.unique(numbers[is_raft])) - 1


def fibres():
    """Crossing, with a grain along them."""
    rng = np.random.default_rng(0)
    grain = ndimage.gaussian_filter(rng.normal(size=Y.shape), 3)
    turns, offsets = rng.uniform(0, np.pi, 12), rng.uniform(-100, 100, 12)
    across = np.multiply.outer(Y - 160, np.cos(turns)) + np.multiply.outer(X - 160, np.sin(turns))
    return camera((abs(across - offsets) < 4).any(-1) * 500 * (1 + 0.15 * grain / grain.std())), 12


@pytest.mark.parametrize("make", [raft, fibres])
def test_a_count_of_another_kind_is_wrong_and_says_so(make):
    pixels, true = make()
    row = row_of(pixels)
    assert abs(row["objects"] - true) > true / 4
    assert row["doubtful"] and row["warnings"].startswith(row["doubt"])
    assert row["objects_low"] <= row["objects"] <= row["objects_high"] and row["stability"] <= 1


@pytest.mark.parametrize(
    ("light", "options", "words"),
    [
        (0 * Y, {"method": "otsu", "thresholds": None}, "noise|edge"),
        (0 * Y, {"thresholds": 122, "split": False}, "noise"),
        (Y + X, {"method": "otsu", "split": False}, "no edge"),
        (
            500 * grid(40, 8) * np.where(X < 120, 1, 0.45),
            {"thresholds": 420},
            "outside the outlines",
        ),
        (500 * (grid(20, 4) & (X > 80) | grid(80, 30) & (X < 80)), {"diameter": 60}, "specks"),
    ],
)
def test_the_doubt_says_what_was_seen(light, options, words):
    row = row_of(camera(light), **options)
    assert any(own in row["doubt"] for own in words.split("|")), row["doubt"]


def test_the_range_reaches_to_what_a_lower_threshold_finds():
    row = row_of(camera(500 * grid(40, 8) * np.where(X < 240, 1, 0.7)), thresholds=520)
    assert (row["objects"], row["objects_high"], row["stability"]) == (48, 64, 0.75)


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_a_label_image_is_pointed_to_outlines(dtype):
    labels = ndimage.label(grid(40, 12))[0].astype(dtype)
    assert "`outlines`" in row_of(labels)["doubt"]
    assert not row_of(200 * np.sign(labels))["doubtful"]


@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (50, 1), (2, 2), (3, 400), (4, 9, 9)])
def test_any_shape_and_missing_pixels_can_be_checked(shape):
    pixels = np.random.default_rng(0).random(shape)
    pixels[pixels < 0.1] = np.nan
    row = row_of(pixels, thresholds=0.5)
    assert row["objects_low"] <= row["objects"] <= row["objects_high"]
    assert 0 <= row["stability"] <= 1
