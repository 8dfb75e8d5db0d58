"""``summary.csv``: the images of each well, or of each group that the user chose, taken together."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from graycut.batches.inputs.finding import natural_order
from graycut.batches.inputs.patterns import SITES, Pattern
from graycut.batches.stored.folder import OutputFolder
from graycut.batches.summaries.wells import place_of, well_of
from graycut.core.rows import Row
from graycut.errors import OptionError
from graycut.output.excel import READERS_FIELDS
from graycut.output.remarks import remarks_of
from graycut.output.verdicts import Verdicts, count_in_words, is_doubtful
from graycut.segmentation.markers import words_of
from graycut.segmentation.outcome import Outcome

FORMAT_VERSION = 1

_SEVERAL_UNITS = "The group's images differ in unit, and each unit has its row."
KEPT_APART = ("channel", "channel_names", "z", "t", "region", "area_unit")
"""Rows that differ in one of these are never added up."""
_PLACE = ("channel", "z", "t", "region")
_RANGE = ("objects_low", "objects_high")
_MOST_DOUBTS = 5
"""In one cell."""
_SPELLING_A_WELL = ("row", "col", "column")


class _Item(NamedTuple):
    fields: dict[str, str]
    image: tuple[str, int | None]
    row: Row
    sizes: Row | None


def parse_group_by(given: object, pattern: Pattern | None) -> list[str]:
    known = pattern.fields if pattern else []
    if not pattern or ("row" in known and {"col", "column"} & set(known)):
        known = list(dict.fromkeys([*known, *(["well"] if pattern else READERS_FIELDS)]))
    names = [] if given is None else [word.strip("{}") for word in words_of(given)]
    names = [name if name in known else name.lower() for name in names]
    if unknown := [name for name in names if name not in known]:
        offer = (
            f"the fields are {', '.join(known)}" if pattern and known else "a pattern must name it"
        )
        raise OptionError(f"group_by names {unknown[0]}, which is not a column's field; {offer}.")
    return list(dict.fromkeys(names))


def object_sizes(outcome: Outcome) -> list[Row]:
    """For each row, the summed area or volume of its objects, which no column of it holds."""
    rows, size = outcome.rows, "volume" if outcome.plan.has_volumes else "area"
    sums: list[Row] = [{size: 0.0, "unit": outcome.source.scale.unit} for _ in rows]
    owners = {tuple(row[n] for n in _PLACE): own for row, own in zip(rows, sums, strict=True)}
    for block in outcome.found.blocks if outcome.found else ():
        channel, _, t, region = (block.place[name] for name in _PLACE)
        # A row of several slices or frames names none.
        places = product([channel], (block.first.z + 1, None), (t, None), [region])
        owner = next(owners[place] for place in places if place in owners)
        owner[size] += float(block.measures[size].sum())
    return sums


class Groups:
    """The rows of a folder, ready to be summed up by their fields."""

    def __init__(self, folder: OutputFolder) -> None:
        pattern = Pattern.parse(text) if (text := folder.head.get("pattern")) else None
        self._folder, self._depth = folder, pattern.depth if pattern else 0
        self._names = list(dict.fromkeys([*(pattern.fields if pattern else ()), *READERS_FIELDS]))
        combinations = {tuple(item.fields.items()): None for item in self._items()}
        self._fields = [dict(items) for items in combinations]
        self.names = [name for name in self._names if any(f[name] for f in self._fields)]
        """The fields that some row has."""
        origins = self._values_within(["plate", "well"], "origin")
        if "well" in self.names and origins:  # Two plates that no field tells apart.
            self.names.insert(0, "origin")

    def by_well(self) -> list[str]:
        """A well's own fields, with those that it has one value of, such as its condition."""
        if "well" not in self.names:
            return []
        key = [name for name in ("origin", "plate", "well") if name in self.names]
        others = (name for name in self.names if name not in (*key, *SITES))
        return [*key, *(name for name in others if not self._values_within(key, name))]

    def by_default(self) -> list[str]:
        return self.by_well() or [name for name in self.names if name not in SITES]

    def summary(self, group_by: Sequence[str]) -> list[Row]:
        """A row for each group, and within it for each channel, frame, region and unit."""
        groups: dict[tuple[Any, ...], _Group] = {}
        for item in self._items():
            key = tuple(_comparable(name, item.fields[name]) for name in group_by)
            groups.setdefault(key, _Group(item.fields)).add(item)
        labels = _short_origins({fields["origin"] for fields in self._fields})
        others = [name for name in self.names if name not in group_by]
        others = [n for n in others if n not in _SPELLING_A_WELL or "well" not in self.names]
        rows = []
        for key in sorted(groups, key=lambda key: [natural_order(str(part)) for part in key]):
            fields = groups[key].fields
            cells = {n: labels[fields[n]] if n == "origin" else fields[n] for n in group_by}
            rows += [cells | row for row in groups[key].rows(others)]
        done = [row for row in rows if row["images"]]
        idle = [name for name in ("z", "t") if len({row[name] for row in done}) < 2]
        idle += [name for name in ("channel_names", "region") if not any(r[name] for r in done)]
        return [{name: value for name, value in row.items() if name not in idle} for row in rows]

    def _values_within(self, key: Sequence[str], name: str) -> bool:
        """Whether some group by ``key`` has several values of a field."""
        values = defaultdict(set)
        for fields in (fields for fields in self._fields if fields["well"]):
            values[tuple(_comparable(n, fields[n]) for n in key)].add(fields[name])
        return any(len(own) > 1 for own in values.values())

    def _items(self) -> Iterator[_Item]:
        for slot, entry in self._folder.entries():
            origin = slot.path
            if (assembly := entry.get("assembly")) and well_of(assembly["fields"]):
                origin = str(Path(slot.path).parents[self._depth] / assembly["prefix"])
            sizes = entry.get("sizes")
            for index, row in enumerate(entry["rows"]):
                fields = {name: row.get(name) or "" for name in self._names}
                fields |= {"well": well_of(row), "origin": origin if well_of(row) else ""}
                image = slot.stem, row.get("series")
                yield _Item(fields, image, row, sizes[index] if sizes else None)


def doubtful_first(rows: Sequence[Row], group_by: Sequence[str]) -> list[Row]:
    """The rows of a summary. Those of one group stay together."""

    def group(row: Row) -> tuple[str, ...]:
        return tuple(row[name] for name in group_by)

    doubtful = {group(row) for row in rows if row.get("doubtful_images")}
    return sorted(rows, key=lambda row: group(row) not in doubtful)


def _comparable(name: str, value: str) -> object:
    """``A1``, ``a01`` and ``r01c01`` are one well."""
    return (place_of(value) if name == "well" else None) or value


def _short_origins(origins: set[str]) -> dict[str, str]:
    try:
        shared = os.path.commonpath(origins - {""})
    except ValueError:  # There are none, or they are on different drives.
        return {origin: origin for origin in origins}
    return {o: o and Path(os.path.relpath(o, shared)).as_posix().rstrip("_- ") for o in origins}


@dataclass
class _Sums:
    images: set[object] = field(default_factory=set)
    warned: set[object] = field(default_factory=set)
    questioned: set[object] = field(default_factory=set)
    """Those of ``warned`` that have more than notes."""
    verdicts: Verdicts = field(default_factory=Verdicts)
    doubts: list[str] = field(default_factory=list)
    totals: Counter[str] = field(default_factory=Counter)
    values: dict[str, set[object]] = field(default_factory=lambda: defaultdict(set))

    def add(self, item: _Item) -> None:
        row, totals = item.row, self.totals
        self.images.add(item.image)
        self.warned |= {item.image} if row["warnings"] else set()
        said = remarks_of(row)
        self.questioned |= {item.image} if said.doubt or said.warning else set()
        self.verdicts.add(item.image, row)
        if is_doubtful(row):
            site = f", site {row['site']}" if row.get("site") else ""
            self.doubts.append(f"{row['image']}{site}: {count_in_words(row)}. {said.doubt}")
        totals["rows without a range"] += row.get("objects_low") is None
        totals.update({name: row.get(name) or 0 for name in _RANGE})
        totals["pixels"] += row["pixels"]
        totals["foreground"] += round((row["foreground_fraction"] or 0) * row["pixels"])
        for name, value in row.items():
            if name == "objects" or name.endswith("_positive_count"):
                totals[name] += value
            elif name.endswith("_positive_threshold") and value is not None:
                self.values[name].add(value)
        for name, value in item.fields.items():
            self.values[name].add(_comparable(name, value))
        for size in ("area", "volume"):
            if item.sizes and size in item.sizes:
                totals[size] += item.sizes[size]
                totals[f"objects with {size}"] += row["objects"]
                self.values[f"{size} unit"].add(item.sizes["unit"])

    def cells(self, failed: int, others: Sequence[str]) -> Row:
        totals, warnings = self.totals, []
        cells: Row = {"images": len(self.images), "failed_images": failed}
        if "objects" in totals:
            cells["objects"] = totals["objects"]
            cells["objects_per_image"] = totals["objects"] / len(self.images)
            cells |= self._check_cells()
        for size in (size for size in ("area", "volume") if size in totals):
            cells[f"mean_{size}"] = _ratio(totals[size], totals[f"objects with {size}"])
        for name in (name for name in totals if name.endswith("_positive_count")):
            marker = name.removesuffix("_positive_count")
            cells[name] = totals[name]
            cells[f"{marker}_positive_share"] = _ratio(totals[name], totals["objects"])
            if len(self.values[f"{marker}_positive_threshold"]) > 1:
                warnings.append(f"Each image chose its own threshold for {marker}; pool for one.")
        if "area" in totals and "volume" in totals:
            warnings.append("The count adds objects in planes to objects in volumes.")
        cells["foreground_fraction"] = _ratio(totals["foreground"], totals["pixels"])
        if "volume" in totals:
            cells["volume_unit"] = f"{next(iter(self.values['volume unit']))}^3"
        return cells | {
            "pooled_over": " ".join(name for name in others if len(self.values[name]) > 1),
            "images_with_warnings": len(self.warned),
            "images_with_only_notes": len(self.warned - self.questioned),
            **({"doubt": self._doubt()} if "objects" in totals else {}),
            "warnings": " ".join(warnings),
        }

    def _check_cells(self) -> Row:
        """What was not checked leaves a gap, since 0 would pass for a verdict."""
        verdicts, has_range = self.verdicts, not self.totals["rows without a range"]
        return {
            "doubtful_images": len(verdicts.doubtful) if verdicts.checked else None,
            "unchecked_images": len(verdicts.unchecked),
            **{name: self.totals[name] if has_range else None for name in _RANGE},
        }

    def _doubt(self) -> str:
        more = len(self.doubts) - _MOST_DOUBTS
        rest = [f"And {more} more; see results.csv."] if more > 0 else []
        return " ".join(self.doubts[:_MOST_DOUBTS] + rest)


@dataclass
class _Group:
    fields: dict[str, str]
    failed: int = 0
    sums: dict[tuple[Any, ...], _Sums] = field(default_factory=lambda: defaultdict(_Sums))

    def add(self, item: _Item) -> None:
        if item.row["error"]:
            self.failed += 1
        else:
            self.sums[tuple(map(item.row.get, KEPT_APART))].add(item)

    def rows(self, others: Sequence[str]) -> Iterator[Row]:
        """A failed image has no channel, so each of the group's rows counts it."""
        version = {"format_version": FORMAT_VERSION}
        if not self.sums:
            yield {"channel": None, "images": 0, "failed_images": self.failed, **version}
        has_units = len({key[-1] for key in self.sums}) > 1
        for key in sorted(self.sums, key=lambda key: natural_order(str(key))):
            cells = self.sums[key].cells(self.failed, others)
            note = _SEVERAL_UNITS if has_units else ""
            warnings = f"{cells.pop('warnings')} {note}".strip()
            *place, unit = zip(KEPT_APART, key, strict=True)
            yield dict(place) | cells | dict([unit]) | {"warnings": warnings, **version}


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
