"""The histogram: how many pixels have each value."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from graycut.core.arrays import Array, Floats, Integers
from graycut.errors import InputError

_MAX_PIXELS = 2**62


class Histogram:
    """Pixel counts at rising values.

    Parameters
    ----------
    counts : array_like
        The number of pixels at each level: whole numbers, not negative. Levels may be empty.
    values : array_like, optional
        The pixel value of each level, rising strictly. By default 0, 1, 2, ...

    Attributes
    ----------
    counts : ndarray of int64
        The number of pixels at each level.
    values : ndarray
        The value of each level. Where graycut has merged levels into bins, it is the largest pixel
        value in each bin, so that a threshold reproduces the counts.
    means, scatter : ndarray of float64 or None
        The mean of each bin's pixels, and the sum of their squared distances from it. They keep the
        statistics those of the real pixels. ``None`` unless levels were merged.
    non_finite : int
        Pixels that were NaN or infinite, and so have no level.

    Raises
    ------
    InputError
        If the counts or values break these rules, differ in length, or exceed ``2**62`` pixels.

    Examples
    --------
    >>> Histogram([8, 7, 2, 6, 9, 4]).total
    36
    """

    __slots__ = ("counts", "means", "non_finite", "scatter", "values")

    counts: Integers
    values: Array
    means: Floats | None
    scatter: Floats | None
    non_finite: int

    def __init__(self, counts: ArrayLike, values: ArrayLike | None = None) -> None:
        self.counts = _checked_counts(counts)
        size = len(self.counts)
        self.values = np.arange(size) if values is None else _checked_values(values, size)
        self.means = self.scatter = None
        self.non_finite = 0

    @classmethod
    def trusted(
        cls,
        counts: Integers,
        values: Array,
        means: Floats | None = None,
        scatter: Floats | None = None,
        non_finite: int = 0,
    ) -> Histogram:
        """A histogram of arrays that graycut made itself, without checks or copies."""
        histogram = cls.__new__(cls)
        histogram.counts, histogram.values = counts, values
        histogram.means, histogram.scatter = means, scatter
        histogram.non_finite = non_finite
        return histogram

    def __len__(self) -> int:
        return len(self.counts)

    def __repr__(self) -> str:
        return f"<Histogram of {self.total} pixels on {len(self)} levels>"

    @property
    def total(self) -> int:
        """The number of pixels at all levels."""
        return int(self.counts.sum())

    @property
    def is_binned(self) -> bool:
        """Whether levels have been merged into bins."""
        return self.means is not None

    @property
    def origin(self) -> int:
        """What ``positions`` leaves out: zero, except for integers too large for float64."""
        if self.values.dtype.kind == "f" or self.is_binned or not len(self):
            return 0
        low, high = int(self.values[0]), int(self.values[-1])
        return low if max(-low, high) > 2**53 and high - low < 2**63 else 0

    @property
    def positions(self) -> Floats:
        """The mean value of each level, less ``origin``, for arithmetic."""
        if self.means is not None:
            return self.means
        origin = self.origin
        return (self.values - origin if origin else self.values).astype(np.float64, copy=False)

    def select(self, levels: slice | Array) -> Histogram:
        """The histogram of the ``levels`` given as a slice, indices or a mask."""
        means, scatter = (None if a is None else a[levels] for a in (self.means, self.scatter))
        return Histogram.trusted(
            self.counts[levels], self.values[levels], means, scatter, self.non_finite
        )

    def occupied(self) -> Histogram:
        """This histogram without its empty levels."""
        if np.count_nonzero(self.counts) == len(self):
            return self
        return self.select(np.flatnonzero(self.counts > 0))

    def moments(self, starts: Array) -> tuple[Integers, Floats, Floats]:
        """Count, mean (less ``origin``) and scatter of the runs of occupied levels at ``starts``."""
        _, means, scatter = run_moments(self.counts.astype(np.float64), self.positions, starts)
        if self.scatter is not None:
            scatter += np.add.reduceat(self.scatter, starts)
        return np.add.reduceat(self.counts, starts), means, scatter

    def merged(self, bin_of_level: Array) -> Histogram:
        """Neighbouring occupied levels with the same bin number, merged."""
        starts = run_starts(bin_of_level)
        if len(starts) == len(self):
            return self
        counts, means, scatter = self.moments(starts)
        tops = np.maximum.reduceat(self.values, starts)
        return Histogram.trusted(counts, tops, means + self.origin, scatter, self.non_finite)

    def binned(self, bins: int) -> Histogram:
        """The occupied levels in ``bins`` bins of equal width, from the lowest to the highest."""
        if len(self) < 2:
            return self
        offsets = self.positions - self.positions[0]
        width = offsets[-1] + (self.values.dtype.kind != "f")
        return self.merged(np.minimum((offsets * bins / width).astype(np.int64), bins - 1))


def run_moments(weights: Floats, positions: Floats, starts: Array) -> tuple[Floats, Floats, Floats]:
    """Weight, mean and scatter of the runs of levels that begin at ``starts``."""
    totals = np.add.reduceat(weights, starts)
    lengths = np.append(starts[1:], len(weights)) - starts
    # Measuring from each run's own first level keeps an offset or a far outlier harmless.
    offsets = positions - np.repeat(positions[starts], lengths)
    shifts = np.add.reduceat(offsets * weights, starts) / totals
    offsets -= np.repeat(shifts, lengths)
    offsets *= offsets
    offsets *= weights
    return totals, positions[starts] + shifts, np.add.reduceat(offsets, starts)


def run_starts(keys: Array) -> Array:
    """Where each run of equal keys begins."""
    changes = np.ones(len(keys), np.bool_)
    np.not_equal(keys[1:], keys[:-1], out=changes[1:])
    return np.flatnonzero(changes)


def _vector(given: ArrayLike, name: str) -> Array:
    try:
        vector = np.array(given)
    except ValueError:
        vector = np.array(None)
    if vector.ndim != 1 or vector.dtype.kind not in "uif" or not len(vector):
        raise InputError(f"A histogram's {name} must be a flat, non-empty list of numbers.")
    if vector.dtype.kind == "f" and not np.isfinite(vector).all():
        raise InputError(f"A histogram's {name} cannot be NaN or infinite.")
    return vector


def _checked_counts(given: ArrayLike) -> Integers:
    counts = _vector(given, "counts")
    if counts.min() < 0:
        raise InputError("A histogram's counts cannot be negative.")
    if counts.dtype.kind == "f" and (counts != np.rint(counts)).any():
        raise InputError("A histogram's counts must be whole numbers; scale and round frequencies.")
    if int(counts.max()) * len(counts) > _MAX_PIXELS and counts.sum(dtype=float) > _MAX_PIXELS:
        raise InputError("A histogram can hold at most 2**62 pixels.")
    return counts.astype(np.int64, copy=False)


def _checked_values(given: ArrayLike, size: int) -> Array:
    values = _vector(given, "values")
    if len(values) != size:
        hint = " Pass the bins' centres, not their edges." if len(values) == size + 1 else ""
        raise InputError(f"The histogram has {size} counts but {len(values)} values.{hint}")
    if (values[1:] <= values[:-1]).any():
        raise InputError("A histogram's values must rise strictly.")
    return widened(values)


def widened(values: Array) -> Array:
    """Values in the 64-bit type of their kind, so that differences cannot wrap."""
    if values.dtype == np.uint64:
        return values
    return values.astype(np.float64 if values.dtype.kind == "f" else np.int64, copy=False)
