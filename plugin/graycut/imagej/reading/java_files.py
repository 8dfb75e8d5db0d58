"""Hands a file to Java, and turns what Java throws into a sentence."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from graycut.errors import InputError
from graycut.imagej.setup.runtime import java


@contextmanager
def reading_in_java(path: Path) -> Iterator[Path]:
    """The path as Java finds it."""
    with _as_java_finds_it(path.absolute()) as java_path:
        try:
            yield java_path
        except java("java.lang.Throwable") as error:
            raise java_failure(str(path), error) from None


def java_failure(name: str, error: Any) -> InputError:
    """What Java threw while reading a file, as one sentence."""
    if isinstance(error, java("java.lang.OutOfMemoryError")):
        return InputError(
            f"{name} does not fit in Java's memory; set JAVA_TOOL_OPTIONS=-Xmx16g, say, for more."
        )
    message = " ".join(str(error.getMessage() or "").split())[:200].rstrip(".")
    cause = message or error.getClass().getSimpleName()
    return InputError(f"{name} is damaged or truncated ({cause}).")


@contextmanager
def _as_java_finds_it(path: Path) -> Iterator[Path]:
    """The path, or a plainly named link where Java's locale or ImageJ would garble the name."""
    text = str(path)
    is_found = text.isascii() or (text.isprintable() and java("java.io.File")(text).exists())
    if is_found and "\\" not in path.as_posix():
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="graycut-") as folder:
        link = Path(folder, "image" + (path.suffix if path.suffix.isascii() else ""))
        link.symlink_to(path)
        yield link
