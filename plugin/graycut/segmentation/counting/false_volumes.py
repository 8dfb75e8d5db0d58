"""Tells from its objects that a Z-stack is really a movie, or a pile of unrelated fields."""

import math
from collections.abc import Iterator

import numpy as np

from graycut.core.arrays import Array
from graycut.core.doubts import Doubt
from graycut.core.images import ImageInfo
from graycut.objects.shapes import Shapes
from graycut.segmentation.suspicions import as_movie

_LEAST_OBJECTS = 4
_LEAST_FRAMES = 4
_PAIRS = 5
_UNRELATED = 0.15
"""The correlation of neighbouring slices' foreground below which they share only chance."""
_MOST = 0.8


def false_volume_warnings(info: ImageInfo, shapes: Shapes) -> Iterator[str]:
    if len(shapes) < _LEAST_OBJECTS:
        return
    advice = "count it with `volumes` off"
    if info.frames == 1:
        advice = f"set `axes` to {as_movie(info)}"
    areas = np.bincount(shapes.z, shapes.stop - shapes.start, info.slices)
    if _are_unrelated(shapes, areas):
        yield Doubt(
            "Neighbouring slices share no more than chance gives, so this Z-stack may be separate "
            f"fields, channels or times. If so, {advice}; if not, give `z_step`."
        )
    elif not info.scale.frame_interval and _never_begin_or_end(shapes, areas):
        yield (
            "The objects run unchanged through all slices, so this Z-stack may be a movie. "
            f"If so, {advice}; if not, give `z_step`."
        )


def _are_unrelated(shapes: Shapes, areas: Array) -> bool:
    """Sparse objects in a true volume leave slices empty, or overlap in some pair of them."""
    if np.count_nonzero(areas) < _MOST * len(areas):
        return False
    firsts = np.flatnonzero((areas[1:] > 0) & (areas[:-1] > 0))
    plane = int(shapes.y.max()) + 1, int(shapes.stop.max())
    pixels, correlations = math.prod(plane), []
    for z in firsts[:: math.ceil(len(firsts) / _PAIRS) or 1].tolist():
        shared = np.count_nonzero(shapes.mask(plane, z) & shapes.mask(plane, z + 1)) / pixels
        one, other = areas[z : z + 2] / pixels
        spread = math.sqrt(max(one * (1 - one) * other * (1 - other), 0))
        correlations.append((shared - one * other) / spread if spread else 1.0)
    return bool(correlations and np.median(correlations) < _UNRELATED)


def _never_begin_or_end(shapes: Shapes, areas: Array) -> bool:
    """In a true volume, objects taper or go out of focus towards the first and the last slice."""
    if len(areas) < _LEAST_FRAMES or areas.min() < _MOST * areas.max():
        return False
    first, last = shapes.z[shapes.firsts[:-1]], shapes.z[shapes.firsts[1:] - 1]
    spans = (first == 0) & (last == len(areas) - 1)
    return bool(spans.sum() >= _LEAST_OBJECTS and shapes.pixels[spans].sum() > _MOST * areas.sum())
