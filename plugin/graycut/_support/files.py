"""Writes files so that a final name never holds half a result."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from graycut.errors import OutputError

PARTIAL_SUFFIX = ".graycut-part"


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """A stream to a hidden file, which takes the name ``path`` once it is complete."""
    partial = path.with_name(f".{os.urandom(8).hex()}{PARTIAL_SUFFIX}")
    try:
        with explaining_failure(path):
            with partial.open("xb") as stream:
                yield stream
            partial.replace(path)
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


def write_bytes(path: Path, content: bytes) -> None:
    with writing(path) as stream:
        stream.write(content)


def make_folder(folder: Path) -> None:
    with explaining_failure(folder):
        if folder.exists() and not folder.is_dir():
            raise OutputError(f"Cannot write to {folder}: it is a file, not a folder.")
        folder.mkdir(parents=True, exist_ok=True)


@contextmanager
def explaining_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        # NumPy reports a short write with neither an error number nor its usual cause.
        cause = error.strerror or f"the disk may be full ({error})"
        raise OutputError(f"Cannot write {path}: {cause}.") from None
