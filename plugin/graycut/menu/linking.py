"""What Fiji needs to link a count's outlines to its tables, and to follow a correction."""

import functools
import re
from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.imagej.display.conversions import table_cell
from graycut.imagej.display.windows import Item
from graycut.menu import overlays
from graycut.menu.count_facts import kinds_of, region_in_words, total_of
from graycut.objects.finding.corrections import COLUMN
from graycut.objects.finding.given import NAME
from graycut.output.products import NamedTable
from graycut.output.rois import encode_outlines
from graycut.output.showing import OBJECT_ANSWERS, for_window
from graycut.output.verdicts import is_doubtful, objects_in_words
from graycut.segmentation.products import object_table, place_on_source, source_outlines, spot_table
from graycut.segmentation.segmentation import Segmentation

_MOST_VALUES = 4
"""Shown when pointing at an object."""


def linked(
    result: Segmentation, marks: list[str], said: Mapping[str, Any], first_new: int | None = None
) -> Item:
    """Its arrays are columns of numbers, then ROIs that are named by their outline's number.

    After a correction it has the tables too, but only the ROIs from ``first_new`` on.
    """
    assert result.found is not None
    found, blobs = result.found, list[bytes]()
    objects = for_window(object_table(found))
    content = {
        **said,
        **_words(result),
        "colours": [overlays.MARKS[name] for name in marks[:2]],
        "kinds": kinds_of(result).tolist(),
        "by_channel": len(result.channels) > 1,
        "is_projected": bool(result.settings.project),
        "values": _columns(objects, _pointed_at(objects), blobs),
    }
    if first_new is None:
        outlines, rois = np.arange(1, found.count + 1), source_outlines(result, found).outlines
    else:
        outlines, rois = _column(objects, NAME), list(_new_rois(result, first_new))
        tables = [objects, for_window(spot_table(found))] if found.spot_columns else [objects]
        content["tables"] = {t.output.title: _columns(t, list(t.columns), blobs) for t in tables}
    content |= {"outlines": outlines.tolist(), "first_roi": len(blobs)}
    return Item("counted", result.source.stem, (content, [*blobs, *rois]))


def _words(result: Segmentation) -> dict[str, Any]:
    count, rows = total_of(result, "objects"), result.rows
    lines = [
        f"{region_in_words(result)} in {len(rows)} rows"
        if len(rows) > 1
        else region_in_words(result)
    ]
    if corrected := sum(row.get(COLUMN, 0) for row in rows):
        lines.append(f"{corrected:,} corrected by hand")
    for marker in result.settings.positives if count else ():
        share, name = total_of(result, f"{marker}_positive_count") / count, _name(marker)
        cuts = {row[f"{marker}_positive_threshold"] for row in rows}
        above = f" (above {cuts.pop():.5g})" if len(cuts) == 1 and None not in cuts else ""
        lines.append(f"{share:.1%} positive in {name}{above}")
    for marker in result.settings.spot_markers if count else ():
        lines.append(f"{total_of(result, f'{marker}_spots') / count:.2f} spots each")
    return {
        "headline": objects_in_words(count),
        "details": ", ".join(filter(None, map(str.strip, lines))),
        "corrected": corrected,
        "is_doubtful": any(map(is_doubtful, rows)),
    }


def _name(marker: str) -> str:
    return re.sub(r"^c(?=\d+$)", "channel ", marker)


def _pointed_at(objects: NamedTable) -> list[str]:
    patterns = [pattern for pattern in OBJECT_ANSWERS if pattern not in ("object", NAME)]
    names = [n for n in objects.columns if any(fnmatchcase(n, own) for own in patterns)]
    return names[: _MOST_VALUES + 1]  # One is the unit.


def _column(table: NamedTable, name: str) -> Array:
    return _joined(list(table.blocks()), name)


def _joined(blocks: list[Mapping[str, Any]], name: str) -> Array:
    parts = []
    for block in blocks:
        size = next(len(own) for own in block.values() if isinstance(own, np.ndarray))
        own = block.get(name)
        parts.append(own if isinstance(own, np.ndarray) else np.full(size, own))
    return np.concatenate(parts) if parts else np.zeros(0, int)


def _columns(table: NamedTable, names: list[str], blobs: list[bytes]) -> list[tuple[str, Any]]:
    """Each is a list of cells or, far quicker for Jython, the index of an array of doubles."""
    columns: list[tuple[str, Any]] = []
    blocks = list(table.blocks())
    for name in names:
        cells = _joined(blocks, name)
        if cells.dtype.kind in "biuf" and not np.isnan(cells).any():
            columns.append((name, len(blobs)))
            blobs.append(cells.astype(">f8").tobytes())
        elif (cells == cells[0]).all():
            columns.append((name, {"all": table_cell(cells[:1].tolist()[0]), "size": len(cells)}))
        else:
            columns.append((name, list(map(table_cell, cells.tolist()))))
    return columns


def _new_rois(result: Segmentation, first_new: int) -> Iterator[bytes]:
    assert result.found is not None
    for _, block in result.found.numbered():
        place, names = functools.partial(place_on_source, result, block.first), block.measures[NAME]
        for index in np.flatnonzero(names >= first_new).tolist():
            yield from encode_outlines(
                block.shapes.part(index, index + 1), int(names[index]), place
            )
