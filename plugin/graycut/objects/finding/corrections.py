"""What corrected outlines carry besides their shapes, so that they measure alike everywhere."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Position

ENTRY = "graycut_corrections.json"
"""Its name in a ZIP file of ROIs, where ImageJ passes it over."""
VERSION = 1
COLUMN = "corrected_by_hand"

T, CHANNEL, Z, Y, START, STOP, OUTLINE = range(7)
"""The rows of an array of runs."""


class Mark(NamedTuple):
    """One correction, at a pixel of the object. Indices count from zero."""

    kind: str
    t: int
    z: int
    channel: int
    y: int
    x: int


class FirstCount(NamedTuple):
    """A row of the count that was corrected."""

    first: Position
    region: str
    objects: int
    found_by: str
    was_doubtful: bool
    positives_by: str
    chosen: Mapping[str, float | None]
    """By column, the thresholds that were chosen from the objects, and would move with them."""


@dataclass(frozen=True, eq=False)
class Corrections:
    marks: tuple[Mark, ...]
    rows: tuple[FirstCount, ...]
    left_out: Array
    """The runs of what was dropped or removed, which is still neither background nor ring."""

    def row(self, first: Position, region: str) -> FirstCount | None:
        return next((row for row in self.rows if (row.first, row.region) == (first, region)), None)

    def as_record(self) -> dict[str, Any]:
        return {
            "version": VERSION,
            "corrections": [mark._asdict() for mark in self.marks],
            "first_count": [row._asdict() for row in self.rows],
            "left_out": self.left_out.tolist(),
        }

    @classmethod
    def of_record(cls, record: Mapping[str, Any]) -> "Corrections":
        marks = (
            Mark(own["kind"], *(int(own[name]) for name in Mark._fields[1:]))
            for own in record["corrections"]
        )
        rows = (
            FirstCount(**own | {"first": Position(*own["first"])}) for own in record["first_count"]
        )
        left_out = np.array(record["left_out"], np.int32).reshape(OUTLINE + 1, -1)
        return cls(tuple(marks), tuple(rows), left_out)
