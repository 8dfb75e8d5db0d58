"""Small tables that people type or save from a spreadsheet."""

import codecs
import csv
import io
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


def encoding_of(content: bytes) -> str:
    """As far as its first bytes tell."""
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    if b"\0" in content[:2]:
        return "utf-16-le" if content[0] else "utf-16-be"
    return "utf-8-sig"


def read_cells(path: Path, *, keep_comments: bool = False) -> list[list[str]]:
    """The trimmed cells of each line that has any. Commas, semicolons or tabs may part them."""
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
        text = content.decode("cp1252", "replace")  # What Excel writes on most Western computers.
    text = re.sub("[\ufeff\u200b\x1a]", "", text)
    named = re.match(r'"?sep=(.)"?\s*[\r\n]', text)
    text = text[named.end() :] if named else text
    try:
        readings = [_cells(text, own) for own in (named[1] if named else "\t;,")]
    except csv.Error:
        raise InputError(f"{path} is damaged or is not a table of text.") from None
    # Decimal commas make as many cells, so tabs and semicolons come first where most lines have them.
    plain = [[row for row in rows if not row[0].startswith("#")] for rows in readings]
    fitting = (n for n, own in enumerate(plain) if 2 * sum(len(row) > 1 for row in own) > len(own))
    # Titles and remarks may outnumber the lines of a small table.
    widest = max(range(len(plain)), key=lambda n: (sum(len(row) > 1 for row in plain[n]), n))
    return (readings if keep_comments else plain)[next(fitting, widest)]


def _cells(text: str, delimiter: str) -> list[list[str]]:
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    trimmed = ([cell.strip() for cell in row] for row in rows)
    return [row for row in trimmed if any(row)]
