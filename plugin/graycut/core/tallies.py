"""Counts NumPy pixels into a histogram at full depth, and merges histograms."""

import numpy as np

from graycut.core.arrays import Array, Bools, Integers
from graycut.core.deferred import DeferredHistogram
from graycut.core.dense_counts import MOST_PIXELS, count_unsigned
from graycut.core.histogram import Histogram, run_starts, widened
from graycut.errors import InputError

MAX_DISTINCT = 2**22
"""Up to this many distinct values, each is a level of its own."""
FINE_BINS = 2**18
"""Beyond that, values are merged into at most this many bins."""

_MAX_MAGNITUDE = 1e140  # Squares, times 2**62 pixels, must stay finite.
_COMPILED_FROM = 2**15
_DEFERRED = range(2**19, 2**23)


def count_pixels(pixels: Array, inside: Bools | None = None) -> Histogram:
    """The occupied levels of ``pixels``, or of those where ``inside`` is true."""
    flat = pixels.ravel("K") if inside is None else pixels[inside]
    if flat.dtype == np.float32 and len(flat) in _DEFERRED:
        return DeferredHistogram(flat, _count_wide)
    if flat.dtype.kind == "f" or flat.itemsize > 2:
        return _count_wide(flat)
    unsigned = _count_narrow(flat.view(f"u{flat.itemsize}"))
    if flat.dtype.kind == "u":
        return unsigned
    values = widened(unsigned.values.astype(flat.dtype))
    negatives = int(np.count_nonzero(values < 0))
    return Histogram.trusted(np.roll(unsigned.counts, negatives), np.roll(values, negatives))


def from_dense(counts: Array, first_value: int = 0) -> Histogram:
    """The occupied levels of a table with one count for each integer."""
    levels = np.flatnonzero(counts != 0)
    return Histogram.trusted(counts[levels].astype(np.int64, copy=False), levels + first_value)


class Tally:
    """Adds histograms up, in bounded memory. The order of adding does not change the levels."""

    def __init__(self) -> None:
        self._parts: list[Histogram] = []
        self._waiting = 0

    def add(self, histogram: Histogram) -> None:
        self._parts.append(histogram)
        if len(self._parts) == 1:  # Asking for its length would sort a deferred histogram.
            return
        self._waiting += len(histogram) + 64
        # Waiting until the newcomers outweigh the sum keeps the total work near linear.
        if self._waiting > max(2**20, len(self._parts[0])):
            self.total()

    def total(self) -> Histogram:
        if len(self._parts) != 1:
            self._parts = [_merged(self._parts)]
        self._waiting = 0
        return self._parts[0]


def _merged(parts: list[Histogram]) -> Histogram:
    non_finite = sum(part.non_finite for part in parts)
    parts = [part for part in parts if len(part)]
    if not parts:
        return Histogram.trusted(np.zeros(0, np.int64), np.zeros(0), non_finite=non_finite)
    values = np.concatenate([part.values for part in parts])
    counts = np.concatenate([part.counts for part in parts])
    if any(part.is_binned for part in parts):
        order = np.argsort(values, kind="stable")
        means = np.concatenate([part.positions + part.origin for part in parts])
        scatter = np.concatenate(
            [np.zeros(len(part)) if part.scatter is None else part.scatter for part in parts]
        )
        merged = Histogram.trusted(counts, values, means, scatter).select(order)
        merged = _finely_binned(merged, max(map(_dropped_bits, parts)))
    elif values.dtype.kind == "i" and int(values.max()) - (low := int(values.min())) < 2**20:
        dense = np.zeros(int(values.max()) - low + 1, np.int64)
        np.add.at(dense, values - low, counts)
        merged = from_dense(dense, low)
    else:
        order = np.argsort(values, kind="stable")
        starts = run_starts(values[order])
        merged = Histogram.trusted(np.add.reduceat(counts[order], starts), values[order[starts]])
        if len(merged) > MAX_DISTINCT:
            merged = _finely_binned(merged)
    merged.non_finite = non_finite
    return merged


def _count_wide(flat: Array) -> Histogram:
    if flat.dtype.kind != "f" and len(flat):
        low = flat.min()
        if int(flat.max()) - int(low) < 2**16:
            narrow = _count_narrow((flat - low).astype(np.uint16))
            return Histogram.trusted(narrow.counts, widened(narrow.values.astype(flat.dtype) + low))
    tally = Tally()
    for start in range(0, len(flat), 4 * MAX_DISTINCT):
        tally.add(_count_sorted(np.sort(flat[start : start + 4 * MAX_DISTINCT])))
    return tally.total()


def _count_sorted(ordered: Array) -> Histogram:
    finite = ordered
    if ordered.dtype.kind == "f":
        infinity = ordered.dtype.type(np.inf)
        finite = ordered[ordered.searchsorted(-infinity, "right") : ordered.searchsorted(infinity)]
        if len(finite) and max(-float(finite[0]), float(finite[-1])) > _MAX_MAGNITUDE:
            raise InputError(
                f"The image has values beyond ±{_MAX_MAGNITUDE:g}, whose variance overflows; "
                "mask them or set them to NaN."
            )
    starts = run_starts(finite)
    histogram = Histogram.trusted(
        np.diff(starts, append=len(finite)),
        widened(finite[starts]) + 0,  # Adding zero turns -0.0 into 0.0.
        non_finite=len(ordered) - len(finite),
    )
    return _finely_binned(histogram) if len(histogram) > MAX_DISTINCT else histogram


def _ordered_bits(values: Array) -> Integers:
    """Integers in the same order as the values."""
    if values.dtype.kind != "f":
        return (values >> 1).view(np.int64) if values.dtype == np.uint64 else values
    bits = values.view(np.int64)
    return bits ^ ((bits >> 63) & np.int64(2**63 - 1))


def _dropped_bits(histogram: Histogram) -> int:
    """A bound on the trailing bits that a binned histogram no longer tells apart."""
    if not histogram.is_binned or len(histogram) < 2:
        return 0
    keys = _ordered_bits(histogram.values)
    return int((keys[1:] ^ keys[:-1]).view(np.uint64).min()).bit_length() - 1


def _finely_binned(histogram: Histogram, dropped: int = 0) -> Histogram:
    """Drop the fewest trailing bits of each value that leave at most ``FINE_BINS`` levels.

    Such bins need no range known in advance, and an outlier does not stretch them.
    """
    keys = _ordered_bits(histogram.values)
    differing = (keys[1:] ^ keys[:-1]).view(np.uint64)
    if len(differing) >= FINE_BINS:
        widest_merged = np.partition(differing, -FINE_BINS)[-FINE_BINS]
        dropped = max(dropped, int(widest_merged).bit_length())
    return histogram.merged(keys >> dropped)


def _count_narrow(flat: Array) -> Histogram:
    """Unsigned pixels of one or two bytes."""
    if len(flat) < _COMPILED_FROM:
        return from_dense(np.bincount(flat))
    tally = Tally()
    for start in range(0, len(flat), MOST_PIXELS):
        tally.add(Histogram.trusted(*count_unsigned(flat[start : start + MOST_PIXELS])))
    return tally.total()
