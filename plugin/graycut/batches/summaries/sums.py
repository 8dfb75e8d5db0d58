"""Adds up the rows of one group of images."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from graycut.batches.inputs.finding import natural_order
from graycut.batches.summaries.items import KEPT_APART, Item, apart, comparable
from graycut.batches.summaries.measures import Totals, ratio
from graycut.core.rows import Row
from graycut.output.remarks import remarks_of
from graycut.output.verdicts import Verdicts, count_in_words, is_doubtful

FORMAT_VERSION = 1
"""Of ``summary.csv``."""

_SEVERAL_UNITS = "The group's images differ in unit, and each unit has its row."
_RANGE = ("objects_low", "objects_high")
_MOST_DOUBTS = 5
"""In one cell."""
_OF_A_PLATE = ("origin", "plate", "acquisition")


@dataclass
class Sums:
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
    measures: Totals = field(default_factory=Totals)
    values: dict[str, set[object]] = field(default_factory=lambda: defaultdict(set))

    def add(self, item: Item) -> None:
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
        if "objects" in row:
            totals["objects"] += row["objects"]
        self.measures.add(row, item.sizes)
        for name, value in item.fields.items():
            self.values[name].add(comparable(name, value))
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
            cells[f"mean_{size}"] = ratio(totals[size], totals[f"objects with {size}"])
        cells |= self.measures.cells()
        warnings += self.measures.warnings()
        if "area" in totals and "volume" in totals:
            warnings.append("The count adds objects in planes to objects in volumes.")
        cells["foreground_fraction"] = ratio(totals["foreground"], totals["pixels"])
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
class Group:
    fields: dict[str, str]
    is_well: bool
    failed: int = 0
    sums: dict[tuple[Any, ...], Sums] = field(default_factory=dict)

    def add(self, item: Item, twin_warning: str | None) -> None:
        if item.row["error"]:
            self.failed += 1
            return
        if (key := apart(item.row)) not in self.sums:
            self.sums[key] = Sums({name: item.row.get(name) for name in KEPT_APART})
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
