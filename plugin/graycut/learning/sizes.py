"""How large the examples are, in the first example's pixels."""

from collections.abc import Sequence

import numpy as np

from graycut.core.arrays import Array
from graycut.filters.gaussian import blurred
from graycut.learning.lessons import Lesson, pixels_at
from graycut.models.preparing import levels_of, normalise, zoomed
from graycut.objects import lines
from graycut.objects.layout import Boxes, Space, lay_out
from graycut.objects.shapes import Shapes

_RADII = 1.4 * 1.25 ** np.arange(19)


def depths(labels: Array) -> tuple[Array, Array]:
    """Each pixel's distance from its object's edge as a share of the largest, and those largest."""
    shapes, out = Shapes.of_labels(labels), np.zeros(labels.shape, np.float32)
    if not len(shapes):
        return out, np.zeros(0)
    space = Space((1, len(labels), labels.shape[1]), (1, 1, 1), False)
    layout = lay_out(shapes, space, Boxes())
    distances = lines.distances(lines.lines_of(layout, space))
    radii = np.maximum.reduceat(distances, layout.ends[:-1])
    places = shapes.values(lambda z: np.arange(labels.size).reshape(labels.shape))
    out.flat[places] = distances / radii[layout.owners]
    return out, radii


def typical_radius(lessons: Sequence[Lesson]) -> float:
    """Of the largest disc inside a typical object."""
    if lessons[0].marks.kind == "points":
        return _radius_at_points(lessons)
    radii = [depths(own.marks.labels * own.marks.within)[1] * own.pixel for own in lessons]
    return float(np.median(np.concatenate(radii)))


def _radius_at_points(lessons: Sequence[Lesson]) -> float:
    """That at which the clicked places stand out most alike, and no more than their spacing allows."""
    from scipy.spatial import KDTree

    marked = [own for own in lessons if own.marks.is_counted.any()]
    gaps = [
        KDTree(points).query(points, 2)[0][:, 1] * own.pixel
        for own in marked
        for points in [own.marks.points[own.marks.is_counted]]
    ]
    sides = [min(own.marks.within.shape) * own.pixel for own in marked]
    most = min(0.7 * float(np.median(np.concatenate(gaps))), min(sides) / 4)
    radii = _RADII[: max(1, int(_RADII.searchsorted(most)))]
    responses = np.concatenate([_responses(own, radii) for own in marked], axis=2)
    return float(radii[np.abs(np.median(responses, axis=2)).max(axis=1).argmax()])


def _responses(lesson: Lesson, radii: Array) -> Array:
    """Of a blob filter of each radius, shaped (radii, channels, points)."""
    box = lesson.marks.box(int(2 * radii[-1] / lesson.pixel))
    marks, found = lesson.marks.cropped(box), []
    whole = zoomed(lesson.channels[:, *box], 1, None if lesson.valid is None else lesson.valid[box])
    normalise(whole, levels_of(whole), np.zeros(1), False)
    for radius in radii / lesson.pixel:
        zoom = min(1, 3 / radius)
        points = (marks.points[marks.is_counted] + 0.5) * zoom - 0.5
        small = zoomed(whole, zoom)
        near = [blurred(plane, 0.55 * radius * zoom) for plane in small]
        at = pixels_at(points, small.shape[1:])
        found.append([(own - blurred(own, 0.7 * radius * zoom))[*at] for own in near])
    return np.array(found)
