"""Notices when a file changes while it is read, as one does that a microscope is still writing."""

import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from graycut.errors import InputError

_LITTER = (".DS_Store", "._", "Thumbs.db", "desktop.ini")


class FileStamp(NamedTuple):
    size: int
    modified_ns: int
    changed_ns: int

    def has_content_of(self, other: "FileStamp | None") -> bool:
        """Disregards the time of change, which a new link to the file moves too."""
        return other is not None and self[:2] == other[:2]


ChangeTime = Callable[[str | Path, os.stat_result], int]


def _ctime(path: str | Path, status: os.stat_result) -> int:
    """Enough for a watch. Windows' own time of change may move when OneDrive fetches the file."""
    return status.st_ctime_ns


def stamp_of(path: str | Path, change_time: ChangeTime = _ctime) -> FileStamp | None:
    try:
        status = os.stat(path)  # noqa: PTH116
    except (OSError, ValueError):
        return None
    return FileStamp(status.st_size, status.st_mtime_ns, change_time(path, status))


def files_under(folder: str | Path) -> Iterator[tuple[str, os.stat_result]]:
    """Each file by its path from the folder, in a fixed order, less what file browsers leave."""
    entered = set()

    def walk(path: str | Path, prefix: str) -> Iterator[tuple[str, os.stat_result]]:
        with os.scandir(path) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
        for entry in entries:
            if entry.is_file():
                if not entry.name.startswith(_LITTER):
                    yield prefix + entry.name, entry.stat()
            elif entry.is_dir():
                if entry.is_symlink():  # It may lead round in a circle.
                    if (target := os.path.realpath(entry)) in entered:
                        continue
                    entered.add(target)
                yield from walk(entry.path, f"{prefix}{entry.name}/")

    return walk(folder, "")


def folder_stamp(folder: str | Path, change_time: ChangeTime = _ctime) -> FileStamp | None:
    """The size of all its files and, in place of each time, a digest of their names and times."""
    size, modified, changed = 0, hashlib.sha256(), hashlib.sha256()
    try:
        for name, status in files_under(folder):
            size += status.st_size
            modified.update(ascii((name, status.st_size, status.st_mtime_ns)).encode())
            changed.update(ascii(change_time(f"{folder}/{name}", status)).encode())
    except OSError:
        return None
    return FileStamp(size, *(int.from_bytes(d.digest()[:7]) for d in (modified, changed)))


def changed_while_read(path: str | Path) -> InputError:
    return InputError(f"{path} changed while it was being read; try again once it is complete.")


class Watch:
    """Of the files of one data set. An array has none."""

    def __init__(self, path: Path | None = None) -> None:
        self._stamps = {} if path is None else {path: stamp_of(path)}
        self._is_open = False
        self._folder: tuple[Path, FileStamp | None] | None = None

    @property
    def files(self) -> list[Path]:
        return list(self._stamps)

    def opened(self, files: Iterable[Path]) -> None:
        """Take in the files that the reader found."""
        stamps = {path: stamp_of(path) for path in (*self._stamps, *files) if not path.is_dir()}
        self.check()
        self._stamps, self._is_open = stamps, True

    def follow(self, folder: Path) -> None:
        """Watch this folder from now on. A plate has too many files to look at all for each field."""
        self.check()
        self._folder = folder, folder_stamp(folder)

    def check(self) -> None:
        if self._folder and folder_stamp(self._folder[0]) != self._folder[1]:
            raise changed_while_read(self._folder[0]) from None
        for path, was in self._stamps.items():
            now = stamp_of(path)
            # Opening a file for Java may link to it.
            if now != was and (self._is_open or not (was and was.has_content_of(now))):
                raise changed_while_read(path) from None

    @contextmanager
    def guarding(self) -> Iterator[None]:
        """Check on the way out, also of a generator that is closed. A change explains a failure."""
        try:
            yield
        except (Exception, GeneratorExit):
            self.check()
            raise
        self.check()
