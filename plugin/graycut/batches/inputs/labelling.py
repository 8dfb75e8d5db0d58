"""Reads the labels of an assembled image's slices and frames from its files' names."""

from collections.abc import Sequence

from graycut.batches.inputs.assembling import Assembly, files_of
from graycut.batches.inputs.axis_values import SHAPES, hours_of
from graycut.batches.inputs.patterns import Pattern
from graycut.core.plane_labels import PlaneLabels


def labels_of(pattern: Pattern | None, path: str, assembly: Assembly | None) -> PlaneLabels:
    """They are not stored with the assembly, so that the runs of earlier releases still match."""
    columns: dict[str, Sequence[str | float]] = {}
    if not pattern or not assembly or assembly["fault"]:
        return PlaneLabels()
    for axis in (axis for axis in pattern.axes if axis in SHAPES):
        members = zip(assembly["files"], files_of(path, assembly), strict=True)
        files = {member["place"][axis]: file for member, file in members}
        matches = [pattern.match(files[place]) for place in sorted(files)]
        values = [match.values[axis] for match in matches if match]
        if len(values) == len(files):
            columns[f"{axis}_label"] = values
            if hours := hours_of(values):
                columns["t_hours"] = hours
    return PlaneLabels(columns)
