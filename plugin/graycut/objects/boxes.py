"""Compiled work on one object at a time, in a flat box with a margin of one pixel around it.

Values for the pixels come and go laid end to end, in the order of the runs. A ``plan`` has, for each
object, the corner and the lengths of its box along Z, Y and X; a plane's box is one slice deep.
"""

import numpy as np

from graycut._support.compiled import kernel
from graycut.core.arrays import Array
from graycut.filters.gaussian import blur_box

_FAR = 1e9


@kernel
def relief(
    places: Array,
    ends: Array,
    plans: Array,
    extent: Array,
    spacing: Array,
    sigmas: Array,
    heights: Array,
    distances: Array,
    landscape: Array,
) -> None:
    """Each pixel's distance from its object's edge, and the landscape to flood. Smooths ``heights``.

    ``sigmas`` smooth the distance, the height in the landscape, and the height. Without any, only the
    distances are found. The image's own border is no edge.
    """
    for index in range(len(plans)):
        own, lengths = places[ends[index] : ends[index + 1]], plans[index, 3:]
        span = slice(ends[index], ends[index + 1])
        box = np.zeros(lengths[0] * lengths[1] * lengths[2], np.float32)
        for at in own:
            box[at] = _FAR
        for axis in range(3):
            if lengths[axis] > 1:
                beyond = plans[index, axis] < 0, plans[index, axis] + lengths[axis] > extent[axis]
                _square_distances(box, lengths, axis, spacing[axis], beyond[0], beyond[1])
        for at in range(len(box)):
            box[at] = np.sqrt(min(box[at], len(box))) if box[at] else 0
        if len(sigmas):
            blur_box(box, lengths, spacing, sigmas[0])
        _take(box, own, distances[span])
        if len(sigmas):
            shape = landscape[span]
            _take(box, own, shape)
            box[:] = 0
            _put(heights[span], own, box)
            blur_box(box, lengths, spacing, sigmas[2])
            _take(box, own, heights[span])
            blur_box(box, lengths, spacing, np.sqrt(max(sigmas[1] ** 2 - sigmas[2] ** 2, 0.0)))
            for pixel in range(len(own)):
                shape[pixel] *= max(box[own[pixel]], np.float32(1e-6))


@kernel
def smooth(
    places: Array, ends: Array, plans: Array, spacing: Array, sigma: float, values: Array
) -> None:
    """Blur the values within each object, so that its surroundings do not dim its rim."""
    for index in range(len(plans)):
        own, lengths = places[ends[index] : ends[index + 1]], plans[index, 3:]
        span = values[ends[index] : ends[index + 1]]
        box = np.zeros(lengths[0] * lengths[1] * lengths[2], np.float32)
        weights = box.copy()
        for pixel in range(len(own)):
            box[own[pixel]], weights[own[pixel]] = span[pixel], 1
        blur_box(box, lengths, spacing, sigma)
        blur_box(weights, lengths, spacing, sigma)
        for pixel in range(len(own)):
            span[pixel] = box[own[pixel]] / weights[own[pixel]]


@kernel
def flood(
    places: Array,
    ends: Array,
    plans: Array,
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
        steps, pixel_at = (
            _steps(lengths, True),
            np.full(lengths[0] * lengths[1] * lengths[2], -1, np.int32),
        )
        for rank in range(first, last):
            pixel, uphill = order[rank], -1
            for step in steps:
                near = pixel_at[places[pixel] + step]
                if near >= 0 and (uphill < 0 or landscape[near] > landscape[uphill]):
                    uphill = near
            pixel_at[places[pixel]] = pixel
            basins[pixel] = pixel if uphill < 0 else _summit(basins, uphill)
            for step in steps:
                near = pixel_at[places[pixel] + step]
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
                near = pixel_at[places[pixel] + _stride(lengths, axis)]
                if near >= 0 and basins[near] != basins[pixel]:
                    borders[found, 0], borders[found, 1], borders[found, 2] = pixel, near, axis
                    found += 1
    return found


@kernel
def erode(places: Array, ends: Array, plans: Array, kept: Array) -> None:
    """Of the pixels that are not ``kept``, spare those inside; then keep only the largest piece."""
    outside, doomed, alive = 0, 1, 2
    for index in range(len(plans)):
        lengths, first, last = plans[index, 3:], ends[index], ends[index + 1]
        box, queue = (
            np.zeros(lengths[0] * lengths[1] * lengths[2], np.int32),
            np.empty(last - first, np.int64),
        )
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


@kernel
def _take(box: Array, places: Array, out: Array) -> None:
    for pixel in range(len(places)):
        out[pixel] = box[places[pixel]]


@kernel
def _put(values: Array, places: Array, box: Array) -> None:
    for pixel in range(len(places)):
        box[places[pixel]] = values[pixel]


@kernel
def _square_distances(
    box: Array, lengths: Array, axis: int, spacing: float, skip_first: bool, skip_last: bool
) -> None:
    """One axis of Felzenszwalb and Huttenlocher's transform: the lower envelope of parabolas."""
    length, stride, square = lengths[axis], _stride(lengths, axis), spacing * spacing
    line, sites, bounds = np.empty(length), np.empty(length, np.int64), np.empty(length + 1)
    for block in range(0, len(box), length * stride):
        for start in range(block, block + stride):
            top = -1
            for n in range(int(skip_first), length - int(skip_last)):
                line[n], crossing = box[start + n * stride] / square + n * n, -np.inf
                while top >= 0:
                    crossing = (line[n] - line[sites[top]]) / (2 * (n - sites[top]))
                    if crossing > bounds[top]:
                        break
                    top -= 1
                top += 1
                sites[top], bounds[top], bounds[top + 1] = n, crossing if top else -np.inf, np.inf
            top = 0
            for n in range(int(skip_first), length - int(skip_last)):
                while bounds[top + 1] < n:
                    top += 1
                box[start + n * stride] = square * (line[sites[top]] + n * (n - 2 * sites[top]))
