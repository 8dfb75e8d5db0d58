"""One set of parameters from the surveys of one image, or of a whole experiment."""

from collections import Counter
from collections.abc import Iterable
from statistics import median
from typing import TypedDict

import numpy as np

from graycut.core.arrays import Array
from graycut.core.histogram import Histogram
from graycut.local.auto.cuts import Scale, find_cut
from graycut.local.auto.masks import Cut
from graycut.local.auto.signal import units_of
from graycut.local.auto.surveys import Survey
from graycut.local.auto.trials import WINDOWS

CLEAR_BACKGROUND = 0.7
"""One Gaussian peak, cut in two, has a separability just below this."""
LIKE = 1.5

EMPTY = "The field is empty: it varies no more than its noise explains."
TRACE = "The field is empty: nothing in it is more than a trace."
DISPUTED = (
    "The objects are uncertain: another mask fits the image about as well and differs widely, "
    "so check the outlines."
)
CROWDED = "The image has no clear background, so the objects are uncertain."
DOUBTS = DISPUTED, CROWDED


class Estimate(TypedDict):
    """Plain numbers, for the run record. Lengths are in pixels; signals s mean origin + unit * s."""

    origin: float
    unit: float
    look_for_frame: bool
    flips: list[int]
    """-1 for each axis along which blocks of pixels are counted from the far end."""
    z_step: float
    """0 where the slices are unrelated."""
    radius: float
    """Of the objects; 0 for an empty field."""
    sigma: float
    window: float
    """0 for a flat ground."""
    glows: bool
    """Whether the objects give light, even if the image is inverted, or absorb it."""
    light: list[float]
    """``Light``, for dark objects."""
    scale: Scale
    cut: list[float]
    warnings: list[str]


def saw_nothing(found: Estimate) -> bool:
    return not found["radius"]


def suits(found: Estimate, histogram: Histogram) -> bool:
    """Whether an image has about the contrast of those that gave the estimate."""
    return 1 / LIKE < abs(units_of(histogram, True).unit / found["unit"]) < LIKE


def estimate(surveys: Iterable[Survey]) -> Estimate:
    """Sizes are medians, the window and scale are the majority's, and the cut is of all heights."""
    every = sorted(surveys, key=lambda s: (s.units, s.radius, s.noise))
    seen = [survey for survey in every if survey.height_summaries] or every
    origin, unit = (median(values) for values in zip(*(s.units for s in seen), strict=True))
    (window, scale), _ = Counter((s.window, s.scale) for s in seen).most_common(1)[0]
    radius, z_step = median(s.radius for s in seen), median(s.z_step for s in seen)
    found = Estimate(
        origin=origin,
        unit=unit,
        look_for_frame=median(s.look_for_frame for s in seen) >= 0.5,
        flips=list(every[0].flips) if len(every) == 1 else [1, 1],
        z_step=z_step if np.isfinite(z_step) else 0.0,
        radius=radius,
        sigma=median(s.sigma for s in seen),
        window=WINDOWS[window] * median(s.large_radius for s in seen),
        glows=median(s.glows for s in seen) > 0.5,
        light=[],
        scale=scale,
        cut=[],
        warnings=[EMPTY],
    )
    if not radius:
        return found

    def common(survey: Survey, signals: object, is_height: bool) -> Array:
        shift = 0 if is_height else survey.units.origin - origin
        return np.asarray((np.asarray(signals, np.float64) * survey.units.unit + shift) / unit)

    lights = [common(s, s.light, False) for s in seen if s.light]
    if lights and not found["glows"]:
        found["light"] = np.median(lights, axis=0).tolist()
    is_flattened = bool(WINDOWS[window])
    heights = np.sort(
        [common(s, s.height_summaries[window].quantiles, is_flattened) for s in seen], None
    )
    tallest = max(float(common(s, s.height_summaries[window].tallest, is_flattened)) for s in seen)
    noise = median(float(common(s, s.noise, True)) for s in seen)
    cut, separability = find_cut(heights, tallest, noise, scale)
    faintest = median(float(common(s, s.faintest, True)) for s in seen)
    if tallest - cut.level < faintest:
        found["radius"], found["warnings"] = 0.0, [TRACE]
        return found
    cut = Cut(cut.level, max(cut.threshold, faintest / 2), max(cut.core, faintest))
    is_crowded = (
        separability < CLEAR_BACKGROUND and np.mean(heights > cut.level + cut.threshold) > 0.2
    )
    is_disputed = median(s.is_disputed for s in seen) >= 0.5
    found["cut"] = list(cut)
    found["warnings"] = [CROWDED] if is_crowded else [DISPUTED] if is_disputed else []
    return found
