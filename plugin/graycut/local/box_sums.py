"""Thresholds from the mean and deviation of a window, at a cost that its size does not change.

The image is mirrored at its borders without repeating the edge, as scikit-image does.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graycut.arrays import Array, Bools, Bytes, Floats, Integers
from graycut.compiled import kernel
from graycut.histogram import Histogram
from graycut.local.surfaces import Radius, per_axis
from graycut.registry import LocalPlane, Volume
from graycut.threads import split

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
def _slide(columns: Floats, first: Floats, sweep: Sweep, totals: Floats, with_counts: bool) -> None:
    """Sum the columns over the window at each x."""
    count = total = squares = 0.0
    for x in range(min(len(first), sweep.radius + 2)):
        count += first[x] * columns[0, x]
        total += first[x] * columns[1, x]
        squares += first[x] * columns[2, x]
    counts, firsts, seconds = columns[0], columns[1], columns[2]
    for x in range(len(first)):
        entering, leaving = np.uint64(sweep.entering[x]), np.uint64(sweep.leaving[x])
        total += firsts[entering] - firsts[leaving]
        squares += seconds[entering] - seconds[leaving]
        totals[1, x], totals[2, x] = total, squares
        if with_counts:
            count += counts[entering] - counts[leaving]
            totals[0, x] = count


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
    rule, centre, flat_below, objects_high = decision
    width, window = pixels.shape[1], (2.0 * y_sweep.radius + 1) * (2 * x_sweep.radius + 1)
    columns, totals, boosts = np.zeros((3, width)), np.full((3, width), window), np.zeros(width)
    counts, firsts, seconds = totals[0], totals[1], totals[2]
    anchor, gain, gain_per_s, boost, decay, per_s, shift = rule
    for y in range(len(first_rows)):
        if first_rows[y]:
            _add_row(columns, pixels, valid, sums, y, centre, first_rows[y])
    for y in range(start, stop):
        _add_row(columns, pixels, valid, sums, y_sweep.entering[y], centre, 1.0)
        _add_row(columns, pixels, valid, sums, y_sweep.leaving[y], centre, -1.0)
        _slide(columns, first_columns, x_sweep, totals, valid is not None or sums is not None)
        if boost:  # Apart, because the exponential would keep the main loop from being vectorised.
            for x in range(width):
                boosts[x] = boost * np.exp(-decay * abs(firsts[x] / counts[x] - anchor))
        row, row_labels = pixels[y], labels[y]
        for x in range(width):
            value, mean = np.float64(row[x]) - centre, firsts[x] / counts[x]
            variance = seconds[x] / counts[x] - mean * mean
            deviation = np.sqrt(max(variance, 0.0))
            factor = gain - 1.0 + deviation * gain_per_s + boosts[x]
            threshold = mean + (mean - anchor) * factor + deviation * per_s + shift
            is_flat = variance <= flat_below
            row_labels[x] = (not objects_high) if is_flat else value > threshold
            if thresholds is not None:
                thresholds[y, x] = _true_to_label(threshold + centre, row[x], row_labels[x])


@kernel
def _true_to_label(threshold: float, value: float, label: int) -> np.float32:
    """The threshold as float32, moved if need be so that ``value > threshold`` gives the label."""
    rounded = np.float32(threshold)
    if (value > rounded) != label:
        rounded = np.float32(value)
        if (value > rounded) != label:
            rounded = np.nextafter(rounded, np.float32(-np.inf if label else np.inf))
    return rounded
