"""Hands a file to Java, and turns what Java throws into a sentence."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from graycut.errors import InputError
from graycut.imagej.setup.runtime import java

_COPY_PREFIX, _COPY_STEM = "graycut-copy-", "image"
_OPEN_FILES = Path("/proc/self/fd")


@contextmanager
def reading_in_java(path: Path) -> Iterator[Path]:
    """The path as Java finds it."""
    with _as_java_finds_it(path.absolute()) as java_path:
        try:
            yield java_path
        except java("java.lang.Throwable") as error:
            raise java_failure(str(path), error) from None


def as_python_finds_it(name: str, java_path: Path, path: Path) -> Path:
    """A file that Java names while it reads ``path`` as ``java_path``."""
    if java_path == path.absolute() or not Path(name).is_relative_to(java_path.parent):
        return Path(name)
    inside = str(Path(name).relative_to(java_path.parent))
    if java_path.parent.name.startswith(_COPY_PREFIX):
        inside = path.stem + inside.removeprefix(_COPY_STEM)
    return path.absolute().parent / inside


def java_failure(name: str, error: Any) -> InputError:
    """What Java threw while reading a file, as one sentence. Damage takes evidence."""
    if isinstance(error, java("java.lang.OutOfMemoryError")):
        return InputError(
            f"{name} does not fit in Java's memory; set JAVA_TOOL_OPTIONS=-Xmx16g, say, for more."
        )
    message = " ".join(str(error.getMessage() or "").split())[:200].rstrip(".")
    cause = message or error.getClass().getSimpleName()
    clues, inner = "", error
    while inner is not None and len(clues) < 2000:
        clues += f" {inner.getClass().getSimpleName()} {inner.getMessage()}"
        inner = inner.getCause()
    for pattern, finding in (
        (
            "MissingLibrary|NoClassDefFound|UnsatisfiedLink",
            "needs a decoder that this ImageJ lacks",
        ),
        ("unsupported|not (yet |currently )?supported", "is a variant that cannot be decoded here"),
        ("FileNotFound|file not found|not find|no such file", "needs a file that cannot be opened"),
        ("EOFException|end of (the )?file|truncated", "is damaged or truncated"),
    ):
        if re.search(pattern, clues.replace(name, ""), re.IGNORECASE):
            return InputError(f"{name} {finding} ({cause}).")
    return InputError(f"{name} cannot be decoded ({cause}).")


@contextmanager
def _as_java_finds_it(path: Path) -> Iterator[Path]:
    """The path itself, unless Java's locale or ImageJ would garble it."""
    if _java_takes(path):
        yield path
        return
    if _OPEN_FILES.is_dir():  # Linux has a plain name for each folder that is open.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            if _java_takes(in_place := _OPEN_FILES / str(folder) / path.name):
                yield in_place
                return
        finally:
            os.close(folder)
    with tempfile.TemporaryDirectory(prefix=_COPY_PREFIX) as scratch:
        yield _copy_with_companions(path, Path(scratch))


def _java_takes(path: Path) -> bool:
    text = str(path)
    if "\\" in path.as_posix() or re.search("[\ud800-\udfff]", text):
        return False
    return text.isascii() or bool(java("java.io.File")(text).exists())


def _copy_with_companions(path: Path, folder: Path) -> Path:
    """Copy the files that differ from this one only in their suffix, under a plain name."""
    copy = folder / (_COPY_STEM + (path.suffix if path.suffix.isascii() else ""))
    try:
        for other in path.parent.iterdir():
            if other != path and other.stem == path.stem and other.is_file():
                shutil.copyfile(other, folder / (_COPY_STEM + other.suffix))
        shutil.copyfile(path, copy)
    except OSError as error:
        raise InputError(
            f"Java cannot take the name of {path}, and a copy failed ({error.strerror}); rename it."
        ) from None
    return copy
