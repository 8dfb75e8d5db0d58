import math
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graycut
from graycut import Histogram
from graycut.methods import likelihood
from mixtures import mixture

FIGURE_1 = mixture((0.5, 50, 15), (0.5, 150, 15))
FIGURE_2 = mixture((0.05, 50, 18), (0.95, 150, 18))
FIGURE_3 = mixture((0.25, 38, 8), (0.75, 121, 40))


@pytest.mark.parametrize(
    ("histogram", "expected"),
    [
        (FIGURE_1, {"otsu": 100, "otsu-unbalanced": 100, "min-error": 100}),
        (FIGURE_2, {"otsu": 101, "otsu-unbalanced": 90, "min-error": 89}),
        (FIGURE_3, {"otsu": 95, "min-error": 57}),
    ],
)
def test_kuritas_figures(histogram, expected):
    for method, threshold in expected.items():
        result = graycut.threshold(histogram, method)
        assert result.thresholds[0] == pytest.approx(threshold, abs=1)
        assert not any("sliver" in warning for warning in result.warnings)


def test_unbalanced_otsu_runs_into_the_tail_of_figure_3_and_warns():
    assert "sliver off a tail" in graycut.threshold(FIGURE_3, "otsu-unbalanced").warnings[0]


def class_terms(counts, thresholds):
    values = np.flatnonzero(counts)
    step = np.gcd.reduce(np.diff(values))
    for low, high in pairwise([-1, *thresholds, len(counts)]):
        own = values[(values > low) & (values <= high)]
        pixels = np.repeat(own, counts[own])
        yield len(pixels) / counts.sum(), pixels.var() + step**2 / 12


def error(counts, thresholds):
    return sum(w * math.log(math.sqrt(v) / w) for w, v in class_terms(counts, thresholds))


def negative_likelihood(counts, thresholds):
    terms = list(class_terms(counts, thresholds))
    return math.log(sum(w * v for w, v in terms)) / 2 - sum(w * math.log(w) for w, _ in terms)


def lowest_optimum(counts, classes, cost):
    values = np.flatnonzero(counts).tolist()
    costs = {t: cost(counts, t) for t in combinations(values[:-1], min(classes, len(values)) - 1)}
    least = min(costs.values())
    return min((t for t in costs if costs[t] < least + 1e-13), key=lambda t: t[::-1])


histograms = (
    st.lists(st.integers(0, 3) | st.integers(0, 200), min_size=2, max_size=10)
    .map(np.array)
    .filter(lambda counts: np.count_nonzero(counts) > 1)
)


@given(histograms, st.integers(2, 5))
def test_min_error_equals_brute_force(counts, classes):
    result = graycut.threshold(Histogram(counts), "min-error", classes)
    assert result.thresholds == lowest_optimum(counts, classes, error)
    assert result.exact


@given(histograms)
def test_unbalanced_otsu_equals_brute_force(counts):
    result = graycut.threshold(Histogram(counts), "otsu-unbalanced")
    assert result.thresholds == lowest_optimum(counts, 2, negative_likelihood)


def test_beyond_the_exact_limit_it_refines_to_full_resolution_and_says_so(monkeypatch):
    rng = np.random.default_rng(1)
    pixels = rng.normal(*np.repeat([[900, 2500, 4200], [150, 400, 300]], 10**5, axis=1)).astype(int)
    approximate = graycut.threshold(pixels, "min-error", 3)
    monkeypatch.setattr(likelihood, "EXACT_LEVELS", 10**4)
    exact = graycut.threshold(pixels, "min-error", 3)
    assert (approximate.exact, exact.exact) == (False, True)
    assert approximate.thresholds == exact.thresholds
