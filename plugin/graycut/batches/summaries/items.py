"""A folder's rows, each with the fields by which it can be grouped."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

from graycut.batches.inputs.assembling import Assembly
from graycut.batches.inputs.labelling import labels_of
from graycut.batches.inputs.patterns import Pattern, composed, key_of, key_on
from graycut.batches.inputs.wells import place_of, well_of
from graycut.batches.stored.folder import Slot
from graycut.batches.stored.formats import Entry, Head
from graycut.batches.summaries.origins import origin_of
from graycut.core.plane_labels import AXIS_OF_COLUMN
from graycut.core.rows import Row
from graycut.output.excel import READERS_FIELDS

KEPT_APART = ("channel", "channel_names", "z", "t", *AXIS_OF_COLUMN, "region", "area_unit")
"""Rows that differ in one of these are never added up."""
SPELLING_A_WELL = ("row", "col", "column")


class Item(NamedTuple):
    fields: dict[str, str]
    image: tuple[str, int | None]
    row: Row
    sizes: Row | None
    slot: Slot


class Listing(Protocol):
    """An output folder, or what is known of one before the run."""

    head: Head

    def entries(self) -> Iterator[tuple[Slot, Entry]]: ...

    def assembly_of(self, path: str) -> Assembly | None: ...


def pattern_of(folder: Listing) -> Pattern | None:
    return Pattern.parse(text) if (text := folder.head.get("pattern")) else None


def fields_of(pattern: Pattern | None) -> list[str]:
    return list(dict.fromkeys([*(pattern.fields if pattern else ()), *READERS_FIELDS]))


def items_of(folder: Listing) -> Iterator[Item]:
    pattern = pattern_of(folder)
    names, depth = fields_of(pattern), pattern.depth if pattern else 0
    for slot, entry in folder.entries():
        assembly, sizes, rows = entry.get("assembly"), entry.get("sizes"), entry["rows"]
        if not entry["error"] and not any(AXIS_OF_COLUMN.keys() & row.keys() for row in rows):
            labels = labels_of(pattern, slot.path, assembly)  # Earlier releases had none.
            rows = [row | labels.cells(row["z"], row["t"]) for row in rows]
        origins = {w: origin_of(slot.path, assembly, depth, w) for w in set(map(well_of, rows))}
        for index, row in enumerate(rows):
            fields = {name: row.get(name) or "" for name in names}
            fields |= {"well": well_of(row), "origin": origins[well_of(row)]}
            image = slot.stem, row.get("series")
            yield Item(fields, image, row, sizes[index] if sizes else None, slot)


def comparable(name: str, value: str) -> object:
    """``A1``, ``a01`` and ``r01c01`` are one well."""
    if name in SPELLING_A_WELL:
        return key_of(value)
    return (place_of(value) if name == "well" else None) or composed(value)


def apart(row: Row) -> tuple[object, ...]:
    """``t01`` and ``t1`` are one time."""
    labels = {f"{axis}_label": axis for axis in ("z", "t")}
    return tuple(
        key_on(labels[n], row[n]) if n in labels and row.get(n) else row.get(n) for n in KEPT_APART
    )
