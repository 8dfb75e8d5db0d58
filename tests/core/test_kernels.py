import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graycut
from graycut.core import tallies as counting
from graycut.core.class_moments import ClassMoments
from graycut.core.labelling import labeller
from graycut.core.tallies import Tally, count_pixels

TYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"]


def random_pixels(dtype, size, seed=0):
    rng = np.random.default_rng(seed)
    if dtype[0] == "f":
        return rng.normal(size=size).round(3).astype(dtype)
    return rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, size, dtype, endpoint=True)


@pytest.mark.parametrize("size", [1, 7, 2**15 + 1, 2**22 - 3])
@pytest.mark.parametrize("dtype", TYPES)
def test_counting_equals_numpy(dtype, size):
    pixels = random_pixels(dtype, size + 1)[1:]  # Not aligned.
    histogram = count_pixels(pixels)
    values, counts = np.unique(pixels, return_counts=True)
    assert np.array_equal(histogram.values, values)
    assert np.array_equal(histogram.counts, counts)


@pytest.mark.parametrize("count", [0, 1, 3, 40])
@pytest.mark.parametrize("dtype", TYPES)
def test_labelling_equals_comparing(dtype, count):
    pixels = random_pixels(dtype, (1031, 2050))[:, ::2]
    thresholds = np.unique(pixels[0, :count]).tolist()
    labels = np.empty(pixels.shape, np.uint8)
    labeller(pixels.dtype, thresholds)(pixels, labels)
    assert np.array_equal(labels, sum((pixels > t for t in thresholds), np.zeros_like(labels)))


@pytest.mark.parametrize(("classes", "masked"), [(2, False), (2, True), (5, False)])
@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "f4"])
def test_measuring_equals_numpy(dtype, classes, masked):
    pixels = random_pixels(dtype, (33, 17001))
    labels = random_pixels("u1", pixels.shape, 1) % classes
    valid = random_pixels("u1", pixels.shape, 2) > 99 if masked else None
    moments = ClassMoments(classes)
    moments.add(pixels, labels, valid)
    for label, found in enumerate(moments.classes()):
        own = pixels[(labels == label) & (valid if masked else True)].astype(float)
        assert (found.count, found.mean, found.variance) == pytest.approx(
            (len(own), own.mean(), own.var())
        )


@pytest.fixture(scope="module")
def small_limits():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(counting, "MAX_DISTINCT", 400)
        patch.setattr(counting, "FINE_BINS", 100)
        yield


@given(st.integers(0, 999), st.integers(1, 40), st.booleans())
def test_binned_floats_do_not_depend_on_how_they_were_divided(small_limits, seed, parts, in_order):
    pixels = np.random.default_rng(seed).normal(3, 1, 3000).astype(np.float32)
    tally = Tally()
    for part in np.array_split(np.sort(pixels) if in_order else pixels, parts):
        tally.add(count_pixels(part))
        tally.total()
    whole, pooled = count_pixels(pixels), tally.total()
    assert np.array_equal(pooled.values, whole.values)
    assert np.array_equal(pooled.counts, whole.counts)


def test_binned_floats_state_their_bins_and_keep_true_statistics(small_limits):
    pixels = np.random.default_rng(0).normal(np.repeat([0, 1e3, 1e3 + 900], 2000), 9)
    result = graycut.threshold(pixels, classes=3)
    assert not result.exact and 50 <= result.bins <= 100
    labels = np.searchsorted(result.thresholds, pixels)
    for label, found in enumerate(result.classes):
        own = pixels[labels == label]
        assert (found.count, found.mean, found.variance) == pytest.approx(
            (len(own), own.mean(), own.var())
        )
    typed = graycut.segment(pixels, thresholds=[1e3 + 0.123])
    assert typed.classes[1].count == (pixels > 1e3 + 0.123).sum()


@pytest.mark.parametrize("repeats", [0, 300])
def test_scattered_words_are_counted_right_though_a_small_counter_overflows(repeats):
    pixels = np.random.default_rng(0).integers(0, 65536, 2**20 + 3, np.uint16)
    pixels[5000 : 5000 + repeats] = 77
    histogram, (values, counts) = count_pixels(pixels), np.unique(pixels, return_counts=True)
    assert np.array_equal(histogram.values, values) and np.array_equal(histogram.counts, counts)
