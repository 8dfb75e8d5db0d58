"""Writes the files of a segmentation."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from graycut._support.files import make_folder, write_bytes, writing
from graycut.core.images import ImageInfo, without_suffix
from graycut.errors import OutputError
from graycut.objects import found as objects
from graycut.output import luts
from graycut.output import showing as presenting
from graycut.output.tables import Row, as_cell, columns_of, read_csv, write_csv
from graycut.segmentation.rows import FORMAT_VERSION

if TYPE_CHECKING:
    from graycut.segmentation.segmentation import Segmentation

RESULTS = "results.csv"
RUN_RECORD = "run.json"
ENDINGS = (
    "_mask.tif",
    "_labels.tif",
    "_means.tif",
    "_surface.tif",
    "_histogram.csv",
    "_histogram.png",
    "_objects.csv",
    "_RoiSet.zip",
)

_UNSAFE_IN_NAMES = re.compile(r'[\x00-\x1f/\\:*?"<>|]')
_LONGEST_STEM = 200


@dataclass(frozen=True)
class Outputs:
    """The optional files."""

    counts: bool = True
    plot: bool = True
    means: bool = False


def stem_of(name: str) -> str:
    """The start of an image's output names. What any common file system forbids is replaced."""
    stem = _UNSAFE_IN_NAMES.sub("_", without_suffix(name)) or "image"
    return stem.encode(errors="replace")[:_LONGEST_STEM].decode(errors="ignore").replace("?", "_")


def series_ending(info: ImageInfo) -> str:
    return f"_series{info.series}" if info.series_count > 1 else ""


def stem_choices(name: str) -> Iterator[str]:
    """Stems to try in turn, so that ``a.tif`` and ``a.png`` get separate outputs."""
    stem = stem_of(name)
    yield stem
    if suffix := stem_of(Path(name).suffix[1:]) if Path(name).suffix else "":
        yield f"{stem}_{suffix}"
    yield from (f"{stem}_{number}" for number in count(2))


def write_files(segmentation: Segmentation, prefix: Path, outputs: Outputs) -> list[Path]:
    """Write all but the results table. The mask or label image comes first in the list."""
    from graycut.output.tiffs import write_tiff

    layout, found, written = segmentation.layout, segmentation.found, []

    def named(ending: str) -> Path:
        written.append(prefix.with_name(prefix.name + ending))
        return written[-1]

    is_mask, classes = segmentation.is_mask, segmentation.class_count
    write_tiff(
        named("_mask.tif" if is_mask else "_labels.tif"),
        layout,
        (convert(labels) for labels, convert in segmentation.image_planes()),
        np.uint8,
        luts.INVERTING if is_mask else luts.class_colours(classes),
        found.outlines if found else (),
    )
    if outputs.means:
        write_tiff(named("_means.tif"), layout, segmentation.mean_planes(), np.float32)
    if segmentation.surface_store:
        per_threshold = replace(layout, channels=layout.channels * (classes - 1))
        write_tiff(named("_surface.tif"), per_threshold, segmentation.surface_planes(), np.float32)
    if found:
        write_csv(named("_objects.csv"), objects.COLUMNS + objects.COLUMNS_MEASURED, found.rows)
        if found.outlines:  # ImageJ refuses an empty set.
            _write_roi_set(named("_RoiSet.zip"), found.outlines)
    if outputs.counts:
        write_csv(
            named("_histogram.csv"), presenting.COUNT_COLUMNS, presenting.count_rows(segmentation)
        )
    if outputs.plot:
        write_bytes(named("_histogram.png"), presenting.plot_png(segmentation))
    return written


def stored_rows(rows: list[Row], source: str, output: str, error: str = "") -> list[Row]:
    """Rows as ``results.csv`` has them: with where they came from and where their image went."""
    stored = {"error": error, "source": source, "output": output, "format_version": FORMAT_VERSION}
    return [row | stored for row in rows]


def save_into_folder(
    segmentation: Segmentation, folder: Path, stem: str | None, outputs: Outputs
) -> list[Path]:
    """Save one segmentation, replacing its own earlier files and rows and no others."""
    make_folder(folder)
    if (folder / RUN_RECORD).exists():
        raise OutputError(f"{folder} holds a batch's results; save into another folder.")
    info = segmentation.source
    source = str(Path(info.path).resolve()) if info.path else info.name
    earlier = read_results(folder)
    owners = {_stem_in(row["output"]): row["source"] for row in earlier}
    ending = series_ending(info)
    if stem is None:
        stem = next(
            choice
            for choice in stem_choices(info.name)
            if _is_free(folder, choice + ending, owners, source)
        )
    stem = _UNSAFE_IN_NAMES.sub("_", stem) + ending
    paths = [folder / (stem + output) for output in ENDINGS]
    if Path(source) in (path.resolve() for path in paths):
        raise OutputError(f"Saving as {stem} would overwrite the input {source}.")
    written = write_files(segmentation, folder / stem, outputs)
    if as_cell(stem).casefold() in owners:  # What is left over would no longer match the rows.
        for path in set(paths) - set(written):
            path.unlink(missing_ok=True)
    rows = [row for row in earlier if _stem_in(row["output"]) != as_cell(stem).casefold()]
    rows += stored_rows(segmentation.rows, source, written[0].name)
    write_csv(folder / RESULTS, columns_of(rows), rows)
    return [*written, folder / RESULTS]


def read_results(folder: Path) -> list[Row]:
    """The rows already in a folder. A table that is not graycut's is never replaced."""
    path = folder / RESULTS
    rows = read_csv(path) if path.is_file() else []
    is_only_a_heading = not rows and path.is_file() and path.stat().st_size > 0
    if is_only_a_heading or any(row.get("format_version") != str(FORMAT_VERSION) for row in rows):
        raise OutputError(f"{path} was not written by this graycut; move it or use another folder.")
    return rows


def _stem_in(output: str) -> str:
    return output.removesuffix("_mask.tif").removesuffix("_labels.tif").casefold()


def _is_free(folder: Path, stem: str, owners: dict[str, str], source: str) -> bool:
    if (owner := owners.get(as_cell(stem).casefold())) is not None:
        return owner == as_cell(source)
    return not any((folder / (stem + ending)).exists() for ending in ENDINGS)


def _write_roi_set(path: Path, outlines: list[bytes]) -> None:
    digits = max(4, len(str(len(outlines))))
    with writing(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        for number, outline in enumerate(outlines, 1):
            entry = zipfile.ZipInfo(f"{number:0{digits}}.roi")  # A fixed date, for equal files.
            archive.writestr(entry, outline, zipfile.ZIP_DEFLATED)
