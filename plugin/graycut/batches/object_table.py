"""``objects.csv``: the run's objects in one table, streamed from each image's own."""

import csv
import logging
from collections.abc import Iterator
from pathlib import Path

from graycut._support.files import explaining_failure, remove
from graycut.batches.fingerprints import is_unchanged
from graycut.batches.folder import OBJECT_TABLE, OutputFolder
from graycut.core.rows import Row, columns_of
from graycut.output.declarations import OBJECTS
from graycut.output.tables import write_csv

FORMAT_VERSION = 1

_log = logging.getLogger(__name__)


def write_object_table(folder: OutputFolder) -> None:
    """Its columns are those of all images, so planes and volumes can share it."""
    tables = list(_sound_tables(folder))
    if not tables:
        remove(folder.path / OBJECT_TABLE)
        return

    def rows() -> Iterator[Row]:
        for name, source in tables:
            added = {"source": source, "format_version": FORMAT_VERSION}
            with (folder.path / name).open(encoding="utf-8", errors="replace", newline="") as text:
                yield from (row | added for row in csv.DictReader(text))

    columns = columns_of(dict.fromkeys(heading(folder.path / name)) for name, _ in tables)
    write_csv(folder.path / OBJECT_TABLE, [*columns, "source", "format_version"], rows())


def heading(path: Path) -> list[str]:
    with explaining_failure(path), path.open(encoding="utf-8", errors="replace") as text:
        return next(csv.reader(text), [])


def _sound_tables(folder: OutputFolder) -> Iterator[tuple[str, str]]:
    """Each table with its input. Only the inputs that this run names have been checked yet."""
    for slot, entry in folder.entries():
        for name in (name for name in entry["files"] if name.endswith(OBJECTS.ending)):
            path, written = folder.path / name, entry.get("written")
            if is_unchanged(str(path), written[name]) if written else path.is_file():
                yield name, slot.path
            else:
                _log.warning(
                    "%s lacks the objects of %s, since %s is missing or was altered; "
                    "run that input again.",
                    *(OBJECT_TABLE, slot.path, name),
                )
