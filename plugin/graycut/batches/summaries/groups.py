"""``summary.csv``: the images of each well, or of each group that the user chose, taken together."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from graycut.batches.inputs.finding import natural_order
from graycut.batches.inputs.patterns import SITES, Pattern, key_of
from graycut.batches.summaries.items import (
    SPELLING_A_WELL,
    Item,
    Listing,
    comparable,
    fields_of,
    items_of,
    pattern_of,
)
from graycut.batches.summaries.origins import short_origins
from graycut.batches.summaries.sums import Group
from graycut.core.plane_labels import AXIS_OF_COLUMN
from graycut.core.rows import Row
from graycut.errors import OptionError
from graycut.output.excel import READERS_FIELDS
from graycut.segmentation.markers import words_of

_MOST_LOGGED = 20

_log = logging.getLogger(__name__)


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


class Groups:
    """The rows of a folder, ready to be summed up by their fields."""

    def __init__(self, folder: Listing) -> None:
        self._folder, self._names = folder, fields_of(pattern_of(folder))
        files: dict[tuple[tuple[str, str], ...], dict[str, None]] = defaultdict(dict)
        for item in items_of(self._folder):
            files[tuple(item.fields.items())] |= {} if item.row["error"] else {item.slot.name: None}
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

    def twin_warning(self, item: Item) -> str | None:
        return self._twins.get((item.slot.name, _site_of(item.fields)))

    def summary(
        self, group_by: Sequence[str], condition_of: Callable[[Item], str] | None = None
    ) -> list[Row]:
        """A row for each group, and within it for each channel, frame, region and unit."""
        groups: dict[tuple[Any, ...], Group] = {}
        conditions: dict[tuple[Any, ...], dict[str, None]] = defaultdict(dict)
        for item in items_of(self._folder):
            key = tuple(comparable(name, item.fields[name]) for name in group_by)
            group = groups.setdefault(key, Group(item.fields, is_well="well" in group_by))
            group.add(item, self.twin_warning(item))
            if condition_of:
                conditions[key][condition_of(item)] = None
        labels = short_origins({fields["origin"] for fields in self._fields})
        others = [name for name in self.names if name not in group_by]
        others = [n for n in others if n not in SPELLING_A_WELL or "well" not in self.names]
        rows = []
        for key in sorted(groups, key=lambda key: [natural_order(str(part)) for part in key]):
            fields = groups[key].fields
            cells = {n: labels[fields[n]] if n == "origin" else fields[n] for n in group_by}
            if condition_of:
                cells.setdefault("condition", "; ".join(filter(None, conditions[key])))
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
            values[tuple(comparable(n, fields[n]) for n in key)].add(comparable(name, fields[name]))
        return any(len(own) > 1 for own in values.values())


def doubtful_first(rows: Sequence[Row], group_by: Sequence[str]) -> list[Row]:
    """The rows of a summary. Those of one group stay together."""

    def group(row: Row) -> tuple[str, ...]:
        return tuple(row[name] for name in group_by)

    doubtful = {group(row) for row in rows if row.get("doubtful_images")}
    return sorted(rows, key=lambda row: group(row) not in doubtful)


def _site_of(fields: dict[str, str]) -> tuple[object, ...]:
    """Equal for ``s1`` and ``s01`` of one well."""
    return tuple(key_of(v) if n in SITES else comparable(n, v) for n, v in fields.items())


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
