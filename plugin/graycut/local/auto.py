"""``auto``: finds the objects with nothing to tune but the background.

It smooths as much as the noise requires, removes the background with a window fitted to the
objects, applies Otsu to what is left, and trims each object at a share of its own peak. Every
quantity is measured against the image's own noise, contrast and object size, so scaling the values
or adding an offset changes nothing.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array, Bools, both
from graycut.core.tallies import count_pixels
from graycut.filters.background import background_of, fill_gaps, opening, window_extreme
from graycut.local.artefacts import find_frame, tame_spikes
from graycut.local.surfaces import rounded_down
from graycut.methods.otsu import otsu
from graycut.registry import Levels, LocalMethod, LocalPlane, Volume

LEAST_SMOOTHING, LIGHT_SMOOTHING, HEAVY_SMOOTHING = 0.7, 1.0, 3.0
WANTED_CONTRAST = 20
"""Smooth until the objects stand this many noise deviations above the background."""
WINDOW = 3
"""The background's window, in object widths."""
SIGNIFICANT = 6
"""An object must somewhere rise this many deviations above the background."""
LOG_FLOOR = 0.04
"""Where the logarithm turns linear, as a share of the brightest objects' height."""
GLOW_EDGE, SHADOW_EDGE = 0.25, 0.45
"""A bright or a dark object ends where it has fallen to this share of the peak nearby."""
CORE = 1.5
"""An object must somewhere reach this multiple of the threshold; fainter specks are dropped."""
SPIKE = 1.0
"""A lone pixel that stands out by this much of the image's whole range is a fault of the camera."""
CROWDED = 10
"""A background that varies this many times more than the noise is no background, but structure."""

_LEAST_NOISE = 1e-5  # Of the range; float32 rounding must not count as contrast.
_SAMPLE = 2**17


class _Scene(NamedTuple):
    """A flattened plane, with the background at zero and the objects positive."""

    sigma: float
    radius: int
    heights: Array
    deviation: float
    threshold: float
    objects: Bools


def auto(volume: Volume, classes: int, *, surface: bool) -> Iterator[LocalPlane]:
    for z in volume.wanted:
        yield _segment_within_frame(volume.plane(z), volume.valid(z), volume.objects_high, surface)


def _segment_within_frame(
    plane: Array, valid: Bools | None, bright: bool, surface: bool
) -> LocalPlane:
    """Where there is nothing inside a frame, the frame is what the picture shows."""
    signal, _, _ = _normalised(plane, valid, bright)
    frame = find_frame(signal, max(SIGNIFICANT * _pixel_noise(signal, valid), _LEAST_NOISE))
    del signal
    if frame is not None:
        inner = _segment_plane(plane, both(~frame, valid), bright, surface)
        if "scale" in inner.details:
            warning = "A band along the image's edge was taken for a frame, and left as background."
            return replace(inner, warnings=(*inner.warnings, warning))
    return _segment_plane(plane, valid, bright, surface)


def _segment_plane(plane: Array, valid: Bools | None, bright: bool, surface: bool) -> LocalPlane:
    from scipy import ndimage

    signal, origin, unit = _normalised(plane, valid, bright)
    tilt = _tilt(ndimage.uniform_filter(signal, 5), valid)
    signal -= tilt
    field = _Field(signal, valid, bright)
    scene = field.find_objects()
    limits = window_extreme(np.maximum, scene.heights, scene.radius // WINDOW // 2)
    limits *= GLOW_EDGE if bright else SHADOW_EDGE
    np.maximum(limits, np.float32(scene.threshold), out=limits)
    objects = scene.objects & (scene.heights > limits)

    details: dict[str, float | str] = {"smoothing": scene.sigma, "background_radius": scene.radius}
    warnings: tuple[str, ...] = ()
    if not objects.any():
        warnings = ("The field is empty: nothing stands out from the background's noise.",)
    else:
        details["scale"] = "logarithmic" if bright else "linear"
        details["least_contrast"] = float(f"{scene.threshold * abs(unit):.4g}")
        if field.is_crowded:
            warnings = ("The image has no clear background, so the objects are uncertain.",)
    labels = (objects if bright else ~objects).view(np.uint8)
    if not surface:
        return LocalPlane(labels, None, warnings, details)
    background = field.smoothed(scene.sigma) + tilt - scene.heights
    thresholds = origin + unit * (background + limits).astype(np.float64)
    return LocalPlane(labels, rounded_down(thresholds)[None], warnings, details)


class _Field:
    """One plane, with the objects high, looked at under different smoothing and windows."""

    def __init__(self, signal: Array, valid: Bools | None, bright: bool) -> None:
        from scipy.ndimage import gaussian_filter

        self._valid, self._bright = valid, bright
        # What a Gaussian of σ = 1 leaves of the pixels' noise; a wider one leaves 1/σ of that.
        self._noise = _pixel_noise(signal, valid) / (2 * math.sqrt(math.pi))
        self._widest = max(WINDOW, min(signal.shape) // 6)
        self.smoothed = functools.lru_cache(1)(functools.partial(gaussian_filter, signal))
        self.is_crowded = False

    def find_objects(self) -> _Scene:
        """Look through a wide window, then fit the smoothing and the window to what was seen."""
        scene = self._look(LIGHT_SMOOTHING, self._widest)
        is_uneven = scene.deviation > CROWDED * max(self._noise, _LEAST_NOISE)
        if not scene.objects.any():  # Faint objects need more smoothing.
            scene = self._look(HEAVY_SMOOTHING, self._widest)
        if not scene.objects.any() and is_uneven:
            self.is_crowded = True
            scene = self._look(LIGHT_SMOOTHING, self._widest)
        if not scene.objects.any():
            return scene
        needed = WANTED_CONTRAST * self._noise / float(np.median(scene.heights[scene.objects]))
        sigma = min(max(round(needed, 1), LEAST_SMOOTHING), HEAVY_SMOOTHING)
        tried: set[int] = set()
        while len(tried) < 3 and scene.objects.any():
            if (radius := WINDOW * _half_width(scene.objects)) in tried:
                break
            tried.add(radius)
            del scene  # Or two scenes would be in memory at once.
            scene = self._look(sigma, radius)
        return scene

    def _look(self, sigma: float, radius: int) -> _Scene:
        smoothed = self.smoothed(sigma)
        radius = _wide_enough(smoothed, radius)
        heights = smoothed - background_of(smoothed, radius)
        sample = _sample(heights, self._valid).astype(np.float64)
        # The darkest quarter is background even in a dense field. For a Gaussian, these quantiles
        # are 0.97 deviations apart, and the upper one is 0.67 below the mean.
        lower, upper = np.quantile(sample, (0.05, 0.25))
        spread = 0.0 if self.is_crowded else float(upper - lower) / 0.97
        deviation = max(spread, self._noise / sigma, _LEAST_NOISE)
        level = float(upper) + 0.67 * spread
        heights -= np.float32(level)
        threshold = _threshold(sample - level, deviation, self._bright)
        candidates = both(heights > threshold, self._valid)
        cores = heights > max(CORE * threshold, SIGNIFICANT * deviation)
        return _Scene(sigma, radius, heights, deviation, threshold, _holding(candidates, cores))


def _normalised(plane: Array, valid: Bools | None, bright: bool) -> tuple[Array, float, float]:
    """Float32 in which the objects are high, and the origin and unit that lead back to the pixels."""
    values = fill_gaps(plane.astype(np.float64), valid)
    low, origin, high = np.quantile(_sample(values, valid), (0.001, 0.5, 0.999), method="lower")
    unit = (float(high - low) or float(np.ptp(values)) or 1.0) * (1 if bright else -1)
    values -= origin
    values /= unit
    signal = values.clip(-1e3, 1e3, out=values).astype(np.float32)
    tame_spikes(signal, SPIKE)
    return signal, float(origin), unit


def _sample(values: Array, valid: Bools | None) -> Array:
    flat = values.ravel() if valid is None or not valid.any() else values[valid]
    if len(flat) <= _SAMPLE:
        return flat
    # Steps of the golden ratio spread evenly, and cannot fall in step with a pattern in the image.
    return flat[(np.arange(_SAMPLE) * 0.6180339887498949 % 1 * len(flat)).astype(np.int64)]


def _pixel_noise(signal: Array, valid: Bools | None) -> float:
    """The deviation of single pixels, from mixed second differences, which ramps and edges cancel."""
    if min(signal.shape) < 2:
        return 0.0
    differences = np.diff(np.diff(signal, axis=0), axis=1)
    sampled = _sample(differences, None if valid is None else valid[1:, 1:])
    return float(np.abs(sampled).mean() * math.sqrt(math.pi / 2) / 2)


def _tilt(blurred: Array, valid: Bools | None) -> Array:
    """The ramp that the typical slope makes. A window cannot follow a ramp up to the border."""
    tilt = np.zeros_like(blurred)
    for view, values, usable in (
        (tilt, blurred, valid),
        (tilt.T, blurred.T, None if valid is None else valid.T),
    ):
        if lag := len(values) // 32:
            both_valid = None if usable is None else usable[lag:] & usable[:-lag]
            slope = np.median(_sample(values[lag:] - values[:-lag], both_valid)) / lag
            view += (slope * np.arange(len(values), dtype=np.float32))[:, None]
    return tilt


def _wide_enough(smoothed: Array, radius: int) -> int:
    """Widen the window while sharp edges are left in the background, for those belong to objects."""

    def steepness(image: Array) -> Array:
        slopes: Array = image[1:, 1:] - image[1:, :-1]
        down = image[1:, 1:] - image[:-1, 1:]
        slopes *= slopes
        slopes += np.square(down, out=down)
        np.sqrt(slopes, out=slopes)
        return slopes

    def sharpness(slopes: Array) -> float:
        slopes -= ordinary
        return float(np.square(slopes.clip(0, out=slopes), out=slopes).sum())

    if min(smoothed.shape) < 2:
        return int(max(smoothed.shape))
    ordinary = 3 * np.median(_sample(steepness(smoothed), None))
    in_image = sharpness(steepness(smoothed))
    while radius < max(smoothed.shape):
        if sharpness(steepness(opening(smoothed, radius))) <= in_image / 4:
            break
        radius = radius * 3 // 2
    return radius


def _threshold(heights: Array, deviation: float, bright: bool) -> float:
    """Otsu's threshold on the heights above the background, and never within its noise.

    Glowing objects differ in brightness by factors, so their heights are taken as logarithms.
    Dark objects cannot be darker than black, so theirs are not.
    """
    significant = SIGNIFICANT * deviation
    top = max(float(np.quantile(heights, 0.995)), significant)  # Debris is clipped to this.
    heights = heights.clip(0, top)
    floor = max(LOG_FLOOR * top, significant)
    found = floor * math.expm1(_otsu(np.log1p(heights / floor))) if bright else _otsu(heights)
    return max(found, significant / 2)


def _holding(candidates: Bools | None, cores: Bools) -> Bools:
    """The connected pieces of the candidates that contain a core."""
    from scipy.ndimage import label

    pieces, count = label(candidates, np.ones((3, 3)))
    keep = np.zeros(count + 1, np.bool_)
    keep[pieces[cores]] = True
    keep[0] = False
    kept: Bools = keep[pieces]
    return kept


def _otsu(sample: Array) -> float:
    """Midway across the gap that Otsu's threshold falls in."""
    histogram = count_pixels(sample)
    if len(histogram) < 2:
        return 0.0
    levels = Levels(histogram.counts.astype(np.float64), histogram.positions, histogram)
    (cut,) = otsu(levels, 2).cuts
    return float(histogram.values[cut : cut + 2].mean())


def _half_width(objects: Bools) -> int:
    """In a disc, half the pixels lie within about a third of the radius from the edge."""
    from scipy.ndimage import distance_transform_cdt

    return 3 * max(1, int(np.median(distance_transform_cdt(objects)[objects])))


METHODS = (
    LocalMethod(
        name="auto",
        help="Just the objects: copes with noise, debris and uneven light, with nothing to tune.",
        citation="graycut's auto method: background flattening and Otsu's threshold (Otsu N, 1979, "
        "IEEE Trans Syst Man Cybern 9(1):62-66), scaled to the image's noise and object size.",
        run=auto,
    ),
)
