"""The saved plot: the window's chart, painted with NumPy in a palette.

ImageJ's ``Plot`` and the RGB picture that it makes would cost a batch more than all its other work.
"""

import functools
import math

import numpy as np

from graycut.core.arrays import Array, Bytes, Floats
from graycut.imagej.display import charts, plots
from graycut.output.products import HistogramPlot

_WIDTH, _HEIGHT = charts.FRAME
_LEFT, _TOP = 75, 17
_RIGHT, _BOTTOM = _LEFT + _WIDTH, _TOP + _HEIGHT
_SIZE = _BOTTOM + 48, _RIGHT + 21
_FOOT = _HEIGHT / (1 + charts.RAMP_SHARE)
"""How far below the frame's top the bars stand."""
_TICK, _LINE, _FONT, _SMALL_FONT = 7, 18, 13, 10

_BLACK = "#000000"
_TINTS = {
    _BLACK: range(128),
    charts.BAR_COLOUR: range(128, 160),
    charts.THRESHOLD_COLOUR: range(160, 192),
    charts.CURVE_COLOUR: range(192, 224),
    charts.FIT_COLOUR: range(224, 256),
}
"""The indices that run from white to each colour."""

PALETTE = np.concatenate(
    [np.linspace(255, list(bytes.fromhex(c[1:])), len(own)) for c, own in _TINTS.items()]
).astype(np.uint8)
WHITE = 0


def paint_plot(plot: HistogramPlot) -> Bytes:
    """As indices into ``PALETTE``."""
    chart, canvas = charts.Chart(plot.result, plot.title, plot.unit), np.zeros(_SIZE, np.uint8)
    frame = canvas[_TOP : _BOTTOM + 1, _LEFT : _RIGHT + 1]
    _paint_bars(frame, chart)
    ramp = np.linspace(_solid(_BLACK), WHITE, _WIDTH + 1).round().astype(np.uint8)
    frame[round(_FOOT) + 1 :] = ramp[::-1] if plot.dark_is_high else ramp
    for line in chart.lines:
        _paint_line(frame, _across(chart, line.x), _down(chart, line.y), line.colour)
    for threshold, label, lines_down in chart.marks:
        x = round(float(_across(chart, threshold)))
        frame[:, max(0, x + 1 - chart.mark_width) : x + 1] = _solid(charts.THRESHOLD_COLOUR)
        top = _TOP + round(_LINE * (lines_down - 1))
        _write(canvas, label, _LEFT + x, top, charts.THRESHOLD_COLOUR)
    _paint_axes(canvas, chart)
    _write(canvas, chart.heading, _LEFT, 0)
    if len(chart.legend) > 1:
        _paint_legend(canvas, chart.legend)
    return canvas


def _across(chart: charts.Chart, values: Floats | float) -> Array:
    low, high = chart.edges[[0, -1]]
    places: Array = (values - low) / (high - low or 1) * _WIDTH
    return places


def _down(chart: charts.Chart, counts: Floats) -> Floats:
    places: Floats = (1 - chart.share(counts)) * _FOOT
    return places


def _paint_bars(frame: Bytes, chart: charts.Chart) -> None:
    bars = np.minimum(np.arange(_WIDTH + 1) * len(chart.counts) // _WIDTH, len(chart.counts) - 1)
    tops = _down(chart, chart.counts).round().astype(np.int16)[bars]
    is_covered = np.arange(_HEIGHT + 1, dtype=np.int16)[:, None] >= tops
    np.multiply(is_covered.view(np.uint8), _solid(charts.BAR_COLOUR), out=frame)


def _paint_line(frame: Bytes, x: Floats, y: Floats, colour: str) -> None:
    """Two pixels wide. Only its ends may be NaN."""
    if not (is_seen := np.isfinite(y)).any():
        return
    x, y = x[is_seen], y[is_seen].clip(-_HEIGHT, 2 * _HEIGHT)
    way = np.concatenate([[0], np.maximum(np.abs(np.diff(x)), np.abs(np.diff(y))).cumsum()])
    steps = np.arange(way[-1] + 1)
    columns, rows = (np.interp(steps, way, axis).round().astype(np.intp) for axis in (x, y))
    is_inside = (rows > 0) & (rows <= _HEIGHT) & (columns > 0) & (columns <= _WIDTH)
    rows, columns = rows[is_inside], columns[is_inside]
    for up, left in np.ndindex(2, 2):
        frame[rows - up, columns - left] = _solid(colour)


def _paint_axes(canvas: Bytes, chart: charts.Chart) -> None:
    black = _solid(_BLACK)
    _box(canvas, _LEFT, _TOP, _RIGHT, _BOTTOM)
    for value, label in _round_numbers(chart.edges[0], chart.edges[-1], 7):
        x = _LEFT + round(float(_across(chart, value)))
        canvas[_TOP : _TOP + _TICK, x] = canvas[_BOTTOM - _TICK : _BOTTOM, x] = black
        _write(canvas, label, x - _width(label) // 2, _BOTTOM + 6)
    decades = math.floor(math.log10(chart.top))
    if chart.is_log:
        ticks = [(10.0**n, "10", str(n)) for n in range(0, decades + 1, decades // 6 + 1)]
    else:
        ticks = [(count, label, "") for count, label in _round_numbers(0, chart.top, 6)]
    places = _down(chart, np.array([tick[0] for tick in ticks])).round().astype(int) + _TOP
    for y, (_, label, power) in zip(places.tolist(), ticks, strict=True):
        canvas[y, _LEFT : _LEFT + _TICK] = canvas[y, _RIGHT - _TICK : _RIGHT] = black
        end = _LEFT - 4 - _width(power, _SMALL_FONT)
        _write(canvas, label, end - _width(label), y - 10)
        _write(canvas, power, end, y - 13, size=_SMALL_FONT)
    _write(canvas, chart.x_label, (_LEFT + _RIGHT - _width(chart.x_label)) // 2, _BOTTOM + 24)
    upright = np.rot90(_tinted(chart.y_label, _BLACK, _FONT))
    room = max(_width(label) + _width(power, _SMALL_FONT) for _, label, power in ticks)
    _stamp(canvas, upright, max(0, _LEFT - room - 28), (_TOP + _BOTTOM - len(upright)) // 2)


def _round_numbers(low: float, high: float, most: int) -> list[tuple[float, str]]:
    """Multiples of 1, 2 or 5 times a power of ten, with the digits that tell them apart."""
    if not (span := high - low) > 1e-300:
        return [(low, f"{low:g}")]
    largest = max(abs(low), abs(high))
    least = span / (most if largest < 1e4 * span else 3)  # Long numbers need more room.
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10, 20) if power * factor >= least)
    digits = min(17, max(6, math.ceil(math.log10(largest / step)) + 1))
    values = (n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1))
    return [(min(max(value, low), high), f"{value:.{digits}g}") for value in values] or [
        (low, f"{low:.{digits}g}")
    ]


def _paint_legend(canvas: Bytes, legend: dict[str, str]) -> None:
    right, top = _RIGHT - 10, _TOP + 9
    left, bottom = max(_LEFT, right - max(map(_width, legend)) - 35), top + _LINE * len(legend) + 5
    canvas[top:bottom, left:right] = WHITE
    _box(canvas, left, top, right, bottom)
    for number, (text, colour) in enumerate(legend.items()):
        y, half = top + 2 + _LINE * number, 1 if number else 3
        canvas[y + 10 - half : y + 10 + half, left + 5 : left + 26] = _solid(colour)
        _write(canvas, text, left + 30, y, colour)


def _box(canvas: Bytes, left: int, top: int, right: int, bottom: int) -> None:
    edges = canvas[top : bottom + 1, left : right + 1]
    edges[0] = edges[-1] = edges[:, 0] = edges[:, -1] = _solid(_BLACK)


def _write(
    canvas: Bytes, text: str, left: int, top: int, colour: str = _BLACK, size: int = _FONT
) -> None:
    if text:
        _stamp(canvas, _tinted(text, colour, size), left, top)


def _stamp(canvas: Bytes, letters: Bytes, left: int, top: int) -> None:
    """Text that would run over the picture's edge is moved in, as far as there is room."""
    left = max(0, min(left, _SIZE[1] - letters.shape[1]))
    place = canvas[top : top + len(letters), left : left + letters.shape[1]]
    letters = letters[: len(place), : place.shape[1]]
    np.copyto(place, letters, where=letters != WHITE)


def _width(text: str, size: int = _FONT) -> int:
    return int(_ink(text, size).shape[1]) if text else 0


def _solid(colour: str) -> int:
    return _TINTS[colour][-1]


_ink = functools.lru_cache(256)(plots.lettering)


@functools.lru_cache(256)
def _tinted(text: str, colour: str, size: int) -> Bytes:
    tints = _TINTS[colour]
    level = _ink(text, size) // (256 // len(tints))
    return np.where(level, level + tints[0], WHITE).astype(np.uint8)
