"""Tells colonies from the reflections that a threshold lets in on a plate with few of them."""

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.images import Scale
from graycut.objects.candidates import Candidates
from graycut.objects.measures import measure_in_plane
from graycut.objects.sizes import weighted_median
from graycut.objects.surroundings import Surroundings

UNROUND = 0.6
"""A circularity below which an object is no single colony."""
_ROUND = 0.8
_FAINT = 0.4
"""Of the contrast of the round objects."""
_TELLING_SHARE = 0.05


def reflections(found: Candidates) -> Bools:
    """The faint objects of a plane, if enough of them are shapeless to show what they are.

    Faint colonies on a clean plate are round, and so they stay.
    """
    shapes, none = found.shapes, np.zeros(len(found.shapes), np.bool_)
    if len(shapes) < 3:
        return none
    circularity = measure_in_plane(shapes, Scale(), found.field.shape[0])["circularity"]
    is_round, is_unround = circularity >= _ROUND, circularity < UNROUND
    telling = max(2, _TELLING_SHARE * len(shapes))
    if is_unround.sum() < telling or not is_round.any():
        return none
    contrast = _contrasts(found)
    typical = weighted_median(contrast[is_round], (contrast**2 * shapes.pixels + 1e-30)[is_round])
    is_faint: Bools = contrast < _FAINT * typical
    return is_faint if (is_faint & is_unround).sum() >= telling else none


def _contrasts(found: Candidates) -> Array:
    """How far each object's mean stands above the agar beside it."""
    field, shapes = found.field, found.shapes
    inside, ground = field.inside(field.first.z), np.ones(field.shape, np.bool_)
    for y, start, stop in zip(shapes.y, shapes.start, shapes.stop, strict=True):
        ground[y, start:stop] = False
    ground &= True if inside is None else inside
    around = Surroundings(
        field.space, field.plane, lambda z: ground, 1 if field.objects_high else -1
    )
    values = shapes.values(field.plane).astype(np.float64)
    means = np.add.reduceat(values, shapes.offsets[shapes.firsts[:-1]]) / shapes.pixels
    return around.heights(means, around.grounds(shapes, 3)).astype(np.float64)
