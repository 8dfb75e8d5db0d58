"""Splits and trims a finder's objects against one typical size, and tells which are specks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from graycut.core.arrays import Array, Bytes
from graycut.objects import refining, sizes
from graycut.objects.fields import Field
from graycut.objects.finding.protocol import Candidates, Limit
from graycut.objects.shapes import Shapes
from graycut.objects.splitting import split
from graycut.objects.surroundings import Surroundings

Foreground = Callable[[Field, int], Bytes]
"""A new plane of 0 and 1 for one slice of a field."""


@dataclass(frozen=True, kw_only=True)
class Shaping:
    fill_holes: bool
    split: bool
    refine_edges: bool
    find_specks: bool
    diameter: float | None
    """In pixel widths."""
    is_stained: bool

    def shaped(
        self, clumps: list[Candidates], foreground: Foreground, sign: int, limit: Limit
    ) -> list[Candidates]:
        """``sign`` is that of ``Surroundings``."""
        is_asked = self.split or self.refine_edges or self.find_specks
        if not is_asked or not any(len(each.shapes) for each in clumps):
            return clumps
        arounds = [_around(each.field, foreground, sign) for each in clumps]
        shapes, space = [each.shapes for each in clumps], clumps[0].field.space
        if self.diameter:
            size = sizes.given_size(self.diameter, space)
        else:
            size = sizes.Size(sizes.typical_radius(shapes, space))
        found = clumps
        if self.split:
            parted = zip(clumps, split(shapes, arounds, size), strict=True)
            found = [_reshaped(each, *objects) for each, objects in parted]
            limit(sum(len(each.shapes) for each in found) - sum(map(len, shapes)))
        if self.refine_edges:
            found = [
                _reshaped(each, *refining.trimmed(each.shapes, around, size.radius))
                for each, around in zip(found, arounds, strict=True)
            ]
        return self._with_specks(found, arounds, size) if self.find_specks else found

    def _with_specks(
        self, found: list[Candidates], arounds: Sequence[Surroundings], size: sizes.Size
    ) -> list[Candidates]:
        facts = [
            (
                each.shapes.pixels,
                refining.contrasts(each.shapes, around, size.radius),
                each.field.on_edge(each.shapes),
            )
            for each, around in zip(found, arounds, strict=True)
        ]
        pixels, contrast, on_edge = map(np.concatenate, zip(*facts, strict=True))
        specks = refining.are_specks(pixels, contrast, on_edge, size.pixels, self.is_stained)
        parts = np.split(specks, np.cumsum([len(each.shapes) for each in found])[:-1])
        return [replace(each, specks=own) for each, own in zip(found, parts, strict=True)]


def _reshaped(old: Candidates, shapes: Shapes, parents: Array) -> Candidates:
    return Candidates(old.field, shapes, {name: own[parents] for name, own in old.columns.items()})


def _around(field: Field, foreground: Foreground, sign: int) -> Surroundings:
    def is_ground(z: int, rows: Array, columns: Array) -> Array:
        is_free: Array = foreground(field, z)[rows, columns] == 0
        inside = field.inside(z)
        return is_free if inside is None else is_free & inside[rows, columns]

    return Surroundings(field.space, field.plane, is_ground, sign)
