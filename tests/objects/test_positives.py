import numpy as np
import pytest

from graycut.core.tallies import count_pixels
from graycut.objects.matching import object_f1
from graycut.objects.positives import divide
from graycut.registry import find_method

ONE = {
    "normal": lambda random, n: random.normal(100, 15, n),
    "log-normal": lambda random, n: 100 * random.lognormal(0, 0.6, n),
    "offset": lambda random, n: 100 + 30 * random.lognormal(0, 0.7, n),
}


def divided(means, **options):
    return divide(count_pixels(np.asarray(means, float)), find_method("otsu"), "c2", **options)


@pytest.mark.parametrize("kind", ONE)
@pytest.mark.parametrize("count", [12, 100, 100_000])
def test_one_population_is_warned_of(kind, count):
    random, trials = np.random.default_rng(1), 20 if count < 1000 else 1
    warnings = [divided(ONE[kind](random, count)).warnings for _ in range(trials)]
    assert np.mean(["do not form two" in "".join(own) for own in warnings]) >= 0.85


@pytest.mark.parametrize(("count", "positives"), [(20, 10), (200, 10), (100_000, 5000)])
def test_two_populations_are_divided_without_a_warning(count, positives):
    random = np.random.default_rng(2)
    means = np.r_[random.normal(100, 15, count - positives), random.normal(400, 30, positives)]
    division = divided(means)
    assert (np.count_nonzero(means > division.threshold), division.warnings) == (positives, ())


def test_a_chosen_threshold_can_be_typed_for_another_image():
    random = np.random.default_rng(0)
    first, *others = np.c_[random.normal(100, 15, (20, 30)), random.normal(400, 30, (20, 10))]
    assert {np.count_nonzero(means > divided(first).threshold) for means in others} == {10}


def test_a_threshold_inside_wide_positives_is_warned_of():
    random = np.random.default_rng(3)
    means = np.r_[100 * random.lognormal(0, 0.2, 700), 1000 * random.lognormal(0, 0.7, 300)]
    assert "cuts through a population" in divided(means).warnings[0]


def test_negative_controls_give_their_99th_percentile():
    means = np.random.default_rng(4).normal(100, 15, 1000)
    assert divided(means, are_controls=True) == (np.sort(means)[989], (), True, None)


def test_an_overlap_of_just_half_is_no_match():
    true, found = np.array([[7, 7, 7, 7, 0, 9, 9, 9]]), np.array([[1, 1, 0, 0, 3, 2, 2, 0]])
    assert object_f1([[(found, true)]]) == 2 / 5
