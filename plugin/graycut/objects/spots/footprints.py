"""The pixels of spots, for where the spots themselves are the objects."""

import numpy as np

from graycut._support.compiled import kernel
from graycut.core.arrays import Array
from graycut.objects.shapes import Shapes
from graycut.objects.spots.peaks import Peaks, Scene

_REACH = 2.2
"""In σ."""
_DROP = 0.33
"""Where a blurred spot has fallen by this share of its rise, the sharp one is at half its height."""


def footprints(scene: Scene, peaks: Peaks, sigma: float) -> tuple[Shapes, Array]:
    """Each spot to about half its height, and the index of its peak. A pixel goes to the nearest."""
    sigmas = np.maximum(scene.sigmas(sigma), 1e-3)
    reach = np.minimum(_REACH * sigmas, scene.pixels.shape).astype(np.intp)
    steps = np.indices(tuple(2 * reach + 1)).reshape(3, -1).T - reach
    distances = np.linalg.norm(steps / sigmas, axis=1)
    steps = steps[np.argsort(distances, kind="stable")[: np.count_nonzero(distances <= _REACH)]]
    smooth = scene.smoothed(sigma)
    lowest = smooth[tuple(peaks.places.T)] - _DROP * peaks.heights / scene.gain()
    labels = np.zeros(smooth.shape, np.int32)
    if scene.counts is not None:
        smooth[~scene.counts] = -np.inf
    _claim(smooth, np.ascontiguousarray(peaks.places), lowest, np.ascontiguousarray(steps), labels)
    shapes, numbers = Shapes.named_in(labels)
    return shapes, numbers - 1


@kernel
def _claim(smooth: Array, places: Array, lowest: Array, steps: Array, labels: Array) -> None:
    depth, height, width = smooth.shape
    for step in range(len(steps)):
        for spot in range(len(places)):
            z = places[spot, 0] + steps[step, 0]
            y = places[spot, 1] + steps[step, 1]
            x = places[spot, 2] + steps[step, 2]
            is_inside = 0 <= z < depth and 0 <= y < height and 0 <= x < width
            if is_inside and not labels[z, y, x] and smooth[z, y, x] >= lowest[spot]:
                labels[z, y, x] = spot + 1
