"""Positive evidence that a field is empty: it varies no more than its own noise explains."""

import math
from collections.abc import Sequence

import numpy as np

from graycut.core.arrays import Array
from graycut.filters.gaussian import blurred
from graycut.filters.planes import binned, trend
from graycut.local.auto.artefacts import median
from graycut.local.auto.patches import Patch
from graycut.local.auto.signal import LEAST_NOISE, pixel_noise, sample

SIGNIFICANT, SPECK, PLAIN = 6.5, 50, 16
"""Something must stand out by 6.5 deviations of the noise on more pixels than a speck, or by 16,"""
STRUCTURED = 2.0
"""or the field as a whole must vary this many times more than noise would."""

_FINE, _COARSE = 2.0, 6.0
_BINNING = 3
_DEGREE = 6
_BLOCK = 32


def is_empty(patches: Sequence[Patch]) -> bool:
    """Large, faint objects show only once the pixels are binned."""
    return all(_is_noise(patch) and _is_noise(_coarser(patch)) for patch in patches)


def _coarser(patch: Patch) -> Patch:
    valid = None if patch.valid is None else patch.valid[::_BINNING, ::_BINNING]
    if min(patch.signal.shape) < 24 * _BINNING or (valid is not None and not valid.any()):
        return patch
    return Patch(binned(patch.signal, _BINNING), valid)


def _is_noise(patch: Patch) -> bool:
    """Judged on the details between two blurs, which leave out vignetting and single pixels."""
    signal, margin = patch.signal, math.ceil(3 * _COARSE)
    if min(signal.shape) <= 2 * _FINE * 3:  # Too small to tell noise from objects.
        return not np.ptp(signal)
    extended = np.pad(signal - trend(signal, _DEGREE), margin)
    details = (blurred(extended, _FINE) - blurred(extended, _COARSE))[
        margin:-margin, margin:-margin
    ]
    # Neighbouring pixels of a compressed or interpolated image share their noise.
    noise = max(pixel_noise(signal, patch.valid, lag) for lag in (1, 2))
    gain = math.sqrt((_FINE**-2 + _COARSE**-2 - 4 / (_FINE**2 + _COARSE**2)) / (4 * math.pi))
    values = sample(details, patch.valid)
    middle = median(values)
    spread = 1.4826 * float(median(np.abs(values - middle)))
    if spread > STRUCTURED * max(noise * gain, LEAST_NOISE):
        return False
    deviation = max(spread, noise * gain, LEAST_NOISE) * _unevenness(signal)
    rises = (details if patch.valid is None else details[patch.valid]) - middle
    is_small = np.count_nonzero(rises > SIGNIFICANT * deviation) < SPECK
    return bool(is_small and rises.max() < PLAIN * deviation)


def _unevenness(signal: Array) -> float:
    """How much noisier than the whole its noisier parts are, as under a vignette's bright centre."""
    blocks = binned(np.abs(np.diff(np.diff(signal, axis=0), axis=1)), _BLOCK)
    return max(1.0, float(np.quantile(blocks, 0.8) / (blocks.mean() or 1)))
