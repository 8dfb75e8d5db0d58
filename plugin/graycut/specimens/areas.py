"""Part of a plane as runs of pixels, which are small even for a whole slide."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.images import Box


@dataclass(frozen=True, eq=False)
class Area:
    runs: Array
    """Shaped (3, runs): the row, start and stop of each, in reading order."""

    @classmethod
    def of_blocks(cls, mask: Bools, step: int, shape: tuple[int, int]) -> "Area":
        """From a mask that has one element for each block of ``step`` x ``step`` pixels."""
        rows, edges = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
        runs = np.repeat(np.array([rows[::2], edges[::2], edges[1::2]]) * step, step, axis=1)
        runs[0] += np.tile(np.arange(step), len(rows) // 2)
        return cls.within(runs, shape)

    @classmethod
    def within(cls, runs: Array, shape: tuple[int, int]) -> "Area":
        """From runs in any order, which may reach beyond the plane."""
        rows, (start, stop) = runs[0], runs[1:].clip(0, shape[1])
        kept = np.array([rows, start, stop], np.int32)
        return cls._sorted(kept[:, (rows >= 0) & (rows < shape[0]) & (stop > start)])

    @classmethod
    def joined(cls, areas: Sequence["Area"]) -> "Area":
        return areas[0] if len(areas) == 1 else cls._sorted(np.hstack([a.runs for a in areas]))

    @classmethod
    def _sorted(cls, runs: Array) -> "Area":
        return cls(runs[:, np.lexsort(runs[1::-1])])

    @property
    def box(self) -> Box | None:
        rows, start, stop = self.runs
        if not len(rows):
            return None
        return slice(int(rows[0]), int(rows[-1]) + 1), slice(int(start.min()), int(stop.max()))

    def mask(self, box: Box) -> Bools:
        return self.sample(*(np.arange(side.start, side.stop) for side in box))

    def sample(self, rows: Array, columns: Array) -> Bools:
        """Whether the area holds the pixels at these rising rows and columns."""
        first, last = (self.runs[0].searchsorted(rows, side) for side in ("left", "right"))
        counts = last - first
        own = np.arange(counts.sum()) + np.repeat(last - counts.cumsum(), counts)
        steps = np.zeros((len(rows), len(columns) + 1), np.int8)
        for ends, change in zip(self.runs[1:, own], (1, -1), strict=True):
            at = np.repeat(np.arange(len(rows)), counts), np.searchsorted(columns, ends)
            np.add.at(steps, at, change)
        return np.cumsum(steps[:, :-1], 1, np.int8) > 0
