"""Sorts what a row says into doubt about its count, other warnings and mere notes."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from graycut.core.rows import Row

_NOTE_OPENINGS = (
    "A band along the image's edge was taken for a frame",
    "The field is empty:",
    "The count sums the objects of",
    "Some regions overlap:",
    "ROI coordinates were taken as pixels of level 0",
    "The one label image was laid over",
    "The file's EXIF rotation is not applied",
    "The tiles leave gaps",
    "The model learnt from clicks",
    r"The model took the objects to be [\d.]+ times",
    "Planes that were never acquired",
    r"\d+ of \d+ planes were never acquired",
)
"""Stored rows hold only text, so notes are known by their words. All else stays a warning."""
_NOTE = re.compile(rf"(?:^|(?<=\.) )((?:In the pool[^:]*: )?(?:{'|'.join(_NOTE_OPENINGS)})[^.]*\.)")
_OPTION = re.compile(r"`(\w+)`")


class Remarks(NamedTuple):
    doubt: str
    """Why the count may be far off."""
    warning: str
    """Questions another number, or a count that was not checked."""
    note: str
    """Says what was done, and questions nothing."""


def remarks_of(row: Row) -> Remarks:
    doubt = row.get("doubt") or ""
    rest = (row.get("warnings") or "").removeprefix(doubt).strip()
    return Remarks(doubt, _NOTE.sub("", rest).strip(), " ".join(_NOTE.findall(rest)))


def labelled_lines(warnings: Iterable[str], notes: Iterable[str] = ()) -> list[str]:
    """A line of the warnings, and one of the notes, which may also be among the ``warnings``."""
    said = remarks_of({"warnings": " ".join(warnings)})
    texts = {"Warning": said.warning, "Note": " ".join([*notes, said.note]).strip()}
    return [f"{word}: {text}" for word, text in texts.items() if text]


def with_names(text: str, names: Mapping[str, str]) -> str:
    """Advice spells options in backquotes; ``names`` has what a front end calls each of them."""
    return _OPTION.sub(lambda found: names.get(found[1], found[0]), text)
