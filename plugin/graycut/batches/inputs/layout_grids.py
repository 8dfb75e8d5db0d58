"""Finds plates drawn as grids among a table's cells: numbers across, letters down."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from graycut.batches.inputs.wells import place_of

Cells = Sequence[Sequence[str]]

_NUMBER = re.compile(r"(?:col(?:umn)?\.? ?)?(\d{1,2})(?:[.,]0+)?", re.IGNORECASE | re.ASCII)
_LETTER = re.compile(r"(?:row )?([a-z]|a[a-f])", re.IGNORECASE | re.ASCII)
_EMPTY_CORNER = re.compile(r"(\W|rows?|col(umn)?s?|wells?|plate|unnamed: 0)*", re.IGNORECASE)


class Grid(NamedTuple):
    above: list[str]
    """The lines of text since the grid before it."""
    corner: str
    wells: list[tuple[str, str]]
    """Each well's name and text."""
    overlong: list[Sequence[str]]
    """The lines that run past the heading, as when a name's comma has shifted the wells."""


def find_grids(cells: Cells) -> list[Grid]:
    """Below or beside each other. A plate may also be drawn turned, with the letters across."""
    turned = (own for own in _grids(list(zip_longest(*cells, fillvalue=""))) if _has_rows(own))
    return list(_grids(cells)) or list(turned)


def _has_rows(grid: Grid) -> bool:
    """A lone letter may as well be a condition."""
    return len({well[:-2] for well, _ in grid.wells}) > 1


def _grids(cells: Cells) -> Iterator[Grid]:
    start = line = 0
    while line < len(cells):
        heading, height = list(cells[line]), 0
        if _NUMBER.fullmatch(heading[0]) and _letter(cells, line + 1, 0):
            heading.insert(0, "")  # R writes no cell for the corner.
        for corner, numbers in _numbered_runs(heading):
            end = line + 1
            while _letter(cells, end, corner):
                end += 1
            if end == line + 1:
                continue
            wells = [
                (f"{_letter(cells, row, corner)}{number:02}", _cell(cells, row, corner + step))
                for row in range(line + 1, end)
                for step, number in enumerate(numbers, 1)
            ]
            titles = (
                " ".join(filter(None, own[corner : corner + len(numbers) + 1]))
                for own in cells[start:line]
            )
            title = "" if _EMPTY_CORNER.fullmatch(heading[corner]) else heading[corner]
            overlong = [own for own in cells[line + 1 : end] if any(own[len(heading) :])]
            yield Grid(list(filter(None, titles)), title, wells, overlong)
            height = max(height, end - line - 1)
        line += height + 1
        start = line if height else start


def _numbered_runs(heading: Sequence[str]) -> Iterator[tuple[int, list[int]]]:
    """The place of each corner, and the columns' numbers that follow it."""
    corner, numbers = 0, list[int]()
    for place, cell in enumerate([*heading[1:], ""], 1):
        if (found := _NUMBER.fullmatch(cell)) and place_of(f"A{found[1]}"):
            numbers.append(int(found[1]))
            continue
        if numbers and not _LETTER.fullmatch(heading[corner]):
            yield corner, numbers
        corner, numbers = place, []


def _cell(cells: Cells, line: int, column: int) -> str:
    return cells[line][column] if line < len(cells) and column < len(cells[line]) else ""


def _letter(cells: Cells, line: int, column: int) -> str:
    found = _LETTER.fullmatch(_cell(cells, line, column))
    return found[1].upper() if found else ""
