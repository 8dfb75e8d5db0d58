"""Shapes that were drawn on single planes, as the outlines of objects."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Crop
from graycut.objects.finding.given import CLASS, NAME, GivenOutlines, Place
from graycut.objects.shapes import runs_of_values


class Drawn(NamedTuple):
    name: str
    place: Place
    runs: Array
    """Shaped (3, runs): the row, start and stop, in reading order."""
    kind: str = ""
    """The class that it was given."""
    whole: str = ""
    """What it shares with its object's other sections, where that is not its name."""


def runs_of_crop(crop: Crop) -> Array:
    rows, columns = crop.box
    if crop.inside is None:
        y = np.arange(rows.start, rows.stop)
        return np.array([y, np.full_like(y, columns.start), np.full_like(y, columns.stop)])
    corner = np.array([[rows.start], [columns.start], [columns.start]])
    runs: Array = np.array(runs_of_values(crop.inside)[:3]) + corner
    return runs


def crop_of_runs(runs: Array) -> Crop:
    y, start, stop = runs
    top, left = int(y.min()), int(start.min())
    steps = np.zeros((y.max() + 1 - top, stop.max() + 1 - left), np.int8)
    steps[y - top, start - left], steps[y - top, stop - left] = 1, -1
    inside = steps.cumsum(axis=1, dtype=np.int8)[:, :-1] > 0
    return Crop((slice(top, top + len(inside)), slice(left, left + inside.shape[1])), inside)


def as_outlines(shapes: Sequence[Drawn], in_volumes: bool) -> GivenOutlines:
    """In volumes, the shapes of one name are one object, unless a slice has that name twice."""
    uses = Counter((shape.whole or shape.name, shape.place) for shape in shapes)
    repeated = {name for (name, _), count in uses.items() if count > 1}
    numbers: dict[object, int] = {}
    firsts: list[Drawn] = []
    runs = defaultdict(list)
    for index, shape in enumerate(shapes):
        name, (t, z, channel) = shape.whole or shape.name, shape.place
        is_section = in_volumes and name and name not in repeated and z is not None
        number = numbers.setdefault((name, t, channel) if is_section else index, len(numbers))
        if number == len(firsts):
            firsts.append(shape._replace(name=name if is_section else shape.name))
        runs[shape.place].append(np.vstack([shape.runs, np.full(shape.runs.shape[1], number)]))
    names = [shape.name or str(number) for number, shape in enumerate(firsts, 1)]
    columns = {NAME: np.array(names, object)}
    if any(shape.kind for shape in firsts):
        columns[CLASS] = np.array([shape.kind for shape in firsts], object)
    by_place = {place: np.hstack(own).astype(np.int32) for place, own in runs.items()}
    return GivenOutlines(by_place, columns, is_drawn=True)
