"""Draws a histogram with its thresholds, using ImageJ's ``Plot``."""

import functools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from graycut.core.arrays import Array, Bytes, Floats
from graycut.core.histogram import Histogram
from graycut.core.statistics import ThresholdResult
from graycut.errors import OutputError
from graycut.imagej.buffers import to_numpy, to_text
from graycut.imagej.setup.runtime import java
from graycut.registry import GlobalMethod, all_methods

_FRAME = 560, 280
_BARS = 256
_STROKE = 4
_RAMP_SHARE = 0.07
_MOST_LABELS = 8
_WHITE = 0xFFFFFF
_BAR_COLOUR, _THRESHOLD_COLOUR, _CURVE_COLOUR, _FIT_COLOUR = (
    "#9aa5b1",
    "#d62728",
    "#1f5fbf",
    "#e08a00",
)


def draw_histogram(
    result: ThresholdResult,
    title: str,
    *,
    unit: str = "",
    dark_is_high: bool = False,
    size: tuple[int, int] = _FRAME,
    has_ramp: bool = True,
) -> Any:
    """A ``Plot`` of the counts over a grey ramp, with the thresholds and the criterion."""
    histogram, title = result.histogram, to_text(title)
    if histogram is None or not len(histogram):
        histogram = Histogram([0])
    edges, counts = _bars(histogram)
    # One tall background peak would flatten everything else.
    is_log = counts.any() and counts.max() > 50 * np.median(counts[counts > 0])
    bottom, top = (0.7, counts.max() ** 1.25) if is_log else (0.0, max(counts.max(), 1) * 1.25)

    def height(share: Any) -> Any:
        return bottom * (top / bottom) ** share if is_log else share * top

    with _drawing():
        plot = java("ij.gui.Plot")(title, f"Value ({unit})" if unit else "Value", "Pixels")
        plot.setFormatFlags(plot.X_NUMBERS | plot.Y_NUMBERS | plot.X_TICKS | plot.Y_TICKS)
        plot.setAxisYLog(bool(is_log))
        plot.setFrameSize(*size)
        plot.setLimits(edges[0], edges[-1], height(-_RAMP_SHARE), top)
        plot.setColor(_BAR_COLOUR, _BAR_COLOUR)
        plot.add("filled", np.repeat(edges, 2)[1:-1], np.repeat(np.maximum(counts, bottom), 2))
        legend = ["pixels", *_add_criterion(plot, result, height)]
        legend += _add_gaussians(plot, result, edges, bottom)
        if has_ramp:
            _add_ramp(plot, size, dark_is_high)
        _add_thresholds(plot, result, edges, height, 18 / size[1])
        plot.setColor("black")
        plot.setLineWidth(1)
        plot.addLabel(0.0, 0.0, f"{title}    {result.method}, η = {result.separability:.3f}")
        if len(legend) > 1:
            plot.addLegend("\n".join(legend), "top-right")
        plot.draw()
    return plot


@functools.cache
def picture_size(size: tuple[int, int]) -> tuple[int, int]:
    """The width and height of a plot whose frame has this size."""
    processor = draw_histogram(ThresholdResult("", (), ()), "", size=size).getProcessor()
    return int(processor.getWidth()), int(processor.getHeight())


def histogram_picture(result: ThresholdResult, title: str, unit: str, dark_is_high: bool) -> Bytes:
    """The plot as (height, width, 3) bytes.

    The ramp's strokes take ImageJ longer than all the rest, so here it is painted in afterwards.
    """
    plot = draw_histogram(result, title, unit=unit, has_ramp=False)
    packed, frame = _packed(plot.getProcessor()), plot.getDrawingFrame()
    left, top, width, height = frame.x, frame.y, frame.width, frame.height
    strip = packed[top + round(height / (1 + _RAMP_SHARE)) + 1 : top + height, left : left + width]
    greys = np.rint(np.linspace(0, 255, width)).astype(np.int32) * 0x010101
    colours = strip & _WHITE
    is_bare = (colours == _WHITE) | (colours == int(_BAR_COLOUR[1:], 16))
    np.copyto(strip, greys[::-1] if dark_is_high else greys, where=is_bare)
    return _as_rgb(packed)


def _packed(processor: Any) -> Array:
    return to_numpy(processor.getPixels()).reshape(processor.getHeight(), processor.getWidth())


def _as_rgb(packed: Array) -> Bytes:
    parts = packed.astype("<i4", copy=False).view(np.uint8)
    rgb = np.empty((*packed.shape, 3), np.uint8)
    for channel in range(3):
        rgb[..., channel] = parts[:, 2 - channel :: 4]
    return rgb


def captioned(picture: Array, lines: Sequence[str]) -> Array:
    """An RGB picture with lines of text under it, on white."""
    height, width, _ = picture.shape
    with _drawing():
        strip = java("ij.process.ColorProcessor")(max(width, 220) + 8, 16 * len(lines) + 12)
        strip.setColor("white")
        strip.fill()
        strip.setColor("black")
        strip.setAntialiasedText(True)
        for number, line in enumerate(lines):
            strip.setFont(java("java.awt.Font")("SansSerif", int(number == 0), 12))
            strip.drawString(to_text(line), 2, 18 + 16 * number)
    text = _as_rgb(_packed(strip))
    canvas = np.full((height, *text.shape[1:]), 255, np.uint8)
    canvas[:, :width] = picture
    return np.concatenate([canvas, text])


@contextmanager
def _drawing() -> Iterator[None]:
    try:
        yield
    except (java("java.lang.LinkageError"), java("java.lang.InternalError")) as error:
        raise OutputError(
            f"This Java cannot draw text ({error.getClass().getSimpleName()}); "
            "install fontconfig and a font, or leave the plot out with --no-plot."
        ) from None


def _bars(histogram: Histogram) -> tuple[Floats, Floats]:
    """Bars that each span the same number of possible levels, so that none is spuriously tall."""
    values = histogram.values.astype(np.float64)
    span = values[-1] - values[0]
    if len(values) > 1 and histogram.values.dtype.kind == "f":
        step = max(float(np.diff(values).min()), span / _BARS / 1e6)
    else:
        step = float(np.gcd.reduce(np.diff(histogram.values)) if len(values) > 1 else 1)
    width = step * math.ceil((span + step) / step / _BARS)
    first = values[0] - step / 2
    counts = np.bincount(((values - first) / width).astype(np.int64), histogram.counts)
    return first + width * np.arange(len(counts) + 1), counts.astype(np.float64)


def _add_criterion(plot: Any, result: ThresholdResult, height: Any) -> list[str]:
    curve = result.curve
    if curve is None or not (finite := np.isfinite(curve.scores)).any():
        return []
    thresholds, scores = curve.thresholds[finite].astype(np.float64), curve.scores[finite]
    shown = np.linspace(0, len(scores) - 1, min(len(scores), 4 * _BARS)).astype(np.int64)
    low, high = (0.0, 1.0) if curve.name == "separability" else (scores.min(), scores.max())
    plot.setColor(_CURVE_COLOUR)
    plot.setLineWidth(2)
    plot.add("line", thresholds[shown], height(0.8 * (scores[shown] - low) / (high - low or 1)))
    name = "η(k)" if curve.name == "separability" else curve.name
    return [f"{name}, peak {scores.max():.3g}" if low == 0 else f"{name}, {low:.3g} to {high:.3g}"]


def _add_gaussians(plot: Any, result: ThresholdResult, edges: Floats, bottom: float) -> list[str]:
    method = all_methods().get(result.method)
    if not (isinstance(method, GlobalMethod) and method.fits_gaussians):
        return []
    values, bar = np.linspace(edges[0], edges[-1], 2 * _BARS), edges[1] - edges[0]
    fitted = [c for c in result.classes if c.count]
    plot.setColor(_FIT_COLOUR)
    plot.setLineWidth(2)
    for c in fitted:
        variance = c.variance + bar * bar / 12
        bell = np.exp(-((values - c.mean) ** 2) / (2 * variance)) / math.sqrt(math.tau * variance)
        pixels = bell * c.count * bar
        plot.add("line", values, np.where(pixels > max(bottom, pixels.max() / 1e6), pixels, np.nan))
    return ["fitted Gaussians"] if fitted else []


def _add_ramp(plot: Any, size: tuple[int, int], dark_is_high: bool) -> None:
    """Upright strokes side by side under the bars, which the plot's list of values leaves out."""
    top, steps = 1 / (1 + _RAMP_SHARE) + 3 / size[1], size[0] // _STROKE + 1
    plot.setLineWidth(_STROKE + 1)
    for step in range(steps):
        share = step / (steps - 1)
        grey = round(255 * (1 - share if dark_is_high else share))
        plot.setColor(java("java.awt.Color")(grey, grey, grey))
        x = (2 + share * (size[0] - 4)) / size[0]
        plot.drawNormalizedLine(x, top, x, 1 - 2 / size[1])


def _add_thresholds(
    plot: Any, result: ThresholdResult, edges: Floats, height: Any, line: float
) -> None:
    """``line`` is the height of a line of text, as a share of the plot's."""
    plot.setColor(_THRESHOLD_COLOUR)
    plot.setLineWidth(2 if len(result.thresholds) <= _MOST_LABELS else 1)
    for index, threshold in enumerate(result.thresholds):
        if not edges[0] <= threshold <= edges[-1]:
            continue
        plot.drawLine(float(threshold), height(-_RAMP_SHARE), float(threshold), height(1.0))
        if len(result.thresholds) <= _MOST_LABELS:
            plot.addText(
                f" {threshold:.6g}", float(threshold), height(1 - line * (1.3 + index % 2))
            )
