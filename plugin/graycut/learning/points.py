"""Clicks, from an array, ImageJ's point selections or a table."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import ImageInfo
from graycut.errors import InputError
from graycut.readers.opening import is_path
from graycut.readers.outlines.reading import is_drawn, named_rois
from graycut.readers.tables import read_cells

_Y, _X = ("y", "row", "axis-0"), ("x", "col", "column", "axis-1")
_PLANE = ("slice", "plane", "z", "frame", "t")


def read_points(source: Any, info: ImageInfo) -> Array:
    """Shaped (points, 3): the plane from 0, the row and the column."""
    if is_drawn(source):
        points = np.reshape(
            [p for name, roi in named_rois(source) for p in _of_roi(roi, name)], (-1, 3)
        )
    elif is_path(source):
        points = _of_table(Path(source), info)
    else:
        points = _of_array(source)
    if info.plane_count == 1:
        points[:, 0] = 0
    elif np.isnan(points[:, 0]).any():
        raise InputError(f"{info.name} is a stack, so each point must say on which plane it lies.")
    is_inside = (
        (points >= -0.5) & (points <= (info.plane_count - 1, info.height, info.width))
    ).all(1)
    if not is_inside.all():
        _, y, x = points[~is_inside][0]
        raise InputError(
            f"The point at y={y:g}, x={x:g} lies outside {info.name}, which is {info.width} wide "
            f"and {info.height} high; points are given as (y, x)."
        )
    points[:, 1:] = np.minimum(points[:, 1:], (info.height - 1, info.width - 1))
    return np.unique(points, axis=0)


def _of_array(source: Any) -> Array:
    try:
        points = np.array(source, np.float64)
    except (TypeError, ValueError):
        points = np.zeros(1)
    if points.size and (points.ndim != 2 or points.shape[1] not in (2, 3)):
        raise InputError("points must be pairs (y, x), or (plane, y, x) in a stack.")
    if points.size and points.shape[1] == 3:
        return points
    return np.insert(points.reshape(-1, 2), 0, np.nan, axis=1)


def _of_roi(roi: Any, name: str) -> list[tuple[float, float, float]]:
    if roi.getType() != roi.POINT:
        raise InputError(f"The ROI {name!r} is no point selection; give it as outlines.")
    polygon = roi.getFloatPolygon()
    planes = (
        int(roi.getPointPosition(n)) or int(roi.getPosition()) for n in range(polygon.npoints)
    )
    return [
        (plane - 1 if plane > 0 else np.nan, float(polygon.ypoints[n]), float(polygon.xpoints[n]))
        for n, plane in enumerate(planes)
    ]


def _of_table(path: Path, info: ImageInfo) -> Array:
    rows = read_cells(path)
    for start, heading in enumerate(rows):
        names = [cell.lower() for cell in heading]
        y, x, plane = (
            next((names.index(n) for n in own if n in names), None) for own in (_Y, _X, _PLANE)
        )
        if y is not None and x is not None:
            body = rows[start + 1 :]
            break
    else:
        raise InputError(f"{path} needs a heading with the columns x and y.")
    points = np.reshape([[_number(row, at, path) for at in (plane, y, x)] for row in body], (-1, 3))
    points[:, 0] -= 1
    # ImageJ's tables, and graycut's own, are in the image's calibrated unit.
    if heading[x] == "X" or "unit" in names:
        scale = info.scale
        points[:, 1:] = (
            points[:, 1:] / (scale.pixel_height, scale.pixel_width) + scale.origin[1::-1]
        )
    return points


def _number(row: list[str], at: int | None, path: Path) -> float:
    if at is None:
        return np.nan
    text = row[at].replace("−", "-") if at < len(row) else ""
    if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", text, re.IGNORECASE):
        raise InputError(f"{path} has {text!r} for a coordinate, in the line {', '.join(row)}.")
    return float(text.replace(",", "."))
