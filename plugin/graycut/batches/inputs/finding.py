"""Expands files, folders, patterns and lists into the images of a run."""

import codecs
import glob
import logging
import os
import re
import sys
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from graycut.batches.inputs.spellings import first_spellings, parts_of
from graycut.errors import InputError, OptionError
from graycut.output.folders import RUN_RECORD, check_outside
from graycut.readers.file_checks import is_zarr
from graycut.readers.opening import IMAGE_SUFFIXES

Given = str | os.PathLike[str]

_ENDINGS = tuple(IMAGE_SUFFIXES)
_METADATA_ONLY = ".companion.ome"
"""Its TIFFs lead to it."""
_WILDCARD = re.compile(r"[*?[]")

_log = logging.getLogger(__name__)


class Input(NamedTuple):
    path: str
    """Absolute."""
    name: str
    """Relative to the folder that all inputs share, with forward slashes."""


def find_inputs(given: Given | Iterable[Given], output: Path, recursive: bool) -> list[Input]:
    """The images in order, each once. A path that is missing stays in, to fail with its cause."""
    items = [given] if isinstance(given, str | os.PathLike) else list(given)
    if not items:
        raise OptionError("There are no inputs; name a file, a folder or a pattern.")
    bases: dict[str, str | None] = {}
    for item in items:
        if not isinstance(item, str | os.PathLike):
            raise OptionError(f"A batch takes paths, not a {type(item).__name__}.")
        path = Path(os.path.abspath(Path(item).expanduser()))  # noqa: PTH100 - keeps links' names
        if _is_image_folder(path):
            base, found = path.parent, [str(path)]
        elif os.path.isdir(path):  # noqa: PTH112 - pathlib raises on a name that is too long
            base, found = path, list(_in_folder(path, output, recursive))
            if not found:
                hint = "" if recursive else " (its subfolders are searched only with `recursive`)"
                raise InputError(f"There are no images in {item}{hint}.")
        elif not os.path.lexists(path) and _WILDCARD.search(os.fspath(item)):
            base, found = _matching(path, output)
        else:
            base, found = path.parent, [str(path)]
        start = str(base) if os.path.exists(found[0]) else None  # noqa: PTH110
        for file in found:
            bases[file] = min(filter(None, (bases.get(file), start)), key=len, default=None)
    paths = _each_once(bases)
    for folder in filter(os.path.isdir, paths):
        check_outside(output, Path(folder))
    root = _shared_folder({start for path in paths if (start := bases[path])})
    return [Input(path, _name_under(root, path)) for path in paths]


def read_list(path: Path) -> list[Path]:
    """The paths in a text file, one a line, relative to the file. Quotes and # notes are allowed."""
    try:
        raw = path.read_bytes()
        is_utf_16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = raw.decode("utf-16" if is_utf_16 else "utf-8-sig")
        if "\0" in text:
            raise UnicodeError
    except OSError as error:
        raise InputError(f"Cannot read the list {path}: {error.strerror}.") from None
    except UnicodeError:
        raise InputError(
            f"Cannot tell the encoding of the list {path}; save it as UTF-8."
        ) from None
    lines = (line.strip().strip("\x1a\u200b") for line in text.splitlines())
    names = (re.sub(r"""^(["'])(.*)\1$""", r"\2", line) for line in lines if line[:1] not in "#")
    if sys.getfilesystemencoding() == "ascii":  # A bare locale; the disk's names are UTF-8.
        names = (os.fsdecode(name.encode()) for name in names)
    return [path.parent / Path(name).expanduser() for name in names]


def _each_once(paths: Collection[str]) -> list[str]:
    """A file is known by its own name rather than by a link's."""
    firsts = first_spellings(sorted(paths, key=os.path.islink))
    for path, first in firsts.items():
        if path != first and parts_of(path.casefold())[-1] != parts_of(first.casefold())[-1]:
            _log.warning("%s is the same file as %s, and is counted once.", path, first)
    return [path for path in paths if firsts[path] == path]


def _in_folder(folder: Path, output: Path, recursive: bool) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise InputError(f"Cannot list {error.filename}: {error.strerror}.")

    for parent, folders, files in os.walk(folder, onerror=refuse):
        zarrs = {f for f in folders if not f.startswith(".") and _is_image_folder(Path(parent, f))}
        wanted = (f for f in folders if recursive and not is_passed_over(Path(parent, f), output))
        folders[:] = sorted((f for f in wanted if f not in zarrs), key=natural_order)
        images = sorted([*filter(is_image_name, files), *zarrs], key=natural_order)
        yield from (os.path.join(parent, name) for name in images)  # noqa: PTH118 - ten times quicker


def _matching(pattern: Path, output: Path) -> tuple[Path, list[str]]:
    """The folder where a pattern starts, which may itself have brackets in its name, and its files."""
    base = next(parent for parent in pattern.parents if parent.is_dir())
    names = glob.glob(str(pattern.relative_to(base)), root_dir=base, recursive=True)  # noqa: PTH207
    zarrs = {Path(name) for name in names if _is_image_folder(base / name)}
    is_in_zarr = is_zarr(base)  # A plate's wells are wanted, and not its OME-XML.

    def is_wanted(name: Path) -> bool:
        if any(f in zarrs or is_passed_over(base / f, output) for f in name.parents[:-1]):
            return False
        is_image = is_image_name(name.name) and not is_in_zarr
        is_named_so = is_image or not _WILDCARD.search(pattern.suffix or "*")
        # A file that cannot be reached, as by too long a path, stays in to fail with its cause.
        return name in zarrs or (is_named_so and not os.path.isdir(base / name))  # noqa: PTH112

    found = [str(base / name) for name in sorted(names, key=natural_order) if is_wanted(Path(name))]
    return base, found or [str(pattern)]


def _is_image_folder(path: Path) -> bool:
    """One that is only named like a Zarr counts too, to fail with its cause."""
    return os.path.isdir(path) and (path.suffix.lower() == ".zarr" or is_zarr(path))  # noqa: PTH112


def is_image_name(name: str) -> bool:
    name = name.lower()
    return name.endswith(_ENDINGS) and not (name.startswith(".") or name.endswith(_METADATA_ONLY))


def is_passed_over(folder: Path, output: Path) -> bool:
    """Hidden folders, this run's output, and the outputs of other runs."""
    is_hidden = folder.name.startswith((".", "__MACOSX", "$RECYCLE"))
    is_results = (folder / RUN_RECORD).is_file() and (folder / ".graycut").is_dir()
    return is_hidden or is_results or folder.resolve() == output.resolve()


def natural_order(name: str) -> list[tuple[int, str]]:
    """Puts ``t2`` before ``t10``."""
    return [(int(part) if part.isdecimal() else -1, part) for part in re.split(r"(\d+)", name)]


def _shared_folder(folders: set[str]) -> str:
    try:
        return os.path.join(os.path.commonpath(folders), "")  # noqa: PTH118
    except ValueError:  # None of the inputs exists, or they are on different drives.
        return ""


def _name_under(root: str, path: str) -> str:
    if root and path.startswith(root):
        return path[len(root) :].replace(os.sep, "/")
    return Path(path).name
