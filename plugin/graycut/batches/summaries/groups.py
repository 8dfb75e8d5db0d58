"""``summary.csv``: the images of each well, or of each group that the user chose, taken together."""

import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

from graycut.batches.inputs.finding import natural_order
from graycut.batches.inputs.labelling import labels_of
from graycut.batches.inputs.patterns import SITES, Pattern, composed, key_of, key_on
from graycut.batches.stored.folder import OutputFolder
from graycut.batches.summaries.origins import origin_of, short_origins
from graycut.batches.summaries.wells import place_of, well_of
from graycut.core.plane_labels import AXIS_OF_COLUMN
from graycut.core.rows import Row
from graycut.errors import OptionError
from graycut.output.excel import READERS_FIELDS
from graycut.output.remarks import remarks_of
from graycut.output.verdicts import Verdicts, count_in_words, is_doubtful
from graycut.segmentation.markers import words_of
from graycut.segmentation.outcome import Outcome

FORMAT_VERSION = 1

_SEVERAL_UNITS = "The group's images differ in unit, and each unit has its row."
KEPT_APART = ("channel", "channel_names", "z", "t", *AXIS_OF_COLUMN, "region", "area_unit")
"""Rows that differ in one of these are never added up."""
_PLACE = ("channel", "z", "t", "region")
_RANGE = ("objects_low", "objects_high")
_MOST_DOUBTS = 5
"""In one cell."""
_SPELLING_A_WELL = ("row", "col", "column")
_OF_A_PLATE = ("origin", "plate", "acquisition")
_MOST_LOGGED = 20

_log = logging.getLogger(__name__)


class _Item(NamedTuple):
    fields: dict[str, str]
    image: tuple[str, int | None]
    row: Row
    sizes: Row | None
    file: str


def parse_group_by(given: object, pattern: Pattern | None) -> list[str]:
    known = pattern.fields if pattern else []
    if not pattern or ("row" in known and {"col", "column"} & set(known)):
        known = list(dict.fromkeys([*known, *(["well"] if pattern else READERS_FIELDS)]))
    known = [*known, "origin"] if known else known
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
        self._folder, self._pattern = folder, pattern
        self._names = list(dict.fromkeys([*(pattern.fields if pattern else ()), *READERS_FIELDS]))
        files: dict[tuple[tuple[str, str], ...], dict[str, None]] = defaultdict(dict)
        for item in self._items():
            files[tuple(item.fields.items())] |= {} if item.row["error"] else {item.file: None}
        self._fields = [dict(items) for items in files]
        self._twins = _twins(zip(self._fields, files.values(), strict=True))
        self.names = [name for name in self._names if any(f[name] for f in self._fields)]
        """The fields that some row has."""
        key = ["plate", "well"] if "well" in self.names else self.by_default()
        is_asked = "origin" in folder.head.get("group_by", ())
        if is_asked or (key and self._values_within(key, "origin")):
            self.names.insert(0, "origin")  # Two plates or days that no field tells apart.

    def by_well(self) -> list[str]:
        """A well's own fields, then all others but those of its sites."""
        if "well" not in self.names:
            return []
        key = [name for name in ("origin", "plate", "well") if name in self.names]
        return [*key, *(name for name in self.names if name not in (*key, *SITES))]

    def dividing_wells(self) -> list[str]:
        """The fewest fields that tell wells of one name apart, where origin and plate do not."""
        own = ("origin", "plate", "well")
        key = self.by_well()
        others = [name for name in reversed(key) if name not in own]
        # A condition has more values than a barcode or a day, and follows from those and the well.
        for name in sorted(others, key=lambda name: -len({f[name] for f in self._fields})):
            if not self._values_within(rest := [n for n in key if n != name], name):
                key = rest
        return [name for name in key if name not in own]

    def log_twins(self) -> None:
        warnings = list(dict.fromkeys(self._twins.values()))
        for warning in warnings[:_MOST_LOGGED]:
            _log.warning("%s", warning)
        if len(warnings) > _MOST_LOGGED:
            _log.warning("And %d more like it; see summary.csv.", len(warnings) - _MOST_LOGGED)

    def by_default(self) -> list[str]:
        return self.by_well() or [name for name in self.names if name not in SITES]

    def summary(self, group_by: Sequence[str]) -> list[Row]:
        """A row for each group, and within it for each channel, frame, region and unit."""
        groups: dict[tuple[Any, ...], _Group] = {}
        for item in self._items():
            key = tuple(_comparable(name, item.fields[name]) for name in group_by)
            group = groups.setdefault(key, _Group(item.fields, is_well="well" in group_by))
            group.add(item, self._twins.get((item.file, _site_of(item.fields))))
        labels = short_origins({fields["origin"] for fields in self._fields})
        others = [name for name in self.names if name not in group_by]
        others = [n for n in others if n not in _SPELLING_A_WELL or "well" not in self.names]
        rows = []
        for key in sorted(groups, key=lambda key: [natural_order(str(part)) for part in key]):
            fields = groups[key].fields
            cells = {n: labels[fields[n]] if n == "origin" else fields[n] for n in group_by}
            rows += [cells | row for row in groups[key].rows(others)]
        done = [row for row in rows if row["images"]]
        idle = [name for name in ("z", "t") if len({row[name] for row in done}) < 2]
        optional = ("channel_names", "region", *AXIS_OF_COLUMN)
        idle += [name for name in optional if all(row[name] in (None, "") for row in done)]
        return [{name: value for name, value in row.items() if name not in idle} for row in rows]

    def _values_within(self, key: Sequence[str], name: str) -> bool:
        """Whether some group by ``key`` has several values of a field."""
        values = defaultdict(set)
        for fields in self._fields:
            values[tuple(_comparable(n, fields[n]) for n in key)].add(
                _comparable(name, fields[name])
            )
        return any(len(own) > 1 for own in values.values())

    def _items(self) -> Iterator[_Item]:
        depth = self._pattern.depth if self._pattern else 0
        for slot, entry in self._folder.entries():
            assembly, sizes, rows = entry.get("assembly"), entry.get("sizes"), entry["rows"]
            if not entry["error"] and not any(AXIS_OF_COLUMN.keys() & row.keys() for row in rows):
                labels = labels_of(self._pattern, slot.path, assembly)  # Earlier releases had none.
                rows = [row | labels.cells(row["z"], row["t"]) for row in rows]
            origins = {w: origin_of(slot.path, assembly, depth, w) for w in set(map(well_of, rows))}
            for index, row in enumerate(rows):
                fields = {name: row.get(name) or "" for name in self._names}
                fields |= {"well": well_of(row), "origin": origins[well_of(row)]}
                image = slot.stem, row.get("series")
                yield _Item(fields, image, row, sizes[index] if sizes else None, slot.name)


def doubtful_first(rows: Sequence[Row], group_by: Sequence[str]) -> list[Row]:
    """The rows of a summary. Those of one group stay together."""

    def group(row: Row) -> tuple[str, ...]:
        return tuple(row[name] for name in group_by)

    doubtful = {group(row) for row in rows if row.get("doubtful_images")}
    return sorted(rows, key=lambda row: group(row) not in doubtful)


def _comparable(name: str, value: str) -> object:
    """``A1``, ``a01`` and ``r01c01`` are one well."""
    if name in _SPELLING_A_WELL:
        return key_of(value)
    return (place_of(value) if name == "well" else None) or composed(value)


def _site_of(fields: dict[str, str]) -> tuple[object, ...]:
    """Equal for ``s1`` and ``s01`` of one well."""
    return tuple(key_of(v) if n in SITES else _comparable(n, v) for n, v in fields.items())


def _twins(files: Iterable[tuple[dict[str, str], Iterable[str]]]) -> dict[tuple[str, object], str]:
    """A warning for each file and site, where several files are the same site or siteless well."""
    at_site: dict[tuple[object, ...], list[str]] = defaultdict(list)
    words: dict[tuple[object, ...], str] = {}
    for fields, own in files:
        if named := [f"{n} {fields[n]}" for n in ("well", *SITES) if fields.get(n)]:
            at_site[_site_of(fields)] += own
            words.setdefault(_site_of(fields), ", ".join(named))
    warnings: dict[tuple[str, object], str] = {}
    for site, names in at_site.items():
        if len(names) > 1:
            listed = f"{len(names)} images, such as " if len(names) > 2 else ""
            warning = (
                f"{listed}{names[0]} and {names[1]}{',' if listed else ''} are each {words[site]}, "
                "and each is counted. Remove any copy, or add what tells them apart to `pattern`, "
                "as {site} or another field."
            )
            warnings |= {(name, site): warning for name in names}
    return warnings


def _apart(row: Row) -> tuple[object, ...]:
    """``t01`` and ``t1`` are one time."""
    labels = {f"{axis}_label": axis for axis in ("z", "t")}
    return tuple(
        key_on(labels[n], row[n]) if n in labels and row.get(n) else row.get(n) for n in KEPT_APART
    )


@dataclass
class _Sums:
    place: Row
    """Its cells of ``KEPT_APART``."""
    images: set[object] = field(default_factory=set)
    warned: set[object] = field(default_factory=set)
    questioned: set[object] = field(default_factory=set)
    """Those of ``warned`` that have more than notes."""
    verdicts: Verdicts = field(default_factory=Verdicts)
    doubts: list[str] = field(default_factory=list)
    twins: dict[str, None] = field(default_factory=dict)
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

    def cells(self, failed: int, others: Sequence[str], is_well: bool) -> Row:
        totals, warnings = self.totals, list(self.twins)[:_MOST_DOUBTS]
        pooled = [name for name in others if len(self.values[name]) > 1]
        if is_well and (mixed := [name for name in pooled if name in _OF_A_PLATE]):
            warnings.append(
                f"The row adds up wells that differ in {' and '.join(mixed)}; "
                "add that to `group_by` to keep them apart."
            )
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
            "pooled_over": " ".join(pooled),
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
    is_well: bool
    failed: int = 0
    sums: dict[tuple[Any, ...], _Sums] = field(default_factory=dict)

    def add(self, item: _Item, twin_warning: str | None) -> None:
        if item.row["error"]:
            self.failed += 1
            return
        if (key := _apart(item.row)) not in self.sums:
            self.sums[key] = _Sums({name: item.row.get(name) for name in KEPT_APART})
        self.sums[key].add(item)
        if twin_warning:
            self.sums[key].twins[twin_warning] = None

    def rows(self, others: Sequence[str]) -> Iterator[Row]:
        """A failed image has no channel, so each of the group's rows counts it."""
        version = {"format_version": FORMAT_VERSION}
        if not self.sums:
            yield {"channel": None, "images": 0, "failed_images": self.failed, **version}
        has_units = len({key[-1] for key in self.sums}) > 1
        for key in sorted(self.sums, key=lambda key: natural_order(str(key))):
            cells = self.sums[key].cells(self.failed, others, self.is_well)
            note = _SEVERAL_UNITS if has_units else ""
            warnings = f"{cells.pop('warnings')} {note}".strip()
            *place, unit = self.sums[key].place.items()
            yield dict(place) | cells | dict([unit]) | {"warnings": warnings, **version}


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None
