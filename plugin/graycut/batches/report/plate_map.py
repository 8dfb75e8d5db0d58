"""What the report needs to draw each plate's wells."""

from collections.abc import Sequence
from typing import Any

from graycut.batches.inputs.patterns import SITES
from graycut.batches.inputs.wells import FORMATS, place_of, row_name
from graycut.batches.report.comparison import first_title
from graycut.batches.summaries.groups import Groups
from graycut.batches.summaries.items import KEPT_APART
from graycut.batches.summaries.measures import values_of
from graycut.batches.summaries.naming import Naming
from graycut.core.plane_labels import AXIS_OF_COLUMN
from graycut.core.rows import Row, columns_of
from graycut.output.verdicts import range_in_words

_MOST_PLATES = 24
"""More barcodes, days or acquisitions than this are shown one at a time, as layers."""


def plate_map(groups: Groups, naming: Naming, inside: str | None) -> dict[str, Any] | None:
    """A layer is one channel, frame or region. Sizes in different units are different measures."""
    if not (key := groups.by_well()):
        return None
    rows = groups.summary(key, naming.condition_of if set(naming.names) - set(key) else None)
    placed = [(row, place) for row in rows if (place := place_of(row["well"]))]
    if not placed:
        return None
    needs = [max(place[axis] for _, place in placed) for axis in (0, 1)]
    height, width = next(size for size in FORMATS if size[0] > needs[0] and size[1] > needs[1])
    done = [row for row, _ in placed if row["images"]]
    dividing = groups.dividing_wells()
    is_layered = len({_words(row, dividing) for row in rows}) > _MOST_PLATES
    captions, choices = ([], dividing) if is_layered else (dividing, [])
    varying = [*choices, *_varying(done)]
    shown = ("origin", "plate", "well", "row", "col", "column", *captions)
    notes = [name for name in key if name not in shown]
    notes += ["condition"] if "condition" not in key and "condition" in rows[0] else []
    layers = {_words(row, varying): _words(row, choices) for row in done}

    def layers_of(row: Row) -> Sequence[str | None]:
        """A well that failed whole has no channel or frame, so it shows in each."""
        if row["images"]:
            return [_words(row, varying)]
        own = _words(row, choices)
        return ([n for n, choice in layers.items() if choice == own] or [own]) if own else [None]

    wells = [
        {
            "plate": ", ".join(
                filter(None, [row.get("origin"), row.get("plate"), _words(row, captions)])
            ),
            "place": place,
            "name": row["well"],
            "notes": [*(f"{name} {row[name]}" for name in notes if row[name]), *_cautions(row)],
            "layer": layer,
            "images": row["images"],
            "failed": row["failed_images"],
            "doubtful": row.get("doubtful_images") or 0,
            "values": ({"Objects": row["objects"]} if "objects" in row else {})
            | {value.title: value.shown for value in values_of(row)},
        }
        for row, place in placed
        for layer in layers_of(row)
    ]
    return {
        "rows": list(map(row_name, range(height))),
        "columns": width,
        "measures": columns_of(well["values"] for well in wells),
        "first": first_title((value for row in done for value in values_of(row)), inside),
        "wells": wells,
        "unplaced": list(
            dict.fromkeys(r["well"] for r in rows if r["well"] and not place_of(r["well"]))
        ),
    }


def _varying(rows: Sequence[Row]) -> list[str]:
    """A time goes by its label, since wells that start later have it as another frame."""
    names = [n for n in KEPT_APART[:-1] if len({row.get(n) for row in rows}) > 1]
    layers = len(
        {tuple(row.get(n) for n in KEPT_APART[:-1] if n not in AXIS_OF_COLUMN) for row in rows}
    )
    labelled = [name for name in names if name != "t_hours" and f"{name}_label" not in names]
    if len({_words(row, labelled) for row in rows}) > layers + _MOST_PLATES:
        return [name for name in names if name not in AXIS_OF_COLUMN]  # Each well has its own.
    return labelled


def _words(row: Row, names: Sequence[str]) -> str:
    return ", ".join(f"{name.removesuffix('_label')} {row[name] or 'all'}" for name in names)


def _cautions(row: Row) -> list[str]:
    combined = [name for name in row.get("pooled_over", "").split() if name not in SITES]
    doubtful, unchecked = row.get("doubtful_images") or 0, row.get("unchecked_images")
    noted = row.get("images_with_only_notes", 0)
    warned, span = row.get("images_with_warnings", 0) - doubtful - noted, range_in_words(row)
    return [
        f"{doubtful} doubtful" + (f" (objects: {span})" if span else "") if doubtful else "",
        f"{unchecked} not checked" if unchecked else "",
        f"combined over {' and '.join(combined)}" if combined else "",
        f"{warned} with warnings" if warned else "",
        f"{noted} with notes" if noted else "",
        row.get("warnings", ""),
    ]
