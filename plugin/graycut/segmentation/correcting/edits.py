"""What a click or a stroke of the mouse does to a draft."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Position
from graycut.errors import InputError
from graycut.objects.finding.corrections import OUTLINE, START, STOP, Y
from graycut.segmentation.correcting.drafts import Draft, Patch, on_plane

_REACH = 2
"""In pixels: how far a click may miss a small object."""
_LEAST_PART = 0.04
"""Of an object. A line that cuts off less has only grazed it."""


class Stroke(NamedTuple):
    plane: Position
    points: Sequence[tuple[int, int]]
    """Each pixel's x and y. A click has one."""

    def pixels(self) -> Array:
        """The x and y of an unbroken line through the points."""
        lines = [
            np.linspace(a, b, 1 + max(abs(a[0] - b[0]), abs(a[1] - b[1])))
            for a, b in pairwise([self.points[0], *self.points])
        ]
        return np.floor(np.vstack(lines).T + 0.5).astype(np.int64)


def touched(runs: Array, stroke: Stroke, reach: int = _REACH) -> list[int]:
    """The outlines under a stroke. A click takes one: the nearest and, of several, the smallest."""
    runs, (x, y) = on_plane(runs, stroke.plane), stroke.pixels()
    if len(stroke.points) > 1:
        places, rows = np.unique((y << 32) + x), runs[Y].astype(np.int64) << 32
        is_hit = places.searchsorted(rows + runs[STOP]) > places.searchsorted(rows + runs[START])
        return sorted(set(runs[OUTLINE, is_hit].tolist()))
    across = np.maximum(runs[START] - x[0], x[0] + 1 - runs[STOP]).clip(0)
    distances = np.hypot(across, runs[Y] - y[0])
    if not len(distances) or distances.min() > reach:
        return []
    nearest = runs[OUTLINE, distances == distances.min()]
    return [int(nearest[_sizes(runs)[nearest].argmin()])]


def remove(draft: Draft, outlines: Sequence[int]) -> Draft:
    if not outlines:
        raise InputError("There is no object there to remove.")
    for outline in outlines:
        draft = draft.marked("removed", draft.of_outlines([outline]))
    return draft.without(outlines, left_out=True)


def merge(draft: Draft, strokes: Sequence[Stroke], in_volumes: bool) -> Draft:
    outlines = {outline for stroke in strokes for outline in touched(draft.runs, stroke)}
    if len(outlines) < 2:
        raise InputError(
            "Merging takes two objects: drag across them, or click one after the other."
        )
    if len({s.plane._replace(z=0) if in_volumes else s.plane for s in strokes}) > 1:
        raise InputError("These objects were counted on different planes, so they cannot be one.")
    runs = draft.of_outlines(outlines)
    draft = draft.without(outlines).with_new(strokes[0].plane, [Patch.of(runs)])
    return draft.marked("merged", runs)


def split(draft: Draft, stroke: Stroke) -> Draft:
    """A volume is cut through all its slices. A line that crosses no object is carried on."""
    under = touched(draft.runs, stroke) if len(stroke.points) > 1 else []
    patches = {outline: Patch.of(draft.of_outlines([outline])) for outline in under}
    cut = {n: parts for n, patch in patches.items() if (parts := _parts(patch, stroke))}
    if under and not cut:
        most = max(under, key=lambda n: (_line_in(patches[n], stroke) & patches[n].inside).sum())
        if parts := _parts(patches[most], _carried_on(stroke, sum(patches[most].inside.shape))):
            cut = {most: parts}
    if not cut:
        raise InputError("To split an object, draw a line right across it.")
    for outline, parts in cut.items():
        draft = draft.marked("split", draft.of_outlines([outline]))
        draft = draft.without([outline]).with_new(stroke.plane, parts)
    return draft


def add_drawn(draft: Draft, stroke: Stroke, shape: tuple[int, int]) -> Draft:
    """It replaces the objects that lie mostly inside it, and keeps clear of the others."""
    from PIL import Image, ImageDraw

    points = np.array(stroke.points).clip(0, (shape[1] - 1, shape[0] - 1))
    left, top = points.min(axis=0).tolist()
    picture = Image.new("1", tuple((np.ptp(points, axis=0) + 1).tolist()))
    ImageDraw.Draw(picture).polygon((points - (left, top)).ravel().tolist(), fill=1)
    patch = Patch((stroke.plane.z, top, left), np.array(picture)[None])
    if np.count_nonzero(patch.inside) <= 1.1 * len(stroke.pixels().T):
        raise InputError("To add an object, click its middle or draw right round it.")
    shared, sizes = _shared(on_plane(draft.runs, stroke.plane), patch), _sizes(draft.runs)
    replaced = [outline for outline, pixels in shared.items() if pixels > sizes[outline] / 2]
    return _added(draft.without(replaced), stroke.plane, patch)


def add_clicked(draft: Draft, click: Stroke, grow: Callable[[], Patch]) -> Draft:
    """What was dropped or removed there comes back as it was."""
    if touched(draft.runs, click, 0):
        raise InputError("There is an object there already. To redraw it, draw round it.")
    if earlier := touched(draft.left_out, click, 0):
        patch = Patch.of(draft.left_out[:, draft.left_out[OUTLINE] == earlier[0]])
        return _added(draft, click.plane, patch)
    return _added(draft, click.plane, grow())


def _added(draft: Draft, plane: Position, patch: Patch) -> Draft:
    taken = patch.showing(on_plane(draft.runs, plane, all_slices=True))
    patch = patch._replace(inside=patch.inside & ~taken.inside)
    if not patch.inside.any():
        raise InputError("That lies within an object. To divide one, use Split.")
    under = list(_shared(on_plane(draft.left_out, plane, all_slices=True), patch))
    draft = replace(draft, left_out=draft.left_out[:, ~np.isin(draft.left_out[OUTLINE], under)])
    return draft.with_new(plane, [patch]).marked("added", patch.runs(plane, 0))


def _sizes(runs: Array) -> Array:
    return np.bincount(runs[OUTLINE], runs[STOP] - runs[START])


def _shared(runs: Array, patch: Patch) -> dict[int, int]:
    """For each outline that overlaps the patch, the pixels that they share."""
    (_, top, left), (_, height, width) = patch.corner, patch.inside.shape
    is_near = (runs[Y] >= top) & (runs[Y] < top + height)
    is_near &= (runs[STOP] > left) & (runs[START] < left + width)
    shared = {
        outline: int((patch.showing(runs[:, runs[OUTLINE] == outline]).inside & patch.inside).sum())
        for outline in np.unique(runs[OUTLINE, is_near]).tolist()
    }
    return {outline: pixels for outline, pixels in shared.items() if pixels}


def _line_in(patch: Patch, stroke: Stroke) -> Array:
    (_, top, left), (_, height, width) = patch.corner, patch.inside.shape
    x, y = stroke.pixels() - [[left], [top]]
    own = (x >= 0) & (x < width) & (y >= 0) & (y < height)
    line = np.zeros((height, width), np.bool_)
    line[y[own], x[own]] = True
    return line


def _parts(patch: Patch, stroke: Stroke) -> list[Patch]:
    """The line's own pixels go to the nearest part, so that no area is lost."""
    from scipy import ndimage

    def large_pieces(mask: Array) -> tuple[Array, Array]:
        labels, _ = ndimage.label(mask)
        sizes = np.bincount(labels.ravel())[1:]
        return labels, np.flatnonzero(sizes >= _LEAST_PART * sizes.sum()) + 1

    shadow = np.asarray(patch.inside.any(axis=0))
    labels, large = large_pieces(shadow & ~_line_in(patch, stroke))
    if len(large) < 2 or len(large) <= len(large_pieces(shadow)[1]):
        return []
    nearest = ndimage.distance_transform_edt(
        ~np.isin(labels, large), return_distances=False, return_indices=True
    )
    owners = labels[tuple(nearest)]
    return [patch._replace(inside=patch.inside & (owners == label)) for label in large]


def _carried_on(stroke: Stroke, length: int) -> Stroke:
    first, last = np.array(stroke.points[0]), np.array(stroke.points[-1])
    step = np.rint((last - first) * length / max(math.dist(first, last), 1)).astype(int)
    return stroke._replace(points=[tuple(first - step), *stroke.points, tuple(last + step)])
