"""Counts the spots of a marker in the objects of one row."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.core.doubts import Doubt
from graycut.core.rows import Row
from graycut.errors import InputError
from graycut.objects.candidates import Candidates
from graycut.objects.finding.corrections import FirstCount
from graycut.objects.found import Block, SpotBlock
from graycut.objects.measures import voxel_depth
from graycut.objects.shapes import Shapes
from graycut.objects.spots.peaks import DIAMETER_IN_SIGMAS, Peaks, Scene
from graycut.objects.spots.search import SpotSearch
from graycut.segmentation.counting.marker_planes import MarkerPlanes
from graycut.segmentation.job import Job
from graycut.segmentation.rows import ObjectFacts
from graycut.segmentation.sharing import OWN_SPOTS, Shared

_DIAMETERS = 1, 200
"""In pixels."""
_SIGMAS_IN_RADIUS = 5
"""A larger spot could not be told from the object that it lies in."""
_NO_VALUES = "The image has no values in {}, so no spots were found there."


class _Parents(NamedTuple):
    found: Candidates
    shapes: Shapes
    """Those that were kept."""


def spot_search(job: Job, shared: Shared, channel: int, marker: str = OWN_SPOTS) -> SpotSearch:
    """``channel`` is the segmented one, counted from zero."""
    settings, scale, key = job.settings, job.image.info.scale, (channel + 1, marker)
    pixel = abs(float(scale.pixel_width))
    diameter = settings.spot_diameter and settings.spot_diameter / pixel
    if diameter and not _DIAMETERS[0] <= diameter <= _DIAMETERS[1]:
        raise InputError(
            f"A `spot_diameter` of {settings.spot_diameter:g} {scale.unit} is {diameter:.3g} pixels "
            f"of this image, and must be {_DIAMETERS[0]} to {_DIAMETERS[1]}; give it in that unit."
        )
    is_pooled = any(name == marker for _, name in shared.spots)
    if is_pooled and key not in shared.spots:
        raise InputError(f"None of the pooled images has a channel {channel + 1}.")
    is_surveyed = shared.surveys is not None and not is_pooled
    return SpotSearch(
        diameter / DIAMETER_IN_SIGMAS if diameter else None,
        settings.spot_threshold,
        shared.spots.get(key),
        functools.partial(shared.surveys.add, key) if shared.surveys and is_surveyed else None,
        "" if marker == OWN_SPOTS else f" in {marker}",
        pixel,
    )


def count_spots(
    job: Job,
    shared: Shared,
    marker: str,
    planes: MarkerPlanes,
    found: Sequence[Candidates],
    kept: Sequence[Array],
    blocks: Sequence[Block],
    first: FirstCount | None = None,
) -> tuple[list[Block], ObjectFacts]:
    """The blocks with their spots. Noise and texture are judged within the objects alone."""
    parents = [_Parents(own, own.shapes.select(k)) for own, k in zip(found, kept, strict=True)]
    search = spot_search(job, shared, found[0].field.first.channel, marker)
    if first and not (search.pooled or search.report):
        search = _as_before(search, first, marker)
    scenes = [functools.partial(_scene, planes, own) for own in parents]
    spots = search.run(scenes, _typical_radius(parents) / _SIGMAS_IN_RADIUS)
    counted = []
    for block, own, peaks in zip(blocks, parents, spots.peaks, strict=True):
        table = _table(job, marker, own, peaks)
        counts = np.bincount(table.parents, minlength=len(own.shapes))
        measures = {**block.measures, f"{marker}_spots": counts}
        counted.append(replace(block, measures=measures, spots=(*block.spots, table)))
    total, objects = sum(len(p.heights) for p in spots.peaks), sum(len(p.shapes) for p in parents)
    cells: Row = {"spots": total, "spots_per_object": total / objects if objects else None}
    is_chosen = objects or search.threshold is not None or search.pooled
    cells |= spots.cells if is_chosen else dict.fromkeys(spots.cells)
    warnings = (*_blank(marker, blocks), *(spots.review.doubts if job.settings.check else ()))
    return counted, ObjectFacts({f"{marker}_{n}": cell for n, cell in cells.items()}, warnings)


def _as_before(search: SpotSearch, first: FirstCount, marker: str) -> SpotSearch:
    """Correcting one object must not change the spots of the others."""
    diameter, threshold = (
        first.chosen.get(f"{marker}_spot_{n}") for n in ("diameter", "threshold")
    )
    if search.sigma is None and diameter:
        search = replace(search, sigma=diameter / search.pixel_width / DIAMETER_IN_SIGMAS)
    return replace(search, threshold=threshold) if search.threshold is None else search


def _blank(marker: str, blocks: Sequence[Block]) -> Iterator[str]:
    means = np.concatenate([block.measures[f"{marker}_mean"] for block in blocks])
    if len(means) and np.isnan(means).all():
        yield Doubt(_NO_VALUES.format(marker))


def _scene(planes: MarkerPlanes, parents: _Parents) -> Scene:
    field = parents.found.field
    inside = field.labels(parents.shapes) > 0
    return Scene.of(planes.stack(field), inside, field.space.spacing, are_high=planes.is_high)


def _typical_radius(parents: Sequence[_Parents]) -> float:
    """As seen from above."""
    areas = []
    for shapes in (own.shapes for own in parents if len(own.shapes)):
        slices = shapes.z[shapes.firsts[1:] - 1] - shapes.z[shapes.firsts[:-1]] + 1
        areas.append(shapes.pixels / slices * np.where(slices > 1, 1.5, 1))
    return math.sqrt(np.median(np.concatenate(areas)) / math.pi) if areas else math.inf


def _table(job: Job, marker: str, parents: _Parents, peaks: Peaks) -> SpotBlock:
    field, info = parents.found.field, job.plan.source
    owners = field.labels(parents.shapes)[tuple(peaks.places.T)] - 1
    order = np.argsort(owners, kind="stable")
    corner = field.slices[0], field.box[0].start, field.box[1].start
    z, y, x = (peaks.centres[order] + corner + 0.5).T
    x, y = map(np.asarray, info.scale.locate(x, y, info.height))
    measures = {"x": x, "y": y, "spot_height": peaks.heights[order]}
    if job.plan.has_volumes:
        measures["z_centroid"] = (z - info.scale.origin[2]) * voxel_depth(info.scale)
    return SpotBlock(marker, owners[order], measures)
