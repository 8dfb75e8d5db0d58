"""The tables of a whole run, and on request their copies for Excel."""

import logging
from collections.abc import Iterator
from pathlib import Path

from graycut._support.files import remove
from graycut.batches.inputs.patterns import Pattern
from graycut.batches.stored.folder import GROUP_TABLE, OBJECT_TABLE, OutputFolder, is_own_table
from graycut.batches.summaries.groups import Groups, doubtful_first
from graycut.batches.summaries.object_table import write_object_table
from graycut.batches.summaries.result import rows_of
from graycut.core.rows import Row, columns_of
from graycut.output.excel import excel_path, write_excel_copy
from graycut.output.folders import RESULTS
from graycut.output.tables import write_csv

_RUN_TABLES = (RESULTS, OBJECT_TABLE, GROUP_TABLE)

_log = logging.getLogger(__name__)


def write_tables(folder: OutputFolder, has_objects: bool) -> list[Row]:
    """Returns the groups' rows. The copies go first, so that none outlives its table."""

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
    return _write_group_table(folder, columns)


def update_excel_copies(folder: OutputFolder) -> None:
    """Those of the run's tables and of each image's. Unless they are wanted, they are removed."""
    is_wanted, pattern = folder.head.get("excel"), folder.head.get("pattern")
    fields = Pattern.parse(pattern).fields if pattern else ()
    for table in (folder.path / name for name in _RUN_TABLES):
        if is_wanted and is_own_table(table) and _is_free(folder, excel_path(table).name):
            write_excel_copy(table, fields)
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


def _write_group_table(folder: OutputFolder, columns: list[str]) -> list[Row]:
    path, asked = folder.path / GROUP_TABLE, folder.head.get("group_by", [])
    rows = []
    if folder.head.get("pattern") or asked or "well" in columns:
        groups = Groups(folder)
        groups.log_twins()
        if lacking := [name for name in asked if name not in groups.names]:
            _log.warning("No row has a %s, so there is no %s.", lacking[0], GROUP_TABLE)
        elif key := asked or groups.by_default():
            rows = doubtful_first(groups.summary(key), key)
    if rows and _is_free(folder, GROUP_TABLE):
        # A group that failed whole has few columns, which must not set their order.
        write_csv(path, columns_of(sorted(rows, key=len, reverse=True)), rows)
    elif is_own_table(path):
        remove(path)
    return rows


def _is_free(folder: OutputFolder, name: str) -> bool:
    path = folder.path / name
    if path.exists() and not is_own_table(path):
        _log.warning("%s is not graycut's, so it is kept; move it and run again.", path)
        return False
    return True
