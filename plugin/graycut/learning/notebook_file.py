"""A file of marks: a ZIP archive of ``marks.json`` and, as NumPy arrays, the planes that are marked."""

import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from graycut._support.files import make_folder, writing
from graycut.errors import InputError
from graycut.learning.notebook import Notebook
from graycut.learning.pages import Page, digest_of_pixels

FORMAT, FORMAT_VERSION = "graycut marks", 1
SUFFIX, INDEX = ".graycut-marks", "marks.json"

_DAMAGE = (ValueError, KeyError, TypeError, IndexError, EOFError, zipfile.BadZipFile, zlib.error)


def save(notebook: Notebook, path: Path) -> None:
    check_replaceable_by_marks(path)
    make_folder(path.parent)
    with writing(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        entries = {INDEX: index_of(notebook)} | {entry_of(p): plane_of(p) for p in notebook.pages}
        for name, content in entries.items():  # Undated, so the same marks give the same file.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)


def load(path: Path) -> Notebook:
    try:
        if not _holds_marks(path):
            raise InputError(
                f"{path} holds no marks. Teach Objects saves them beside the model, as {SUFFIX}."
            )
        with zipfile.ZipFile(path) as archive:
            return decode(archive.read, str(path))
    except zipfile.BadZipFile:
        raise InputError(f"The marks in {path} are damaged.") from None
    except OSError as error:
        raise InputError(f"Cannot read the marks {path}: {error.strerror}.") from None


def check_replaceable_by_marks(path: Path) -> None:
    if path.is_file() and not _holds_marks(path):
        raise InputError(f"{path} exists and holds no marks of graycut's; choose another name.")


def index_of(notebook: Notebook) -> bytes:
    pages = [{n: own for n, own in vars(p).items() if n != "pixels"} for p in notebook.pages]
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "channel": notebook.channel}
    return json.dumps(head | {"planes": pages}, separators=(",", ":")).encode()


def fingerprint(notebook: Notebook) -> str:
    return hashlib.sha256(index_of(notebook)).hexdigest()[:10]


def entry_of(page: Page) -> str:
    return f"{page.digest}.npy"


def plane_of(page: Page) -> bytes:
    np.save(stream := io.BytesIO(), page.pixels, allow_pickle=False)
    return stream.getvalue()


def decode(read: Callable[[str], bytes], name: str) -> Notebook:
    """``read`` gives the content of an entry."""
    try:
        index = json.loads(read(INDEX))
        if index["format_version"] > FORMAT_VERSION:
            raise InputError(f"{name} was written by a later graycut; upgrade to use it.")
        return Notebook(tuple(_page(own, read) for own in index["planes"]), int(index["channel"]))
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(f"The marks in {name} are damaged.") from None


def _page(stored: dict[str, Any], read: Callable[[str], bytes]) -> Page:
    page = Page(np.zeros(0), **{name: _frozen(own) for name, own in stored.items()})
    if not str(page.digest).isalnum():
        raise ValueError
    pixels = np.load(io.BytesIO(read(entry_of(page))), allow_pickle=False)
    _, height, width = pixels.shape
    runs = [run for patch in (*page.outlines, *page.areas) for run in patch]
    runs += [(y, x, x + 1) for y, x in page.clicks]
    is_inside = all(0 <= y < height and 0 <= start < stop <= width for y, start, stop in runs)
    if not is_inside or digest_of_pixels(pixels) != page.digest:
        raise ValueError
    return replace(page, pixels=pixels)


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _holds_marks(path: Path) -> bool:
    """By the name of its first entry, which a file that was cut short still has."""
    with path.open("rb") as stream:
        head = stream.read(64)
    return head.startswith(b"PK") and INDEX.encode() in head
