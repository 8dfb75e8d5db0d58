"""The finished inputs of an output folder: one line of JSON each, appended as they finish.

An input counts as done only once its line is whole, and its line is written after its files, so a
run can be killed at any moment. The last line for an input is the one that holds.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from graycut._support.files import explaining_failure, writing
from graycut.batches.stored.formats import Entry


class Outline(NamedTuple):
    """What most entries of a run have in common, so that it need not be read for each."""

    has_failed: bool
    has_tables: bool
    layouts: tuple[tuple[str, ...], ...]
    """The columns of its rows."""
    versions: tuple[tuple[str, str | None], ...]


class Journal:
    """Keeps only the place and outline of each line in memory. The keys are the output stems."""

    def __init__(self, path: Path, *, read_only: bool = False) -> None:
        self._path, self._read_only = path, read_only
        self._open()

    def get(self, stem: str) -> Entry | None:
        if stem not in self._places:
            return None
        self._file.seek(self._places[stem])
        entry: Entry = json.loads(self._file.readline())
        return entry

    def outline(self, stem: str) -> Outline | None:
        return self._outlines.get(stem)

    def add(self, entry: Entry) -> None:
        self._append(entry)

    def drop(self, stem: str) -> None:
        self._append({"stem": stem, "dropped": True})

    def compact(self) -> None:
        """Rewrite the file without the lines that later ones replaced."""
        if self._lines > len(self._places):
            with writing(self._path) as stream:
                for place in self._places.values():
                    self._file.seek(place)
                    stream.write(self._file.readline())
                self._file.close()
            self._open()

    def close(self) -> None:
        with explaining_failure(self._path):
            self._file.close()

    def _append(self, entry: Mapping[str, Any]) -> None:
        with explaining_failure(self._path):
            place = self._file.seek(0, 2)
            self._file.write(json.dumps(entry, separators=(",", ":")).encode() + b"\n")
            self._file.flush()
        self._note(entry, place)

    def _open(self) -> None:
        self._places: dict[str, int] = {}
        self._outlines: dict[str, Outline] = {}
        self._distinct: dict[Outline, Outline] = {}
        self._lines = 0
        with explaining_failure(self._path):
            self._file = self._path.open("rb") if self._read_only else self._path.open("a+b")
            place = self._file.seek(0)
            for line in self._file:
                if not line.endswith(b"\n"):  # A kill tore it.
                    if not self._read_only:
                        self._file.truncate(place)
                    break
                try:
                    self._note(json.loads(line), place)
                except (ValueError, KeyError, TypeError, AttributeError):
                    self._lines += 1  # Its input is simply done again.
                place += len(line)

    def _note(self, entry: Mapping[str, Any], place: int) -> None:
        stem = entry["stem"]
        if entry.get("dropped"):
            self._places.pop(stem, None)
            self._outlines.pop(stem, None)
        elif self._read_only:
            self._places[stem] = place
        else:
            outline = Outline(
                bool(entry["error"]),
                any(name.endswith(".csv") for name in entry["files"]),
                tuple(dict.fromkeys(map(tuple, entry["rows"]))),
                tuple(entry.get("versions", {}).items()),
            )
            self._outlines[stem] = self._distinct.setdefault(outline, outline)
            self._places[stem] = place
        self._lines += 1
