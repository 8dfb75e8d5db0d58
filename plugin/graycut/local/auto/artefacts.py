"""Finds what the camera or the scanner added to a plane: hot pixels, and a frame along its edges."""

from collections.abc import Iterator

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.filters.background import window_extreme

_DEEPEST_FRAME = 1 / 5
_FRAME_BLUR = 3


def tame_spikes(signal: Array, limit: float) -> None:
    """Pull each pixel that lies more than ``limit`` beyond all its neighbours back to them."""
    height, width = signal.shape
    if min(height, width) < 3:
        return
    for sign in (1, -1):
        y, x = np.divmod(np.flatnonzero(signal > limit if sign > 0 else signal < -limit), width)
        highest = np.full(len(y), -np.inf, signal.dtype)
        for down, across in np.ndindex(3, 3):
            if (down, across) != (1, 1):
                rows, columns = _reflected(y + down - 1, height), _reflected(x + across - 1, width)
                np.maximum(highest, sign * signal[rows, columns], out=highest)
        is_spike = sign * signal[y, x] > highest + limit
        signal[y[is_spike], x[is_spike]] = sign * highest[is_spike]


def _reflected(indices: Array, length: int) -> Array:
    inside: Array = length - 1 - np.abs(length - 1 - np.abs(indices))
    return inside


def median(values: Array) -> Array:
    """Along the last axis. NumPy's sort is several times as quick as its median."""
    ordered, count = np.sort(values), values.shape[-1]
    middle: Array = (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
    return middle


def find_frame(signal: Array, least_step: float) -> Bools | None:
    """Bands along a whole side that end in a sharp step: padding, a dead row, a scan's margin."""
    frame = None
    for turns, (side, depth) in enumerate(side_strips(signal)):
        strip = side[:depth]
        if (band := _band(strip, least_step)) is not None:
            frame = np.zeros(signal.shape, np.bool_) if frame is None else frame
            np.rot90(frame, turns)[: len(strip)] |= band
    return None if frame is None else window_extreme(np.maximum, frame, _FRAME_BLUR)


def side_strips(plane: Array) -> Iterator[tuple[Array, int]]:
    """The plane with each side on top in turn, and the number of rows in which a frame is sought."""
    for turns in range(4):
        side = np.rot90(plane, turns)
        yield side, 2 * int(len(side) * _DEEPEST_FRAME) + 1


def probed_lines(width: int) -> slice:
    corner = int(width * _DEEPEST_FRAME)  # Where the other sides' frames may lie.
    return slice(corner, width - corner, width // 128 + 1)


def frame_step(lines: Array, least_step: float) -> tuple[Array, Array] | None:
    """The level within and the step from it to the frame, if a strip's probed lines cross one."""
    profile, half = median(lines), len(lines) // 2
    within = median(profile[half:])
    step = profile[0] - within
    if half <= 2 * _FRAME_BLUR or abs(step) <= least_step:
        return None
    shares = (profile - within) / step
    depth, reach = int(np.argmax(shares[:half] < 0.5)), max(2, half // 20)
    is_sharp = shares[max(depth - reach, 0)] - shares[depth + reach] > 0.5
    covered = ((lines - within) / step > 0.5).mean(axis=1)
    # Objects may be as high as a frame, but nothing within may be as low as one.
    stands_apart = covered[0] >= 0.9 and covered[half:].mean() <= (0.25 if step > 0 else 0.01)
    return (within, step) if depth and is_sharp and stands_apart else None


def _band(strip: Array, least_step: float) -> Bools | None:
    """The frame in a strip whose first line is the image's edge, and whose second half lies within."""
    middle, half = probed_lines(strip.shape[1]), len(strip) // 2
    if (found := frame_step(strip[:, middle], least_step)) is None:
        return None
    within, step = found
    from scipy.ndimage import label

    like_the_edge = (strip - within) / step > 0.5
    like_the_edge[half:] = False
    pieces, _ = label(like_the_edge)
    band: Bools = np.isin(pieces, pieces[0, middle]) & like_the_edge
    return band
