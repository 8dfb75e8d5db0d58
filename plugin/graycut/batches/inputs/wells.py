"""Where a well's name, or a row and a column, lie on a plate."""

import re
from string import ascii_uppercase

from graycut.core.rows import Row

FORMATS = ((2, 3), (3, 4), (4, 6), (6, 8), (8, 12), (16, 24), (32, 48))
"""The rows and columns of plates with 6 to 1536 wells."""

_NAMED = re.compile(r"r(\d+)c(\d+)|([a-z]{1,2})[ _/-]*(\d+)", re.IGNORECASE | re.ASCII)
_IN_BLOCKS = (
    re.compile(r"(?P<row>[A-H])(?P<col>0[1-9]|1[0-2])\.(?P<down>[a-d])(?P<across>[1-4])"),
    re.compile(r"(?P<row>[A-H])(?P<down>[a-d])(?P<col>0[1-9]|1[0-2])(?P<across>[1-4])"),
)
"""Yokogawa's 1536 wells are 96 blocks of 4 by 4: ``B03.a1``, which is ``Ba031`` in OME-Zarr."""


def well_of(row: Row) -> str:
    """The row's own well or, from its fields ``row`` and ``col``, one such as ``B03``."""
    if well := row.get("well"):
        return str(well)
    line, column = row.get("row"), row.get("col") or row.get("column")
    if not (line and column):
        return ""
    name = f"r{line}c{column}" if line.isdecimal() else f"{line}{column}"
    return f"{row_name(place[0])}{place[1] + 1:02}" if (place := place_of(name)) else name


def place_of(well: str) -> tuple[int, int] | None:
    """The row and column from zero, if the well lies on the largest plate."""
    for block in filter(None, (spelling.fullmatch(well) for spelling in _IN_BLOCKS)):
        top, left = 4 * ascii_uppercase.index(block["row"]), 4 * (int(block["col"]) - 1)
        return top + "abcd".index(block["down"]), left + int(block["across"]) - 1
    if not (found := _NAMED.fullmatch(well)):
        return None
    row = int(found[1] or 0)
    for letter in (found[3] or "").upper():
        row = 26 * row + ascii_uppercase.index(letter) + 1
    column, (rows, columns) = int(found[2] or found[4]), FORMATS[-1]
    return (row - 1, column - 1) if 0 < row <= rows and 0 < column <= columns else None


def row_name(row: int) -> str:
    return "A" * (row // 26) + ascii_uppercase[row % 26]
