"""Options of the global methods, at several values, against the textbook's arithmetic."""

import numpy as np
import pytest

import graycut

SKEWED = np.random.default_rng(0).lognormal(5, 0.8, 4000).astype(int) + 1


def naive_iteration(pixels, tolerance):
    threshold, steps = pixels.mean(), 0
    while True:
        previous, steps = threshold, steps + 1
        threshold = (pixels[pixels <= previous].mean() + pixels[pixels > previous].mean()) / 2
        if threshold == previous or abs(threshold - previous) < tolerance:
            return pixels[pixels <= threshold].max(), steps


def test_tolerance_stops_the_iteration_where_the_textbook_does():
    expected = {tolerance: naive_iteration(SKEWED, tolerance) for tolerance in (0, 10, 30, 1000)}
    assert len(set(expected.values())) == len(expected)
    for tolerance, (threshold, steps) in expected.items():
        result = graycut.threshold(SKEWED, "iterative", tolerance=tolerance)
        assert (result.thresholds, result.details["iterations"]) == ((threshold,), steps)


def naive_otsu_cut(positions, weights):
    def between(cut):
        sides = np.s_[: cut + 1], np.s_[cut + 1 :]
        low, high = (np.average(positions[side], weights=weights[side]) for side in sides)
        return weights[sides[0]].sum() * weights[sides[1]].sum() * (high - low) ** 2

    return max(range(len(positions) - 1), key=between)


@pytest.mark.parametrize("log_counts", [False, True])
@pytest.mark.parametrize("log_values", [False, True])
def test_logarithms_weigh_and_place_the_levels(log_counts, log_values):
    values, counts = np.unique(SKEWED, return_counts=True)
    cut = naive_otsu_cut(
        np.log(values) if log_values else values, np.log1p(counts) if log_counts else counts
    )
    result = graycut.threshold(SKEWED, log_counts=log_counts, log_values=log_values)
    assert result.thresholds == (values[cut],)
