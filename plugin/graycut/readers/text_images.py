"""Text images: a row of numbers on each line, as ImageJ, NumPy and spreadsheets save them."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import check_size
from graycut.errors import InputError
from graycut.readers.file_checks import TEXT_SUFFIXES, read_whole
from graycut.readers.pictures.picture import Frame, Picture, PictureImage, still
from graycut.readers.pictures.reader import is_picture
from graycut.readers.protocol import DataSet, ImageFile
from graycut.readers.tables import encoding_of

Rows = dict[int, list[str]]
"""The cells of each line, by its number."""

_MISSING = frozenset({"", "NA", "N/A", "#N/A", "#NUM!", "#DIV/0!"})
_NUMBER = re.compile(r"[-+]?((\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan|inf(inity)?)", re.I | re.ASCII)
_LIKE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_BINARY = (b"II*", b"MM\0", b"II+", b"PK\3\4", b"SIMPLE ")


class TextImageReader:
    suffixes = ()  # In a folder, text files are mostly notes and tables.

    def accepts(self, source: object) -> bool:
        return (
            isinstance(source, ImageFile)
            and source.path.suffix.lower() in TEXT_SUFFIXES
            and not (is_picture(source) or source.head.startswith(_BINARY))
        )

    @contextmanager
    def open(self, source: ImageFile) -> Iterator[DataSet]:
        picture = _read(read_whole(source.path), source.path)
        yield DataSet(1, lambda series: PictureImage(picture, source.path), picture.correction)

    def files(self, source: ImageFile) -> Sequence[Path]:
        return (source.path,)

    def versions(self) -> Mapping[str, str | None]:
        return {}


def _read(data: bytes, path: Path) -> Picture:
    text = _decoded(data).replace("\N{MINUS SIGN}", "-").rstrip("\x1a")
    try:
        cells, delimiter = _split(text)
    except csv.Error:
        raise InputError(f"{path} is not an image: it is not rows of numbers.") from None
    rows = _without_margins(cells)
    _check_cells(rows, path)
    _check_marks(rows, delimiter, path)
    values = np.array(
        [
            np.array([np.nan if c in _MISSING else float(c.replace(",", ".")) for c in row])
            for row in rows.values()
        ]
    )
    warnings: tuple[str, ...] = ()
    if min(rows) != min(cells) or not any(row[0] for row in cells.values()):
        warnings = ("Empty rows or columns before the numbers are left out, which moves x and y.",)
    if _counts(values[0, 1:]) and _counts(values[1:, 0]) and np.isnan(values[0, 0]):
        values = values[1:, 1:]  # The labels that pandas writes.
    elif _counts(values[0]) != _counts(values[-1]) or (
        _counts(values[:, 0]) != _counts(values[:, -1])
    ):
        warnings += ("An outer row or column counts 1, 2, 3...; if it holds labels, delete it.",)
    pixels = _narrowed(values)
    is_as_before = (
        pixels.dtype == np.float32
        and not re.search(r"(?i)inf", text)
        and not any("," in cell for row in rows.values() for cell in row)
        and not any("" in row for row in rows.values())
    )
    correction = "" if is_as_before else "the numbers of a text image are now read as written"
    return Picture(still(Frame(pixels[..., None])), correction=correction, warnings=warnings)


def _decoded(data: bytes) -> str:
    return data.decode(encoding_of(data), "replace")


def _split(text: str) -> tuple[Rows, str]:
    lines = {number: line for number, line in enumerate(text.splitlines(), 1) if line.strip(" ")}
    if declared := re.fullmatch(r"sep=(.)", lines.get(1, "")):  # Excel's own hint.
        delimiter = declared[1]
        del lines[1]
    else:
        first = next((line.strip() for line in lines.values() if line.strip()), "")
        # A comma beside a space divides cells; one between digits, among spaces, is a decimal mark.
        by_comma = "," in first and not re.search(r"[^\s,]\s+[^\s,]", first)
        delimiter = ";" if ";" in first else "," if by_comma else "\t" if "\t" in first else " "
    if delimiter == " " or (delimiter == "\t" and re.search(r"\d +[-+\d]", text)):
        return {number: line.split() for number, line in lines.items()}, " "
    return {
        number: [
            c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        ]
        for number, line in lines.items()
    }, delimiter


def _without_margins(rows: Rows) -> Rows:
    """Spreadsheets write empty cells around the numbers."""
    filled = [number for number, row in rows.items() if any(row)]
    rows = {n: row for n, row in rows.items() if filled and filled[0] <= n <= filled[-1]}
    used = [[i for i, cell in enumerate(row) if cell] for row in rows.values() if any(row)]
    start, stop = min((u[0] for u in used), default=0), max((u[-1] + 1 for u in used), default=0)
    return {number: row[start:stop] for number, row in rows.items()}


def _check_cells(rows: Rows, path: Path) -> None:
    width = len(next(iter(rows.values()), ()))
    for number, row in rows.items():
        for cell in row:
            if cell not in _MISSING and not _NUMBER.fullmatch(cell):
                raise InputError(
                    f"{path} is not an image: line {number} has {cell[:30]!r}, and a text image "
                    "has only plain numbers, without headings or thousands separators."
                )
        if len(row) != width:
            raise InputError(
                f"{path} is truncated or is not an image: line {number} has {len(row)} values, "
                f"and the first has {width}."
            )
    if width < 2 or len(rows) < 2:
        raise InputError(f"{path} is not an image: it has fewer than two rows or columns.")
    check_size(str(path), width, len(rows))


def _check_marks(rows: Rows, delimiter: str, path: Path) -> None:
    """Refuse points and commas that can be read in two ways."""

    def marked(mark: str) -> list[tuple[int, str]]:
        return [(number, cell) for number, row in rows.items() for cell in row if mark in cell]

    commas, points = marked(","), marked(".")
    advice = "save it with decimal points, tabs between the values and no thousands separators."
    if commas and points:
        raise InputError(f"{path} is ambiguous: it has {commas[0][1]} and {points[0][1]}; {advice}")
    # Semicolons come from the countries that write a thousand as 1.000.
    doubtful = commas or (points if delimiter == ";" else [])
    if doubtful and all(_LIKE_THOUSANDS.fullmatch(cell) for _, cell in doubtful):
        number, cell = doubtful[0]
        raise InputError(
            f"{path} is ambiguous: {cell} on line {number} may have decimals or thousands; {advice}"
        )


def _counts(values: Array) -> bool:
    return len(values) > 2 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _narrowed(values: Array) -> Array:
    """32-bit, as ImageJ opens text, unless that would change a whole number or join two values."""
    with np.errstate(over="ignore"):
        narrow = values.astype(np.float32)
    whole = values == np.rint(values)
    is_kept = (narrow[whole] == values[whole]).all()
    return narrow if is_kept and len(np.unique(narrow)) == len(np.unique(values)) else values
