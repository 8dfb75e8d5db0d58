"""The floating-point search behind multi-level Otsu.

An "end" is the number of levels in the classes so far. Minimising the within-class scatter is a
dynamic programme over ends whose cost satisfies the quadrangle inequality, so each class takes
O(L log L) by divide and conquer. Before that, Lloyd's iteration fences each end in.
"""

import numpy as np

from graycut._support.compiled import kernel
from graycut.core.arrays import Array, Floats, Integers

_EPSILON = 2.0**-52


def near_optimal_ends(
    weights: Floats,
    positions: Floats,
    classes: int,
    fences: tuple[Integers, Integers] | None = None,
) -> list[Array]:
    """For each threshold, every end that rounding error cannot rule out as optimal.

    ``fences`` are the lowest and highest ends allowed, each rising from 0 to the number of levels.
    """
    centred, sums = _running_sums(weights, positions)
    low, high = fences or (_lloyd_bound(sums, centred, classes, way) for way in (1, -1))
    ends, firsts = _search(sums, weights, centred, low, high)
    return [ends[firsts[k + 1] : firsts[k]][::-1] for k in range(classes - 1)]


@kernel
def _search(
    sums: Floats, weights: Floats, centred: Floats, low: Integers, high: Integers
) -> tuple[Integers, Integers]:
    classes = len(low) - 1
    # least[row[k] + end] is the least scatter of k classes that hold `end` levels.
    row = np.zeros(classes + 1, np.int64)
    size = 0
    for k in range(classes + 1):
        row[k] = size - low[k]
        size += high[k] - low[k] + 1
    least = np.zeros(size)
    for k in range(1, classes + 1):
        _fill_class(sums, least, row[k - 1], low[k - 1], high[k - 1], row[k], low[k], high[k])
    ceiling = _cost_ceiling(sums, least, row, low, high)
    tolerance = _tolerance(sums, weights, centred, classes, ceiling)
    return _trace_back(sums, least, row, low, high, tolerance)


@kernel
def _running_sums(weights: Floats, positions: Floats) -> tuple[Floats, Floats]:
    """Sums of w, w·x and w·x² that grow outwards from the median, where x is zero.

    A far outlier then spoils only the sums beyond it, and an offset none.
    """
    size = len(weights)
    half, middle = weights.sum() / 2, 0
    while middle < size - 1 and half > weights[middle]:
        half -= weights[middle]
        middle += 1
    scale = 2.0 ** -np.ceil(np.log2(positions[-1] - positions[0]))
    centred = (positions - positions[middle]) * scale
    sums = np.empty((size + 1, 3))
    sums[middle] = 0.0
    for direction in (1, -1):
        zeroth = first = second = zeroth_lost = first_lost = second_lost = 0.0
        level = middle if direction == 1 else middle - 1
        while 0 <= level < size:
            weight, x = direction * weights[level], centred[level]
            zeroth, zeroth_lost = _add(zeroth, zeroth_lost, weight)
            first, first_lost = _add(first, first_lost, weight * x)
            second, second_lost = _add(second, second_lost, weight * x * x)
            end = level + 1 if direction == 1 else level
            sums[end, 0] = zeroth + zeroth_lost
            sums[end, 1] = first + first_lost
            sums[end, 2] = second + second_lost
            level += direction
    return centred, sums


@kernel
def _add(total: float, lost: float, term: float) -> tuple[float, float]:
    """One step of compensated summation."""
    new = total + term
    taken = new - total
    return new, lost + ((total - (new - taken)) + (term - taken))


@kernel
def _scatter(sums: Floats, start: int, end: int) -> float:
    if end - start == 1:
        return 0.0
    low, high = np.uint64(start), np.uint64(end)  # Unsigned indices need no wrap-around test.
    first = sums[high, 1] - sums[low, 1]
    weight = max(sums[high, 0] - sums[low, 0], 1e-300)
    return float(sums[high, 2] - sums[low, 2] - first * first / weight)


@kernel
def _lloyd_bound(sums: Floats, centred: Floats, classes: int, direction: int) -> Integers:
    """Ends that no optimum lies below (direction 1) or above (direction -1).

    In an optimum each threshold lies midway between its classes' means. That rule is monotone in
    the neighbouring thresholds, so applying it from one extreme never passes an optimum.
    """
    size = len(centred)
    ends = np.arange(classes + 1) + (0 if direction == 1 else size - classes)
    ends[0], ends[classes] = 0, size
    if sums[size, 0] - sums[0, 0] > 2.0**52:  # The weights of small classes are no longer exact.
        return ends
    for _ in range(size // 32 + 4):
        moved = False
        for step in range(1, classes):
            k = classes - step if direction == 1 else step
            below, below_error = _mean(sums, ends[k - 1], ends[k])
            above, above_error = _mean(sums, ends[k], ends[k + 1])
            midway = (below + above) / 2 - direction * (below_error + above_error)
            end = min(max(np.searchsorted(centred, midway), ends[k - 1] + 1), ends[k + 1] - 1)
            if (end - ends[k]) * direction > 0:
                ends[k] = end
                moved = True
        if not moved:
            break
    return ends


@kernel
def _mean(sums: Floats, start: int, end: int) -> tuple[float, float]:
    """A class's mean and a bound on its rounding error."""
    weight = sums[end, 0] - sums[start, 0]
    mean = (sums[end, 1] - sums[start, 1]) / weight
    magnitude = abs(sums[end, 1]) + abs(sums[start, 1])
    magnitude += abs(mean) * (abs(sums[end, 0]) + abs(sums[start, 0]))
    return mean, 8 * _EPSILON * magnitude / weight


@kernel
def _best_start(
    sums: Floats, least: Floats, row: int, first: int, last: int, end: int
) -> tuple[int, float]:
    """Where, from ``first`` to ``last``, the class that stops at ``end`` best begins."""
    best, best_cost = first, np.inf
    for start in range(first, min(last, end - 1) + 1):
        cost = least[np.uint64(row + start)] + _scatter(sums, start, end)
        if cost < best_cost:
            best, best_cost = start, cost
    return best, best_cost


@kernel
def _fill_class(
    sums: Floats,
    least: Floats,
    previous_row: int,
    first_start: int,
    last_start: int,
    row: int,
    first_end: int,
    last_end: int,
) -> None:
    """Solve the ends at ever finer strides, each between the answers of its two neighbours."""
    count = last_end - first_end + 1
    starts = np.empty(count + 1, np.int64)
    starts[0] = first_start
    stride = 1
    while stride * 2 <= count:
        stride *= 2
    while stride:
        for index in range(stride, count + 1, 2 * stride):
            last = starts[index + stride] if index + stride <= count else last_start
            end = first_end + index - 1
            starts[index], least[row + end] = _best_start(
                sums, least, previous_row, starts[index - stride], last, end
            )
        stride //= 2


@kernel
def _cost_ceiling(
    sums: Floats, least: Floats, row: Integers, low: Integers, high: Integers
) -> float:
    """The cost of the best path found, plus all that rounding may have taken from it."""
    end = len(sums) - 1
    ceiling = abs(least[-1])
    for k in range(len(row) - 2, -1, -1):
        start, _ = _best_start(sums, least, row[k], low[k], high[k], end)
        if end - start > 1:
            mean, _ = _mean(sums, start, end)
            for edge in (start, end):
                ceiling += 64 * _EPSILON * (abs(sums[edge, 2]) + mean * mean * abs(sums[edge, 0]))
        end = start
    return float(ceiling)


@kernel
def _tolerance(
    sums: Floats, weights: Floats, centred: Floats, classes: int, ceiling: float
) -> float:
    """A bound on the rounding error of any path that could be optimal.

    An outlier that is too costly to share a class is always alone, at a cost of exactly zero, so
    it does not count.
    """
    first, last = 0, len(weights) - 1
    while first < last and _merging_cost(weights, centred, first) > 2 * ceiling:
        first += 1
    while first < last and _merging_cost(weights, centred, last - 1) > 2 * ceiling:
        last -= 1
    reach = max(abs(centred[first]), abs(centred[last]))
    magnitude = reach * max(abs(sums[first, 1]), abs(sums[last + 1, 1]))
    total = sums[-1, 0] - sums[0, 0]
    if total > 2.0**52 or total != np.floor(total):  # The sums of weights are rounded too.
        magnitude += reach * reach * total
    return float((8 * classes + 32) * _EPSILON * magnitude + 1e-300)


@kernel
def _merging_cost(weights: Floats, centred: Floats, level: int) -> float:
    gap = centred[level + 1] - centred[level]
    return float(gap * gap / (1 / weights[level] + 1 / weights[level + 1]))


@kernel
def _trace_back(
    sums: Floats, least: Floats, row: Integers, low: Integers, high: Integers, tolerance: float
) -> tuple[Integers, Integers]:
    """All ends on a path within the tolerance, falling, and where each threshold's ends stop."""
    classes = len(row) - 1
    ends = [len(sums) - 1]
    firsts = np.zeros(classes + 1, np.int64)
    firsts[classes - 1] = 1
    for k in range(classes - 1, 0, -1):
        near = np.zeros(high[k] - low[k] + 1, np.bool_)
        top = high[k]
        for index in range(firsts[k + 1], firsts[k]):
            end = ends[index]
            limit = least[row[k + 1] + end] + tolerance
            highest = -1
            for start in range(low[k], min(top, end - 1) + 1):
                if least[row[k] + start] + _scatter(sums, start, end) <= limit:
                    near[start - low[k]] = True
                    highest = start
            if highest >= 0:
                top = highest  # A lower end has no higher start.
        for start in range(high[k], low[k] - 1, -1):
            if near[start - low[k]]:
                ends.append(start)
        firsts[k - 1] = len(ends)
    return np.array(ends), firsts
