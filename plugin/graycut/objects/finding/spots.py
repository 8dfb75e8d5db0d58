"""Spots as the objects."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from graycut.core.arrays import Array
from graycut.objects.candidates import Candidates, Review
from graycut.objects.fields import Field
from graycut.objects.finding.protocol import Limit
from graycut.objects.spots.footprints import footprints
from graycut.objects.spots.peaks import Scene
from graycut.objects.spots.search import SpotSearch

HEIGHT = "spot_height"


class SpotFinder:
    columns = (HEIGHT,)

    def __init__(self, search_in: Callable[[int], SpotSearch]) -> None:
        """``search_in`` is given a channel, counted from zero."""
        self._search_in = search_in
        self._reviews: dict[Field, Review] = {}

    def find(self, fields: Sequence[Field], limit: Limit) -> list[Candidates]:
        search = self._search_in(fields[0].first.channel)
        spots = search.run([functools.partial(_scene, field) for field in fields])
        self._reviews[fields[0]], found = spots.review, []
        for field, peaks in zip(fields, spots.peaks, strict=True):
            limit(len(peaks.heights))
            shapes, order = footprints(_scene(field), peaks, spots.sigma)
            columns = {HEIGHT: peaks.heights[order]}
            shapes = shapes.moved(z=field.slices[0])
            found.append(Candidates(field, shapes, columns, cells=spots.cells))
        return found

    def review(self, found: Sequence[Candidates], kept: Sequence[Array]) -> Review | None:
        review, dropped = self._reviews[found[0].field], sum(int((~own).sum()) for own in kept)
        return review._replace(low=max(review.low - dropped, 0), high=review.high - dropped)

    def warnings(self) -> Sequence[str]:
        return ()


def _scene(field: Field) -> Scene:
    stack = np.stack([field.plane(z) for z in field.span])
    return Scene.of(stack, field.inside_span(), field.space.spacing, are_high=field.objects_high)
