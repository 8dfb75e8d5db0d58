"""Objects from outlines that the user brings. They stay as they are, unless more is asked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from graycut.core.arrays import Array, Bytes
from graycut.core.doubts import Doubt
from graycut.objects.candidates import Candidates, Review
from graycut.objects.connecting import connect
from graycut.objects.fields import Field
from graycut.objects.finding.corrections import CHANNEL, OUTLINE, Corrections, T, Y, Z
from graycut.objects.finding.protocol import Limit
from graycut.objects.finding.shaping import Shaping
from graycut.objects.holes import filled
from graycut.objects.layout import runs_of
from graycut.objects.pieces import pieces_of
from graycut.objects.shapes import Shapes

NAME, CLASS = "outline", "outline_class"
IGNORED = "ignored"
"""A column of corrected outlines: true of those that only keep rings and background out."""

_LEFT_OUT = (
    "{:,} of the {:,} outlines were not measured: they cover no pixel of the chosen channels, "
    "or lie outside the selection that is drawn on the image."
)
_IN_PIECES = (
    "The outlines' {:,} objects are made of {:,} separate pieces. If the values stand for classes "
    "and not for objects, give a mask of one class."
)
_FLAT = (
    "Every outline lies in a single slice, yet each was measured as a volume. Turn volumes off for "
    "areas, or give the outlines of one object the same name or number in all its slices."
)
_UNLINKED = Doubt(
    "Many outlines with the same number lie apart in neighbouring slices, yet count as one volume. "
    "If each slice was numbered on its own, turn volumes off."
)


class Place(NamedTuple):
    """The planes that some outlines lie on, counted from zero. ``None`` stands for all."""

    t: int | None = None
    z: int | None = None
    channel: int | None = None


@dataclass(frozen=True)
class GivenOutlines:
    runs: Mapping[Place, Array]
    """Shaped (4, runs): the row, start, stop and outline. Each outline's are in reading order."""
    columns: Mapping[str, Array]
    """The user's name or number for each outline, and perhaps its class."""
    is_mask: bool = False
    """Whether the one outline marks all objects, which have yet to be told apart."""
    is_drawn: bool = False
    """Whether they are shapes, and not pixels."""
    warnings: tuple[str, ...] = ()
    corrections: Corrections | None = None

    @property
    def channels(self) -> list[int]:
        """Those that have outlines of their own."""
        return sorted({place.channel for place in self.runs if place.channel is not None})

    def renumbered(self, channels: Mapping[Any, int | None]) -> "GivenOutlines":
        """With the outlines of each channel on another; those of a channel not named serve all."""
        runs: dict[Place, Array] = {}
        for place, own in self.runs.items():
            place = place._replace(channel=channels.get(place.channel))
            runs[place] = np.hstack([runs[place], own]) if place in runs else own
        return replace(self, runs=runs)

    def corrected(self, corrections: Corrections, by_channel: bool) -> "GivenOutlines":
        count, runs, others = len(self.columns[NAME]), dict(self.runs), corrections.left_out
        names, indices = np.unique(others[OUTLINE], return_inverse=True)
        for place, own in by_place(
            np.vstack([others[:OUTLINE], count + indices]), by_channel
        ).items():
            runs[place] = np.hstack([runs[place], own]) if place in runs else own
        columns = {
            n: np.append(own, np.zeros(len(names), own.dtype)) for n, own in self.columns.items()
        }
        columns[IGNORED] = np.arange(count + len(names)) >= count
        return replace(self, runs=runs, columns=columns, corrections=corrections)

    def in_field(self, field: Field, slices: Sequence[int]) -> tuple[Shapes, Array]:
        """The parts that lie in the field's region, and the outline of each."""
        t, _, channel = field.first
        found = [np.zeros((5, 0), np.int32)]
        for z in slices:
            for place in product((t, None), (z, None), (channel, None)):
                if (own := self.runs.get(Place(*place))) is not None:
                    found.append(np.vstack([np.full(own.shape[1], z, np.int32), own]))
        whole, outlines = Shapes.gather_named(*np.hstack(found), by_name=True)
        shapes, present = whole.cropped(field.box)
        return _within(field, shapes, outlines[present])


def by_place(runs: Array, by_channel: bool) -> dict[Place, Array]:
    """From runs that each name their plane, as those of corrections do."""
    runs = runs[:, np.lexsort(runs[[Z, CHANNEL, T]])].astype(np.int32)
    cuts = np.flatnonzero(np.diff(runs[:Y]).any(axis=0)) + 1
    return {
        Place(int(own[T, 0]), int(own[Z, 0]), int(own[CHANNEL, 0]) if by_channel else None): own[Y:]
        for own in np.split(runs, cuts, axis=1)
        if own.size
    }


class OutlineFinder:
    """``is_restricted`` says that the user named a region, and so expects outlines to be left out."""

    def __init__(self, given: GivenOutlines, shaping: Shaping, is_restricted: bool) -> None:
        self._given, self._shaping = given, shaping
        self.columns = tuple(name for name in given.columns if name != IGNORED)
        self._is_seen = np.full(len(given.columns[NAME]), is_restricted)
        self._is_seen |= given.columns.get(IGNORED, False)
        self._warnings = dict.fromkeys(given.warnings)

    def find(self, fields: Sequence[Field], limit: Limit) -> list[Candidates]:
        found = []
        for field in fields:
            found.append(self._in(field))
            limit(len(found[-1].shapes))
        sign = 1 if fields[0].objects_high else -1
        return self._shaping.shaped(found, self._foreground, sign, limit)

    def review(self, found: Sequence[Candidates], kept: Sequence[Array]) -> Review | None:
        return None  # The user vouches for them.

    def warnings(self) -> Sequence[str]:
        missed = np.count_nonzero(~self._is_seen)
        if not missed or self._given.is_mask:
            return list(self._warnings)
        return [*self._warnings, Doubt(_LEFT_OUT.format(missed, len(self._is_seen)))]

    def _in(self, field: Field) -> Candidates:
        if self._given.is_mask:
            fill = field.inside if self._shaping.fill_holes else None
            shapes = connect(lambda z: self._foreground(field, z), field.slices, fill)
            outlines = np.zeros(len(shapes), np.intp)
        else:
            shapes, outlines = self._given.in_field(field, field.slices)
            self._is_seen[outlines] = True
            if doubt := self._doubt(field, shapes):
                self._warnings[doubt] = None
            if self._shaping.fill_holes and len(shapes):
                shapes, outlines = _within(field, filled(shapes, field.space.is_volume), outlines)
        columns = {name: cells[outlines] for name, cells in self._given.columns.items()}
        return Candidates(field, shapes, columns)

    def _foreground(self, field: Field, z: int) -> Bytes:
        shapes = self._given.in_field(field, [z])[0]
        return shapes.mask(field.shape, z)

    def _doubt(self, field: Field, shapes: Shapes) -> str | None:
        """Whether the outlines seem to mean something else than one object each."""
        if not len(shapes) or self._given.corrections:
            return None
        pieces, owners = pieces_of(shapes, diagonal=True)
        sections = len(np.unique((owners << 32) + pieces.z[pieces.firsts[:-1]]))
        if not self._given.is_drawn and len(pieces) > 2 * sections + 4:
            return Doubt(_IN_PIECES.format(len(shapes), len(pieces)))
        if not field.space.is_volume:
            return None
        if sections == len(shapes):
            return _FLAT if len(np.unique(shapes.z)) > 1 or self._given.is_drawn else None
        return _UNLINKED if _share_apart(shapes) > 0.2 else None


def _within(field: Field, shapes: Shapes, outlines: Array) -> tuple[Shapes, Array]:
    if not len(shapes) or all(field.inside(z) is None for z in field.slices):
        return shapes, outlines

    def inside(z: int) -> Array:
        own = field.inside(z)
        return np.ones(field.shape, np.bool_) if own is None else own

    runs = runs_of(shapes, np.where(shapes.values(inside), np.repeat(outlines, shapes.pixels), -1))
    return Shapes.gather_named(*runs[:, runs[4] >= 0], by_name=True)


def _share_apart(shapes: Shapes) -> float:
    """Of the pairs of an object's successive sections, those whose boxes do not overlap."""
    owners = shapes.owners
    heads = np.flatnonzero(np.r_[True, (np.diff(owners) != 0) | (np.diff(shapes.z) != 0)])
    lows = np.array([np.minimum.reduceat(part, heads) for part in (shapes.y, shapes.start)])
    highs = np.array([np.maximum.reduceat(part, heads) for part in (shapes.y + 1, shapes.stop)])
    is_apart: Array = (lows[:, 1:] > highs[:, :-1]) | (lows[:, :-1] > highs[:, 1:])
    return float(is_apart[:, np.diff(owners[heads]) == 0].any(axis=0).mean())
