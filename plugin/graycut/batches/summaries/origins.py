"""Where images come from, as far as their fields do not say: the prefix, the folder or the file."""

import os
import unicodedata
from collections import Counter
from pathlib import Path

from graycut.batches.inputs.assembling import Assembly
from graycut.batches.inputs.wells import place_of, well_of


def origin_of(path: str, assembly: Assembly | None, depth: int, well: str) -> str:
    """``depth`` is the number of folders that the pattern spans."""
    if assembly and (well_of(assembly["fields"]) or not well):
        origin = _above_well(Path(path).parents[depth], well) / assembly["prefix"]
    else:  # The file itself names its wells.
        origin = _above_well(Path(path), well)
    return unicodedata.normalize("NFC", str(origin))


def folder_of(path: str, depth: int, well: str) -> str:
    """The image's folder, above those that the pattern spans and above its well's own."""
    return unicodedata.normalize("NFC", str(_above_well(Path(path).parents[depth], well)))


def short_origins(origins: set[str], *, whole: bool = False) -> dict[str, str]:
    """Without what they share, and without a prefix's separator unless only that differs."""
    try:
        shared = os.path.commonpath(origins)
    except ValueError:  # There are none, or they are on different drives.
        return {origin: origin for origin in origins}
    names = {origin: Path(os.path.relpath(origin, shared)).as_posix() for origin in origins}
    if whole:  # A folder may well end in a dash, as "dox-" does.
        return names
    times = Counter(name.rstrip("_- ") for name in names.values())
    return {o: n if times[n.rstrip("_- ")] > 1 else n.rstrip("_- ") for o, n in names.items()}


def _above_well(folder: Path, well: str) -> Path:
    """A well's own folder, ``B03`` or ``B/3``, is no other plate."""
    place = place_of(well) if well else None
    if place and place_of(folder.name) == place:
        return folder.parent
    if place and place_of(folder.parent.name + folder.name) == place:
        return folder.parent.parent
    return folder
