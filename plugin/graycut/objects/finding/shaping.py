"""Splits and trims a finder's objects against one typical size, and tells which are specks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from graycut.core.arrays import Array, Bools, Bytes
from graycut.objects import refining, sizes
from graycut.objects.candidates import Candidates
from graycut.objects.fields import Field
from graycut.objects.finding.protocol import Limit
from graycut.objects.layout import Space
from graycut.objects.shapes import Shapes
from graycut.objects.splitting import Splitter
from graycut.objects.surroundings import Surroundings

SHAPING_CHANGES = 1
"""How often the results of these steps have changed in a release. It adds to the method's revision."""
_NEAR = 8
"""The radius that sets how far off the ground is sampled, while none is known."""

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
    is_checked: bool

    @property
    def needs_size(self) -> bool:
        return self.split or self.refine_edges or self.find_specks

    def shaped(
        self,
        clumps: list[Candidates],
        foreground: Foreground,
        sign: int,
        limit: Limit,
        size: sizes.Size | None = None,
    ) -> list[Candidates]:
        """``sign`` is that of ``Surroundings``."""
        shapes, found = [each.shapes for each in clumps], clumps
        if not self.needs_size or not any(map(len, shapes)):
            return clumps
        arounds = _arounds(clumps, foreground, sign)
        size = size or self._size(shapes, arounds)
        if self.split:
            parted = Splitter(shapes, arounds, size).objects(with_spans=self.is_checked)
            found = [
                replace(_reshaped(each, own.shapes, own.parents), spans=own.spans)
                for each, own in zip(clumps, parted, strict=True)
            ]
            limit(sum(len(each.shapes) for each in found) - sum(map(len, shapes)))
        if self.refine_edges:
            found = [
                _reshaped(each, *refining.trimmed(each.shapes, around, size.radius))
                for each, around in zip(found, arounds, strict=True)
            ]
        return self._with_specks(found, arounds, size) if self.find_specks else found

    def typical(
        self, clumps: list[Candidates], foreground: Foreground, sign: int
    ) -> sizes.Size | None:
        """The size against which ``shaped`` would judge these clumps."""
        if not any(map(len, shapes := [each.shapes for each in clumps])):
            return None
        arounds = _arounds(clumps, foreground, sign)
        size = self._size(shapes, arounds)
        return size._replace(pixels=Splitter(shapes, arounds, size).typical)

    def _size(self, shapes: Sequence[Shapes], arounds: Sequence[Surroundings]) -> sizes.Size:
        def contrasts() -> Array:
            pairs = zip(shapes, arounds, strict=True)
            return np.concatenate([refining.contrasts(*pair, _NEAR) for pair in pairs])

        if self.diameter:
            return sizes.given_size(self.diameter, arounds[0].space)
        return sizes.Size(sizes.typical_radius(shapes, arounds[0].space, contrasts))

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
        round_one = sizes.given_size(2 * size.radius, arounds[0].space).pixels or 1
        specks = refining.are_specks(pixels, contrast, on_edge, size, round_one, self.is_stained)
        parts = np.split(specks, np.cumsum([len(each.shapes) for each in found])[:-1])
        return [replace(each, specks=own) for each, own in zip(found, parts, strict=True)]


def _reshaped(old: Candidates, shapes: Shapes, parents: Array) -> Candidates:
    columns = {name: own[parents] for name, own in old.columns.items()}
    spans = None if old.spans is None else old.spans[parents]
    return Candidates(old.field, shapes, columns, spans=spans)


def _arounds(clumps: Sequence[Candidates], foreground: Foreground, sign: int) -> list[Surroundings]:
    is_wide = sum(_wideness(each.shapes) for each in clumps) > 0
    space = clumps[0].field.space._replace(is_x_first=is_wide)
    return [_around(each.field, space, foreground, sign) for each in clumps]


def _wideness(shapes: Shapes) -> int:
    """By how many pixels the objects' boxes are wider than tall, in all."""
    heads = shapes.firsts[:-1]
    highs = np.maximum.reduceat(shapes.stop, heads) - np.maximum.reduceat(shapes.y + 1, heads)
    lows = np.minimum.reduceat(shapes.start, heads) - np.minimum.reduceat(shapes.y, heads)
    return int((highs - lows).sum())


def _around(field: Field, space: Space, foreground: Foreground, sign: int) -> Surroundings:
    def ground(z: int) -> Bools:
        mask = foreground(field, z)
        is_free: Bools = np.bitwise_xor(mask, 1, mask).view(np.bool_)
        inside = field.inside(z)
        return is_free if inside is None else is_free & inside

    return Surroundings(space, field.plane, ground, sign)
