"""Copies of tables for an Excel that expects semicolons and decimal commas."""

import csv
import io
import re
from collections.abc import Collection
from pathlib import Path

from graycut._support.files import writing

TEXT_COLUMNS = frozenset(
    {"image", "region", "method", "foreground", "unit", "area_unit", "volume_unit", "value_unit"}
    | {"conversion", "options", "details", "warnings", "error", "source", "output"}
    | {"channel_names", "origin", "pooled_over", "outline", "outline_class", "doubt"}
    | {"z_label", "t_label", "corrected_from"}
)
READERS_FIELDS = ("plate", "well", "site", "acquisition")
"""The text columns that a file's own metadata can add."""

_NUMBER = re.compile(r"-?\d+(\.\d+)?(e[+-]?\d+)?")
_MONTH = r"(?:jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[^\W\d_]{0,6}"
_WOULD_BE_CONVERTED = re.compile(
    # A formula or an error; a truth value; a number, a date or a time.
    r"\s*(?:[=+\-@#].*|true|false|wahr|falsch|vrai|faux"
    rf"|(?!')(?=.*\d)(?:[\d\W]|(?<=[\d.,])[et](?=[\d+-])|[ap]m\b|(?>{_MONTH}))+)\s*",
    re.IGNORECASE,
)
_LONGEST_LITERAL = 255
"""Excel's limit for text within a formula."""


def excel_path(table: Path) -> Path:
    return table.with_name(f"{table.stem}_excel.csv")


def write_excel_copy(table: Path, fields: Collection[str] = ()) -> Path:
    """Copy a table that ``write_csv`` wrote. ``fields`` are further columns of text."""
    texts = {*TEXT_COLUMNS, *READERS_FIELDS, *fields}
    with (
        writing(excel_path(table)) as stream,
        table.open(encoding="utf-8", errors="replace", newline="") as plain,
    ):
        text = io.TextIOWrapper(stream, "utf-8-sig", newline="")
        lines, writer = csv.reader(plain), csv.writer(text, delimiter=";")
        writer.writerow(columns := next(lines, []))
        spellers = [_as_text if name in texts else _as_number for name in columns]
        writer.writerows(
            [spell(cell) for spell, cell in zip(spellers, line, strict=False)] for line in lines
        )
        text.detach()
    return excel_path(table)


def _as_number(cell: str) -> str:
    return cell.replace(".", ",") if _NUMBER.fullmatch(cell) else _as_text(cell)


def _as_text(cell: str) -> str:
    """Quotes do not keep ``01`` or ``1E05`` from becoming a number, but ``="01"`` does."""
    if len(cell) <= _LONGEST_LITERAL and _WOULD_BE_CONVERTED.fullmatch(cell):
        return '="{}"'.format(cell.replace('"', '""'))
    return cell
