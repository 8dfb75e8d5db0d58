"""The objects of a count while they are corrected. Each change makes a new draft."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.images import Position
from graycut.objects.finding.corrections import CHANNEL, OUTLINE, START, STOP, Mark, T, Y, Z
from graycut.objects.shapes import Shapes, runs_of_values
from graycut.segmentation.outcome import Outcome


class Patch(NamedTuple):
    """Pixels in a box, along Z, Y and X."""

    corner: tuple[int, int, int]
    inside: Bools

    @classmethod
    def of(cls, runs: Array) -> "Patch":
        corner = int(runs[Z].min()), int(runs[Y].min()), int(runs[START].min())
        ends = runs[Z].max() + 1, runs[Y].max() + 1, runs[STOP].max()
        return cls(corner, np.zeros(np.subtract(ends, corner), np.bool_)).showing(runs)

    def showing(self, runs: Array) -> "Patch":
        """The same box, with the pixels of these runs."""
        (front, top, left), (depth, height, width) = self.corner, self.inside.shape
        z, y = runs[Z] - front, runs[Y] - top
        own = (z >= 0) & (z < depth) & (y >= 0) & (y < height)
        steps = np.zeros((depth, height, width + 1), np.int16)
        for end, step in ((START, 1), (STOP, -1)):
            np.add.at(steps, (z[own], y[own], (runs[end, own] - left).clip(0, width)), step)
        return self._replace(inside=steps.cumsum(axis=2, dtype=np.int16)[..., :-1] > 0)

    def runs(self, plane: Position, outline: int) -> Array:
        (front, top, left), (_, height, width) = self.corner, self.inside.shape
        rows, start, stop, _ = runs_of_values(self.inside.reshape(-1, width))
        z, y = np.divmod(rows, height)
        parts = plane.t, plane.channel, z + front, y + top, start + left, stop + left, outline
        return np.array(np.broadcast_arrays(*parts), np.int32)


@dataclass(frozen=True, eq=False)
class Draft:
    """An outline keeps its number for good. Those of the count are the numbers of its objects."""

    runs: Array
    left_out: Array
    """Likewise, of what was dropped or removed."""
    last_outline: int
    marks: tuple[Mark, ...] = ()

    @classmethod
    def of(cls, counted: Outcome, marks: tuple[Mark, ...] = ()) -> "Draft":
        assert counted.found is not None
        nothing = np.zeros((OUTLINE + 1, 0), np.int32)
        kept, dropped, number, other = [nothing], [nothing], 1, counted.found.count + 1
        for block in counted.found.blocks:
            plane = block.first._replace(channel=counted.channels[block.first.channel])
            kept.append(_runs(block.shapes, plane, number))
            number += len(block.shapes)
            if block.dropped is not None:
                dropped.append(_runs(block.dropped, plane, other))
                other += len(block.dropped)
        return cls(np.hstack(kept), np.hstack(dropped), other - 1, marks)

    @property
    def count(self) -> int:
        return len(np.unique(self.runs[OUTLINE]))

    def of_outlines(self, outlines: Collection[int]) -> Array:
        return self.runs[:, np.isin(self.runs[OUTLINE], list(outlines))]

    def without(self, outlines: Collection[int], *, left_out: bool = False) -> "Draft":
        goes = np.isin(self.runs[OUTLINE], list(outlines))
        others = np.hstack([self.left_out, self.runs[:, goes]]) if left_out else self.left_out
        return replace(self, runs=self.runs[:, ~goes], left_out=others)

    def with_new(self, plane: Position, patches: Iterable[Patch]) -> "Draft":
        new = [patch.runs(plane, n) for n, patch in enumerate(patches, self.last_outline + 1)]
        last = self.last_outline + len(new)
        return replace(self, runs=np.hstack([self.runs, *new]), last_outline=last)

    def marked(self, kind: str, runs: Array) -> "Draft":
        """With one more correction, of the object that has these runs."""
        t, channel, z, y, start, stop, _ = runs[:, runs.shape[1] // 2].tolist()
        return replace(self, marks=(*self.marks, Mark(kind, t, z, channel, y, (start + stop) // 2)))


def on_plane(runs: Array, plane: Position, *, all_slices: bool = False) -> Array:
    own = (runs[T] == plane.t) & (runs[CHANNEL] == plane.channel)
    return runs[:, own if all_slices else own & (runs[Z] == plane.z)]


def _runs(shapes: Shapes, plane: Position, first: int) -> Array:
    parts = shapes.z, shapes.y, shapes.start, shapes.stop, shapes.owners + first
    return np.array(np.broadcast_arrays(plane.t, plane.channel, *parts), np.int32)
