"""Notices when a file changes while it is read, as one does that a microscope is still writing."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from graycut.errors import InputError


class FileStamp(NamedTuple):
    size: int
    modified_ns: int
    changed_ns: int

    def has_content_of(self, other: "FileStamp | None") -> bool:
        """Disregards the time of change, which a new link to the file moves too."""
        return other is not None and self[:2] == other[:2]


def stamp_of(path: str | Path) -> FileStamp | None:
    try:
        status = os.stat(path)  # noqa: PTH116
    except (OSError, ValueError):
        return None
    return FileStamp(status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def changed_while_read(path: str | Path) -> InputError:
    return InputError(f"{path} changed while it was being read; try again once it is complete.")


class Watch:
    """Of the files of one data set. An array has none."""

    def __init__(self, path: Path | None = None) -> None:
        self._stamps = {} if path is None else {path: stamp_of(path)}
        self._is_open = False

    @property
    def files(self) -> list[Path]:
        return list(self._stamps)

    def opened(self, files: Iterable[Path]) -> None:
        """Take in the files that the reader found."""
        stamps = {path: stamp_of(path) for path in (*self._stamps, *files) if not path.is_dir()}
        self.check()
        self._stamps, self._is_open = stamps, True

    def check(self) -> None:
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
