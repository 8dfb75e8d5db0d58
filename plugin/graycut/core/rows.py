"""A table as a list of dicts."""

from collections.abc import Iterable, Mapping
from typing import Any

Cell = str | int | float | bool | None
"""What a table holds. ``None`` is an empty cell."""
Row = dict[str, Any]
"""Each value is a ``Cell``, and its column says which kind, so a reader need not narrow it."""


def columns_of(rows: Iterable[Mapping[str, Cell]]) -> list[str]:
    """All rows' columns. One that only later rows have goes after its neighbour in that row."""
    columns: list[str] = []
    for layout in dict.fromkeys(tuple(row) for row in rows):
        place = 0
        for name in layout:
            if name not in columns:
                columns.insert(place, name)
            place = columns.index(name) + 1
    return columns
