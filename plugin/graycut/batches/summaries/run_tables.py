"""The tables of a whole run, and on request their copies for Excel."""

import logging
import os
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from graycut._support.files import remove
from graycut.batches.inputs.layouts import CONDITION
from graycut.batches.inputs.patterns import Pattern
from graycut.batches.stored.folder import (
    CONDITION_TABLE,
    GROUP_TABLE,
    OBJECT_TABLE,
    SPOT_TABLE,
    OutputFolder,
    is_own_table,
)
from graycut.batches.summaries.conditions import Comparison
from graycut.batches.summaries.groups import Groups, doubtful_first
from graycut.batches.summaries.object_table import heading, write_object_table
from graycut.batches.summaries.result import rows_of
from graycut.core.rows import Row, columns_of
from graycut.output.excel import excel_path, write_excel_copy
from graycut.output.folders import RESULTS
from graycut.output.tables import write_csv

_RUN_TABLES = (RESULTS, OBJECT_TABLE, SPOT_TABLE, GROUP_TABLE, CONDITION_TABLE)

_log = logging.getLogger(__name__)


class Summaries(NamedTuple):
    groups: list[Row]
    conditions: list[Row]
    comparison: Comparison | None


def write_tables(folder: OutputFolder, has_objects: bool) -> Summaries:
    """The copies go first, so that none outlives its table."""

    def rows() -> Iterator[Row]:
        return (row for slot, entry in folder.entries() for row in rows_of(slot, entry))

    for copy in (excel_path(folder.path / name) for name in _RUN_TABLES):
        if is_own_table(copy):
            remove(copy)
    outlines = dict.fromkeys(outline for _, outline in folder.outlines())
    layouts = (dict.fromkeys([*layout, "source"]) for o in outlines for layout in o.layouts)
    if columns := columns_of(layouts):
        write_csv(folder.path / RESULTS, columns, rows())
    elif is_own_table(folder.path / RESULTS):
        remove(folder.path / RESULTS)
    if has_objects:
        write_object_table(folder)
    return _write_summaries(folder, columns)


def update_excel_copies(folder: OutputFolder) -> None:
    """Those of the run's tables and of each image's. Unless they are wanted, they are removed."""
    is_wanted, pattern = folder.head.get("excel"), folder.head.get("pattern")
    fields = Pattern.parse(pattern).fields if pattern else ()
    for table in (folder.path / name for name in _RUN_TABLES):
        if is_wanted and is_own_table(table) and _is_free(folder, excel_path(table).name):
            write_excel_copy(table, [*fields, *_names_in(table)])
    if folder.is_new and not is_wanted:
        return
    for slot in (slot for slot, outline in folder.outlines() if outline.has_tables):
        for table in folder.outputs(slot, ".csv"):
            if not is_wanted:
                remove(excel_path(table))
            elif table.is_file() and _lacks_copy(table):
                write_excel_copy(table, fields)


def _lacks_copy(table: Path) -> bool:
    copy = excel_path(table)
    return not copy.exists() or copy.stat().st_mtime_ns < table.stat().st_mtime_ns


def _names_in(table: Path) -> list[str]:
    """The columns that name conditions, which must stay text."""
    if table.name != CONDITION_TABLE:
        return [CONDITION]
    return list(takewhile(lambda name: name != "channel", heading(table)))


def _write_summaries(folder: OutputFolder, columns: list[str]) -> Summaries:
    head = folder.head
    has_fields = bool(head.get("pattern") or head.get("group_by") or "well" in columns)
    has_folders = len({os.path.dirname(slot.path) for slot in folder.shown()}) > 1  # noqa: PTH120
    found = Summaries([], [], None)
    if columns and (has_fields or has_folders or "layout" in head or "conditions" in head):
        groups = Groups(folder)
        groups.log_twins()
        comparison = Comparison(folder, groups)
        for remark in (*comparison.remarks(), *comparison.warnings()):
            _log.warning("%s", remark)
        rows = _group_rows(folder, groups, comparison) if has_fields else []
        found = Summaries(rows, comparison.rows(), comparison)
    _write_or_remove(folder, GROUP_TABLE, found.groups)
    _write_or_remove(folder, CONDITION_TABLE, found.conditions)
    return found


def _group_rows(folder: OutputFolder, groups: Groups, comparison: Comparison) -> list[Row]:
    asked = folder.head.get("group_by", [])
    if lacking := [name for name in asked if name not in groups.names]:
        _log.warning("No row has a %s, so there is no %s.", lacking[0], GROUP_TABLE)
        return []
    key, naming = asked or groups.by_default(), comparison.naming
    condition_of = naming.condition_of if set(naming.names) - set(key) else None
    return doubtful_first(groups.summary(key, condition_of), key) if key else []


def _write_or_remove(folder: OutputFolder, name: str, rows: list[Row]) -> None:
    path = folder.path / name
    if rows and _is_free(folder, name):
        # A group that failed whole has few columns, which must not set their order.
        write_csv(path, columns_of(sorted(rows, key=len, reverse=True)), rows)
    elif is_own_table(path):
        remove(path)


def _is_free(folder: OutputFolder, name: str) -> bool:
    path = folder.path / name
    if path.exists() and not is_own_table(path):
        _log.warning("%s is not graycut's, so it is kept; move it and run again.", path)
        return False
    return True
