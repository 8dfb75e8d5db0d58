"""The report's plot of the conditions as one of ImageJ's, for a Fiji that can open no browser."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np

from graycut.imagej.buffers import to_text
from graycut.imagej.setup.runtime import java

_MOST_CONDITIONS, _MOST_LETTERS = 12, 130
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
"""Okabe and Ito's, which the colour-blind tell apart."""

_Points = list[tuple[float, Mapping[str, Any]]]
"""Each with its place along X, and its replicates' ``each``, ``mean`` and ``sd``."""


def draw_conditions(title: str, figure: Mapping[str, Any]) -> Any | None:
    """``None`` where the names would not fit. Of several channels or regions, it shows the first."""
    measure, clock = figure["first"], figure["clock"]
    samples = [
        (own["name"], sample)
        for own in figure["series"]
        for sample in own["samples"]
        if sample["values"].get(measure, {}).get("n")
    ]
    layer = samples[0][1]["layer"] if samples else ""
    series: dict[str, _Points] = {}
    for name, sample in (pair for pair in samples if pair[1]["layer"] == layer):
        points = series.setdefault(name, [])
        points.append((sample["time"] if clock else len(series) - 1, sample["values"][measure]))
    letters = len(series) * max(map(len, series), default=0)
    if not series or (
        len(series) > len(_COLOURS)
        if clock
        else len(series) > _MOST_CONDITIONS or letters > _MOST_LETTERS
    ):
        return None
    # ImageJ reads a list in braces as the names along an axis.
    names = [name.replace(",", ";").replace("\t", " ").replace("\n", " ") for name in series]
    across = clock or f"{{{','.join(names)}}}"
    plot = java("ij.gui.Plot")(to_text(title), to_text(across), to_text(measure))
    plot.setFrameSize(max(400, 0 if clock else 8 * letters), 230)
    if clock:
        _add_courses(plot, list(series.values()), names)
    else:
        _add_replicates(plot, [points[0] for points in series.values()])
    heading = [layer, f"mean ± SD of the {figure['unit']}s"]
    plot.setColor("black")
    plot.addLabel(0.0, 0.0, to_text(": ".join(filter(None, heading))))
    plot.draw()
    return plot


def _add_replicates(plot: Any, points: _Points) -> None:
    _set_limits(plot, points, 0.6)
    for (x, numbers), colour in zip(points, cycle(_COLOURS), strict=False):
        each = np.array([value for value in numbers["each"] if value is not None], float)
        mean, sd = numbers["mean"], numbers["sd"] or 0
        plot.setColor("black")
        plot.drawLine(x - 0.25, mean, x + 0.25, mean)
        plot.drawLine(float(x), mean - sd, float(x), mean + sd)
        for end in (mean - sd, mean + sd):
            plot.drawLine(x - 0.06, end, x + 0.06, end)
        plot.setColor(colour, colour)
        plot.add("circle", x + np.linspace(-0.2, 0.2, len(each) + 2)[1:-1], each)


def _add_courses(plot: Any, series: Sequence[_Points], names: Sequence[str]) -> None:
    times = [x for points in series for x, _ in points]
    _set_limits(plot, [point for own in series for point in own], 0.05 * np.ptp(times) or 0.5)
    for points, colour in zip(series, _COLOURS, strict=False):
        ordered = sorted((x, numbers["mean"], numbers["sd"] or 0) for x, numbers in points)
        x, mean, sd = np.array(ordered, float).T.copy()
        plot.setColor(colour, colour)
        plot.addPoints(x, mean, sd, plot.CONNECTED_CIRCLES)
    plot.setColor("black")
    plot.addLegend(to_text("\n".join(names)))


def _set_limits(plot: Any, points: _Points, margin: float) -> None:
    """From zero, so that a small difference looks small."""
    heights = [0.0, *(v for _, numbers in points for v in numbers["each"] if v is not None)]
    heights += [own["mean"] + sign * (own["sd"] or 0) for _, own in points for sign in (-1, 1)]
    places = [x for x, _ in points]
    top = 1.1 * max(heights) or 1.0
    plot.setLimits(min(places) - margin, max(places) + margin, 1.1 * min(heights), top)
