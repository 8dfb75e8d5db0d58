"""The numbers that a group of images has: how each is combined, and what it is called."""

import functools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from graycut.batches.summaries.sizes import TALLY, gaps_in, median_of
from graycut.core.rows import Row
from graycut.filters.stains import STAIN_NAMES

_MARKER = rf"(?:c\d+|{'|'.join(STAIN_NAMES)})"
_M = rf"({_MARKER})"
_SIZE = "(area|volume)"
_INSIDE = ("inside_volume", "inside_area")


@dataclass(frozen=True)
class Measure:
    columns: str
    """A regular expression, whose groups fill the title."""
    how: Literal["sum", "count", "mean", "median", "threshold", "derived"]
    """A ``count`` is a sum of objects, and gives their share too. ``Sums`` makes the ``derived``."""
    title: str = ""
    unit: Literal["", "share", "size", "per size"] = ""
    weights: tuple[str, ...] = ("objects",)
    """Of a ``mean``: the first of these columns that a row has, less the objects without a value."""


MEASURES = (
    Measure("objects_per_image", "derived", "Objects per image"),
    Measure(f"mean_{_SIZE}", "derived", "Mean {0}", "size"),
    Measure("foreground_fraction", "derived", "Foreground", "share"),
    Measure(f"median_{_SIZE}", "median", "Median {0}", "size"),
    Measure(f"objects_{_SIZE}", "sum", "Total {0} of the objects", "size"),
    Measure(f"inside_{_SIZE}", "sum", "Analysed {0}", "size"),
    Measure(f"objects_per_{_SIZE}", "mean", "Objects", "per size", _INSIDE),
    Measure("stained_share", "mean", "Stained share", "share", _INSIDE),
    Measure(f"{_M}_positive_count", "count", "{0} positive"),
    Measure(rf"{_M}_grade_(\d+)_count", "count", "{0} grade {1}"),
    Measure(f"((?:{_MARKER}_(?:pos|neg)_)+)count", "count", "{0}"),
    Measure(f"{_M}_h_score", "mean", "{0} H-score"),
    Measure(f"{_M}_spots", "sum", "{0} spots"),
    Measure(f"{_M}_spots_per_object", "mean", "{0} spots per object"),
    Measure(f"{_M}_mean", "mean", "{0} mean intensity"),
    Measure(f"{_M}_background", "mean", "{0} background"),
    Measure(f"{_M}_net_mean", "mean", "{0} mean above background"),
    Measure(f"{_M}_ring_mean", "mean", "{0} mean in the ring"),
    Measure(f"{_M}_ring_ratio", "mean", "{0} object-to-ring ratio"),
    Measure(f"{_M}_ring_objects", "sum"),
    Measure(f"{_M}_positive_threshold", "threshold", "{0}"),
    Measure(f"{_M}_spot_threshold", "threshold", "the spots of {0}"),
    Measure("spot_threshold", "threshold", "the spots"),
)


class Value(NamedTuple):
    column: str
    name: str
    """In words, without the unit."""
    unit: str
    value: float | None
    is_share: bool = False

    @property
    def title(self) -> str:
        unit = "%" if self.is_share else self.unit.replace("^2", "²").replace("^3", "³")
        if unit.startswith("1/"):
            return f"{self.name} per {unit[2:]}"
        return f"{self.name} in {unit}" if unit else self.name

    @property
    def scale(self) -> int:
        """People see shares in percent."""
        return 100 if self.is_share else 1

    @property
    def shown(self) -> float | None:
        return None if self.value is None else self.scale * self.value


@functools.lru_cache(1024)
def _declared(column: str) -> tuple[Measure, tuple[str, ...]] | None:
    matches = ((measure, re.fullmatch(measure.columns, column)) for measure in MEASURES)
    return next(((measure, found.groups()) for measure, found in matches if found), None)


def _declared_in(row: Row) -> Iterator[tuple[str, Measure, tuple[str, ...]]]:
    """A pattern's field of the same name holds text."""
    for column, value in row.items():
        if (found := _declared(column)) and not isinstance(value, str):
            yield column, *found


def _share_of(count: str) -> str:
    return f"{count.removesuffix('_count')}_share"


def ratio(part: float, whole: float) -> float | None:
    return part / whole if whole else None


class Totals:
    """The declared columns of several rows, taken together."""

    def __init__(self) -> None:
        self._rows = self._objects = 0
        self._having, self._weights = Counter[str](), defaultdict[str, float](int)
        self._sums = defaultdict[str, float](int)
        self._distinct = defaultdict[str, set[object]](set)
        self._tallies: list[str] = []

    def add(self, row: Row, sizes: Row | None) -> None:
        self._rows += 1
        self._objects += row.get("objects") or 0
        self._tallies += [sizes[TALLY]] if sizes and TALLY in sizes else []
        for column, measure, _ in _declared_in(row):
            if measure.how == "derived":
                continue
            self._having[column] += 1
            if (value := row[column]) is None:
                continue
            if measure.how in ("threshold", "median"):
                self._distinct[column].add(value)
                continue
            weight = 1
            if measure.how == "mean":
                weight = next((row[name] for name in measure.weights if row.get(name)), 0)
                weight -= (sizes or {}).get(gaps_in(column), 0)
            self._sums[column] += weight * value
            self._weights[column] += weight

    def cells(self) -> Row:
        """A column that some rows lack, as an earlier release's do, is left empty."""
        cells: Row = {}
        for column, measure, _ in _declared_in(dict.fromkeys(self._having)):
            is_whole = self._having[column] == self._rows
            cells[column] = self._combined(column, measure) if is_whole else None
            if measure.how == "count":
                share = ratio(self._sums[column], self._objects)
                cells[_share_of(column)] = share if is_whole else None
        return cells

    def warnings(self) -> list[str]:
        varying = (column for column, values in self._distinct.items() if len(values) > 1)
        return own_thresholds(varying)

    def thresholds(self) -> dict[str, set[object]]:
        columns = _declared_in(dict.fromkeys(self._distinct))
        return {name: self._distinct[name] for name, own, _ in columns if own.how == "threshold"}

    def _combined(self, column: str, measure: Measure) -> object:
        if measure.how == "mean":
            return ratio(self._sums[column], self._weights[column])
        if measure.how == "median" and self._rows > 1:
            return median_of(self._tallies) if len(self._tallies) == self._rows else None
        if measure.how in ("median", "threshold"):
            distinct = self._distinct[column]
            return next(iter(distinct)) if len(distinct) == 1 else None
        return self._sums.get(column)


def own_thresholds(columns: Iterable[str]) -> list[str]:
    """A warning for each threshold among the columns that vary between images."""
    declared = _declared_in(dict.fromkeys(columns))
    subjects = (own.title.format(*words) for _, own, words in declared if own.how == "threshold")
    return [
        f"Each image chose its own threshold for {subject}; pool for one."
        for subject in dict.fromkeys(subjects)
    ]


def values_of(row: Row, *, per_image: bool = False) -> Iterator[Value]:
    """The measures of a summary's row. Sums compare only ``per_image``, since wells lose sites."""
    for column, measure, words in _declared_in(row):
        if measure.how == "threshold" or not measure.title:
            continue
        name, value, unit = measure.title.format(*words), row[column], ""
        if measure.how == "count":
            name = name.replace("_pos_", "+ ").replace("_neg_", "− ").strip()
            share = None if value is None else ratio(value, row["objects"])
            yield Value(_share_of(column), name, "", share, is_share=True)
            continue
        if measure.unit in ("size", "per size"):
            area = row.get("area_unit") or ""
            unit = (
                area if words[0] == "area" else row.get("volume_unit") or area.replace("^2", "^3")
            )
            unit = f"1/{unit}" if measure.unit == "per size" else unit
        if measure.how == "sum" and per_image:
            value = None if value is None else value / row["images"]
            yield Value(f"{column}_per_image", f"{name} per image", unit, value)
        else:
            yield Value(column, name, unit, value, measure.unit == "share")


def asked_for(columns: Iterable[str], inside: str | None = None) -> str | None:
    """The column that the run's options were most likely given for."""
    wishes = [r"\w+_h_score", r"\w+_positive_share", r"\w+_spots_per_object", r"\w+_ring_ratio"]
    wishes += [f"objects_per_{_SIZE}", "stained_share"] if inside == "tissue" else []
    wishes += [f"{_M}_mean", "objects_per_image", "stained_share", "foreground_fraction"]
    known = list(columns)
    return next((name for wish in wishes for name in known if re.fullmatch(wish, name)), None)
