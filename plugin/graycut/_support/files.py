"""Writes files so that a final name never holds half a result."""

import os
import shutil
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from graycut.errors import OutputError

PARTIAL_SUFFIX = ".graycut-part"

_FOLDERS = (".ome.zarr", PARTIAL_SUFFIX)
_IN_USE_ON_WINDOWS = (5, 32, 33)
"""Access denied, which replacing an open file gives; sharing violation; lock violation."""
_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6)
"""Seconds between tries. On Windows a virus scanner or a sync client holds a new file for a moment."""
_LONGEST_ON_WINDOWS = 259
_MARGIN = 32
"""By this many characters a hidden file's path may be longer than the final one."""


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A stream to a hidden file, which takes the name ``path`` once it is complete."""
    partial = _hidden_beside(path)
    try:
        with explaining_failure(path):
            with partial.open("xb") as stream:
                yield stream
            _rename(partial, path)
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


@contextmanager
def writing_folder(path: Path) -> Iterator[Path]:
    """A hidden folder, which takes the place of ``path`` once it is complete."""
    partial, earlier = _hidden_beside(path), _hidden_beside(path)
    try:
        with explaining_failure(path):
            partial.mkdir()
            yield partial
            with suppress(FileNotFoundError):  # No rename replaces a folder that has content.
                _rename(path, earlier)
            _rename(partial, path)
    except BaseException:
        with suppress(OSError):
            earlier.rename(path)
        shutil.rmtree(partial, ignore_errors=True)
        raise
    remove(earlier)


def _hidden_beside(path: Path) -> Path:
    return path.with_name(f".{os.urandom(8).hex()}{PARTIAL_SUFFIX}")


def _rename(old: Path, new: Path) -> Path:
    for pause in _PAUSES:
        try:
            return old.replace(new)
        except OSError as error:
            if getattr(error, "winerror", None) not in _IN_USE_ON_WINDOWS:
                raise
        time.sleep(pause)
    return old.replace(new)


def write_bytes(path: Path, content: bytes) -> None:
    with writing(path) as stream:
        stream.write(content)


def make_folder(folder: Path) -> None:
    if os.path.isdir(folder):  # noqa: PTH112 - pathlib may raise, and the cause is named below
        return
    with explaining_failure(folder):
        if folder.exists() and not folder.is_dir():
            raise OutputError(f"Cannot write to {folder}: it is a file, not a folder.")
        folder.mkdir(parents=True, exist_ok=True)


def check_replaceable(paths: Iterable[Path]) -> None:
    """Refuse now if any of these files could not be replaced or removed later.

    Renaming a file to its own name changes nothing, but Windows refuses it while the file is open.
    """
    for path in paths:
        with explaining_failure(path), suppress(FileNotFoundError):
            try:
                _rename(path, path)
            except PermissionError:
                raise _in_use(path) from None


def remove(path: Path) -> None:
    """Of folders, only the kinds that graycut writes, and their name goes before their content."""
    with explaining_failure(path):
        if path.name.endswith(_FOLDERS) and path.is_dir() and not path.is_symlink():
            shutil.rmtree(_rename(path, _hidden_beside(path)))
        else:
            path.unlink(missing_ok=True)


@contextmanager
def explaining_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if getattr(error, "winerror", None) in _IN_USE_ON_WINDOWS and path.is_file():
            raise _in_use(path) from None
        # NumPy reports a short write with neither an error number nor its usual cause.
        cause = error.strerror or f"the disk may be full ({error})"
        hint = length_hint(path, _MARGIN) if isinstance(error, FileNotFoundError) else ""
        raise OutputError(f"Cannot write {path}: {cause}{hint}.") from None


def length_hint(path: Path, margin: int = 0) -> str:
    """Windows says of too long a path only that it does not exist."""
    if sys.platform != "win32" or len(str(path.absolute())) + margin <= _LONGEST_ON_WINDOWS:
        return ""
    return (
        f"; Windows allows a path only {_LONGEST_ON_WINDOWS} characters unless long paths are "
        "enabled, so use a folder with a shorter path"
    )


def _in_use(path: Path) -> OutputError:
    return OutputError(
        f"Cannot write {path}: it is open in another program, such as Excel, or is "
        "write-protected. Close it and try again."
    )
