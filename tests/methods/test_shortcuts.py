from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graycut
from graycut import Histogram
from mixtures import mixture

FOUR_PEAKS = mixture((0.6, 30, 6), (0.25, 95, 8), (0.05, 160, 7), (0.1, 220, 6))


def otsu_within(histogram, low, high):
    span = slice(low + 1, high + 1)
    return graycut.threshold(Histogram(histogram.counts[span], histogram.values[span]))


def test_sequential_otsu_splits_each_half():
    (middle,) = graycut.threshold(FOUR_PEAKS).thresholds
    halves = otsu_within(FOUR_PEAKS, -1, middle), otsu_within(FOUR_PEAKS, middle, 255)
    both = sorted([middle, *(half.thresholds[0] for half in halves)])
    assert graycut.threshold(FOUR_PEAKS, "otsu-sequential", 4).thresholds == tuple(both)
    gains_most = max(halves, key=lambda half: half.between_variance * half.count)
    three = sorted([middle, *gains_most.thresholds])
    assert graycut.threshold(FOUR_PEAKS, "otsu-sequential", 3).thresholds == tuple(three)


@pytest.mark.parametrize("seed", range(8))
def test_coarse_otsu_equals_its_naive_twin(seed):
    counts = np.random.default_rng(seed).integers(1, 10, 256) ** 5
    values = np.arange(256)
    bins = counts.reshape(32, 8).sum(1)
    means = (counts * values).reshape(32, 8).sum(1) / bins
    rough = graycut.threshold(Histogram(bins, means), classes=3).thresholds
    centres = [8 * means.tolist().index(t) + 7 for t in rough]

    def between(thresholds):
        labels = np.searchsorted(thresholds, values)
        return (np.bincount(labels, counts * values) ** 2 / np.bincount(labels, counts)).sum()

    expected = max(product(*(range(c - 16, c + 17) for c in centres)), key=between)
    assert graycut.threshold(Histogram(counts), "otsu-coarse", 3).thresholds == expected


@pytest.mark.parametrize("depth", [1, 257])
def test_peaks_puts_a_threshold_in_each_valley_however_small_the_class(depth):
    rng = np.random.default_rng(0)
    pixels = np.repeat(FOUR_PEAKS.values, FOUR_PEAKS.counts) * depth
    result = graycut.threshold(pixels + rng.integers(0, depth, len(pixels)), "peaks", 4)
    np.testing.assert_allclose(
        [c.weight for c in result.classes], [0.6, 0.25, 0.05, 0.1], atol=0.005
    )


def test_peaks_smooths_a_noisy_two_class_histogram():
    counts = np.random.default_rng(0).poisson(mixture((0.8, 60, 15), (0.2, 190, 15)).counts / 1000)
    assert graycut.threshold(Histogram(counts), "peaks").classes[0].weight == pytest.approx(
        0.8, abs=0.03
    )


@given(st.lists(st.integers(0, 255), min_size=2, unique=True), st.sampled_from([0, 0.5, 20]))
def test_iterative_follows_the_lecture(values, tolerance):
    pixels = np.array(values)
    threshold, iterations = pixels.mean(), 0
    while True:
        previous, iterations = threshold, iterations + 1
        threshold = (pixels[pixels <= previous].mean() + pixels[pixels > previous].mean()) / 2
        if abs(threshold - previous) < max(tolerance, 1e-9):
            break
    result = graycut.threshold(pixels, "iterative", tolerance=tolerance)
    assert result.thresholds == (pixels[pixels <= threshold].max(),)
    assert result.details["iterations"] == pytest.approx(iterations, abs=0 if tolerance else 1)


def test_log_counts_lets_a_small_class_matter():
    histogram = mixture((0.998, 60, 15), (0.002, 170, 10))
    assert graycut.threshold(histogram).classes[1].weight > 0.1
    result = graycut.threshold(histogram, log_counts=True)
    assert 0.002 <= result.classes[1].weight < 0.005
    assert result.count == histogram.total


def test_log_values_reports_in_the_original_units():
    pixels = np.rint(np.exp(np.random.default_rng(0).normal(np.repeat([4, 7], 5000), 0.7))) + 1
    result = graycut.threshold(pixels.astype(int), log_values=True)
    assert np.log(result.thresholds[0]) == pytest.approx(
        graycut.threshold(np.log(pixels)).thresholds[0]
    )
    assert result.mean == pytest.approx(pixels.mean())
