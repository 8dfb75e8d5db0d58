"""A volume's planes as ``auto`` sees them: float32, with the objects high and artefacts removed."""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from graycut._support.threads import share
from graycut.core.arrays import Array, Bools, both
from graycut.core.histogram import Histogram
from graycut.filters.background import fill_gaps
from graycut.filters.gaussian import bell
from graycut.local.auto.artefacts import find_frame, tame_spikes
from graycut.registry import Volume

SPIKE = 1.0
"""A lone pixel that stands out by this much of the image's whole range is a fault of the camera."""
LEAST_NOISE = 1e-5
"""Of the range; float32 rounding must not count as contrast."""

_SAMPLE = 2**16
_CACHE_BYTES = 2**27


class Units(NamedTuple):
    """A signal s stands for the pixel value origin + unit * s."""

    origin: float
    unit: float


class Plane(NamedTuple):
    signal: Array
    """Where pixels are not valid, it has the value of the nearest that is."""
    valid: Bools | None
    has_frame: bool


def units_of(histogram: Histogram, bright: bool) -> Units:
    """The median is zero, and nearly all pixels lie within one unit of each other."""
    if not len(histogram):
        return Units(0.0, 1.0)
    ranks = np.array([0.001, 0.5, 0.999]) * histogram.total
    values = histogram.values.astype(np.float64)
    low, origin, high = values[np.searchsorted(np.cumsum(histogram.counts), ranks)]
    return Units(float(origin), float(high - low or np.ptp(values) or 1) * (1 if bright else -1))


def grey_level(histogram: Histogram, units: Units) -> float:
    """The signal of one step between whole-numbered values; 0 for other values."""
    return 0.0 if (histogram.values[:4096].astype(np.float64) % 1).any() else 1 / abs(units.unit)


def converted(pixels: Array, units: Units) -> Array:
    signal = np.empty(pixels.shape, np.float32)
    exact: Any = np.float32 if pixels.itemsize <= 2 and units.origin % 1 == 0 else np.float64

    def convert(bands: Iterator[slice]) -> None:
        for rows in bands:
            with np.errstate(all="ignore"):
                band = np.subtract(pixels[rows], units.origin, dtype=exact)
                band *= 1 / units.unit
            np.clip(band, -1e3, 1e3, out=signal[rows])

    share(convert, len(pixels), piece=2**17 // pixels.shape[1] + 1)
    return signal


def least_frame_step(noise: float) -> float:
    return max(6 * noise, LEAST_NOISE)


def prepared(volume: Volume, z: int, units: Units, look_for_frame: bool) -> Plane:
    pixels, valid = volume.plane(z), volume.valid(z)
    signal = fill_gaps(converted(pixels, units), valid)
    tame_spikes(signal, SPIKE)
    look_for_frame &= volume.may_have_frame
    frame = find_frame(signal, least_frame_step(pixel_noise(signal))) if look_for_frame else None
    if frame is not None:
        valid = both(~frame, valid)
        signal = fill_gaps(signal, valid)
    return Plane(np.ascontiguousarray(signal), valid, frame is not None)


def across_slices(
    volume: Volume, units: Units, look_for_frame: bool, sigma: float
) -> Callable[[int], Plane]:
    """A function that gives each plane blended with its neighbours, by a Gaussian along Z."""
    one = functools.partial(prepared, volume, units=units, look_for_frame=look_for_frame)
    if sigma < 0.3 or volume.shape[0] == 1:
        return one
    weights = bell(sigma)
    cached = functools.lru_cache(planes_in_cache(volume, 2 * len(weights)))(one)

    def blended(z: int) -> Plane:
        own = cached(z)
        total, weight = weights[0] * own.signal, weights[0]
        for other in range(max(z - len(weights) + 1, 0), min(z + len(weights), volume.shape[0])):
            if other != z and ((near := cached(other)).valid is None or near.valid.any()):
                total += weights[abs(other - z)] * near.signal
                weight += weights[abs(other - z)]
        total /= weight
        return own._replace(signal=total)

    return blended


def planes_in_cache(volume: Volume, wanted: int) -> int:
    return min(wanted, _CACHE_BYTES // (4 * volume.shape[1] * volume.shape[2]))


def spread_out(length: int, count: int) -> Array:
    """Steps of the golden ratio spread evenly, and cannot fall in step with a pattern in the image."""
    if length <= count:
        return np.arange(length)
    return (_golden_steps(count) * length).astype(np.int64)


@functools.lru_cache(8)
def _golden_steps(count: int) -> Array:
    return np.sort((np.arange(count) * 0.6180339887498949 + 0.5) % 1)


def sample(values: Array, valid: Bools | None, count: int = _SAMPLE) -> Array:
    if valid is not None:
        values = values[valid]
    return values.ravel().take(_sampled_places(values.size, count))


@functools.lru_cache(8)
def _sampled_places(length: int, count: int) -> Array:
    return spread_out(length, count)


def pixel_noise(signal: Array, valid: Bools | None = None, lag: int = 1) -> float:
    """The deviation of single pixels, from mixed second differences, which ramps and edges cancel."""
    return noise_of(mixed_differences(signal, valid, lag))


def noise_of(differences: Array) -> float:
    return float(differences.mean() * np.sqrt(np.pi / 2) / 2) if differences.size else 0.0


def probed_rows(shape: tuple[int, ...], lag: int) -> Array:
    return spread_out(shape[0] - lag, _SAMPLE // shape[1] + 8)


def mixed_differences(signal: Array, valid: Bools | None, lag: int) -> Array:
    """Their sizes, on a sample of the rows."""
    if min(signal.shape) <= lag:
        return np.empty(0, signal.dtype)
    rows = probed_rows(signal.shape, lag)
    down = signal[rows + lag] - signal[rows]
    differences = np.abs(down[:, lag:] - down[:, :-lag])
    counted: Array = differences if valid is None else differences[valid[rows][:, lag:]]
    return counted
