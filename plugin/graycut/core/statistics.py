"""The outcome of choosing one set of thresholds, and the statistics of its classes."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from graycut.core.arrays import Array, Floats
from graycut.core.histogram import Histogram


@dataclass(frozen=True)
class ClassStatistics:
    """The pixels of one class.

    Attributes
    ----------
    count : int
        The number of pixels.
    weight : float
        The class's share of all counted pixels.
    mean : float
        Their mean value; NaN if the class is empty.
    variance : float
        Their population variance: divided by ``count``, not ``count - 1``. NaN if the class is empty.
    """

    count: int
    weight: float
    mean: float
    variance: float


@dataclass(frozen=True)
class Curve:
    """A method's criterion as a function of one threshold.

    Attributes
    ----------
    name : str
        What the criterion is, such as ``"total correlation"``.
    thresholds : ndarray
        The candidate thresholds, rising.
    scores : ndarray of float64
        The criterion at each of them.
    """

    name: str
    thresholds: Array
    scores: Floats


@dataclass(frozen=True)
class ThresholdResult:
    """Thresholds and the classes they make.

    Class j holds the values ``thresholds[j-1] < v <= thresholds[j]``.

    Attributes
    ----------
    method : str
        The method's name, or ``"manual"`` for thresholds that you gave.
    thresholds : tuple of float
        Rising, in the image's own units. Empty for a constant image and for local methods.
    classes : tuple of ClassStatistics
        The statistics of each class, from the lowest values to the highest.
    warnings : tuple of str
        Reasons to doubt the result, as sentences.
    exact : bool
        False if levels were merged into bins or the search was approximate.
    bins : int or None
        The number of occupied bins searched, if levels were merged.
    non_finite : int
        NaN and infinite pixels, which belong to no class.
    details : mapping
        Facts that only this method has, such as its number of iterations.
    search_seconds : float
        The time that the search took.
    histogram : Histogram or None
        The counts at the occupied levels, where they were kept.
    curve : Curve or None
        The method's criterion at each threshold, where it has one.
    """

    method: str
    thresholds: tuple[float, ...]
    classes: tuple[ClassStatistics, ...]
    warnings: tuple[str, ...] = ()
    exact: bool = True
    bins: int | None = None
    non_finite: int = 0
    details: Mapping[str, float | str] = field(default_factory=dict)
    search_seconds: float = field(default=0.0, compare=False)
    histogram: Histogram | None = field(default=None, compare=False, repr=False)
    curve: Curve | None = field(default=None, compare=False, repr=False)

    @property
    def count(self) -> int:
        """The number of pixels in all classes."""
        return sum(c.count for c in self.classes)

    @property
    def mean(self) -> float:
        """The mean of all counted pixels."""
        return self._average([c.mean for c in self.classes])

    @property
    def within_variance(self) -> float:
        """The mean of the classes' variances, weighted by their shares."""
        return self._average([c.variance for c in self.classes])

    @property
    def between_variance(self) -> float:
        """The variance of the classes' means, weighted by their shares."""
        mean = self.mean
        return self._average([(c.mean - mean) ** 2 for c in self.classes])

    @property
    def variance(self) -> float:
        """The population variance of all counted pixels."""
        return self.within_variance + self.between_variance

    @property
    def separability(self) -> float:
        """Otsu's η: the share of the variance that lies between the classes, 0 to 1."""
        variance = self.variance
        return self.between_variance / variance if variance > 0 else 0.0

    def _average(self, values: list[float]) -> float:
        terms = [c.weight * value for c, value in zip(self.classes, values, strict=True) if c.count]
        return math.fsum(terms) if terms else math.nan


def classes_from_moments(
    counts: Sequence[int], means: Sequence[float], scatters: Sequence[float]
) -> tuple[ClassStatistics, ...]:
    """Class statistics from each class's count, mean and sum of squared distances from the mean."""
    total = sum(counts)
    return tuple(
        ClassStatistics(count, count / total, mean, scatter / count) if count else _EMPTY
        for count, mean, scatter in zip(counts, means, scatters, strict=True)
    )


def classes_at(histogram: Histogram, ends: Sequence[int]) -> tuple[ClassStatistics, ...]:
    """The classes of an occupied histogram, given how many levels lie at or below each threshold."""
    spans = list(zip([0, *ends], [*ends, len(histogram)], strict=True))
    starts = [start for start, stop in spans if start < stop]
    if not starts:
        return (_EMPTY,) * len(spans)
    counts, means, scatters = histogram.moments(np.array(starts))
    means += histogram.origin
    filled = iter(classes_from_moments(counts.tolist(), means.tolist(), scatters.tolist()))
    return tuple(next(filled) if start < stop else _EMPTY for start, stop in spans)


_EMPTY = ClassStatistics(0, 0.0, math.nan, math.nan)
