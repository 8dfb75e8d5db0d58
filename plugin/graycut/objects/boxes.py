"""Compiled work on one object at a time, in a flat box with a margin of one pixel around it.

Values for the pixels come and go laid end to end, in the order of the runs. A ``plan`` has, for each
object, the corner and the lengths of its box along Z, Y and X; a plane's box is one slice deep.
The ``box`` holds zeros before and after, so only the objects' own pixels take time.
"""

import numpy as np

from graycut._support.compiled import kernel
from graycut.core.arrays import Array

_MOST_SWEEPS = 12


@kernel
def fill_basins(
    places: Array, ends: Array, plans: Array, box: Array, chosen: Array, heights: Array
) -> None:
    """Raise the hollows of the chosen objects to the level at which they spill over the edge."""
    levels = np.empty(len(places) + 1, np.float32)
    levels[0], levels[1:] = 0, np.inf
    for index in np.flatnonzero(chosen):
        first, last, steps = ends[index], ends[index + 1], _steps(plans[index, 3:], False)
        earlier = steps[: len(steps) // 2]
        for pixel in range(first, last):
            box[places[pixel]] = pixel + 1
        for sweep in range(_MOST_SWEEPS):
            way, has_changed = 1 - 2 * (sweep % 2), False
            for count in range(last - first):
                pixel = first + count if way > 0 else last - 1 - count
                level = levels[pixel + 1]
                if level > heights[pixel]:
                    for step in earlier:
                        level = min(level, levels[box[places[pixel] + way * step]])
                    level = max(level, heights[pixel])
                    has_changed |= level < levels[pixel + 1]
                    levels[pixel + 1] = level
            if not has_changed:
                break
        for pixel in range(first, last):
            heights[pixel], box[places[pixel]] = levels[pixel + 1], 0


@kernel
def flood(
    places: Array,
    ends: Array,
    plans: Array,
    box: Array,
    landscape: Array,
    order: Array,
    least_dip: float,
    basins: Array,
    borders: Array,
) -> int:
    """Number each pixel by the summit that it climbs to. ``order`` is downhill within each object.

    A summit counts if the landscape dips by this share on the way to a higher one. ``borders`` gets
    each pair of neighbouring pixels in different basins, and their axis; their number is returned.
    """
    found = 0
    for index in range(len(plans)):
        lengths, first, last = plans[index, 3:], ends[index], ends[index + 1]
        steps = _steps(lengths, True)
        for rank in range(first, last):
            pixel, uphill = order[rank], -1
            for step in steps:
                near = box[places[pixel] + step] - 1
                if near >= 0 and (uphill < 0 or landscape[near] > landscape[uphill]):
                    uphill = near
            box[places[pixel]] = pixel + 1
            basins[pixel] = pixel if uphill < 0 else _summit(basins, uphill)
            for step in steps:
                near = box[places[pixel] + step] - 1
                if near >= 0 and basins[near] != basins[pixel]:
                    high, low = _summit(basins, pixel), _summit(basins, near)
                    if landscape[high] < landscape[low]:
                        high, low = low, high
                    if landscape[pixel] >= (1 - least_dip) * landscape[low]:
                        basins[low] = high
        for pixel in range(first, last):
            basins[pixel] = _summit(basins, pixel)
        for pixel in range(first, last):
            for axis in range(0 if lengths[0] > 1 else 1, 3):
                near = box[places[pixel] + _stride(lengths, axis)] - 1
                if near >= 0 and basins[near] != basins[pixel]:
                    borders[found, 0], borders[found, 1], borders[found, 2] = pixel, near, axis
                    found += 1
        for pixel in range(first, last):
            box[places[pixel]] = 0
    return found


@kernel
def erode(places: Array, ends: Array, plans: Array, box: Array, kept: Array) -> None:
    """Of the pixels that are not ``kept``, spare those inside; then keep only the largest piece."""
    outside, doomed, alive = 0, 1, 2
    for index in range(len(plans)):
        lengths, first, last = plans[index, 3:], ends[index], ends[index + 1]
        queue = np.empty(last - first, np.int64)
        for pixel in range(first, last):
            box[places[pixel]] = alive if kept[pixel] else doomed
        sides, steps = _steps(lengths, False), _steps(lengths, True)
        for pixel in range(first, last):
            for step in sides:
                if box[places[pixel]] == doomed and box[places[pixel] + step] == outside:
                    _spread(box, places[pixel], doomed, outside, sides, queue)
        for pixel in range(first, last):
            box[places[pixel]] = alive if box[places[pixel]] else outside
        largest, most, name = -1, 0, alive
        for pixel in range(first, last):
            if box[places[pixel]] == alive:
                name += 1
                size = _spread(box, places[pixel], alive, name, steps, queue)
                if size > most:
                    largest, most = name, size
        for pixel in range(first, last):
            kept[pixel] = box[places[pixel]] == largest or not most
            box[places[pixel]] = outside


@kernel
def _spread(box: Array, start: int, old: int, new: int, steps: Array, queue: Array) -> int:
    box[start], queue[0] = new, start
    done, size = 0, 1
    while done < size:
        for step in steps:
            if box[queue[done] + step] == old:
                box[queue[done] + step], queue[size] = new, queue[done] + step
                size += 1
        done += 1
    return size


@kernel
def _summit(basins: Array, pixel: int) -> int:
    while basins[pixel] != pixel:
        basins[pixel] = basins[basins[pixel]]
        pixel = basins[pixel]
    return pixel


@kernel
def _stride(lengths: Array, axis: int) -> int:
    return int((lengths[1] * lengths[2], lengths[2], 1)[axis])


@kernel
def _steps(lengths: Array, diagonal: bool) -> Array:
    """From a pixel of the flat box to its neighbours."""
    steps, count, reach = np.empty(26, np.int64), 0, int(lengths[0] > 1)
    for z in range(-reach, reach + 1):
        for y in range(-1, 2):
            for x in range(-1, 2):
                if 0 < abs(z) + abs(y) + abs(x) <= (3 if diagonal else 1):
                    steps[count] = (z * lengths[1] + y) * lengths[2] + x
                    count += 1
    return steps[:count]
