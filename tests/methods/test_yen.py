import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graycut
from graycut import Histogram
from mixtures import mixture


def correlation(counts, cut):
    sides = counts[: cut + 1], counts[cut + 1 :]
    return -sum(math.log(sum((n / sum(side)) ** 2 for n in side)) for side in sides)


@given(st.lists(st.integers(1, 500), min_size=2, max_size=20))
def test_two_classes_maximise_the_total_correlation(counts):
    scores = [correlation(counts, cut) for cut in range(len(counts) - 1)]
    result = graycut.threshold(Histogram(counts), "yen")
    np.testing.assert_allclose(result.curve.scores, scores, atol=1e-12)
    assert result.thresholds[0] == next(t for t, s in enumerate(scores) if s > max(scores) - 1e-13)


def test_the_next_split_is_in_the_class_of_largest_variance():
    histogram = mixture((0.4, 30, 5), (0.3, 120, 15), (0.3, 200, 15))
    first = graycut.threshold(histogram, "yen")
    (cut,) = first.thresholds
    assert first.classes[0].variance > first.classes[1].variance
    lower = graycut.threshold(Histogram(histogram.counts[: cut + 1]), "yen")
    assert graycut.threshold(histogram, "yen", 3).thresholds == (*lower.thresholds, cut)


SMALL_UNIFORM_CLASS = mixture((0.6, 90, 30), (0.37, 190, 12), (0.03, 235, 3))


def test_yen_peaks_finds_a_small_uniform_class_that_yen_misses():
    missed = graycut.threshold(SMALL_UNIFORM_CLASS, "yen").classes[1]
    found = graycut.threshold(SMALL_UNIFORM_CLASS, "yen-peaks").classes[1]
    assert missed.weight > 0.4
    assert found.weight < 0.1
    assert found.variance < missed.variance / 4


@pytest.mark.parametrize("seed", range(5))
def test_noise_and_stray_levels_do_not_win_in_yen_peaks(seed):
    counts = np.random.default_rng(seed).poisson(mixture((0.5, 80, 20), (0.5, 160, 20)).counts / 50)
    counts[255] = 2
    assert graycut.threshold(Histogram(counts), "yen-peaks").thresholds[0] == pytest.approx(
        120, abs=25
    )


def test_automatic_classes_by_hand():
    # Four equal spikes 60 apart. C(2) = 0.8·30 + 1 = 25, C(3) = 0.8·√450 + 2.51 = 19.5, C(4) = 4.
    far = graycut.threshold(Histogram([5] * 4, [0, 60, 120, 180]), classes="auto")
    assert (far.thresholds, far.details["cost"]) == ((0, 60, 120), 4)
    # Two close pairs. C(2) = 0.8·1 + 1 = 1.8, and C(3) is over 2.51.
    near = graycut.threshold(Histogram([5] * 4, [0, 2, 200, 202]), classes="auto")
    assert (near.thresholds, near.details["cost"]) == ((2,), 1.8)


@pytest.mark.parametrize("method", ["otsu", "yen", "yen-peaks"])
def test_automatic_classes_minimise_the_cost_at_any_depth(method):
    counts = mixture((0.3, 20, 6), (0.3, 90, 9), (0.2, 160, 5), (0.2, 235, 6)).counts
    assert counts[0] and counts[255]
    fixed = [graycut.threshold(Histogram(counts), method, k) for k in range(2, 30)]
    best = min(fixed, key=lambda r: 0.8 * r.within_variance**0.5 + math.log2(len(r.classes)) ** 2)
    assert graycut.threshold(Histogram(counts), method, "auto").thresholds == best.thresholds
    deep = graycut.threshold(Histogram(counts, np.arange(256) * 257), method, "auto")
    assert deep.thresholds == tuple(257 * t for t in best.thresholds)
