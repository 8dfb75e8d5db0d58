"""Reads a layout: the table that gives each well, or each image, its condition."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypedDict

from graycut.batches.inputs.field_names import FOLDER, field_name, names_a_condition, plate_key
from graycut.batches.inputs.layout_grids import Cells, Grid, find_grids
from graycut.batches.inputs.patterns import composed, key_of
from graycut.batches.inputs.wells import place_of, row_name, well_of
from graycut.errors import InputError
from graycut.readers.tables import read_cells

CONDITION = "condition"

_HEADINGS = {
    "well": r"wells?(_?(id|name|pos|position|no|number))?",
    "image": r"(images?|files?)(_?names?)?|path",
    "plate": r"(plate|barcode)(_?(id|name|no|number|barcode))?",
    "row": r"(well_?)?row",
    "col": r"(well_?)?col(umn)?",
    FOLDER: r"(sub)?folder|directory",
}
_PLATE_TITLE = re.compile(
    r"(plate|barcode)(?![\W_]*(layout|map|plan|design|$))[\W_]*\w.*", re.IGNORECASE
)
_RANGE = re.compile(r"([a-z]{1,2}\d+) ?(?:[-–:]|to) ?([a-z]{1,2}\d+)", re.IGNORECASE)
_TOTAL = re.compile(r" *(grand )?(total|sum|mean|average):? *", re.IGNORECASE)
_AFTER_PLATE = re.compile(r"(plate ?[^\W_]+)(?: ?[:,(–] ?| - | )(.+)", re.IGNORECASE)
_FORMS = (
    "A layout is a list with the headings well and condition, or image and condition; or a grid "
    "with 1, 2, 3 across the top and A, B, C down the side."
)


class Layout(TypedDict):
    """As ``run.json`` holds it."""

    file: str
    keys: list[str]
    """What a row is looked up by: ``well``, ``image``, ``plate``, ``folder``, a pattern's field."""
    fields: list[str]
    rows: list[list[str]]
    """The keys' cells, then the fields'."""


class _Table(NamedTuple):
    keys: list[str]
    fields: list[str]
    rows: list[list[str]]


class _MisfitError(Exception):
    """Its text follows the file's name."""


def read_layout(path: Path, fields: Collection[str] = (), plates: Collection[str] = ()) -> Layout:
    """``fields`` are the pattern's. ``plates`` are names by which the run's plates may go."""
    lines = read_cells(path, has_names=True)
    cells = [[" ".join(composed(cell).split()) for cell in line] for line in lines]
    cells = [line for line in cells if not re.match(r"# \S", line[0])]
    try:
        table = _from_list(cells, fields) or _from_grids(find_grids(cells), plates)
        rows = _each_once(table)
    except _MisfitError as misfit:
        raise InputError(f"The layout {path} {misfit}") from None
    return Layout(file=str(path), keys=table.keys, fields=table.fields, rows=rows)


def lookup_key(name: str, value: str) -> object:
    """Equal for the ways in which a layout and a file's name may spell one thing."""
    if name == "well":
        return place_of(value) or key_of(value)
    if name in ("image", FOLDER):
        return composed(value).casefold().replace("\\", "/").removeprefix("./").strip("/")
    return plate_key(value) if name == "plate" else key_of(value)


def _role(heading: str, fields: Collection[str]) -> str:
    name = field_name(heading)
    if own := [field for field in fields if field.lower() == name and field != "column"]:
        return own[0]
    return next((role for role, form in _HEADINGS.items() if re.fullmatch(form, name)), name)


def _from_list(cells: Cells, fields: Collection[str]) -> _Table | None:
    for line, heading in enumerate(cells):
        names = [_role(cell, fields) for cell in heading]
        is_grid = sum(name.isdecimal() for name in names) > 1 or "1" in names
        is_grid = is_grid or names[1:3] == ["a", "b"]
        if not is_grid and sum(map(bool, names)) > 1 and (keys := _keys_among(names, fields)):
            if find_grids(cells[: line + 1]):
                return None  # A condition in a grid is named like a heading.
            body = [row for row in cells[line + 1 :] if row != heading]
            return _listed(names, keys, body)
    if not cells or len(cells[-1]) < 2:
        return None
    rest = [CONDITION, *(f"{CONDITION}_{n}" for n in range(2, max(map(len, cells))))]
    for key, fits in (("well", place_of), ("image", re.compile(r".+\.[A-Za-z]\w{1,3}").fullmatch)):
        if all(fits(row[0]) for row in cells):  # A list without headings.
            return _listed([key, *rest], [key], cells)
    return None


def _keys_among(names: Sequence[str], fields: Collection[str]) -> list[str]:
    has_wells = "well" in names or {"row", "col"} <= set(names)
    run_has_wells = "well" in fields or "row" in fields
    own = ["well"] if has_wells else []
    if "image" in names and not (has_wells and run_has_wells):
        return [name for name in (FOLDER, "image") if name in names]
    others = (
        n for n in names if n in ("plate", FOLDER, *fields) and n not in ("well", "row", "col")
    )
    keys = [*dict.fromkeys(others), *own]
    return keys if keys != ["plate"] or any(map(names_a_condition, names)) else []


def _listed(names: list[str], keys: list[str], body: Cells) -> _Table:
    if twice := [name for name, count in Counter(names).items() if name and count > 1]:
        raise _MisfitError(f"has two columns for {twice[0]}; rename or remove one.")
    fields = [name for name in names if name and name not in (*keys, *_HEADINGS)]
    if not fields:
        raise _MisfitError(f"has no column of conditions beside {' and '.join(keys)}. {_FORMS}")
    rows = []
    for number, line in enumerate(body):
        row = dict.fromkeys(names, "") | dict(zip(names, line, strict=False))
        if not any(row[name] for name in fields):
            continue  # An empty well, or a remark below the table.
        looked_up = " ".join(row.get(name, "") for name in (*keys, "row", "col"))
        if _TOTAL.fullmatch(looked_up) or not (number or re.search(r"\w", looked_up)):
            continue  # A sum below the table, or the units below its headings.
        if any(line[len(names) :]):
            raise _too_many_cells(line)
        row["well"] = well_of(row)
        if blank := [name for name in keys if not row[name]]:
            raise _MisfitError(f"has no {blank[0]} in the line {_quoted(line)}; fill it in.")
        for well in _wells_in(row["well"]) if "well" in keys else [""]:
            rows.append([(row | {"well": well})[name] for name in (*keys, *fields)])
    return _Table(keys, fields, rows)


def _too_many_cells(line: Iterable[str]) -> _MisfitError:
    return _MisfitError(
        f"has more cells than headings in the line {_quoted(line)}; add a heading, or put quotes "
        "around a name that has a comma."
    )


def _wells_in(cell: str) -> Iterator[str]:
    """One well, several with commas between them, or a block such as ``A1-B6``."""
    for part in filter(None, re.split(r" ?[,;] ?", cell)):
        span = _RANGE.fullmatch(part)
        if span and (first := place_of(span[1])) and (last := place_of(span[2])):
            rows, columns = (
                range(min(ends), max(ends) + 1) for ends in zip(first, last, strict=True)
            )
            yield from (f"{row_name(row)}{column + 1:02}" for row in rows for column in columns)
        else:
            yield part


def _from_grids(grids: Sequence[Grid], plates: Collection[str]) -> _Table:
    if not grids:
        raise _MisfitError(f"is not understood. {_FORMS}")
    if overlong := [line for grid in grids for line in grid.overlong]:
        raise _too_many_cells(overlong[0])
    named = list(_titled(grids, set(map(plate_key, plates))))
    if len({bool(plate) for plate, _ in named}) > 1:
        raise _MisfitError("names the plate of some grids only; give each a title such as Plate 1.")
    if len({plate for plate, _ in named}) == len(
        grids
    ):  # One grid a plate: any title is a caption.
        corners = {field_name(grid.corner) for grid in grids}
        is_shared = len(corners) == 1 and corners == {field for _, field in named}
        named = [(plate, (is_shared and field) or CONDITION) for plate, field in named]
    elif len(set(named)) < len(grids) or not all(field for _, field in named):
        raise _MisfitError(
            f"has {len(grids)} grids that no titles tell apart; write above each, or in its "
            "corner, its plate (as Plate 1) or what it gives (as Drug or Dose)."
        )
    fields = list(dict.fromkeys(field for _, field in named))
    wells: dict[tuple[str, str], dict[str, str]] = {}
    for (plate, field), grid in zip(named, grids, strict=True):
        for well, text in grid.wells:
            if field in wells.setdefault((plate, well), {}):
                raise _MisfitError(
                    f"has the well {well} twice in one grid; check its letters and numbers."
                )
            wells[plate, well][field] = text
    start = 0 if named[0][0] else 1
    rows = [
        [*place[start:], *(own.get(field, "") for field in fields)]
        for place, own in wells.items()
        if any(own.values())
    ]
    return _Table(["plate", "well"][start:], fields, rows)


def _titled(grids: Sequence[Grid], plates: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each grid's plate and field. A plate's title holds until the next."""

    def is_known(title: str) -> bool:
        return bool(title) and plate_key(title) in plates and not names_a_condition(title)

    def parts(title: str) -> Sequence[str]:
        """As of "Plate 1: dose"."""
        found = _AFTER_PLATE.fullmatch(title)
        is_two = found and _PLATE_TITLE.fullmatch(found[1]) and not is_known(title)
        return found.groups() if found and is_two else [title]

    titles = [
        [part for title in (*grid.above[-2:], grid.corner) for part in parts(title)]
        for grid in grids
    ]
    # Where one title is a plate of this run, the other grids' titles in that place are plates too.
    places = {n for own in titles for n in range(-len(own), 0) if is_known(own[n])}
    plate = ""
    for own in titles:
        of_plate = [
            own[n]
            for n in range(-len(own), 0)
            if _PLATE_TITLE.fullmatch(own[n])
            or (n in places and own[n] and not names_a_condition(own[n]))
        ]
        plate = of_plate[-1] if of_plate else plate
        others = [title for title in own if title and title not in of_plate]
        yield plate, field_name(others[-1]) if others else ""


def _each_once(table: _Table) -> list[list[str]]:
    rows: dict[tuple[object, ...], list[str]] = {}
    count = len(table.keys)
    for row in table.rows:
        first = rows.setdefault(tuple(map(lookup_key, table.keys, row)), row)
        if first[count:] != row[count:]:
            raise _MisfitError(
                f"gives {in_words(table.keys, row)} both {_quoted(first[count:])} and "
                f"{_quoted(row[count:])}; keep one, or add a column plate if there are several."
            )
    if not rows:
        raise _MisfitError(f"names no condition. {_FORMS}")
    return list(rows.values())


def in_words(keys: Iterable[str], row: Iterable[str]) -> str:
    """As in "plate 2 B03"."""
    return " ".join(
        cell if name in ("well", "image") or cell.lower().startswith(name) else f"{name} {cell}"
        for name, cell in zip(keys, row, strict=False)
    )


def _quoted(cells: Iterable[str]) -> str:
    return '"{}"'.format(", ".join(filter(None, cells)))
