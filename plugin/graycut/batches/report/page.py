"""``report.html``: one page that opens offline and shows a page of images at a time."""

import json
from collections.abc import Iterator
from itertools import chain, repeat
from pathlib import Path
from typing import Any

from graycut._support.files import writing
from graycut.batches.inputs.wells import place_of, well_of
from graycut.batches.report.comparison import comparison_data, methods_sentence
from graycut.batches.report.distributions import distributions
from graycut.batches.report.methods_text import methods_text
from graycut.batches.report.objects_text import NO_OBJECTS, ObjectsMade
from graycut.batches.report.plate_map import plate_map
from graycut.batches.report.report_data import Outliers, dropped_by_filters, headline_values, totals
from graycut.batches.stored.folder import (
    GROUP_TABLE,
    OBJECT_TABLE,
    REPORT,
    SPOT_TABLE,
    OutputFolder,
    is_own_table,
)
from graycut.batches.summaries.conditions import Comparison
from graycut.batches.summaries.coverage import Coverage
from graycut.batches.summaries.items import items_of
from graycut.batches.summaries.object_table import heading
from graycut.output.declarations import NUMBERS
from graycut.output.remarks import remarks_of
from graycut.output.verdicts import Verdicts, is_unchecked, range_in_words
from graycut.segmentation.settings import Settings

_TEMPLATE = Path(__file__).with_name("report.html")
_DATA_MARK = "/* DATA */"
_SCRIPTS = ("axes.js", "figure.js", "conditions.js", "plate_map.js")
_SCRIPTS_MARK = "/* SCRIPTS */"


def write_report(
    folder: OutputFolder, settings: Settings, coverage: Coverage, comparison: Comparison | None
) -> None:
    """Users' text reaches the page only as JSON, which the page's script sets as plain text."""
    made = _objects_made(folder) if settings.objects else NO_OBJECTS
    paragraph, references = methods_text(settings, folder.head, made)
    if comparison and comparison.conditions:
        paragraph += f" {methods_sentence(comparison)}"
    about: dict[str, Any] = {
        "folder": folder.path.name,
        "methods": paragraph,
        "references": references,
    }
    about |= {"distributions": distributions(folder, settings), "objects": settings.objects}
    about["verdict"] = made.verdicts.sentence()
    about["thresholded"] = not settings.finder
    about["unmatched"] = folder.head.get("unmatched", [])
    about["left_out"], about["kept"] = list(coverage.left_out.items()), coverage.kept
    about["groups"] = is_own_table(folder.path / GROUP_TABLE)
    about["spots"] = is_own_table(folder.path / SPOT_TABLE)
    about["inside"] = settings.inside
    about["totals"] = totals(items_of(folder)) if settings.objects else []
    about["plates"] = about["conditions"] = None
    if comparison:
        about["plates"] = plate_map(comparison.groups, comparison.naming, settings.inside)
        about["conditions"] = comparison_data(comparison, settings.inside)
    before, after = _TEMPLATE.read_text("utf-8").split(_DATA_MARK)
    scripts = (_TEMPLATE.with_name(name).read_text("utf-8") for name in _SCRIPTS)
    after = after.replace(_SCRIPTS_MARK, "\n".join(scripts))
    with writing(folder.path / REPORT) as stream:
        stream.write(f'{before}{{"about":{_as_json(about)},"items":['.encode())
        for index, item in enumerate(_items(folder, settings)):
            stream.write(f"{',' if index else ''}\n{_as_json(item)}".encode())
        stream.write(f"]}}{after}".encode())


def _objects_made(folder: OutputFolder) -> ObjectsMade:
    """Release 0.1.0 wrote no image of the objects' numbers."""
    has_numbers, verdicts, corrections = set(), Verdicts(), 0
    for slot, entry in folder.entries():
        if not entry["error"]:
            has_numbers.add(any(name.endswith(NUMBERS.ending) for name in entry["files"]))
            for row in entry["rows"]:
                verdicts.add((slot.stem, row["series"]), row)
                corrections += row.get("corrected_by_hand") or 0
    table = folder.path / OBJECT_TABLE
    columns = heading(table) if table.is_file() else []
    return ObjectsMade(
        by_imagej=False in has_numbers,
        by_graycut=True in has_numbers,
        in_planes="area" in columns,
        in_volumes="volume" in columns,
        verdicts=verdicts,
        corrections=corrections,
    )


def _items(folder: OutputFolder, settings: Settings) -> Iterator[dict[str, Any]]:
    outliers = Outliers(row for _, entry in folder.entries() for row in entry["rows"])
    for slot, entry in folder.entries():
        if entry["error"]:
            yield {"name": slot.name, "error": entry["error"]}
            continue
        for row, sketch in zip(entry["rows"], chain(entry["sketches"], repeat({})), strict=False):
            yield {
                **sketch,
                "name": slot.name,
                "well": place_of(well_of(row)),
                "channel": row["channel"],
                "thresholds": [
                    v for k, v in row.items() if k.startswith("threshold_") and v is not None
                ],
                "separability": round(row["separability"], 4),
                "share": round(row["foreground_fraction"], 5),
                "objects": row.get("objects"),
                "positives": {m: row[f"{m}_positive_count"] for m in settings.positives},
                "values": headline_values(row),
                "dropped": dropped_by_filters(row),
                "outliers": outliers.notes(row),
                "span": range_in_words(row),
                "unchecked": is_unchecked(row),
                **remarks_of(row)._asdict(),
            }


def _as_json(value: object) -> str:
    """With no ``<``, nothing in it can end the script element."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")
