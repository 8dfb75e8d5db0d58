"""A patch's finest variation, and whether it is noise that an export or a filter has reshaped."""

import math
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.local.auto.patches import Patch
from graycut.local.auto.signal import mixed_differences, pixel_noise

WHITE = 0.8
"""Neighbours in white noise differ at least this share as much as pixels four apart."""
WIDEST_BLUR = 3.5
"""Noise that is blurred by more pixels than this cannot be told from a texture."""
TERRACED, TALLEST_TERRACE = 0.8, 4
"""Rounding that leaves this share of neighbours equal makes terraces, of up to so many grey levels."""
MOST_SKEW, LEAST_KURTOSIS, MOST_KURTOSIS = 0.35, 2.6, 6
"""Noise falls as far as it rises and has one peak. Sparse objects skew it; dense ones make two."""

_DISTANT = 16
_SMOOTH = 0.68
_JPEG_BLOCK = 8


class Grain(NamedTuple):
    deviation: float
    is_white: bool


def grain_of(patch: Patch) -> Grain:
    """Clipping leaves noise white, but as a few specks, which only a mean square weighs rightly."""
    near, far = (_root_mean_square(mixed_differences(*patch, lag)) / 2 for lag in (1, 4))
    is_white = near > WHITE * far
    # Neighbouring pixels of a compressed or interpolated image share their noise.
    usual = max(pixel_noise(*patch, lag) for lag in (1, 2))
    return Grain(max(usual, near if is_white else 0), is_white)


def noise_before_blur(patch: Patch) -> tuple[float, float]:
    """The deviation of the white noise, and the blur of it, that would give the finest variation."""
    distant = pixel_noise(*patch, _DISTANT)
    if min(patch.signal.shape) < 3 * _DISTANT or not distant:
        return 0.0, 0.0
    # A Gaussian leaves a correlation of exp(-lag² / 4σ²), and 1 / (2 √π σ) of the deviation.
    near = pixel_noise(*patch, 1)
    if (
        not 0 < near < _SMOOTH * min(pixel_noise(*patch, 3), distant)
    ):  # Sharp noise, on something wider.
        return 0.0, 0.0
    blur = 0.5 / math.sqrt(-math.log(1 - near / distant))
    return (2 * math.sqrt(math.pi) * blur * distant, blur) if blur < WIDEST_BLUR else (0.0, 0.0)


def is_bell_shaped(rises: Array) -> bool:
    if not rises.std():
        return False
    scores = (rises - rises.mean()) / rises.std()
    squares = scores * scores
    return bool(
        abs(np.mean(squares * scores)) < MOST_SKEW
        and LEAST_KURTOSIS < np.mean(squares * squares) < MOST_KURTOSIS
    )


def terrace_step(patch: Patch, grey_level: float) -> float:
    """The height of the terraces that are left where an export has rounded the noise away, or 0."""
    steps = np.abs(np.diff(patch.signal[:: len(patch.signal) // 64 | 1], axis=1))
    if not grey_level or np.count_nonzero(steps) >= (1 - TERRACED) * steps.size:
        return 0.0
    if not steps.any() or grain_of(patch).is_white or _is_drawing(patch.signal):
        return 0.0
    return min(float(np.median(steps[steps > 0])), TALLEST_TERRACE * grey_level)


def _is_drawing(signal: Array) -> bool:
    """Flat shapes with clean outlines, as in a mask, where a single grey level makes an object."""
    differs = np.diff(signal, axis=1) != 0, np.diff(signal, axis=0).T != 0
    for steps in differs:
        phases = np.arange(steps.shape[1]) % _JPEG_BLOCK
        on_grid = np.bincount(phases, steps.sum(axis=0)).max(initial=0)
        if steps.sum() > 500 and on_grid > steps.sum() / 2:
            return False
    # The rounded contours of noise are ragged, or close around a few pixels.
    narrow = sum(np.count_nonzero(s[:, 2:] & (s[:, 1:-1] | s[:, :-2])) for s in differs)
    return bool(narrow < 0.1 * sum(map(np.count_nonzero, differs)))


def _root_mean_square(values: Array) -> float:
    return float(np.sqrt(np.square(values).mean())) if values.size else 0.0
