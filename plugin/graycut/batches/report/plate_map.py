"""What the report needs to draw each plate's wells."""

from collections.abc import Sequence
from typing import Any

from graycut.batches.inputs.patterns import SITES
from graycut.batches.summaries.groups import KEPT_APART, Groups
from graycut.batches.summaries.wells import FORMATS, place_of, row_name
from graycut.core.rows import Row, columns_of
from graycut.output.verdicts import range_in_words

_TITLES = {
    "objects": "Objects",
    "objects_per_image": "Objects per image",
    "mean_area": "Mean area",
    "mean_volume": "Mean volume",
    "foreground_fraction": "Foreground",
}


def plate_map(groups: Groups) -> dict[str, Any] | None:
    """A layer is one channel, frame or region. Sizes in different units are different measures."""
    if not (key := groups.by_well()):
        return None
    rows = groups.summary(key)
    placed = [(row, place) for row in rows if (place := place_of(row["well"]))]
    if not placed:
        return None
    needs = [max(place[axis] for _, place in placed) for axis in (0, 1)]
    height, width = next(size for size in FORMATS if size[0] > needs[0] and size[1] > needs[1])
    done = [row for row, _ in placed if row["images"]]
    varying = [n for n in KEPT_APART[:-1] if len({row.get(n) for row in done}) > 1]
    notes = [
        name for name in key if name not in ("origin", "plate", "well", "row", "col", "column")
    ]
    wells = [
        {
            "plate": ", ".join(row[name] for name in ("origin", "plate") if row.get(name)),
            "place": place,
            "name": row["well"],
            "notes": [*(f"{name} {row[name]}" for name in notes), *_cautions(row)],
            "layer": _layer(row, varying) if row["images"] else None,
            "images": row["images"],
            "failed": row["failed_images"],
            "doubtful": row.get("doubtful_images") or 0,
            "values": _values(row),
        }
        for row, place in placed
    ]
    return {
        "rows": list(map(row_name, range(height))),
        "columns": width,
        "measures": columns_of(well["values"] for well in wells),
        "wells": wells,
        "unplaced": list(
            dict.fromkeys(r["well"] for r in rows if r["well"] and not place_of(r["well"]))
        ),
    }


def _layer(row: Row, varying: Sequence[str]) -> str:
    return ", ".join(f"{name} {row[name] or 'all'}" for name in varying)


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


def _values(row: Row) -> dict[str, float | None]:
    """By title, with shares in percent."""
    values = {}
    for name, value in row.items():
        is_share = name.endswith(("_positive_share", "_fraction"))
        if is_share:
            title = _TITLES.get(name) or f"{name.removesuffix('_positive_share')} positive"
            values[f"{title} in %"] = None if value is None else 100 * value
        elif name in _TITLES:
            unit = row.get(f"{name.removeprefix('mean_')}_unit", "")
            unit = unit.replace("^2", "²").replace("^3", "³")
            values[f"{_TITLES[name]} in {unit}" if unit else _TITLES[name]] = value
    return values
