"""Sauvola, Phansalkar, Niblack and the local mean: thresholds from a window's mean and deviation.

The formulas are for dark objects on a light ground. For bright objects they are mirrored.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from graycut.errors import OptionError
from graycut.local.box_sums import Rule, threshold_by_rule
from graycut.local.surfaces import Radius, radius_option
from graycut.options import Option
from graycut.registry import LocalMethod, LocalPlane, Volume

_RADIUS = radius_option(15)
_RANGE = Option(
    "intensity_range",
    "number",
    None,
    "The values of black and white, as LOWxHIGH or just HIGH. Left out, they come from the image.",
    most_values=2,
)


def _k(default: float) -> Option:
    return Option(
        "k", "number", default, "How far the threshold moves towards the objects.", -10, 10
    )


def sauvola(
    volume: Volume,
    classes: int,
    *,
    surface: bool,
    radius: Radius,
    k: float,
    intensity_range: float | tuple[float, float] | None,
    p: float = 0.0,
    q: float = 0.0,
) -> Iterator[LocalPlane]:
    """T = m·(1 + p·exp(−q·m) + k·(s/R − 1)) on a scale of 0 to 1, with R = 1/2."""
    black, white = (
        _black_and_white(volume) if intensity_range is None else _as_pair(intensity_range)
    )
    span = white - black or 1.0
    anchor = white if volume.objects_high else black
    rule = Rule(anchor, gain=1 - k, gain_per_s=2 * k / span, boost=p, decay=q / span)
    for plane in threshold_by_rule(volume, radius, rule, surface):
        yield replace(plane, details={"intensity_range": f"{black:g}x{white:g}"})


def niblack(
    volume: Volume, classes: int, *, surface: bool, radius: Radius, k: float, offset: float
) -> Iterator[LocalPlane]:
    """T = m − k·s − offset."""
    towards_objects = 1 if volume.objects_high else -1
    rule = Rule(per_s=towards_objects * k, shift=towards_objects * offset)
    return threshold_by_rule(volume, radius, rule, surface)


def local_mean(volume: Volume, classes: int, **options: Any) -> Iterator[LocalPlane]:
    return niblack(volume, classes, k=0.0, **options)


def _black_and_white(volume: Volume) -> tuple[float, float]:
    """The image's own extremes, less stray pixels, so that a dim or 12-bit image needs no setting.

    Under dark objects black is zero, because there the formula takes shares of the light.
    """
    histogram = volume.histogram()
    if not len(histogram):
        return 0.0, 1.0
    cumulative = np.cumsum(histogram.counts)
    stray = 1 + cumulative[-1] // 100_000
    ranks = [stray + 1, cumulative[-1] - stray] if cumulative[-1] > 1000 else [1, cumulative[-1]]
    low, high = histogram.values[np.searchsorted(cumulative, ranks)].tolist()
    if low == high:
        low, high = histogram.values[[0, -1]].tolist()
    return float(low if volume.objects_high else min(low, 0)), float(high)


def _as_pair(given: float | tuple[float, float]) -> tuple[float, float]:
    return given if isinstance(given, tuple) else (0.0, given)


def _check_range(classes: object, options: Mapping[str, Any]) -> None:
    if (given := options[_RANGE.name]) is not None and not np.diff(_as_pair(given)) > 0:
        raise OptionError("intensity_range must run from a lower value to a higher one.")


_OFFSET = Option(
    "offset", "number", 0, "Move the threshold this many grey values towards the objects."
)
_NIBLACK = "Niblack W (1986). An Introduction to Digital Image Processing. Prentice Hall."

METHODS = (
    LocalMethod(
        name="sauvola",
        help="For thin dark objects, such as ink or fibres, under uneven light.",
        citation="Sauvola J, Pietikäinen M (2000). Adaptive document image binarization. "
        "Pattern Recognit 33(2):225-236.",
        options=(_RADIUS, _k(0.2), _RANGE),
        check=_check_range,
        run=sauvola,
    ),
    LocalMethod(
        name="phansalkar",
        help="Sauvola made more willing in the dark parts of a low-contrast image.",
        citation="Phansalkar N, More S, Sabale A, Joshi M (2011). Adaptive local thresholding for "
        "detection of nuclei in diversity stained cytology images. ICCSP, 218-220.",
        options=(
            _RADIUS,
            _k(0.25),
            Option("p", "number", 2, "The strength of Phansalkar's term for dark windows.", 0, 100),
            Option("q", "number", 10, "How quickly that term fades with brightness.", 0, 1000),
            _RANGE,
        ),
        check=_check_range,
        run=sauvola,
    ),
    LocalMethod(
        name="niblack",
        help="Follows faint detail closely, and the noise of empty areas too.",
        citation=_NIBLACK,
        options=(_RADIUS, _k(0.2), _OFFSET),
        run=niblack,
    ),
    LocalMethod(
        name="local-mean",
        help="The window's mean, plus an offset that you choose above the noise.",
        citation=_NIBLACK,
        options=(_RADIUS, _OFFSET),
        run=local_mean,
    ),
)
