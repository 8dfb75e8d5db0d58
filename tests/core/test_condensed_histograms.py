"""Two-class Otsu through a condensed histogram gives what the search of every level gives."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import graycut
from graycut.core import tallies
from graycut.core.deferred import DeferredHistogram
from graycut.methods import choosing
from graycut.registry import find_method

OTSU = find_method("otsu")


def assert_same(short, full):
    assert (short.thresholds, short.warnings) == (full.thresholds, full.warnings)
    assert (short.exact, short.bins, short.non_finite) == (full.exact, full.bins, full.non_finite)
    for ours, theirs in zip(short.classes, full.classes, strict=True):
        assert ours.count == theirs.count
        if not ours.count:
            continue
        assert ours.mean == pytest.approx(theirs.mean, rel=1e-12, abs=1e-11 * theirs.variance**0.5)
        assert ours.variance == pytest.approx(theirs.variance, rel=1e-9, abs=0)
    assert np.array_equal(short.histogram.values, full.histogram.values)
    assert np.array_equal(short.histogram.counts, full.histogram.counts)
    if full.curve:
        assert np.array_equal(short.curve.thresholds, full.curve.thresholds)
        assert np.array_equal(short.curve.scores, full.curve.scores)


def in_full(histogram, options):
    return choosing._choose(histogram, OTSU, 2, options, choosing.Context(), 0)


def compare_floats(pixels, ties):
    deferred, options = DeferredHistogram(pixels, tallies._count_wide), {"ties": ties}
    short = choosing.choose(deferred, OTSU, 2, options)
    assert deferred.pixels is not None or not short.thresholds, "the pixels were sorted"
    assert_same(short, in_full(tallies._count_wide(pixels), options))


TIES = st.sampled_from(["lowest", "average"])


@given(st.lists(st.floats(width=32), min_size=1, max_size=60), TIES)
def test_any_floats(values, ties):
    compare_floats(np.array(values, np.float32), ties)


@given(
    st.integers(0, 2**32),
    st.sampled_from([0, 1, -1, 1000, -1e6]),
    st.sampled_from([1e-42, 1e-3, 1, 1e30]),
    st.booleans(),
    TIES,
)
def test_float_peaks_at_any_offset_and_scale(seed, offset, scale, is_mirrored, ties):
    random = np.random.default_rng(seed)
    peaks = [random.normal(random.uniform(-5, 5), random.random(), 1500) for _ in range(seed % 4)]
    values = np.concatenate([*peaks, random.uniform(-5, 5, 300)])
    values = np.concatenate([values, -values]) if is_mirrored else values  # Mirroring makes ties.
    compare_floats((offset + scale * values).astype(np.float32), ties)


@given(st.integers(0, 2**32), st.sampled_from([0, -32768, 300]))
def test_a_long_integer_histogram_gives_the_best_of_all_cuts(seed, first):
    random = np.random.default_rng(seed)
    places = np.linspace(0, 1, 20_000)
    shape = sum(np.exp(-(((places - random.random()) / 0.05) ** 2)) for _ in range(seed % 4))
    counts = random.poisson(10 ** random.uniform(0, 6) * shape + 2, len(places)) + 1
    below, summed = np.cumsum(counts)[:-1], np.cumsum(counts * places)[:-1]
    scores = (summed - below * np.average(places, weights=counts)) ** 2
    scores /= below * (counts.sum() - below.astype(float))
    (cut,) = graycut.threshold(graycut.Histogram(counts, first + np.arange(20_000))).thresholds
    assert scores[cut - first] == pytest.approx(scores.max(), rel=1e-11)


def test_a_result_outlives_changes_to_its_pixels_and_can_be_pickled():
    pixels = np.random.default_rng(0).gamma(2, size=(1024, 700)).astype(np.float32)
    expected, result = graycut.segment(pixels.astype(np.float64)), graycut.segment(pixels)
    assert result.result.histogram.pixels is not None
    pixels[:] = 0
    assert_same(pickle.loads(pickle.dumps(result)).result, expected.result)
    assert np.array_equal(result.mask, expected.mask)
