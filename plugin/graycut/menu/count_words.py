"""What the Count Objects dialog says of a count: its headline, its details, and one object."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from graycut.core.images import Position
from graycut.menu.count_facts import column_of, region_in_words, total_of
from graycut.menu.messages import Headline
from graycut.output.verdicts import (
    count_in_words,
    is_doubtful,
    objects_in_words,
    range_in_words,
)
from graycut.segmentation.markers import in_words
from graycut.segmentation.object_options import FILTERS, SPOTS
from graycut.segmentation.plan import Plan
from graycut.segmentation.rows import place_of
from graycut.segmentation.segmentation import Segmentation

Unit = Callable[[int], str]
"""That of a length, an area or a volume."""

_MOST_DOUBTS = 20
_DROPPED = {
    "drop_specks": "as specks",
    "min_size": "too small",
    "max_size": "too large",
    "exclude_edges": "on edges",
    "min_circularity": "not round",
}


def headline(counted: Segmentation, is_part: bool, source: str) -> Headline:
    """``is_part`` if OK counts more than this, and ``source`` says who found the objects."""
    count, rows = total_of(counted, "objects"), counted.rows
    text = objects_in_words(count)
    text = text.replace("object", "spot") if counted.settings.finder == SPOTS else text
    doubt = ""
    if doubtful := sum(map(is_doubtful, rows)):
        span = f": {span}" if (span := range_in_words(rows[0])) else ""
        doubt = f"DOUBTFUL in {doubtful} of {len(rows)} regions" if rows[1:] else f"DOUBTFUL{span}"
    where = [source, region_in_words(counted).strip(), "in the part shown" * is_part]
    aside = [", ".join(filter(None, where)), _dropped(counted)]
    return {
        "count": text,
        "answers": ", ".join(_answers(counted, count)) if count else "",
        "doubt": doubt,
        "aside": " ".join(f"{part[0].upper()}{part[1:]}." for part in aside if part),
    }


def summary(counted: Segmentation, plan: Plan, position: Position, unit: Unit) -> str:
    count, is_3d = total_of(counted, "objects"), counted.plan.has_volumes
    text = objects_in_words(count) + region_in_words(counted) + _extent(plan, position)
    if not count:
        return f"{text}."
    size = "volume" if is_3d else "area"
    text += f", median {size} {_rounded(np.median(column_of(counted, size)))} {unit(2 + is_3d)}"
    if is_3d and unit(3) == "pixels³":
        text += f" ({_rounded(np.median(column_of(counted, 'pixels')))} voxels)"
    text += "."
    for marker in counted.settings.positives:
        positive = total_of(counted, f"{marker}_positive_count")
        text += f" {positive / count:.1%} positive in {in_words(marker)} ({positive:,} of {count:,}"
        by = counted.settings.positive_by.replace("_", " ")
        text += f", {by} above {cuts[0]:.5g})." if (cuts := cuts_of(counted, marker)) else ")."
    for marker in counted.settings.spot_markers:
        text += f" {total_of(counted, f'{marker}_spots'):,} spots in {in_words(marker)}"
        row = counted.rows[0]
        diameter, height = (row[f"{marker}_spot_{name}"] for name in ("diameter", "threshold"))
        is_one = len(counted.rows) == 1 and None not in (diameter, height)
        text += f" (diameter {diameter:.3g} {unit(1)}, threshold {height:.4g})." if is_one else "."
    return text


def cuts_of(counted: Segmentation, marker: str) -> list[float]:
    """The thresholds for a marker's positives and grades, if all regions have the same."""
    cuts = {row[f"{marker}_positive_threshold"] for row in counted.rows}
    own = [] if len(cuts) > 1 or None in cuts else cuts
    return list(map(float, counted.settings.grades[marker] or own))


def verdict(counted: Segmentation) -> list[str]:
    """The lines that follow the count."""
    rows, doubtful = counted.rows, list(filter(is_doubtful, counted.rows))
    span = f" ({span})" if len(rows) == 1 and (span := range_in_words(rows[0])) else ""
    if not doubtful:
        is_checked = counted.settings.check and rows[0].get("stability") is not None
        return [f"The check found nothing amiss{span}."] if is_checked else []
    if len(rows) == 1:
        return [f"DOUBTFUL{span}: {rows[0]['doubt']}"]
    each = (
        f"{place_of(row, counted.source)}: {count_in_words(row)}. {row['doubt']}"
        for row in doubtful[:_MOST_DOUBTS]
    )
    return [f"DOUBTFUL in {len(doubtful)} of {len(rows)} regions:", *each]


def one_object(counted: Segmentation, number: int, is_part: bool, unit: Unit) -> str:
    """The table numbers the objects through the whole image, and so a part's numbers say so."""
    assert counted.found is not None
    first, block = [each for each in counted.found.numbered() if each[0] <= number][-1]
    own = {name: values[number - first] for name, values in block.measures.items()}
    size, power = ("volume", 3) if counted.plan.has_volumes else ("area", 2)
    shape = [f"{size} {_rounded(own[size])} {unit(power)}", f"mean {_rounded(own['mean'], 4)}"]
    shape += [f"circularity {own['circularity']:.2f}"] if "circularity" in own else []
    parts = [f"Object {number}{' of the part shown' * is_part}: {', '.join(shape)}."]
    by = counted.settings.positive_by
    for marker in counted.settings.markers:
        names = dict.fromkeys(("mean", by, "ring_mean", "ring_ratio", "spots", "grade"))
        said = [
            f"{name.replace('_', ' ')} {_rounded(own[column], 4)}"
            for name in names
            if (column := f"{marker}_{name}") in own
        ]
        if (is_positive := own.get(f"{marker}_positive")) is not None:
            said.append("positive" if is_positive else "negative")
        parts.append(f"In {in_words(marker)}: {', '.join(said)}.")
    return " ".join(parts)


def _answers(counted: Segmentation, count: int) -> Iterator[str]:
    for marker, typed in counted.settings.grades.items():
        yield f"{total_of(counted, f'{marker}_positive_count') / count:.1%} positive"
        if len(typed) > 1:
            yield f"H-score {100 * column_of(counted, f'{marker}_grade').mean():.0f}"
    for marker in counted.settings.spot_markers:
        yield f"{total_of(counted, f'{marker}_spots') / count:.2f} spots per object"


def _dropped(counted: Segmentation) -> str:
    totals = {o.name: sum(row.get(o.column) or 0 for row in counted.rows) for o in FILTERS}
    each = [f"{n:,} {_DROPPED.get(name, f'by `{name}`')}" for name, n in totals.items() if n]
    return f"dropped: {', '.join(each)}" if each else ""


def _rounded(value: float, digits: int = 3) -> str:
    return "none" if math.isnan(value) else f"{float(f'{value:.{digits}g}'):,.10g}"


def _extent(plan: Plan, position: Position) -> str:
    """Which part of the image a preview's number is for."""
    info, scope = plan.source, plan.settings.scope
    parts = [f"channel {position.channel + 1}"] if info.channels > 1 else []
    if info.slices > 1:
        whole = "the Z-stack (3D)" if plan.has_volumes else "all slices together"
        parts.append(f"slice {position.z + 1}" if scope == "plane" else whole)
    if plan.settings.project:
        parts.append("the projection")
    if info.frames > 1:
        parts.append("all frames together" if scope == "series" else f"frame {position.t + 1}")
    others = f" (OK counts all {len(plan.groups)} such)" if len(plan.groups) > 1 else ""
    return f" in {', '.join(parts)}{others}" if parts else ""
