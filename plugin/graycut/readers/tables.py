"""Small tables that people type or save from a spreadsheet."""

import codecs
import csv
import io
import logging
import re
from pathlib import Path

from graycut.errors import InputError

MAX_BYTES = 2**24

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

_log = logging.getLogger(__name__)


def encoding_of(content: bytes) -> str:
    """As far as its first bytes tell."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    if b"\0" in content[:2]:
        return "utf-16-le" if content[0] else "utf-16-be"
    return "utf-8-sig"


def read_cells(path: Path, *, has_names: bool = False) -> list[list[str]]:
    """The trimmed cells of each line that has any. Commas, semicolons or tabs may part them.

    Where it ``has_names``, a line may start with ``#``, and a guess at the encoding is warned of.
    """
    try:
        with path.expanduser().open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is too large for such a table: the limit is {MAX_BYTES:,} bytes.")
    if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a spreadsheet's own file; save it as CSV.")
    try:
        text = content.decode(encoding_of(content))
    except UnicodeError:
        text, guessed = _as_western(content)
        if has_names:
            _log.warning(
                '%s is not in UTF-8, so its letters were taken as Western European, as in "%s". '
                "If that is wrong, save it as CSV UTF-8.",
                *(path, guessed),
            )
    text = re.sub("[\ufeff\u200b\x1a\0]", "", text)
    named = re.match(r'"?sep=(.)"?\s*[\r\n]', text)
    text = text[named.end() :] if named else text
    try:
        readings = [_cells(text, own) for own in (named[1] if named else "\t;,")]
    except csv.Error:
        raise InputError(f"{path} is damaged or is not a table of text.") from None
    plain = [[row for row in rows if not row[0].startswith("#")] for rows in readings]
    return (readings if has_names else plain)[_best(plain)]


def _best(readings: list[list[list[str]]]) -> int:
    """Decimal commas make as many cells, so tabs and semicolons come first where they fit as well."""
    shares = [sum(len(row) > 1 for row in rows) / (len(rows) or 1) for rows in readings]
    if 1 in shares:
        return shares.index(1)
    # Titles and remarks may outnumber the lines of a small table.
    likeliest = max(range(len(shares)), key=lambda n: (shares[n], n))
    return next((n for n, share in enumerate(shares) if share > 0.5), likeliest)


def _as_western(content: bytes) -> tuple[str, str]:
    """The text, and its first cell that is a guess. Excel writes this code page in the West."""
    cells, guessed = re.split(rb"([,;\t\r\n])", content), []
    texts = []
    for cell in cells:  # One pasted byte must not spoil the cells that are UTF-8.
        try:
            texts.append(cell.decode())
        except UnicodeError:
            texts.append(cell.decode("cp1252", "replace"))
            guessed.append(texts[-1])
    return "".join(texts), guessed[0] if guessed else ""


def _cells(text: str, delimiter: str) -> list[list[str]]:
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    trimmed = ([cell.strip() for cell in row] for row in rows)
    return [row for row in trimmed if any(row)]
