"""Rows of results as CSV that ImageJ and spreadsheets both read."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from graycut._support.files import writing
from graycut.core.arrays import Array
from graycut.core.rows import Cell, Row

_FORMULA_STARTS = ("=", "+", "-", "@")
_LINE_BREAKS = re.compile(r"[\r\n\t]+")
_NUMBERS = (int, float)
_ROWS_AT_ONCE = 2**13

Columns = Mapping[str, Any]
"""Some rows of a table: for each column an array, or the one cell that they all share."""


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Cell]]) -> None:
    with writing(path) as stream:
        append_rows(stream, [columns])
        append_rows(stream, (cells_of(row, columns) for row in rows))


def write_columns(path: Path, columns: Sequence[str], blocks: Iterable[Columns]) -> None:
    """The file of ``write_csv``, many times quicker. Each block has at least one array."""
    with writing(path) as stream:
        stream.write(as_line(columns))
        for block in blocks:
            stream.writelines(_lines([block.get(name) for name in columns]))


def rows_in(columns: Sequence[str], blocks: Iterable[Columns]) -> Iterator[Row]:
    for block in blocks:
        cells = [block.get(name) for name in columns]
        lists = (_with_gaps(own) if isinstance(own, np.ndarray) else repeat(own) for own in cells)
        yield from (dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=False))


def append_rows(stream: BinaryIO, rows: Iterable[Iterable[object]]) -> None:
    text = io.TextIOWrapper(stream, "utf-8", errors="replace", newline="")
    csv.writer(text, lineterminator="\n").writerows(rows)
    text.detach()


def cells_of(row: Mapping[str, object], columns: Sequence[str]) -> list[object]:
    # Most cells are numbers, which are spared the call. Only NaN differs from itself.
    return [
        value if type(value) in _NUMBERS and value == value else _cell(value)
        for value in map(row.get, columns)
    ]


def as_line(cells: Iterable[object]) -> bytes:
    return _joined(cells).encode(errors="replace")


def read_csv(path: Path) -> list[Row]:
    """The rows of a table that ``write_csv`` wrote, every cell as it stands."""
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as text:
        return list(csv.DictReader(text))


def as_cell(text: str) -> str:
    """Text as it stands in a CSV file: on one line, and never a spreadsheet formula."""
    text = _LINE_BREAKS.sub(" ", text)  # ImageJ's reader knows no line breaks inside quotes.
    if not text.lstrip().startswith(_FORMULA_STARTS):
        return text
    try:
        float(text)
    except ValueError:
        return f"'{text}"
    return text


def _with_gaps(array: Array) -> list[object]:
    return [None if isinstance(v, float) and math.isnan(v) else v for v in array.tolist()]


def _lines(cells: Sequence[Any]) -> Iterator[bytes]:
    """The shared cells are spelt once, in a template that the arrays' cells then fill."""
    arrays = [own for own in cells if isinstance(own, np.ndarray)]
    template = _joined(
        "%s" if isinstance(own, np.ndarray) else _without_slots(_cell(own)) for own in cells
    )
    between = template.encode(errors="replace").split(b"%s")
    is_plain = template.count("%") == len(arrays) and "\0" not in template
    for start in range(0, len(arrays[0]), _ROWS_AT_ONCE):
        parts = [array[start : start + _ROWS_AT_ONCE] for array in arrays]
        if is_plain and all(map(_holds_counts, parts)):
            yield _lines_of_counts(between, parts)
            continue
        count = len(parts[0])
        values: list[object] = [None] * (count * len(arrays))
        for column, part in enumerate(parts):
            values[column :: len(arrays)] = _spelt(part)
        yield (template * count % tuple(values)).encode(errors="replace")


def _holds_counts(array: Array) -> bool:
    return bool(array.dtype.kind in "iu" and array.min() >= 0 and array.max() < 2**32)


def _lines_of_counts(between: Sequence[bytes], arrays: Sequence[Array]) -> bytes:
    """Each number gets the room of its column's longest, and the room that is left is cut out."""
    widths = [len(str(array.max())) for array in arrays]
    blank = b"".join(text + bytes(width) for text, width in zip(between, [*widths, 0], strict=True))
    lines = np.tile(np.frombuffer(blank, np.uint8), (len(arrays[0]), 1))
    end = 0
    for text, width, array in zip(between, widths, arrays, strict=False):
        end, rest = end + len(text) + width, array.astype(np.uint32)
        for place in range(1, width + 1):
            higher = rest // 10
            digits = rest - 10 * higher + ord("0")
            lines[:, end - place] = digits if place == 1 else digits * (rest > 0)
            rest = higher
    return lines.tobytes().translate(None, b"\0")


def _spelt(array: Array) -> list[object]:
    """Cells whose ``str`` is what stands in the file."""
    kind = array.dtype.kind
    cells: list[object] = (array.view(np.uint8) if kind == "b" else array).tolist()
    if kind in "biu" or (kind == "f" and not np.isnan(array).any()):
        return cells
    return [_joined([c])[:-1] if c and isinstance(c, str) else c for c in map(_cell, cells)]


def _without_slots(cell: object) -> object:
    return cell.replace("%", "%%") if isinstance(cell, str) else cell


def _joined(cells: Iterable[object]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return as_cell(value)
    if isinstance(value, bool):
        return int(value)
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else value
