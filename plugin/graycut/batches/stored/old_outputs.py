"""Tells from their content whether outputs are whole, where the journal has no fingerprint of them."""

import csv
import os
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from graycut.batches.stored.formats import Entry
from graycut.core.rows import Row
from graycut.output.declarations import ENDINGS, LABELS, MASK, OBJECTS
from graycut.segmentation.pipeline import KEPT_LEVELS

_PNG_END = b"\0\0\0\0IEND\xaeB`\x82"
_ONE_HEADER_BYTES = 2**31
"""No smaller stack was written with a header for its first plane alone."""


def is_whole(folder: Path, name: str, entry: Entry, *, may_overlap: bool) -> bool:
    """``may_overlap`` says that the rows are of regions, which can count a pixel twice."""
    path = folder / name
    rows = [row for row in entry["rows"] if _stem(row["output"]) == _stem(name)]
    try:
        if path.suffix == ".tif":
            return _is_whole_tiff(path, rows, may_overlap)
        if path.suffix == ".csv":
            return _is_whole_table(path, rows)
        if path.suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                return archive.testzip() is None
        return _is_whole_png(path)
    except Exception:  # Each library has errors of its own for a damaged file.
        return False


def _stem(name: str) -> str:
    return next((name.removesuffix(e) for e in ENDINGS if name.endswith(e)), name)


def _is_whole_tiff(path: Path, rows: Sequence[Row], may_overlap: bool) -> bool:
    import tifffile

    with tifffile.TiffFile(path) as file:
        first, planes = file.pages.first, (file.imagej_metadata or {})["images"]
        start, size = first.dataoffsets[0], first.nbytes * planes
        has_headers = len(file.pages) == planes or size > _ONE_HEADER_BYTES
        end = max(start + size, (file.pages.next_page_offset or 0) + 4)
    if not has_headers or end > path.stat().st_size:
        return False
    if not path.name.endswith((MASK.ending, LABELS.ending)):
        return True
    counts = np.zeros(256, np.int64)
    with path.open("rb") as stream:
        stream.seek(start)
        for done in range(0, size, 2**20):
            pixels = np.frombuffer(stream.read(min(2**20, size - done)), np.uint8)
            counts += np.bincount(pixels, minlength=256)
    classes = max(row["classes"] for row in rows)
    if path.name.endswith(MASK.ending):
        marked = sum(round((row["foreground_fraction"] or 0) * row["pixels"]) for row in rows)
        return not counts[1:255].any() and (may_overlap or bool(counts[255] == marked))
    listed = np.zeros(256, np.int64)
    for row in rows:
        offset = 0 if row["foreground"] == "high" else classes - row["classes"]
        for label in range(row["classes"]):
            listed[label + offset] += row[f"class_{label}_count"]
    return not counts[classes:].any() and (may_overlap or bool((counts >= listed).all()))


def _is_whole_table(path: Path, rows: Sequence[Row]) -> bool:
    lines = pixels = 0
    with path.open(encoding="utf-8", newline="") as text:
        for line in csv.DictReader(text):
            if None in line or any(cell is None or "\0" in cell for cell in line.values()):
                return False
            lines, pixels = lines + 1, pixels + int(line.get("count", 0))
    if not _ends_with(path, b"\n"):
        return False
    if path.name.endswith(OBJECTS.ending):
        return bool(lines == sum(row["objects"] for row in rows))
    return lines >= KEPT_LEVELS or pixels == sum(row["pixels"] for row in rows)


def _is_whole_png(path: Path) -> bool:
    from PIL import Image

    with Image.open(path, formats=["PNG"]) as picture:
        picture.verify()
    return _ends_with(path, _PNG_END)


def _ends_with(path: Path, ending: bytes) -> bool:
    with path.open("rb") as stream:
        stream.seek(-len(ending), os.SEEK_END)
        return stream.read() == ending
