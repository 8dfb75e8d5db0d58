"""What the report needs to compare the conditions, and their sentence of the methods paragraph."""

from collections.abc import Iterable, Sequence
from typing import Any

from graycut.batches.inputs.axis_values import is_date, number_of
from graycut.batches.inputs.field_names import names_a_time
from graycut.batches.summaries.conditions import Comparison, Condition, Sample, Statistics
from graycut.batches.summaries.measures import Value, asked_for
from graycut.batches.summaries.naming import as_number
from graycut.core.rows import Row

_LAYERS = {"channel": "channel {}", "region": "{}", "z": "z {}", "area_unit": "in {}"}


def comparison_data(comparison: Comparison, inside: str | None) -> dict[str, Any] | None:
    """A layer is one channel, slice, region and unit. A series is a condition through time."""
    conditions, remarks = comparison.conditions, list(comparison.remarks())
    if not (conditions or remarks):
        return None
    samples = [sample for own in conditions for sample in own.samples]
    places = [_layer_cells(sample.place) for sample in samples]
    varying = [n for n in (*_LAYERS, "kind") if len({place[n] for place in places}) > 1]
    clock = _Clock(comparison)
    series: dict[tuple[str, ...], dict[str, Any]] = {}
    for condition in conditions:
        fields = {name: text for name, text in condition.fields.items() if name != clock.field}
        own = series.setdefault(
            tuple(fields.values()),
            {"name": _name(comparison, fields), "failed": [], "samples": []},
        )
        own["failed"] += condition.failed
        for sample in condition.samples:
            place = _layer_cells(sample.place)
            words = (_LAYERS.get(name, "{}").format(place[name] or "all") for name in varying)
            own["samples"].append(
                {"layer": ", ".join(words), **clock.read(condition, sample), **_numbers(sample)}
            )
    measures = [measure for sample in samples for measure, _ in sample.measures]
    return {
        "unit": comparison.n_counts.removesuffix("s"),
        "first": first_title(measures, inside),
        "clock": clock.title,
        "series": list(series.values()),
        "remarks": [*remarks, *comparison.warnings()],
    }


def first_title(measures: Iterable[Value], inside: str | None) -> str:
    titles = {measure.column: measure.title for measure in measures}
    return titles.get(asked_for(titles, inside) or "", "")


def methods_sentence(comparison: Comparison) -> str:
    unit = comparison.n_counts
    whole = "Each well, with its images taken together," if unit == "wells" else "Each image"
    return (
        f"{whole} gave one value of each measure, and conditions are described by the mean and the "
        f"sample standard deviation (SD) of those values, where n is the number of {unit}."
    )


class _Clock:
    """The time of a sample: its frame's, or else that of a field such as ``{day}``."""

    def __init__(self, comparison: Comparison) -> None:
        conditions = comparison.conditions
        places = [sample.place for own in conditions for sample in own.samples]
        labels = [place["t_label"] or "" for place in places]
        self.field, self.title, self._start = "", "", 0.0
        self._by_label = all(labels)
        if len({place["t_label"] or place["t"] for place in places}) > 1:
            has_hours = self._by_label and any(label[-1].isalpha() for label in labels)
            self.title = "Time in hours" if has_hours else "Time" if self._by_label else "Frame"
            if self._by_label:
                self._start = float(min(map(number_of, filter(is_date, labels)), default=0))
            return
        for name in filter(names_a_time, conditions[0].fields if conditions else ()):
            numbers = {as_number(own.fields[name]) for own in conditions}
            spellings = {own.fields[name] for own in conditions}
            if None not in numbers and len(spellings) == len(numbers) > 1:
                self.field, self.title = name, name[0].upper() + name[1:].replace("_", " ")
                return

    def read(self, condition: Condition, sample: Sample) -> dict[str, Any]:
        label, frame = sample.place["t_label"], sample.place["t"]
        if self.field:
            text = condition.fields[self.field]
            return {"time": as_number(text), "when": f"{self.field} {text}"}
        if not self.title:
            return {"time": 0, "when": ""}
        time = float(number_of(label)) - self._start if self._by_label else frame or 0
        return {"time": time, "when": f"t {label or frame or 'all'}"}


def _layer_cells(place: Row) -> Row:
    kind = "volumes" if place["has_volumes"] else "planes"
    kind += "" if place["t_label"] or place["t"] else ", all frames"
    return place | {"z": place["z_label"] or place["z"], "kind": kind}


def _name(comparison: Comparison, fields: dict[str, str]) -> str:
    naming = comparison.naming
    apart = [
        text if name in ("origin", "folder") or text.lower().startswith(name) else f"{name} {text}"
        for name in naming.apart
        if (text := fields.get(name))
    ]
    is_named = any(name in fields for name in naming.names)
    return " · ".join([naming.label(fields) if is_named else "all", *apart])


def _numbers(sample: Sample) -> dict[str, Any]:
    values = {}
    for measure, each in sample.measures:
        n, *others = Statistics.of(each)
        values[measure.title] = {"each": _short(each, measure.scale), "n": n} | dict(
            zip(("mean", "sd", "sem"), _short(others, measure.scale), strict=True)
        )
    replicates = [
        {
            "name": own.name,
            "files": list(own.files),
            "doubtful": bool(cells.get("doubtful_images")),
            "failed": own.failed_images,
        }
        for own, cells in zip(sample.replicates, sample.cells, strict=True)
    ]
    return {"replicates": replicates, "values": values}


def _short(values: Sequence[float | None], scale: int) -> list[float | None]:
    return [None if value is None else float(f"{scale * value:.7g}") for value in values]
