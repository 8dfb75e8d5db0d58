"""What a sample of the image says of the outlines. Each measure is 0 where they explain it all."""

import numpy as np

from graycut.core import runs
from graycut.core.arrays import Array
from graycut.core.images import Scale
from graycut.filters.gaussian import blurred
from graycut.filters.planes import highest
from graycut.objects.checking.samples import Sample
from graycut.objects.measures import measure_in_plane
from graycut.objects.pieces import pieces_of
from graycut.objects.shapes import Shapes, runs_of_values
from graycut.objects.sizes import weighted_median

EDGE = 0.4
"""A slope counts as an edge from this share of the outlines' median slope on."""
BLOB, PEAK = 0.6, 0.5
"""Objects are sought under a blur of this many radii, as peaks with this share of the median one."""

HOLE = 0.5
"""A hole falls by this share of the objects' height, and far below their grain."""

_MOST_SHAPES = 300


def from_edges(sample: Sample) -> dict[str, float]:
    smooth = blurred(sample.signal, max(0.7, sample.radius / 7))
    labels, valid = sample.labels, sample.valid
    lowest = -highest(-labels, 1)
    is_outline = highest(labels, 1) != lowest
    is_rim, is_near = (
        is_outline & (lowest == 0) & valid,
        highest(is_outline.astype(np.float32), 1) > 0,
    )
    if min(smooth.shape) < 3 or not is_rim.any():
        return {}
    down, across = np.gradient(smooth)
    slopes = np.sqrt(down * down + across * across)
    usual = float(np.median(slopes[is_rim])) + 1e-9
    edges = (slopes / usual - EDGE).clip(0, 1) * valid
    followed, is_object = float(edges[is_near].sum()) + 1e-9, labels > 0
    is_ground = valid & ~is_near & ~is_object
    # The ground between close objects is all near an outline.
    texture = float(np.median(slopes[is_ground])) if np.mean(is_ground) > 0.02 else 0.0
    return {
        "other_edges": float(edges[~is_near].sum()) / followed,
        "no_edge": texture / usual,
        "cut": float(np.mean(lowest[is_outline] > 0)),
    }


def from_peaks(sample: Sample) -> dict[str, float]:
    """A second opinion, which looks for bright blobs of the objects' size and needs no threshold."""
    sigma, numbers = max(0.8, BLOB * sample.radius), sample.labels.astype(np.intp)
    near = blurred(sample.signal, sigma)
    blobs = near - blurred(near, 1.25 * sigma)
    is_object = numbers > 0
    tops = np.full(numbers.max() + 1, -np.inf, np.float32)
    np.maximum.at(tops, numbers[is_object], blobs[is_object])
    if not (is_seen := np.isfinite(tops)).any():
        return {}
    least = PEAK * max(float(np.median(tops[is_seen])), 0)
    is_top, seen = (blobs == highest(blobs, int(1.3 * sigma))) & sample.valid, int(is_seen.sum())
    # A level top, as of a saturated or drawn object, is one peak.
    is_top[1:] &= ~is_top[:-1]
    is_top[:, 1:] &= ~is_top[:, :-1]
    peaks = np.bincount(numbers[is_top & (blobs > least)], minlength=len(tops))
    return {
        "many_peaks": float(np.maximum(peaks[is_seen] - 1, 0).mean()),
        "overlooked": float(np.count_nonzero(is_top & ~is_object & (blobs > least / 2)) / seen),
        "missed": float(peaks[0] / seen),
        "faint": float(np.mean(tops[is_seen] < least / 2)),
    }


def from_noise(sample: Sample) -> dict[str, float]:
    """The share of the objects that stand out no more than a chance patch of noise would."""
    signal, numbers = sample.signal, sample.labels.astype(np.intp)
    is_ground = sample.valid & (numbers == 0)
    if min(signal.shape) < 8 or not is_ground.any() or not numbers.any():
        return {}
    steps = np.abs(np.diff(np.diff(signal, axis=0), axis=1))[sample.valid[1:, 1:]]
    noise = 1.4826 * float(np.median(steps)) / 2 if len(steps) else 0.0
    sizes = np.bincount(numbers.ravel())[1:]
    sums = np.bincount(numbers.ravel(), signal.ravel())[1:][sizes > 0]
    sizes = sizes[sizes > 0]
    contrasts = sums / sizes - signal[is_ground].mean()
    return {"like_noise": float(np.mean(np.abs(contrasts) < 3 * noise))}


def from_holes(close_up: Sample) -> dict[str, float]:
    """The dark gaps that the median object holds, as a raft of cells does and one cell does not."""
    is_object, smooth = close_up.labels > 0, blurred(close_up.signal, 0.7)
    is_ground = close_up.valid & ~is_object
    if not (is_object.any() and is_ground.any()):
        return {}
    top, ground = np.median(smooth[is_object]), np.median(smooth[is_ground])
    grain = 1.4826 * np.median(np.abs(smooth[is_object] - top))
    is_high = is_object & (smooth > top - max(HOLE * (top - ground), 4 * grain))
    gaps = runs.find_runs(is_high.view(np.uint8), 0, 0, diagonal=False)
    is_open = runs.holding(is_object.view(np.uint8), gaps, 0)
    is_hole = ~is_open & (np.bincount(gaps.pieces, gaps.stops - gaps.starts) >= 4)
    firsts = np.unique(gaps.pieces, return_index=True)[1][is_hole]
    numbers = close_up.labels.astype(np.intp)
    sizes = np.bincount(numbers.ravel())[1:]
    holes = np.bincount(numbers[gaps.rows[firsts], gaps.starts[firsts]], minlength=len(sizes) + 1)
    return {"holes": weighted_median(holes[1:], sizes)}


def from_shapes(sections: Shapes) -> dict[str, float]:
    some = sections.select(np.arange(len(sections)) % (len(sections) // _MOST_SHAPES + 1) == 0)
    measures = measure_in_plane(some, Scale(), 0)
    # The steps along a small object's outline leave this much of any hull empty.
    empty = 1 - measures["solidity"] - 0.9 / np.sqrt(measures["pixels"])
    return {
        "ragged": max(float(np.average(empty, weights=measures["pixels"])), 0.0),
    }


def is_label_image(plane: Array) -> bool:
    """Whether it is made of even patches on 0, numbered one after the other."""
    rows = plane[:: len(plane) // 32 + 1]
    if (
        rows.min() != 0
        or np.count_nonzero(rows[:, 1:] != rows[:, :-1]) > np.count_nonzero(rows) / 2
    ):
        return False
    y, start, stop, values = runs_of_values(plane)
    numbers = np.unique(values)
    if (
        len(numbers) < 5
        or (numbers % 1).any()
        or not 0 < numbers[0] <= numbers[-1] <= 2 * len(numbers)
    ):
        return False
    shapes = Shapes.gather(np.zeros_like(y), y, start, stop, values)
    return len(pieces_of(shapes, diagonal=True)[0]) < 1.5 * len(numbers)
