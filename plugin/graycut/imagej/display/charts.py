"""What the plot of a histogram shows, whoever draws it."""

import math
from typing import Any, NamedTuple

import numpy as np

from graycut.core.arrays import Floats
from graycut.core.histogram import Histogram
from graycut.core.statistics import ThresholdResult
from graycut.registry import GlobalMethod, all_methods

FRAME = 560, 280
RAMP_SHARE = 0.07
BAR_COLOUR, THRESHOLD_COLOUR, CURVE_COLOUR, FIT_COLOUR = "#9aa5b1", "#d62728", "#1f5fbf", "#e08a00"

_BARS = 256
_MOST_LABELS = 8


class Line(NamedTuple):
    colour: str
    x: Floats
    y: Floats
    """NaN where there is no line."""


class Mark(NamedTuple):
    threshold: float
    label: str
    lines_down: float
    """How far below the top the label stands, in lines of text."""


class Chart:
    """The counts over a grey ramp, with the thresholds and the criterion."""

    def __init__(self, result: ThresholdResult, title: str, unit: str) -> None:
        histogram = result.histogram
        self.edges, counts = _bars(histogram or Histogram([0]))
        # One tall background peak would flatten everything else.
        self.is_log = bool(counts.any() and counts.max() > 50 * _median(counts[counts > 0]))
        self.bottom = 0.7 if self.is_log else 0.0
        self.top = counts.max() ** 1.25 if self.is_log else max(counts.max(), 1) * 1.25
        self.counts = np.maximum(counts, self.bottom)
        self.heading = f"{title}    {result.method}, η = {result.separability:.3f}"
        self.x_label, self.y_label = f"Value ({unit})" if unit else "Value", "Pixels"
        self.lines: list[Line] = []
        self.legend = {"pixels": BAR_COLOUR}
        self._add_criterion(result)
        self._add_gaussians(result)
        has_few = len(result.thresholds) <= _MOST_LABELS
        self.mark_width = 2 if has_few else 1
        self.marks = [
            Mark(float(threshold), f" {threshold:.6g}" if has_few else "", 1.3 + index % 2)
            for index, threshold in enumerate(result.thresholds)
            if self.edges[0] <= threshold <= self.edges[-1]
        ]

    def height(self, share: Any) -> Any:
        """The count that lies this far from the foot of the bars to the top."""
        return self.bottom * (self.top / self.bottom) ** share if self.is_log else share * self.top

    def share(self, height: Any) -> Any:
        if self.is_log:
            return np.log(height / self.bottom) / math.log(self.top / self.bottom)
        return height / self.top

    def _add_criterion(self, result: ThresholdResult) -> None:
        curve = result.curve
        if curve is None or not (finite := np.isfinite(curve.scores)).any():
            return
        thresholds, scores = curve.thresholds[finite].astype(np.float64), curve.scores[finite]
        shown = np.linspace(0, len(scores) - 1, min(len(scores), 4 * _BARS)).astype(np.int64)
        low, high = (0.0, 1.0) if curve.name == "separability" else (scores.min(), scores.max())
        heights = self.height(0.8 * (scores[shown] - low) / (high - low or 1))
        self.lines.append(Line(CURVE_COLOUR, thresholds[shown], heights))
        name = "η(k)" if curve.name == "separability" else curve.name
        extent = f"peak {scores.max():.3g}" if low == 0 else f"{low:.3g} to {high:.3g}"
        self.legend[f"{name}, {extent}"] = CURVE_COLOUR

    def _add_gaussians(self, result: ThresholdResult) -> None:
        method, edges = all_methods().get(result.method), self.edges
        if not (isinstance(method, GlobalMethod) and method.fits_gaussians):
            return
        values, bar = np.linspace(edges[0], edges[-1], 2 * _BARS), edges[1] - edges[0]
        for c in (c for c in result.classes if c.count):
            variance = c.variance + bar * bar / 12
            bell = np.exp(-((values - c.mean) ** 2) / (2 * variance))
            pixels = bell / math.sqrt(math.tau * variance) * c.count * bar
            is_seen = pixels > max(self.bottom, pixels.max() / 1e6)
            self.lines.append(Line(FIT_COLOUR, values, np.where(is_seen, pixels, np.nan)))
            self.legend["fitted Gaussians"] = FIT_COLOUR


def _median(values: Floats) -> float:
    """NumPy's own imports its masked arrays, which takes longer than many plots."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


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
