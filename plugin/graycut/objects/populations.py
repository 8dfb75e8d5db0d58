"""Tells two populations of values from one, however skewed.

Two Gaussians must fit far better than one, which guards small samples, and leave a valley between
them, which guards large ones. Both are fitted to the values and to their logarithms, and the
single one also to the logarithms above an offset.
"""

from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.core.histogram import Histogram

_MOST_VALUES = 2000
_LEAST_VALUES = 4
_LEAST_GAIN = 4.5
"""In log likelihood, of two Gaussians over one."""
SURE_GAIN = 10.0
"""One population reaches the least gain in a few samples of a hundred, and this hardly ever."""
_HIGHEST_VALLEY = 0.75
"""As a share of the lower peak."""
_STARTS = np.array([0.03, 0.2, 0.5, 0.8, 0.97])
_GAPS = np.array([0.15, 0.4, 1])
"""From a camera's offset to the lowest value, as shares of the way from there to the median."""
_ROUNDS = 40


class _Mixture(NamedTuple):
    likelihood: float
    weights: Array
    centres: Array
    variances: Array


def upper_share(histogram: Histogram, least_gain: float = _LEAST_GAIN) -> float | None:
    """The share of the higher of two populations; ``None`` if the values do not show two."""
    running = np.cumsum(histogram.counts)
    count = min(int(running[-1]), _MOST_VALUES)
    ranks = (np.arange(count) + 0.5) * running[-1] / count
    values = histogram.values[np.searchsorted(running, ranks)].astype(np.float64)
    if count < _LEAST_VALUES or values[-1] - values[0] <= 1e-9 * abs(values[0]):
        return None
    scales = [(values, 0.0)]
    if values[0] > 0:
        scales.append((np.log(values), -float(np.log(values).sum())))
    singles, mixtures = [], []
    for scaled, jacobian in scales:
        shift = jacobian - count * np.log(scaled.std())
        singles.append(shift - count / 2)
        mixture = _fit((scaled - scaled.mean()) / scaled.std())
        mixtures.append(mixture._replace(likelihood=mixture.likelihood + shift))
    for gap in _GAPS * (np.median(values) - values[0] or values.std()):
        logs = np.log(values - values[0] + gap)
        singles.append(-logs.sum() - count * np.log(logs.std()) - count / 2)
    best = max(mixtures, key=lambda mixture: mixture.likelihood)
    if best.likelihood - max(singles) < least_gain or not _has_valley(best):
        return None
    return float(best.weights[best.centres.argmax()])


def _fit(values: Array) -> _Mixture:
    """Expectation maximisation on sorted, standardised values, from several splits at once."""
    count = len(values)
    cuts = np.append(np.rint(_STARTS * count), np.searchsorted(values, 0)).clip(1, count - 1)
    is_upper = np.arange(count) >= cuts[:, None]
    shares = np.stack([~is_upper, is_upper], axis=1).astype(np.float64)
    for _ in range(_ROUNDS):
        sizes = shares.sum(axis=2, keepdims=True) + 1e-9
        centres = (shares * values).sum(axis=2, keepdims=True) / sizes
        squares = (values - centres) ** 2
        scatter = (shares * squares).sum(axis=2, keepdims=True)
        # Two imagined values of the common spread keep a Gaussian from closing on a few values.
        common = scatter.sum(axis=1, keepdims=True) / count
        variances = (scatter + 2 * common) / (sizes + 2) + 1e-6 + 1 / count**2
        densities = sizes / count / np.sqrt(variances) * np.exp(-squares / (2 * variances))
        total = densities.sum(axis=1, keepdims=True) + 1e-300
        shares = densities / total
    likelihoods = np.log(total).sum(axis=(1, 2))
    best = likelihoods.argmax()
    return _Mixture(
        likelihoods[best], *(p[best, :, 0] for p in (sizes / count, centres, variances))
    )


def _has_valley(mixture: _Mixture) -> bool:
    weights, centres, variances = (np.reshape(part, (2, 1)) for part in mixture[1:])
    between = np.linspace(centres.min(), centres.max(), 200)
    heights = weights / np.sqrt(variances) * np.exp(-((between - centres) ** 2) / (2 * variances))
    density = heights.sum(axis=0)
    peaks = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    return bool((density < _HIGHEST_VALLEY * peaks).any())
