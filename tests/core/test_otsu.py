from fractions import Fraction
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graycut
from graycut import Histogram
from graycut.methods import otsu


def brute_force(counts, values, classes):
    """Every optimal tuple of thresholds, lowest first, in exact fractions."""
    levels = [(Fraction(v), int(n)) for v, n in zip(values, counts, strict=True) if n]
    scores = {}
    for ends in combinations(range(1, len(levels)), min(classes, len(levels)) - 1):
        parts = [levels[a:b] for a, b in pairwise([0, *ends, len(levels)])]
        score = sum(sum(v * n for v, n in p) ** 2 / sum(n for _, n in p) for p in parts)
        scores[tuple(levels[end - 1][0] for end in ends)] = score
    best = max(scores.values())
    return [thresholds for thresholds, score in scores.items() if score == best]


def plain_programme(counts, values, classes):
    """The O(K·L²) dynamic programme with no fences and no divide and conquer."""
    x = values - np.average(values, weights=counts)
    w, s = (np.concatenate([[0], np.cumsum(terms)]) for terms in (counts, counts * x))
    with np.errstate(all="ignore"):
        gain = (s[None] - s[:, None]) ** 2 / (w[None] - w[:, None])
    gain[np.tril_indices(len(w))] = -np.inf
    best, starts = gain[0], []
    for _ in range(classes - 1):
        starts.append((best[:, None] + gain).argmax(0))
        best = (best[:, None] + gain).max(0)
    ends = [len(counts)]
    for start in reversed(starts):
        ends.append(start[ends[-1]])
    return tuple(values[end - 1] for end in ends[:0:-1])


small_counts = st.integers(0, 3)
any_counts = small_counts | st.integers(0, 1000) | st.sampled_from([2**33, 2**33 + 1, 2**50])
class_counts = st.integers(2, 5)


def histograms(counts):
    return st.lists(counts, min_size=1, max_size=11).filter(any)


@given(histograms(small_counts) | histograms(any_counts), class_counts, st.booleans())
def test_equals_brute_force_ties_included(counts, classes, mirrored):
    counts = counts[:6] + counts[5::-1] if mirrored and any(counts[:6]) else counts
    result = graycut.threshold(Histogram(counts), classes=classes)
    assert result.thresholds == brute_force(counts, range(len(counts)), classes)[0]


@given(
    st.data(),
    histograms(any_counts),
    class_counts,
    st.sampled_from(
        [
            st.integers(0, 65535),
            st.integers(2**60, 2**60 + 99),
            st.floats(-1, 1, width=32),
            st.floats(0, 9, width=32) | st.just(-(2.0**127)),
        ]
    ),
)
def test_equals_brute_force_on_any_values(data, counts, classes, kind):
    size = len(counts)
    values = sorted(data.draw(st.lists(kind, min_size=size, max_size=size, unique=True)))
    result = graycut.threshold(Histogram(counts, values), classes=classes)
    assert result.thresholds == brute_force(counts, values, classes)[0]


@pytest.mark.parametrize("classes", [2, 3, 5, 17, 255])
@pytest.mark.parametrize("seed", range(6))
def test_equals_the_plain_programme_on_many_levels(classes, seed):
    rng = np.random.default_rng(seed)
    values = np.sort(rng.random(601))
    peaks = sum(np.exp(-(((values - rng.random()) / 0.03) ** 2)) for _ in range(seed + 1))
    counts = (peaks * 1e5).astype(int) + rng.integers(1, 50, len(values))
    result = graycut.threshold(Histogram(counts, values), classes=classes)
    assert result.thresholds == plain_programme(counts, values, classes)


def test_255_classes_on_a_flat_16_bit_histogram_take_the_lowest_of_the_ties():
    result = graycut.threshold(Histogram(np.ones(65536, int)), classes=255)
    assert [c.count for c in result.classes] == [257] * 254 + [258]
    assert result.exact


def test_lecture_example():
    result = graycut.threshold(Histogram([8, 7, 2, 6, 9, 4]))
    assert result.thresholds == (2,)
    found = [(c.weight, c.mean, c.variance) for c in result.classes]
    expected = [(0.4722, 0.6471, 0.4637), (0.5278, 3.8947, 0.5152)]
    np.testing.assert_allclose(found, expected, atol=5e-5)
    totals = result.within_variance, result.between_variance, result.separability
    np.testing.assert_allclose(totals, (0.4909, 2.6287, 0.8426), atol=5e-5)
    between = result.curve.scores * result.variance
    np.testing.assert_allclose(between, [1.5928, 2.5635, 2.6287, 2.1417, 0.8705], atol=1e-4)


def test_report_example_with_two_values():
    image = np.array([[0, 81, 81, 81]], np.uint8)
    assert graycut.threshold(image).thresholds == (0,)
    assert graycut.threshold(image).separability == 1
    assert graycut.threshold(image, ties="average").thresholds == (40,)


def test_averaged_ties_between_distinct_optima():
    assert graycut.threshold(Histogram([1, 0, 1, 0, 1]), ties="average").thresholds == (1.5,)


@given(histograms(st.integers(0, 50)), class_counts, st.integers(1, 999), st.integers(-9999, 9999))
def test_unchanged_by_scale_and_offset(counts, classes, scale, offset):
    plain = graycut.threshold(Histogram(counts), classes=classes)
    values = np.arange(len(counts)) * scale + offset
    moved = graycut.threshold(Histogram(counts, values), classes=classes)
    assert moved.thresholds == tuple(t * scale + offset for t in plain.thresholds)
    assert moved.separability == pytest.approx(plain.separability)


def test_a_no_data_value_does_not_hide_the_other_threshold():
    rng = np.random.default_rng(0)
    pixels = rng.normal(np.repeat([1, 5], 100_000), 0.5).astype(np.float32)
    spoiled = np.concatenate([pixels, np.full(5000, -3e38, np.float32)])
    assert graycut.threshold(spoiled, classes=3).thresholds[1:] == (
        graycut.threshold(pixels).thresholds
    )


def test_a_table_past_the_limit_merges_levels_and_says_so(monkeypatch):
    pixels = np.random.default_rng(0).normal(size=20_000)
    exact = graycut.threshold(pixels, classes=4)
    monkeypatch.setattr(otsu, "MAX_TABLE", 8000)
    merged = graycut.threshold(pixels, classes=4)
    assert (exact.exact, merged.exact, merged.bins) == (True, False, 2000)
    assert merged.separability == pytest.approx(exact.separability, abs=1e-5)
