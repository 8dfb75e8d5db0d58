"""Draws a histogram with ImageJ's ``Plot``, and text with Java's fonts."""

import functools
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from graycut.core.arrays import Array, Bytes
from graycut.core.statistics import ThresholdResult
from graycut.errors import OutputError
from graycut.imagej.buffers import to_numpy, to_text, unpacked
from graycut.imagej.display.charts import BAR_COLOUR, FRAME, RAMP_SHARE, THRESHOLD_COLOUR, Chart
from graycut.imagej.setup.runtime import java

_STROKE = 4
_LONGEST_LINE, _TALLEST_LINE = 700, 24

_slate_lock = threading.Lock()


def draw_histogram(
    result: ThresholdResult,
    title: str,
    *,
    unit: str = "",
    dark_is_high: bool = False,
    size: tuple[int, int] = FRAME,
) -> Any:
    """A ``Plot`` of the counts over a grey ramp, with the thresholds and the criterion."""
    title = to_text(title)
    chart = Chart(result, title, unit)
    with _drawing():
        plot = java("ij.gui.Plot")(title, chart.x_label, chart.y_label)
        plot.setFormatFlags(plot.X_NUMBERS | plot.Y_NUMBERS | plot.X_TICKS | plot.Y_TICKS)
        plot.setAxisYLog(chart.is_log)
        plot.setFrameSize(*size)
        plot.setLimits(chart.edges[0], chart.edges[-1], chart.height(-RAMP_SHARE), chart.top)
        plot.setColor(BAR_COLOUR, BAR_COLOUR)
        plot.add("filled", np.repeat(chart.edges, 2)[1:-1], np.repeat(chart.counts, 2))
        plot.setLineWidth(2)
        for line in chart.lines:
            plot.setColor(line.colour)
            plot.add("line", line.x, line.y)
        _add_ramp(plot, size, dark_is_high)
        _add_thresholds(plot, chart, 18 / size[1])
        plot.setColor("black")
        plot.setLineWidth(1)
        plot.addLabel(0.0, 0.0, chart.heading)
        if len(chart.legend) > 1:
            plot.addLegend("\n".join(chart.legend), "top-right")
        plot.draw()
    return plot


@functools.cache
def picture_size(size: tuple[int, int]) -> tuple[int, int]:
    """The width and height of a plot whose frame has this size."""
    processor = draw_histogram(ThresholdResult("", (), ()), "", size=size).getProcessor()
    return int(processor.getWidth()), int(processor.getHeight())


def lettering(text: str, size: int) -> Bytes:
    """How much ink a line of text puts on each pixel, from 0 to 255."""
    with _drawing():
        graphics, pixels, metrics = _slate(size)
        text = to_text(text)
        with _slate_lock:
            graphics.clearRect(0, 0, _LONGEST_LINE, _TALLEST_LINE)
            graphics.drawString(text, 0, size + 1)
            ink = to_numpy(pixels).reshape(_TALLEST_LINE, _LONGEST_LINE)
        return ink[: size + 5, : metrics.stringWidth(text)].astype(np.uint8)


@functools.cache
def _slate(size: int) -> tuple[Any, Any, Any]:
    """White on black, so that a pixel's lowest byte is its ink."""
    kind, hints = java("java.awt.image.BufferedImage"), java("java.awt.RenderingHints")
    image = kind(_LONGEST_LINE, _TALLEST_LINE, kind.TYPE_INT_RGB)
    graphics = image.createGraphics()
    graphics.setRenderingHint(hints.KEY_TEXT_ANTIALIASING, hints.VALUE_TEXT_ANTIALIAS_ON)
    graphics.setFont(java("java.awt.Font")("Arial", 0, size))  # As in ImageJ's plots.
    return graphics, image.getRaster().getDataBuffer().getData(), graphics.getFontMetrics()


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
    packed = to_numpy(strip.getPixels()).reshape(strip.getHeight(), strip.getWidth())
    text = np.stack(unpacked(packed), axis=-1)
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


def _add_ramp(plot: Any, size: tuple[int, int], dark_is_high: bool) -> None:
    """Upright strokes side by side under the bars, which the plot's list of values leaves out."""
    top, steps = 1 / (1 + RAMP_SHARE) + 3 / size[1], size[0] // _STROKE + 1
    plot.setLineWidth(_STROKE + 1)
    for step in range(steps):
        share = step / (steps - 1)
        grey = round(255 * (1 - share if dark_is_high else share))
        plot.setColor(java("java.awt.Color")(grey, grey, grey))
        x = (2 + share * (size[0] - 4)) / size[0]
        plot.drawNormalizedLine(x, top, x, 1 - 2 / size[1])


def _add_thresholds(plot: Any, chart: Chart, line: float) -> None:
    """``line`` is the height of a line of text, as a share of the plot's."""
    plot.setColor(THRESHOLD_COLOUR)
    plot.setLineWidth(chart.mark_width)
    for threshold, label, lines_down in chart.marks:
        plot.drawLine(threshold, chart.height(-RAMP_SHARE), threshold, chart.height(1.0))
        if label:
            plot.addText(label, threshold, chart.height(1 - line * lines_down))
