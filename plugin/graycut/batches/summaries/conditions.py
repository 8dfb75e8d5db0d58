"""``conditions.csv``: each measure's mean and scatter over the replicates of each condition."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from graycut.batches.inputs.field_names import FOLDER, describes_a_replicate
from graycut.batches.inputs.finding import natural_order
from graycut.batches.inputs.layouts import CONDITION
from graycut.batches.inputs.patterns import SITES, key_on
from graycut.batches.stored.folder import OutputFolder
from graycut.batches.summaries.groups import Groups
from graycut.batches.summaries.items import (
    KEPT_APART,
    SPELLING_A_WELL,
    Item,
    comparable,
    items_of,
)
from graycut.batches.summaries.measures import Value, own_thresholds, values_of
from graycut.batches.summaries.naming import Fields, Naming
from graycut.batches.summaries.sums import Sums
from graycut.core.rows import Row

FORMAT_VERSION = 1

OWN_COLUMNS = (
    *(CONDITION, *KEPT_APART, "measure", "unit", "n", "n_counts", "mean", "sd", "sem", "images"),
    *("objects", "doubtful_replicates", "failed_replicates", "failed_images", "pooled_over"),
    *("warnings", "format_version"),
)
_MOST_NAMED = 24


class Statistics(NamedTuple):
    n: int
    mean: float | None
    sd: float | None
    """Of the sample, with n - 1."""
    sem: float | None

    @classmethod
    def of(cls, values: Sequence[float | None]) -> "Statistics":
        """A replicate without a value, such as a share of no objects, does not count."""
        known = [value for value in values if value is not None]
        if (n := len(known)) < 2:
            return cls(n, known[0] if known else None, None, None)
        mean = math.fsum(known) / n
        sd = math.sqrt(math.fsum((value - mean) ** 2 for value in known) / (n - 1))
        return cls(n, mean, sd, sd / math.sqrt(n))


@dataclass
class Replicate:
    """A well with all its sites, or an image."""

    name: str
    files: dict[str, None] = field(default_factory=dict)
    failed_images: int = 0
    sums: dict[tuple[Any, ...], Sums] = field(default_factory=dict)


class Sample(NamedTuple):
    """The replicates of one condition in one channel, frame, region and unit."""

    place: Row
    replicates: list[Replicate]
    cells: list[Row]
    """Each replicate's, as in ``summary.csv``."""
    measures: list[tuple[Value, list[float | None]]]
    """Each measure, with each replicate's value."""
    warnings: list[str]


@dataclass
class Condition:
    label: str
    fields: Fields
    """Those that name it, and those that keep it apart from its namesakes."""
    order: tuple[Any, ...]
    replicates: dict[object, Replicate] = field(default_factory=dict)
    others: dict[str, set[object]] = field(default_factory=lambda: defaultdict(set))
    samples: list[Sample] = field(default_factory=list)

    @property
    def failed(self) -> list[str]:
        """The replicates of which every image failed."""
        return [own.name for own in self.replicates.values() if not own.sums]

    @property
    def pooled_over(self) -> list[str]:
        return [name for name, values in self.others.items() if len(values) > 1]


class Comparison:
    """It has no ``conditions`` where nothing names any."""

    def __init__(self, folder: OutputFolder, groups: Groups) -> None:
        self.groups = groups
        self.naming = naming = Naming(folder, groups)
        self.n_counts = "wells" if naming.by_wells else "images"
        self._is_asked, self._layout = "conditions" in folder.head, folder.head.get("layout")
        found: dict[object, Condition] = {}
        for item in items_of(folder) if naming.names else ():
            if fields := naming.fields(item):
                own = {name: fields.get(name, "") for name in (*naming.names, *naming.apart)}
                key, order = tuple(map(comparable, own, own.values())), naming.order(item)
                if key not in found:
                    found[key] = Condition(naming.label(fields), own, order)
                found[key].order = min(found[key].order, order)
                self._add(found[key], item, fields, groups.twin_warning(item))
        firsts: dict[str, Any] = {}
        for condition in sorted(found.values(), key=lambda own: own.order):
            firsts.setdefault(condition.label, len(firsts))
        self.conditions = sorted(found.values(), key=lambda own: (firsts[own.label], own.order[1]))
        shared = own_thresholds(self._varying_thresholds())
        for condition in self.conditions:
            condition.samples = list(_samples(condition, [*shared, *self._mixing(condition)]))

    def remarks(self) -> Iterator[str]:
        """What does not fit between the names and the images."""
        naming = self.naming
        for name in naming.lacking:
            yield f"No image has a {name}, so no conditions are compared."
        layout = f"The layout {Path(self._layout['file']).name}" if self._layout else ""
        if naming.unnamed:
            yield f"{layout} does not name these, which are not compared: {_some(naming.unnamed)}."
        if naming.without_images:
            yield f"{layout} names these, which have no images: {_some(naming.without_images)}."
        alike = defaultdict(set)
        for own in self.conditions:
            alike[own.label.casefold().replace(" ", "")].add(own.label)
        for labels in (sorted(labels) for labels in alike.values() if len(labels) > 1):
            yield f'The conditions "{labels[0]}" and "{labels[1]}" differ only in case or spaces.'

    def warnings(self) -> list[str]:
        samples = (sample for own in self.conditions for sample in own.samples)
        return list(dict.fromkeys(text for sample in samples for text in sample.warnings))

    def columns(self) -> dict[str, str]:
        """The column of each field. The table's own columns keep their names."""
        names = (*self.naming.names, *self.naming.apart)
        own = {name: f"given_{name}" if name in OWN_COLUMNS else name for name in names}
        if self.naming.names == [CONDITION]:
            del own[CONDITION]
        return own

    def rows(self) -> list[Row]:
        places = [sample.place for own in self.conditions for sample in own.samples]
        shown = [
            name
            for name in KEPT_APART
            if name == "channel" or len({place[name] for place in places}) > 1
        ]
        columns = self.columns()
        return [
            {CONDITION: own.label} | {column: own.fields[n] for n, column in columns.items()} | row
            for own in self.conditions
            for row in self._rows_of(own, shown)
        ]

    def _rows_of(self, condition: Condition, shown: Sequence[str]) -> Iterator[Row]:
        """A condition that failed whole has one row, with an n of 0."""
        failed = {
            "failed_replicates": len(condition.failed),
            "failed_images": sum(own.failed_images for own in condition.replicates.values()),
            "pooled_over": " ".join(condition.pooled_over),
        }
        nothing = Sample({}, [], [], [(Value("", "", "", None), [])], [])
        for sample in condition.samples or [nothing]:
            verdicts = [cells.get("doubtful_images") for cells in sample.cells]
            is_checked = any(verdict is not None for verdict in verdicts)
            counts = [cells["objects"] for cells in sample.cells if "objects" in cells]
            for measure, values in sample.measures:
                n, mean, sd, sem = Statistics.of(values)
                yield {
                    **{name: sample.place.get(name) for name in shown},
                    "measure": measure.column,
                    "unit": measure.unit,
                    **{"n": n, "n_counts": self.n_counts, "mean": mean, "sd": sd, "sem": sem},
                    "images": sum(cells["images"] for cells in sample.cells),
                    "objects": sum(counts) if counts else None,
                    "doubtful_replicates": sum(map(bool, verdicts)) if is_checked else None,
                    **failed,
                    "warnings": " ".join(sample.warnings),
                    "format_version": FORMAT_VERSION,
                }

    def _add(self, condition: Condition, item: Item, fields: Fields, twin: str | None) -> None:
        naming, row = self.naming, item.row
        key: object = item.image
        name = item.slot.name + (
            f", series {row['series']}" if (row.get("series") or 1) > 1 else ""
        )
        if naming.by_wells and fields["well"]:
            key = tuple(comparable(n, item.fields[n]) for n in naming.well_key)
            plate = fields["plate"] or (fields["origin"] if "origin" in naming.well_key else "")
            name = f"{plate} {fields['well']}".strip()
        replicate = condition.replicates.setdefault(key, Replicate(name))
        replicate.files[item.slot.name] = None
        if row["error"]:
            replicate.failed_images += 1
            return
        for other in (n for n in naming.others if n not in SPELLING_A_WELL):
            condition.others[other].add(comparable(other, fields.get(other, "")))
        if (place := _place_key(item)) not in replicate.sums:
            replicate.sums[place] = Sums({name: row.get(name) for name in KEPT_APART})
        replicate.sums[place].add(item)
        if twin:
            replicate.sums[place].twins[twin] = None

    def _varying_thresholds(self) -> list[str]:
        """Conditions that were classified by different thresholds do not compare."""
        seen: dict[tuple[int, str], set[object]] = defaultdict(set)
        for replicate in (own for each in self.conditions for own in each.replicates.values()):
            for sums in replicate.sums.values():
                for column, values in sums.measures.thresholds().items():
                    seen[sums.place["channel"], column] |= values
        return [column for (_, column), values in seen.items() if len(values) > 1]

    def _mixing(self, condition: Condition) -> list[str]:
        mixed = [
            name
            for name in condition.pooled_over
            if name not in ("well", *SITES) and not describes_a_replicate(name)
        ]
        if not self.naming.by_wells:  # Such images differ in their prefix or folder by design.
            mixed = [name for name in mixed if name not in ("origin", FOLDER)]
        if not self._is_asked:  # A field with a value for each replicate only names them.
            mixed = [n for n in mixed if len(condition.others[n]) < len(condition.replicates)]
        if not mixed:
            return []
        return [
            f"A condition takes together {self.n_counts} that differ in {' and '.join(mixed)}; "
            "add that to `conditions` to keep them apart."
        ]


def _place_key(item: Item) -> tuple[Any, ...]:
    """A time goes by its label, since a well that starts later has it as another frame."""
    row = item.row
    z, t = (
        key_on(axis, label) if (label := row.get(f"{axis}_label")) else row[axis] for axis in "zt"
    )
    has_volumes = bool(item.sizes and "volume" in item.sizes)
    named = (row.get(name) or "" for name in ("channel_names", "region", "area_unit"))
    return row["channel"], *named, has_volumes, z or 0, t or 0, z is None, t is None


def _samples(condition: Condition, warnings: list[str]) -> Iterator[Sample]:
    places = {place: None for own in condition.replicates.values() for place in own.sums}
    for key in sorted(
        places, key=lambda k: [natural_order(p) if isinstance(p, str) else p for p in k]
    ):
        replicates = [own for own in condition.replicates.values() if key in own.sums]
        sums = [own.sums[key] for own in replicates]
        place = {
            name: value if all(own.place[name] == value for own in sums) else None
            for name, value in sums[0].place.items()
        }
        place |= {name: sums[0].place[name] for name in ("z_label", "t_label")}
        cells = [
            own.cells(0, (), is_well=False) | {"area_unit": place["area_unit"]} for own in sums
        ]
        each = [{v.column: v for v in values_of(row, per_image=True)} for row in cells]
        measures = {column: value for own in each for column, value in own.items()}
        listed = [
            (measure, [own[column].value if column in own else None for own in each])
            for column, measure in measures.items()
        ]
        twins = list(dict.fromkeys(twin for own in sums for twin in own.twins))
        place["has_volumes"] = "volume_unit" in cells[0]
        yield Sample(place, replicates, cells, listed, [*warnings, *twins[:1]])


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
