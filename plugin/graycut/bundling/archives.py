"""Zip files whose bytes depend on nothing but their content."""

import io
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import BinaryIO

_DATE = (2020, 1, 1, 0, 0, 0)
_UNIX = 3
_ALREADY_PACKED = (".whl", ".jar", ".zip")
_LITTER = (".pyc", ".class", ".nbi", ".nbc", ".orig", "~")


def write_zip(stream: BinaryIO, files: Iterable[tuple[str, bytes]]) -> None:
    """Folders get entries of their own: without them, Java finds no scripts in a jar."""
    folders: set[str] = set()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files:
            parents = [name[: end + 1] for end, letter in enumerate(name) if letter == "/"]
            for folder in (parent for parent in parents if parent not in folders):
                archive.writestr(_entry(folder), b"")
            folders.update(parents)
            archive.writestr(_entry(name), content)


def zipped(files: Mapping[str, bytes]) -> bytes:
    buffer = io.BytesIO()
    write_zip(buffer, files.items())
    return buffer.getvalue()


def read_tree(folder: Path, prefix: str) -> dict[str, bytes]:
    """The sources under ``folder``, in the same order on every system."""
    names = (path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    return {
        prefix + name: (folder / name).read_bytes() for name in sorted(names) if _is_source(name)
    }


def _is_source(name: str) -> bool:
    is_hidden = any(part.startswith((".", "__pycache__")) for part in name.split("/"))
    return not is_hidden and not name.endswith(_LITTER)


def _entry(name: str) -> zipfile.ZipInfo:
    entry = zipfile.ZipInfo(name, _DATE)
    entry.create_system = _UNIX
    entry.external_attr = (0o40755 if name.endswith("/") else 0o100644) << 16
    if not name.endswith(("/", *_ALREADY_PACKED)):
        entry.compress_type = zipfile.ZIP_DEFLATED
    return entry
