"""Parts touching objects: a watershed cuts clumps into too many pieces, and ``merging`` joins them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.objects.cutting import Cut, cut
from graycut.objects.layout import Space
from graycut.objects.merging import IN_PLANES, IN_VOLUMES, Rules, merged
from graycut.objects.shapes import Shapes, joined_runs
from graycut.objects.sizes import Size, given_size, weighted_median
from graycut.objects.surroundings import Surroundings

LOOSE, PACKED, PACKED_SHARE = (1.2, 0.96), (0.85, 1.08), 0.3
"""Where objects fill this share of a volume, blur along Z has closed the gaps: less evidence will do."""
OTHER_SIZE, SHRED = 2.0, 0.1
"""The check varies the typical area by this factor, and counts no part below this share of it."""


class Parted(NamedTuple):
    shapes: Shapes
    parents: Array
    """The clump of each object."""
    spans: Array | None


class Splitter:
    """Of several sets of clumps. One typical size serves them all."""

    def __init__(
        self, clumps: Sequence[Shapes], arounds: Sequence[Surroundings], size: Size
    ) -> None:
        self._clumps, space = clumps, arounds[0].space
        self.rules = _rules(clumps, space)
        self.cuts = [
            cut(shapes, around, size.radius) if len(shapes) else None
            for shapes, around in zip(clumps, arounds, strict=True)
        ]
        self.typical = size.pixels or self._estimate(given_size(2 * size.radius, space).pixels)
        """The pixels of a typical object."""

    def objects(self, *, with_spans: bool) -> list[Parted]:
        """Those of each set of clumps."""
        return [
            self._parted(shapes, own, with_spans) if own else Parted(shapes, np.arange(0), None)
            for shapes, own in zip(self._clumps, self.cuts, strict=True)
        ]

    def _parted(self, clumps: Shapes, own: Cut, with_spans: bool) -> Parted:
        (z, y, start, stop, pieces), names = own.runs, self._names(own, self.typical)
        shapes, kept = Shapes.gather_named(*joined_runs(z, y, start, stop, names[pieces]))
        # Pieces are numbered clump by clump, so their sizes add up to each clump's in turn.
        parents = np.cumsum(clumps.pixels).searchsorted(np.cumsum(own.pieces.pixels)[kept])
        return Parted(shapes, parents, self._spans(own, names)[kept] if with_spans else None)

    def _spans(self, own: Cut, names: Array) -> Array:
        """Each piece brings its object a share of the object that it is part of at another size."""
        pixels = own.pieces.pixels
        counts: list[Array] = [np.ones(len(names))]
        for factor in (OTHER_SIZE, 1 / OTHER_SIZE):
            others = self._names(own, self.typical * factor)
            sizes = np.bincount(others, pixels)[others]
            is_object = sizes > np.minimum(
                SHRED * self.typical, np.bincount(names, pixels)[names] / 2
            )
            counts.append(np.bincount(names, is_object * pixels / sizes, len(names)))
        return np.transpose([np.min(counts, axis=0), np.max(counts, axis=0)])

    def _names(self, own: Cut, typical: float | None) -> Array:
        return merged(own.pieces, own.borders, typical, self.rules)

    def _estimate(self, round_one: float | None) -> float:
        """Specks count by their size, and clumps that stayed whole no more than one object."""
        sizes = [np.bincount(self._names(c, None), c.pieces.pixels) for c in self.cuts if c]
        found = np.concatenate(sizes)
        return weighted_median(found, np.minimum(found, round_one or np.inf))


def _rules(clumps: Sequence[Shapes], space: Space) -> Rules:
    depth, height, _ = space.spacing
    if not space.is_volume:
        return Rules(IN_PLANES, height)
    filled = max(shapes.pixels.sum() for shapes in clumps)
    return Rules(
        IN_VOLUMES,
        depth * height,
        *(PACKED if filled > PACKED_SHARE * math.prod(space.extent) else LOOSE),
    )
