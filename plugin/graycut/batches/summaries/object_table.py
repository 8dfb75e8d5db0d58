"""``objects.csv`` and ``spots.csv``: one table for the run, streamed from each image's own."""

import csv
import functools
import logging
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from graycut._support.files import explaining_failure, remove, writing
from graycut.batches.stored.fingerprints import is_unchanged
from graycut.batches.stored.folder import OBJECT_TABLE, SPOT_TABLE, OutputFolder
from graycut.core.rows import columns_of
from graycut.output.declarations import OBJECTS, SPOTS, Output
from graycut.output.tables import append_rows, as_cell, as_line, cells_of

FORMAT_VERSION = 1

_log = logging.getLogger(__name__)


def write_object_table(folder: OutputFolder) -> None:
    _join(folder, OBJECTS, OBJECT_TABLE)
    if folder.head["options"].get("spots"):
        _join(folder, SPOTS, SPOT_TABLE)


def _join(folder: OutputFolder, output: Output, table: str) -> None:
    """Its columns are those of all images, so planes and volumes can share it."""
    tables = list(_sound_tables(folder, output, table))
    if not tables:
        remove(folder.path / table)
        return

    headings = {name: _shared(tuple(heading(folder.path / name))) for name, _, _ in tables}
    own = columns_of(map(dict.fromkeys, dict.fromkeys(headings.values())))
    columns = [*own, "source", "format_version"]
    with writing(folder.path / table) as stream:
        stream.write(as_line(columns))
        for name, source, is_as_written in tables:
            if is_as_written and list(headings[name]) == own:
                _copy_lines(folder.path / name, stream, source)
                continue
            added = {"source": source, "format_version": FORMAT_VERSION}
            with (folder.path / name).open(encoding="utf-8", errors="replace", newline="") as text:
                append_rows(stream, (cells_of(r | added, columns) for r in csv.DictReader(text)))


@functools.lru_cache(64)
def _shared(names: tuple[str, ...]) -> tuple[str, ...]:
    """One copy of a heading for all the tables that have it."""
    return names


def _copy_lines(path: Path, stream: BinaryIO, source: str) -> None:
    """graycut writes each row on one line, so the added cells can go before each line's end."""
    ending = b"," + as_line([as_cell(source), FORMAT_VERSION])
    with path.open("rb") as table:
        table.readline()
        while lines := table.read(2**20):
            stream.write(lines.replace(b"\n", ending))


def heading(path: Path) -> list[str]:
    with explaining_failure(path), path.open(encoding="utf-8", errors="replace") as text:
        return next(csv.reader(text), [])


def _sound_tables(
    folder: OutputFolder, output: Output, table: str
) -> Iterator[tuple[str, str, bool]]:
    """Each table with its input, and whether a fingerprint vouches for it.

    Only the inputs that this run names have been checked yet.
    """
    for slot, entry in folder.entries():
        for name in (name for name in entry["files"] if name.endswith(output.ending)):
            path, written = folder.path / name, entry.get("written")
            if is_unchanged(str(path), written[name]) if written else path.is_file():
                yield name, slot.path, bool(written)
            else:
                _log.warning(
                    "%s lacks the %s of %s, since %s is missing or was altered; "
                    "run that input again.",
                    *(table, output.title, slot.path, name),
                )
