"""An output folder outside a batch: the names of an image's files, and the shared results table."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import count
from pathlib import Path

from graycut._support.files import check_replaceable, make_folder, remove
from graycut.core.images import ImageInfo, without_suffix
from graycut.core.rows import Row, columns_of
from graycut.errors import OutputError
from graycut.output.declarations import ENDINGS, LABELS, MASK, ZARRS
from graycut.output.excel import excel_path, write_excel_copy
from graycut.output.ome_zarr import check_not_foreign, is_foreign
from graycut.output.products import Product
from graycut.output.saving import write_files
from graycut.output.tables import as_cell, read_csv, write_csv

RESULTS = "results.csv"
RUN_RECORD = "run.json"
FORMAT_VERSION = 1
"""Of ``results.csv``. Columns may be added under one version, never renamed or redefined."""

_UNSAFE_IN_NAMES = re.compile(r'[\x00-\x1f/\\:*?"<>|]')
_LONGEST_STEM = 200


def stem_of(name: str) -> str:
    """The start of an image's output names. What any common file system forbids is replaced."""
    stem = _UNSAFE_IN_NAMES.sub("_", without_suffix(name)) or "image"
    return stem.encode(errors="replace")[:_LONGEST_STEM].decode(errors="ignore").replace("?", "_")


def series_ending(info: ImageInfo) -> str:
    if info.series_name:
        return f"_{info.series_name}"
    return f"_series{info.series}" if info.series_count > 1 else ""


def may_be_field_of(stem: str, plates: Collection[str]) -> bool:
    """Whether a stem is that of a plate or a well, and then the name of one of its fields."""
    of_well = re.sub(r"_site\d+$", "", stem)
    return of_well != stem and (of_well in plates or of_well.rpartition("_")[0] in plates)


def stem_choices(name: str) -> Iterator[str]:
    """Stems to try in turn, so that ``a.tif`` and ``a.png`` get separate outputs."""
    stem = stem_of(name)
    yield stem
    if suffix := stem_of(Path(name).suffix[1:]) if Path(name).suffix else "":
        yield f"{stem}_{suffix}"
    yield from (f"{stem}_{number}" for number in count(2))


def stored_rows(rows: list[Row], source: str, output: str, error: str = "") -> list[Row]:
    """Rows as ``results.csv`` has them: with where they came from and where their image went."""
    stored = {"error": error, "source": source, "output": output, "format_version": FORMAT_VERSION}
    return [row | stored for row in rows]


def save_into_folder(
    folder: Path,
    info: ImageInfo,
    stem: str | None,
    products: Iterable[Product],
    own: list[Row],
    excel: bool = False,
) -> list[Path]:
    """Save one segmentation, replacing its own earlier files and rows and no others."""
    if info.path:
        check_outside(folder, Path(info.path))
    make_folder(folder)
    if (folder / RUN_RECORD).exists():
        raise OutputError(f"{folder} holds a batch's results; save into another folder.")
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
    if any(Path(source).is_relative_to(path.resolve()) for path in paths):
        raise OutputError(f"Saving as {stem} would overwrite the input {source}.")
    products = list(products)
    for product in (product for product in products if product.output in ZARRS):
        check_not_foreign(folder / (stem + product.output.ending))
    copies = [excel_path(path) for path in (folder / RESULTS, *paths) if path.suffix == ".csv"]
    check_replaceable([folder / RESULTS, *paths, *copies])
    for copy in copies if earlier else ():  # They would no longer match their tables.
        remove(copy)
    written = write_files(products, folder / stem)
    if as_cell(stem).casefold() in owners:  # What is left over would no longer match the rows.
        for path in set(paths) - set(written):
            if not is_foreign(path):
                remove(path)
    rows = [row for row in earlier if _stem_in(row["output"]) != as_cell(stem).casefold()]
    rows += stored_rows(own, source, written[0].name)
    write_csv(folder / RESULTS, columns_of(rows), rows)
    if excel:
        tables = [path for path in (*written, folder / RESULTS) if path.suffix == ".csv"]
        written += [write_excel_copy(table, info.fields) for table in tables]
    return [*written, folder / RESULTS]


def check_outside(folder: Path, source: Path) -> None:
    """An input can be a folder, which must stay as it is."""
    if folder.resolve().is_relative_to(source.resolve()):
        raise OutputError(f"{folder} is inside the input {source}; choose a folder outside it.")


def read_results(folder: Path) -> list[Row]:
    """The rows already in a folder. A table that is not graycut's is never replaced."""
    path = folder / RESULTS
    rows = read_csv(path) if path.is_file() else []
    is_only_a_heading = not rows and path.is_file() and path.stat().st_size > 0
    if is_only_a_heading or any(row.get("format_version") != str(FORMAT_VERSION) for row in rows):
        raise OutputError(f"{path} was not written by this graycut; move it or use another folder.")
    return rows


def _stem_in(output: str) -> str:
    return output.removesuffix(MASK.ending).removesuffix(LABELS.ending).casefold()


def _is_free(folder: Path, stem: str, owners: dict[str, str], source: str) -> bool:
    if (owner := owners.get(as_cell(stem).casefold())) is not None:
        return owner == as_cell(source)
    return not any((folder / (stem + ending)).exists() for ending in ENDINGS)
