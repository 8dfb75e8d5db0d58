"""Rows of results as CSV that ImageJ and spreadsheets both read."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from graycut._support.files import writing
from graycut.core.rows import Row

_FORMULA_STARTS = ("=", "+", "-", "@")
_LINE_BREAKS = re.compile(r"[\r\n\t]+")


def write_csv(path: Path, columns: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    with writing(path) as stream:
        text = io.TextIOWrapper(stream, "utf-8", errors="replace", newline="")
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows([_cell(row.get(name)) for name in columns] for row in rows)
        text.detach()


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


def _cell(value: object) -> object:
    if isinstance(value, str):
        return as_cell(value)
    if isinstance(value, bool):
        return int(value)
    return "" if value is None or (isinstance(value, float) and math.isnan(value)) else value
