"""Finds how large an image shows a model's objects, where no pixel size says so."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.filters.planes import averaged
from graycut.models.preparing import resized, zoomed_shape
from graycut.models.taught import Taught
from graycut.objects.from_maps import in_plane

STEP, MOST_STEPS = 1.3, 2
GAIN = 0.01
"""Each step away from the examples' magnification must improve the fit by this much."""
OF_SIZE = 0.04
"""The fit lost by objects that are e times as large, or as small, as the examples."""
_SIDE, _LEAST_OBJECTS = 200, 6


def pixel_ratio(taught: Taught, channels: Sequence[Array], valid: Bools | None) -> float:
    """The image's pixel in the examples' pixels: that at which the model's objects fit its maps best."""
    assert taught.mapper is not None
    mapper, viewing, rule = taught.mapper, taught.viewing, taught.rule
    part = _busiest(viewing.planes(channels, 1, valid), viewing.mixture)

    @functools.cache
    def fit(steps: int) -> float:
        shape = zoomed_shape(part.shape[1:], STEP**steps)
        maps = mapper.maps(np.array([resized(plane, shape) for plane in part]), viewing.mixture)
        shapes, scores = in_plane(maps, rule)
        sizes = shapes.pixels
        if (
            np.count_nonzero(is_sure := (scores > rule.least_score) & (sizes > rule.least_area))
            < _LEAST_OBJECTS
        ):
            return -math.inf
        ratio = float(np.median(sizes[is_sure])) / (taught.typical_area * viewing.zoom**2)
        return (
            float(np.average(scores, weights=sizes))
            - OF_SIZE * abs(math.log(ratio))
            - GAIN * abs(steps)
        )

    best = max((0, -1, 1), key=fit)
    while 0 < abs(best) < MOST_STEPS and fit(further := best + int(np.sign(best))) > fit(best):
        best = further
    return float(STEP**best)


def _busiest(planes: Array, mixture: Array) -> Array:
    main = np.einsum("c,cyx->yx", mixture, planes[:, ::4, ::4])
    slopes = np.abs(main - averaged(main, 1)).clip(0, 0.2)
    centre = np.unravel_index(averaged(slopes, _SIDE // 8).argmax(), main.shape)
    corners = (
        np.clip(4 * at - _SIDE // 2, 0, max(n - _SIDE, 0))
        for at, n in zip(centre, planes.shape[1:], strict=True)
    )
    return planes[:, *(slice(at, at + _SIDE) for at in corners)].copy()
