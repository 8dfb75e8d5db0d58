"""Thresholds from the mean and deviation of a window, at a cost that its size does not change.

The image is mirrored at its borders without repeating the edge, as scikit-image does.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graycut._support.compiled import kernel
from graycut._support.threads import split
from graycut.core.arrays import Array, Bools, Bytes, Floats, Integers
from graycut.core.histogram import Histogram
from graycut.local.surfaces import Radius, per_axis
from graycut.registry import LocalPlane, Volume

_PIXELS_A_THREAD = 2**17


class Rule(NamedTuple):
    """T = anchor + (m − anchor)·(gain + s·gain_per_s + boost·exp(−decay·|m − anchor|)) + s·per_s."""

    anchor: float = 0.0
    gain: float = 1.0
    gain_per_s: float = 0.0
    boost: float = 0.0
    decay: float = 0.0
    per_s: float = 0.0
    shift: float = 0.0
    """Added to T."""


class _Decision(NamedTuple):
    rule: Rule
    centre: float
    """Subtracted from every pixel, so that an offset costs no precision."""
    flat_below: float
    """A window with no more variance than this is background."""
    objects_high: bool


class Sweep(NamedTuple):
    """How a mirrored window moves along one axis."""

    entering: Integers
    leaving: Integers
    radius: int

    @classmethod
    def along(cls, length: int, radius: int) -> "Sweep":
        steps = np.arange(length)
        return cls(_mirror(steps + radius, length), _mirror(steps - radius - 1, length), radius)

    def multiplicities(self, centre: int) -> Floats:
        """How often the window at ``centre`` covers each index."""
        length = len(self.entering)
        covered = _mirror(np.arange(centre - self.radius, centre + self.radius + 1), length)
        return np.bincount(covered, minlength=length).astype(np.float64)


def threshold_by_rule(
    volume: Volume, radius: Radius, rule: Rule, surface: bool
) -> Iterator[LocalPlane]:
    z_sweep, y_sweep, x_sweep = map(Sweep.along, volume.shape, per_axis(radius))
    centre, reach, warnings = _conditioning(volume.histogram())
    # Running sums of floats keep a trace of every value that has passed through them.
    flat_below = reach**2 * (1e-15 if volume.dtype.itemsize <= 2 else 1e-13)
    rule = Rule(*map(float, rule._replace(anchor=rule.anchor - centre)))
    decision = _Decision(rule, centre, flat_below, volume.objects_high)
    in_3d = z_sweep.radius > 0 and volume.shape[0] > 1
    across_z = _sums_across_z(volume, z_sweep, centre) if in_3d else None

    def threshold_plane(z: int) -> LocalPlane:
        pixels = np.ascontiguousarray(volume.plane(z))
        valid = None if in_3d else volume.valid(z)
        valid = None if valid is None else np.ascontiguousarray(valid)
        source = pixels, valid, next(across_z) if across_z else None
        labels = np.empty(pixels.shape, np.uint8)
        thresholds = np.empty(pixels.shape, np.float32) if surface else None

        def rows(start: int, stop: int) -> None:
            first = y_sweep.multiplicities(start - 1), x_sweep.multiplicities(-1)
            _threshold_rows(
                *source, y_sweep, x_sweep, *first, decision, start, stop, labels, thresholds
            )

        split(rows, len(pixels), grain=_PIXELS_A_THREAD // pixels.shape[1] + 1)
        return LocalPlane(labels, None if thresholds is None else thresholds[None], warnings)

    return map(threshold_plane, volume.wanted)


def _conditioning(histogram: Histogram) -> tuple[float, float, tuple[str, ...]]:
    """The median to measure from, the farthest value from it, and a warning if that is too far."""
    if not len(histogram):
        return 0.0, 0.0, ()
    cumulative = np.cumsum(histogram.counts)
    ranks = np.searchsorted(cumulative, cumulative[-1] * np.array([0, 0.01, 0.5, 0.99, 1]))
    lowest, low, centre, high, highest = histogram.values[ranks].astype(float).tolist()
    reach = max(centre - lowest, highest - centre)
    warning = "Extreme outliers make the local statistics imprecise; mask them or set them to NaN."
    return centre, reach, (warning,) if 0 < 1e5 * (high - low) < reach else ()


def _mirror(indices: Integers, length: int) -> Integers:
    period = max(2 * length - 2, 1)
    folded = indices % period
    return np.minimum(folded, period - folded)


def _sums_across_z(volume: Volume, sweep: Sweep, centre: float) -> Iterator[Floats]:
    """For each wanted plane: count, sum and sum of squares along the window's Z extent."""
    sums = np.zeros((volume.shape[1], 3, volume.shape[2]))

    def add(z: int, times: float) -> None:
        _add_plane(sums, volume.plane(z), volume.valid(z), centre, times)

    first = sweep.multiplicities(volume.wanted.start)
    for z in np.flatnonzero(first):
        add(int(z), first[z])
    yield sums
    for next_z in volume.wanted[1:]:
        add(int(sweep.entering[next_z]), 1.0)
        add(int(sweep.leaving[next_z]), -1.0)
        yield sums


@kernel
def _add_plane(
    sums: Floats, pixels: Array, valid: Bools | None, centre: float, times: float
) -> None:
    for y in range(len(pixels)):
        _add_row(sums[y], pixels, valid, None, y, centre, times)


@kernel
def _add_row(
    columns: Floats,
    pixels: Array,
    valid: Bools | None,
    sums: Floats | None,
    y: int,
    centre: float,
    times: float,
) -> None:
    if sums is not None:
        for power in range(3):
            for x in range(pixels.shape[1]):
                columns[power, x] += times * sums[y, power, x]
        return
    row, counts, firsts, seconds = pixels[y], columns[0], columns[1], columns[2]
    for x in range(len(row)):
        value, weight = np.float64(row[x]) - centre, times
        if valid is not None and not valid[y, x]:
            value, weight = np.float64(0), 0.0
        counts[x] += weight
        firsts[x] += times * value
        seconds[x] += times * value * value


@kernel
def _replace_row(columns: Floats, entering: Array, leaving: Array, centre: float) -> None:
    """Both moves in one pass, where every pixel is valid and so the counts stay as they are."""
    for x in range(len(entering)):
        new, old = np.float64(entering[x]) - centre, np.float64(leaving[x]) - centre
        columns[1, x] += new - old
        columns[2, x] += new * new - old * old


@kernel
def _slide(columns: Floats, first: Floats, sweep: Sweep, totals: Floats, with_counts: bool) -> None:
    """Sum the columns over the window at each x."""
    width, radius = len(first), sweep.radius
    inner = range(min(radius + 1, width), max(width - radius, min(radius + 1, width)))
    for power in range(0 if with_counts else 1, 3):
        column, total = columns[power], totals[power]
        for x in range(inner.start):
            total[x] = column[sweep.entering[x]] - column[sweep.leaving[x]]
        entering, within = column[inner.start + radius :], total[inner.start : inner.stop]
        for x in range(len(within)):
            within[x] = entering[x] - column[x]
        for x in range(inner.stop, width):
            total[x] = column[sweep.entering[x]] - column[sweep.leaving[x]]
        for x in range(min(width, radius + 2)):
            total[0] += first[x] * column[x]
    _accumulate(totals[1], totals[2])
    if with_counts:
        totals[0] = np.cumsum(totals[0])


@kernel
def _accumulate(firsts: Floats, seconds: Floats) -> None:
    """Running sums of both, two elements a step, because each addition must wait for the last."""
    first = second = 0.0
    for pair in range(len(firsts) // 2):
        x, next_x = np.uint64(2 * pair), np.uint64(2 * pair + 1)
        first_step, second_step = firsts[x], seconds[x]
        firsts[x], seconds[x] = first + first_step, second + second_step
        first += first_step + firsts[next_x]
        second += second_step + seconds[next_x]
        firsts[next_x], seconds[next_x] = first, second
    if len(firsts) % 2:
        firsts[-1] += first
        seconds[-1] += second


@kernel
def _threshold_rows(
    pixels: Array,
    valid: Bools | None,
    sums: Floats | None,
    y_sweep: Sweep,
    x_sweep: Sweep,
    first_rows: Floats,
    first_columns: Floats,
    decision: _Decision,
    start: int,
    stop: int,
    labels: Bytes,
    thresholds: Array | None,
) -> None:
    centre = decision.centre
    width, window = pixels.shape[1], (2.0 * y_sweep.radius + 1) * (2 * x_sweep.radius + 1)
    columns, totals = np.zeros((3, width)), np.full((3, width), window)
    boosts, limits = np.zeros(width), np.empty(width)
    counts_vary = valid is not None or sums is not None
    for y in range(len(first_rows)):
        if first_rows[y]:
            _add_row(columns, pixels, valid, sums, y, centre, first_rows[y])
    for y in range(start, stop):
        entering, leaving = y_sweep.entering[y], y_sweep.leaving[y]
        if counts_vary:
            _add_row(columns, pixels, valid, sums, entering, centre, 1.0)
            _add_row(columns, pixels, valid, sums, leaving, centre, -1.0)
        else:
            _replace_row(columns, pixels[entering], pixels[leaving], centre)
        _slide(columns, first_columns, x_sweep, totals, counts_vary)
        _fill_limits(totals[0], totals[1], totals[2], decision, boosts, limits)
        _compare(pixels[y], limits, decision, labels[y])
        if thresholds is not None:
            for x in range(width):
                limit = limits[x] + centre if abs(limits[x]) < np.inf else np.float64(pixels[y, x])
                thresholds[y, x] = _true_to_label(limit, pixels[y, x], labels[y, x])


@kernel
def _fill_limits(
    counts: Floats,
    firsts: Floats,
    seconds: Floats,
    decision: _Decision,
    boosts: Floats,
    limits: Floats,
) -> None:
    """The thresholds of a row, less the centre. A flat window's is out of the objects' reach."""
    anchor, gain, gain_per_s, boost, decay, per_s, shift = decision.rule
    flat_below, unreachable = decision.flat_below, np.inf if decision.objects_high else -np.inf
    if boost:  # Apart, because the exponential would keep the main loop from being vectorised.
        for x in range(len(limits)):
            boosts[x] = boost * np.exp(-decay * abs(firsts[x] / counts[x] - anchor))
    for x in range(len(limits)):
        mean = firsts[x] / counts[x]
        variance = seconds[x] / counts[x] - mean * mean
        deviation = np.sqrt(abs(variance))
        factor = gain - 1.0 + deviation * gain_per_s + boosts[x]
        limit = mean + (mean - anchor) * factor + deviation * per_s + shift
        limits[x] = limit if variance > flat_below else unreachable


@kernel
def _compare(row: Array, limits: Floats, decision: _Decision, labels: Bytes) -> None:
    for x in range(len(row)):
        labels[x] = np.float64(row[x]) - decision.centre > limits[x]


@kernel
def _true_to_label(threshold: float, value: float, label: int) -> np.float32:
    """The threshold as float32, moved if need be so that ``value > threshold`` gives the label."""
    rounded = np.float32(threshold)
    if (value > rounded) != label:
        rounded = np.float32(value)
        if (value > rounded) != label:
            rounded = np.nextafter(rounded, np.float32(-np.inf if label else np.inf))
    return rounded
