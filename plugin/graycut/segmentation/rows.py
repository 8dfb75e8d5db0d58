"""The columns of the results table."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from graycut.core.doubts import Doubt
from graycut.core.images import ImageInfo
from graycut.core.rows import Row
from graycut.core.statistics import ThresholdResult
from graycut.objects.measures import voxel_depth
from graycut.options import spell
from graycut.segmentation.labels import Labelled
from graycut.segmentation.plan import Plan, ThresholdSet


class ObjectFacts(NamedTuple):
    """What a row says of its objects."""

    cells: Row
    warnings: tuple[str, ...] = ()


def result_row(
    plan: Plan,
    threshold_set: ThresholdSet,
    labelled: Labelled,
    objects: ObjectFacts,
    class_count: int,
    total_seconds: float,
    image_warnings: tuple[str, ...],
) -> Row:
    info, settings = plan.source, plan.settings
    result, positions = labelled.result, threshold_set.positions
    is_object = plan.object_table(threshold_set.channel, class_count)[labelled.offset :]
    foreground = sum(
        c.count for c, counts in zip(result.classes, is_object, strict=False) if counts
    )
    warnings = image_warnings + result.warnings + objects.warnings
    doubts = [warning for warning in warnings if isinstance(warning, Doubt)]
    notes = [warning for warning in warnings if not isinstance(warning, Doubt)]
    is_checked = settings.objects and settings.check
    verdict: Row = {"doubtful": bool(doubts), "doubt": " ".join(doubts)} if is_checked else {}
    side = settings.finder or ("high" if threshold_set.objects_high else "low")
    row: Row = {
        "image": info.name,
        **info.fields,
        "series": info.series,
        "channel": threshold_set.channel + 1,
        "z": (z := _shared_index(position.z for position in positions)),
        "t": (t := _shared_index(position.t for position in positions)),
        **info.labels.cells(z, t),
        "region": threshold_set.region.name,
        "method": result.method,
        "classes": len(result.classes),
    }
    # The columns that were asked for stay, empty, where an image has too few values to fill them.
    asked = 1 if settings.classes == "auto" else int(settings.classes) - 1
    thresholds = [*result.thresholds, *[None] * (asked - len(result.thresholds))]
    row |= {f"threshold_{number}": t for number, t in enumerate(thresholds, 1)}
    if info.calibration is not None and not settings.is_filtered:
        stored = map(info.stored_value, result.thresholds)
        row |= {f"raw_threshold_{number}": t for number, t in enumerate(stored, 1)}
    row |= {
        "separability": result.separability,
        "foreground": f"classes {settings.object_classes}" if settings.object_classes else side,
        "foreground_fraction": foreground / result.count if result.count else 0.0,
        "foreground_area": foreground * info.scale.pixel_area,
        **objects.cells,
        **(_per_inside(plan, result, foreground, objects.cells) if plan.inside else {}),
        **verdict,
        "pixels": result.count,
        "non_finite": result.non_finite,
        "mean": result.mean,
        "variance": result.variance,
        "between_variance": result.between_variance,
        "within_variance": result.within_variance,
    }
    for label, statistics in enumerate(result.classes):
        row |= {f"class_{label}_{name}": value for name, value in vars(statistics).items()}
        row[f"class_{label}_area"] = statistics.count * info.scale.pixel_area
    row |= {
        "area_unit": info.scale.area_unit,
        "value_unit": info.value_unit,
        "conversion": info.conversion,
        "revision": settings.revision,
        "options": settings.describe_options(),
        "details": " ".join(f"{name}={spell(value)}" for name, value in result.details.items()),
        "exact": result.exact,
        "bins": result.bins,
        "search_ms": _milliseconds(result.search_seconds),
        "segmentation_ms": _milliseconds(labelled.seconds),
        "total_ms": _milliseconds(total_seconds),
        "warnings": " ".join(doubts + notes),
    }
    return {name: None if _is_nan(value) else value for name, value in row.items()}


def _per_inside(plan: Plan, result: ThresholdResult, foreground: int, cells: Row) -> Row:
    """Like the foreground's, the area is summed over the row's planes."""
    scale = plan.source.scale
    size = result.count * abs(scale.pixel_area)
    row: Row = {"inside_area": size}
    if plan.has_volumes:
        size = row["inside_volume"] = size * voxel_depth(scale)
    if "objects" in cells:
        density = "objects_per_volume" if plan.has_volumes else "objects_per_area"
        row[density] = cells["objects"] / size if size else None
    return row | {"stained_share": foreground / result.count if result.count else None}


def place_of(row: Row, info: ImageInfo) -> str:
    """Which of an image's sets a row describes, in a few words; empty if there is only one."""
    lengths = {
        "series": info.series_count,
        "channel": info.channels,
        "z": info.slices,
        "t": info.frames,
    }
    parts = [f"{name} {row[name]}" for name, length in lengths.items() if length > 1 and row[name]]
    return ", ".join([*parts, row["region"]] if row["region"] else parts)


def _shared_index(indices: Iterable[int]) -> int | None:
    distinct = set(indices)
    return distinct.pop() + 1 if len(distinct) == 1 else None


def _milliseconds(seconds: float) -> float:
    return round(seconds * 1000, 3)


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)
