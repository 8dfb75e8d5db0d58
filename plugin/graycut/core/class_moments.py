"""Class statistics from labels, for classes that no single threshold describes."""

import numpy as np

from graycut._support.compiled import kernel
from graycut._support.threads import split
from graycut.core.arrays import Array, Bools, Bytes, Floats
from graycut.core.statistics import ClassStatistics, classes_from_moments

_GRAIN = 2**18


class ClassMoments:
    """Adds up each class's count, mean and scatter over any number of planes."""

    def __init__(self, classes: int) -> None:
        self._moments = np.zeros((classes, 3))

    def add(self, pixels: Array, labels: Bytes, valid: Bools | None) -> None:
        def measure(start: int, stop: int) -> Floats:
            rows = slice(start, stop)
            moments = np.zeros_like(self._moments)
            if valid is None and len(moments) == 2 and pixels.itemsize <= 2:
                _measure_two_classes(pixels[rows], labels[rows], moments)
            else:
                _measure(
                    pixels[rows], labels[rows], None if valid is None else valid[rows], moments
                )
            return moments

        for part in split(measure, len(pixels), grain=_GRAIN // pixels.shape[1] + 1):
            for label, (count, mean, scatter) in enumerate(part):
                _merge(self._moments, label, count, mean, scatter)

    def classes(self) -> tuple[ClassStatistics, ...]:
        counts, means, scatters = self._moments.T.tolist()
        return classes_from_moments([int(count) for count in counts], means, scatters)


@kernel
def _merge(moments: Floats, label: int, count: float, mean: float, scatter: float) -> None:
    """Chan's update, which needs no large sums of squares."""
    if count:
        before = moments[label, 0]
        shift, share = mean - moments[label, 1], count / (before + count)
        moments[label, 0] += count
        moments[label, 1] += shift * share
        moments[label, 2] += scatter + shift * shift * before * share


@kernel
def _measure(pixels: Array, labels: Bytes, valid: Bools | None, moments: Floats) -> None:
    sums = np.zeros((len(moments), 4))  # Count, first value, and two sums measured from it.
    for y in range(pixels.shape[0]):
        sums[:] = 0.0
        for x in range(pixels.shape[1]):
            if valid is not None and not valid[y, x]:
                continue
            label, value = labels[y, x], np.float64(pixels[y, x])
            if not sums[label, 0]:
                sums[label, 1] = value
            offset = value - sums[label, 1]
            sums[label, 0] += 1.0
            sums[label, 2] += offset
            sums[label, 3] += offset * offset
        for label in range(len(sums)):
            count, first, total, squares = sums[label]
            scatter = max(squares - total * total / count, 0.0) if count else 0.0
            _merge(moments, label, count, first + total / max(count, 1.0), scatter)


@kernel
def _measure_two_classes(pixels: Array, labels: Bytes, moments: Floats) -> None:
    """The common case in exact integers, which the compiler can vectorise."""
    for y in range(pixels.shape[0]):
        for start in range(0, pixels.shape[1], 2**14):  # Count times squares fits 63 bits.
            row, row_labels = pixels[y, start : start + 2**14], labels[y, start : start + 2**14]
            total = squares = high_count = high_total = high_squares = 0
            for x in range(len(row)):
                value, high = int(np.int64(row[x])), int(np.int64(row_labels[x]))
                total += value
                squares += value * value
                high_count += high
                high_total += value & -high
                high_squares += (value * value) & -high
            _merge_sums(moments, 1, high_count, high_total, high_squares)
            low_count = len(row) - high_count
            _merge_sums(moments, 0, low_count, total - high_total, squares - high_squares)


@kernel
def _merge_sums(moments: Floats, label: int, count: int, total: int, squares: int) -> None:
    if count:
        _merge(moments, label, float(count), total / count, (count * squares - total**2) / count)
