"""Positive evidence that a field is empty: it varies no more than its own noise explains."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.filters.gaussian import blurred
from graycut.filters.planes import binned, trend
from graycut.local.auto.artefacts import median
from graycut.local.auto.grain import grain_of, is_bell_shaped, noise_before_blur, terrace_step
from graycut.local.auto.patches import Patch
from graycut.local.auto.signal import LEAST_NOISE, mixed_differences, pixel_noise, sample

SIGNIFICANT, SPECK, PLAIN = 6.5, 50, 16
"""Something must stand out by 6.5 deviations of the noise on more pixels than a speck, or by 16,"""
STRUCTURED = 2.0
"""or the field as a whole must vary this many times more than noise would."""
ROUNDING = 0.2
"""The deviation that rounding explains, in the steps of its terraces."""
CLIPPING = 0.05
"""The deviation, in grey levels, of noise that is clipped to a few specks, which fall in clusters."""
REGULAR = 0.4
"""Noise keeps more than this share of the variation that white noise would have in bins."""
AS_BLURRED = 1.4
"""Blurred noise varies at most this many times as much as its finest variation implies."""

_FINE, _COARSE = 2.0, 6.0
_MARGIN = math.ceil(3 * _COARSE)
_BINNING = 3
_DEGREE, _PIXELS_A_DEGREE = 6, 14
_BLOCK = 32
_FEW_LEVELS = 16
_PLAIN_BEND = 40
"""Five times what noise gives."""
_FEWEST_FOR_A_SHAPE = 128
"""In fewer pixels across, one object's edge can pass for blurred noise."""


class _Allowance(NamedTuple):
    """What an export or a filter may have made of the noise."""

    terraces: float
    specks: float
    white: float
    blur: float
    skew: bool


def is_empty(patches: Sequence[Patch], grey_level: float) -> bool:
    """``grey_level`` is the step to which the signal was rounded, or 0."""
    return all(_is_empty(patch, grey_level) for patch in patches)


def _is_empty(patch: Patch, grey_level: float) -> bool:
    """Large, faint objects show only once the pixels are binned."""
    if min(patch.signal.shape) <= 2 * _FINE * 3:  # Too small to tell noise from objects.
        return not np.ptp(patch.signal)
    if _has_plain_corners(patch, grey_level):
        return False
    grain = grain_of(patch)
    may_be_blurred = not grain.is_white and min(patch.signal.shape) >= _FEWEST_FOR_A_SHAPE
    level = _levelled(patch)
    white, blur = noise_before_blur(level) if may_be_blurred else (0.0, 0.0)
    allowed = _Allowance(
        terraces=max(LEAST_NOISE, ROUNDING * terrace_step(patch, grey_level)),
        specks=CLIPPING * grey_level * grain.is_white,
        white=white,
        blur=blur,
        skew=_is_clipped_to_a_few_levels(patch.signal, grey_level),
    )
    # Noise shrinks in the bins as white noise does, while a texture has more to show there.
    in_bins = allowed._replace(
        specks=allowed.specks / _BINNING, white=white / _BINNING, blur=blur / _BINNING
    )
    coarse = _coarser(level)
    if coarse is not None and _is_regular(level, coarse):
        return False
    if _is_noise(level, grain.deviation, allowed) and (
        coarse is None or _is_noise(coarse, grain_of(coarse).deviation, in_bins)
    ):
        return True
    return (
        coarse is not None
        and _has_only_bands(coarse)
        and _is_noise(_without_shadows(level), grain.deviation, allowed._replace(white=0))
    )


def _coarser(patch: Patch) -> Patch | None:
    valid = None if patch.valid is None else patch.valid[::_BINNING, ::_BINNING]
    if min(patch.signal.shape) < 24 * _BINNING or (valid is not None and not valid.any()):
        return None
    return Patch(binned(patch.signal, _BINNING), valid)


def _levelled(patch: Patch) -> Patch:
    """Less its vignetting. In a small crop, a surface that bends would take the object with it."""
    side = min(patch.signal.shape)
    degree = min(_DEGREE, side // _PIXELS_A_DEGREE) if side >= 4 * _PIXELS_A_DEGREE else 1
    return patch._replace(signal=patch.signal - trend(patch.signal, degree))


def _details(signal: Array) -> tuple[Array, Array]:
    """What lies between two blurs, which leave out shading and single pixels; and the wider blur."""
    extended, inner = np.pad(signal, _MARGIN), (slice(_MARGIN, -_MARGIN),) * 2
    surroundings = blurred(extended, _COARSE)[inner]
    return blurred(extended, _FINE)[inner] - surroundings, surroundings


def _gain(blur: float = 0.0) -> float:
    """The share of white noise that lies between the two blurs, after one of its own."""
    fine, coarse = _FINE**2 + blur**2, _COARSE**2 + blur**2
    return math.sqrt((1 / fine + 1 / coarse - 4 / (fine + coarse)) / (4 * math.pi))


def _has_plain_corners(patch: Patch, grey_level: float) -> bool:
    """Settles most fields at once: neither noise nor shading bends so sharply in so many places."""
    bends = np.sort(mixed_differences(*patch, 8), axis=None)
    if not len(bends):
        return False
    low, high = bends[len(bends) // 4], bends[int(0.99 * len(bends))]
    return bool(low > LEAST_NOISE and high > max(_PLAIN_BEND * low, _FEW_LEVELS * grey_level))


def _is_regular(patch: Patch, coarse: Patch) -> bool:
    """A fine array of objects varies as much as noise from pixel to pixel, but evens out in bins."""
    spread = float(sample(_details(coarse.signal)[0], coarse.valid).std())
    return spread < REGULAR * pixel_noise(*patch, 2) / _BINNING * _gain()


def _is_clipped_to_a_few_levels(signal: Array, grey_level: float) -> bool:
    if np.ptp(signal) > _FEW_LEVELS * grey_level:
        return False
    return bool(max(np.mean(signal == signal.min()), np.mean(signal == signal.max())) > 0.25)


def _is_noise(patch: Patch, noise: float, allowed: _Allowance) -> bool:
    details, surroundings = _details(patch.signal)
    values = sample(details, patch.valid)
    middle = median(values)
    spread = 1.4826 * float(median(np.abs(values - middle)))
    if spread > STRUCTURED * max(noise * _gain(), allowed.terraces):
        if spread > AS_BLURRED * allowed.white * _gain(allowed.blur):
            return False
        if not (allowed.skew or is_bell_shaped(sample(patch.signal - surroundings, patch.valid))):
            return False
    deviation = max(spread, noise * _gain()) * _unevenness(patch.signal)
    deviation = max(deviation, allowed.terraces, allowed.specks)
    rises = (details if patch.valid is None else details[patch.valid]) - middle
    is_small = np.count_nonzero(rises > SIGNIFICANT * deviation) < SPECK
    return bool(is_small and rises.max() < PLAIN * deviation)


def _unevenness(signal: Array) -> float:
    """How much noisier than the whole its noisier parts are, as under a vignette's bright centre."""
    if min(signal.shape) < 2 * _BLOCK:  # Its one noisy part would be the object.
        return 1.0
    blocks = binned(np.abs(np.diff(np.diff(signal, axis=0), axis=1)), _BLOCK)
    return max(1.0, float(np.quantile(blocks, 0.8) / (blocks.mean() or 1)))


def _has_only_bands(patch: Patch) -> bool:
    """Whether all that stands out is long and runs out of the field, as a wall's shadow does."""
    from scipy.ndimage import find_objects, label

    details, _ = _details(patch.signal)
    pieces, _ = label(details > 0.3 * details.max())
    strong = np.unique(pieces[details > 0.7 * details.max()])
    boxes, (height, width) = find_objects(pieces), details.shape

    def is_band(number: int) -> bool:
        rows, columns = box = boxes[number - 1]
        length = math.hypot(rows.stop - rows.start, columns.stop - columns.start)
        gap = min(rows.start, columns.start, height - rows.stop, width - columns.stop)
        return bool(gap <= _COARSE and length**2 > 4 * np.count_nonzero(pieces[box] == number))

    return len(strong) > 0 and all(map(is_band, strong))


def _without_shadows(patch: Patch) -> Patch:
    """Blurring what a blur has missed follows a soft step closely, but no object's edge."""
    rest = np.pad(patch.signal, _MARGIN, "reflect", reflect_type="odd")
    for _ in range(2):
        rest -= blurred(rest, _COARSE)
    return patch._replace(signal=rest[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN])
