"""Spots, as the objects and within them."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy import ndimage
from scipy.spatial.distance import cdist

import graycut
from graycut.objects.spots import peaks
from marked_cells import Cells, bell, column

SHAPE = (1, 256, 256)


def scattered(heights, sigma=1.5, seed=0, shape=SHAPE):
    """With noise of SD 5; the places are in x, y."""
    rng, pitch = np.random.default_rng(seed), int(8 * sigma + 4)
    grid = np.mgrid[10 : shape[1] - 10 : pitch, 10 : shape[2] - 10 : pitch].reshape(2, -1).T
    places = rng.permutation(grid)[: len(heights)] + rng.uniform(-2, 2, (len(heights), 2))
    image = rng.normal(100, 5, shape)
    for place, height in zip(places, heights, strict=True):
        depth = rng.uniform(2, shape[0] - 3) * 3 if shape[0] > 1 else 0
        image += height * bell(shape, (depth, *place), (4, sigma, sigma), 3)
    return image.squeeze(), places[:, ::-1] + 0.5


def jpeg(image):
    stream = io.BytesIO()
    Image.fromarray(image.astype(np.uint8)).save(stream, "JPEG", quality=70)
    return np.array(Image.open(stream))


EMPTY = {
    "noise": lambda noise: 100 + 5 * noise,
    "8-bit": lambda noise: np.rint(10 + 0.4 * noise).astype(np.uint8),
    "clipped": lambda noise: (5 * noise - 3).clip(0),
    "jpeg": lambda noise: jpeg(40 + 4 * noise),
    "smoothed": lambda noise: ndimage.gaussian_filter(noise, 2),
    "constant": np.zeros_like,
    "no values": lambda noise: noise * np.nan,
    "one pixel": lambda noise: noise[:1, :1],
    "textured nuclei": lambda noise: np.random.default_rng(0).poisson(Cells().foci([0] * 25))[0],
}


@pytest.mark.parametrize("kind", EMPTY)
def test_an_image_without_spots_gives_none(kind):
    image = EMPTY[kind](np.random.default_rng(1).normal(size=SHAPE[1:]))
    (row,) = graycut.count(image, find="spots").rows
    assert row["objects"] == 0 and not row["doubtful"]


@pytest.mark.parametrize(
    ("heights", "sigma"),
    [
        ([60], 1.5),
        ([60] * 3, 1.5),
        (np.geomspace(35, 2000, 120), 1.5),
        ([40] * 30, 3.5),
        ([90] * 80, 0.8),
    ],
    ids=["one", "few", "varied", "large", "tiny"],
)
def test_each_spot_is_found_once_in_its_place(heights, sigma):
    image, places = scattered(heights, sigma)
    s = graycut.count(image, find="spots")
    assert len(s.spots) == len(places) == s.object_labels.max() and not s.rows[0]["doubtful"]
    found = np.transpose([column(s.objects, "x"), column(s.objects, "y")])
    assert cdist(found, places).min(0).max() < max(sigma, 1)
    assert np.array_equal(s.mask, s.object_labels > 0)


def test_dark_spots_and_stacks_with_a_coarse_z_step():
    assert (
        len(graycut.count(500 - scattered([70] * 20)[0], find="spots", background="light").spots)
        == 20
    )
    stack = scattered([60] * 30, shape=(12, 128, 128))[0]
    assert len(graycut.count(stack, find="spots", pixel_size=0.1, z_step=0.3).spots) == 30


def test_a_typed_threshold_is_about_the_height_of_the_spots_and_is_doubted_in_the_noise():
    image = scattered([100] * 20 + [300] * 10)[0]
    options = {"find": "spots", "pixel_size": 0.1, "spot_diameter": 0.42}
    s = graycut.count(image, spot_threshold=200, **options)
    assert column(s.spots, "spot_height") == pytest.approx([300] * 10, rel=0.15)
    assert (s.rows[0]["spot_threshold"], s.rows[0]["doubtful"]) == (200, False)
    assert (
        "noise and texture reach"
        in graycut.count(image, spot_threshold=3, **options).rows[0]["doubt"]
    )


def test_the_threshold_and_diameter_of_a_row_give_the_same_spots_when_typed():
    image = scattered(np.geomspace(20, 200, 60))[0]
    first = graycut.count(image, find="spots")
    typed = {name: first.rows[0][name] for name in ("spot_threshold", "spot_diameter")}
    assert np.array_equal(
        graycut.count(image, find="spots", **typed).object_labels, first.object_labels
    )


def test_spots_that_fade_into_the_noise_are_doubted():
    (row,) = graycut.count(scattered(np.linspace(4, 14, 200))[0], find="spots").rows
    assert "do not stand apart" in row["doubt"] and row["objects_low"] < row["objects_high"]


@pytest.mark.parametrize(("side", "slices"), [(5, 1), (3, 17)], ids=["2D", "3D"])
@pytest.mark.parametrize("most", [0, 6])
def test_each_nucleus_gets_its_foci(side, slices, most):
    cells = Cells(2, side, slices)
    numbers = np.arange(cells.count) % (most + 1)
    s = graycut.count(cells.image(cells.foci(numbers)), spots=2, **cells.options)
    counts = column(s.objects, "c2_spots")
    assert counts.tolist() == numbers[cells.index_of(s.objects)].tolist()
    assert s.rows[0]["c2_spots"] == numbers.sum() == len(s.spots)
    assert s.rows[0]["c2_spots_per_object"] == pytest.approx(numbers.mean())
    labels = s.object_labels.reshape(cells.shape)
    for spot in s.spots:
        place = int(spot.get("z_centroid", 0) / 2), int(spot["y"]), int(spot["x"])
        assert labels[place] == spot["parent"]


def test_foci_in_given_outlines_within_a_roi_classify_the_nuclei():
    cells = Cells(3)
    numbers, roi = np.arange(25) % 7, cells.x[0] >= 112
    options = {"outlines": (cells.nuclei * (cells.owner + 1))[0], "roi": roi, **cells.options}
    image = cells.image(cells.foci(numbers))
    s = graycut.count(image, spots=2, positive={2: 4}, positive_by="spots", **options)
    true = numbers[cells.index_of(s.objects)]
    assert len(true) == 15 and column(s.objects, "c2_positive").tolist() == (true > 4).tolist()
    assert all(s.object_labels[0, int(p["y"]), int(p["x"])] == p["parent"] for p in s.spots)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"find": "spots", "split": True}, "leave out split"),
        ({"find": "spots", "method": "yen"}, "leave out the method yen"),
        ({"spot_threshold": 4}, "needs a channel in spots"),
        ({"find": "spots", "spot_diameter": 0.3}, "0.3 pixels of this image"),
        ({"positive": 1, "positive_by": "spots"}, "needs it in spots too"),
        ({"spots": 3}, "channel 3"),
    ],
)
def test_options_that_cannot_work_are_refused(options, words):
    with pytest.raises(graycut.GraycutError, match=words):
        graycut.count(np.eye(20), **options)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.tuples(*[st.integers(1, 7)] * 3), st.integers(0, 1000))
def test_the_extremes_are_those_of_a_maximum_filter(shape, seed):
    smooth = np.random.default_rng(seed).normal(size=shape).astype(np.float32)
    response, signs = np.empty_like(smooth), np.zeros(shape, np.int8)
    peaks._laplacian(smooth, 1.0, response)
    naive = [-ndimage.laplace(plane, mode="nearest") for plane in smooth]
    assert response == pytest.approx(np.array(naive), abs=1e-5)
    peaks._mark_extremes(response, signs)
    for sign in (1, -1):
        own = sign * response
        assert np.array_equal(signs == sign, (own > 0) & (own == ndimage.maximum_filter(own, 3)))


@pytest.mark.parametrize("radius", [3, 4, 5])
@pytest.mark.parametrize("noise", [8, 80])
def test_a_saturated_or_flat_topped_spot_counts_once(radius, noise):
    y, x = np.mgrid[:144, :144] % 24 - 12
    image = ndimage.gaussian_filter(400 + 1400.0 * (np.hypot(y, x) <= radius), 1)
    found = graycut.count(np.random.default_rng(0).normal(image, noise), find="spots").objects
    assert len(found) == 36
    assert all(abs(own[axis] % 24 - 12.5) < 2 for own in found for axis in "xy")
