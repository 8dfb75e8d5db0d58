"""Makes the finder that a job asks for, and runs it on each set's fields."""

import functools
from collections.abc import Callable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array, Bytes
from graycut.core.images import Position
from graycut.core.tiles import relative, shape_of
from graycut.core.views import PlaneCache
from graycut.errors import InputError
from graycut.objects.candidates import Candidates
from graycut.objects.fields import Field
from graycut.objects.finding.given import OutlineFinder
from graycut.objects.finding.learnt import FittedFinder, ModelFinder
from graycut.objects.finding.protocol import Finder
from graycut.objects.finding.shaping import Shaping
from graycut.objects.finding.spots import SpotFinder
from graycut.objects.finding.threshold import ThresholdFinder
from graycut.objects.found import MAX_OBJECTS
from graycut.objects.layout import Space
from graycut.objects.measures import voxel_depth
from graycut.objects.sizes import Size
from graycut.segmentation.counting.spotting import spot_search
from graycut.segmentation.job import Job
from graycut.segmentation.labels import Labels
from graycut.segmentation.object_options import MODEL, OUTLINES, SPOTS
from graycut.segmentation.plan import ThresholdSet
from graycut.segmentation.sharing import Shared
from graycut.segmentation.volumes import SetVolumes
from graycut.segmentation.whole_image import WholeImage


class Search(NamedTuple):
    """What a finder found in one image."""

    candidates: Mapping[ThresholdSet, list[Candidates]]
    finder: Finder


def search(job: Job, finder: Finder) -> Search:
    planes, total = PlaneCache(job.image), 0

    def limit(more: int) -> None:
        nonlocal total
        total += more
        if total > MAX_OBJECTS:
            raise InputError(
                f"{job.image.info.name} has more than {MAX_OBJECTS:,} objects, the limit for one "
                "image; if they are noise, smooth first or use the method auto."
            )

    found = {part: finder.find(list(_fields(job, part, planes)), limit) for part in job.plan.sets}
    return Search(found, finder)


def threshold_finder(job: Job, labels: Labels) -> Finder:
    plan, count = job.plan, labels.class_count
    sets = {(id(part.region), at): part for part in plan.sets for at in part.positions}

    def is_object(own: Bytes, field: Field) -> Array:
        if job.settings.object_classes:
            return plan.object_table(field.first.channel, count)[own]
        return np.not_equal(own, np.uint8(labels.background(field.first.channel)))

    def foreground(field: Field, z: int) -> Bytes:
        position = field.position(z)
        if (crop := field.region.crop(position)) is None:
            return np.zeros(field.shape, np.uint8)
        part = sets[id(field.region), position]
        marked = labels.marked(part, position, crop, lambda own: is_object(own, field))
        if crop.box == field.box:
            return np.ascontiguousarray(marked).view(np.uint8)
        mask = np.zeros(field.shape, np.uint8)
        mask[relative(crop.box, field.box)] = marked
        return mask

    def sign(field: Field) -> int:
        table = plan.object_table(field.first.channel, count)
        return int(table[count - 1]) - int(table[0])

    @functools.cache
    def size_in(whole: WholeImage) -> Size | None:
        def marked(field: Field, z: int) -> Bytes:
            return is_object(whole.labels(field.position(z)), field).view(np.uint8)

        fields = list(_fields(job, whole.passed(), PlaneCache(job.image)))
        return ThresholdFinder(marked, sign, _shaping(job)).typical(fields)

    def size(field: Field) -> Size | None:
        whole = labels.whole_images.get(sets[id(field.region), field.first])
        return size_in(whole) if whole and job.settings.needs_typical_size else None

    finder = ThresholdFinder(foreground, sign, _shaping(job), size)
    return FittedFinder(finder, job.model_view) if job.model_view else finder


def _outline_finder(job: Job, shared: Shared) -> Finder:
    assert job.outlines is not None
    settings = job.settings
    is_restricted = any(
        own is not None for own in (settings.roi, settings.regions, settings.inside)
    )
    return OutlineFinder(job.outlines, _shaping(job), is_restricted)


def _model_finder(job: Job, shared: Shared) -> Finder:
    assert job.model_view is not None
    return ModelFinder(job.model_view, job.image.info.shape[3:], job.advance)


def _spot_finder(job: Job, shared: Shared) -> Finder:
    return SpotFinder(functools.partial(spot_search, job, shared))


WITHOUT_THRESHOLDS: Mapping[str, Callable[[Job, Shared], Finder]] = {
    OUTLINES: _outline_finder,
    MODEL: _model_finder,
    SPOTS: _spot_finder,
}
"""By ``Settings.finder``: the finders whose objects make the mask, and not the other way round."""


def _shaping(job: Job) -> Shaping:
    settings, width = job.settings, abs(job.image.info.scale.pixel_width)
    return Shaping(
        fill_holes=settings.fill_holes,
        split=settings.split,
        refine_edges=settings.refine_edges,
        find_specks=settings.filters["drop_specks"],
        diameter=settings.diameter / width if settings.diameter else None,
        is_checked=settings.check,
        is_stained=bool(settings.stain),
    )


def _fields(job: Job, part: ThresholdSet, planes: PlaneCache) -> Iterator[Field]:
    info, plan, box = job.image.info, job.plan, SetVolumes(job, part, planes).box
    spacing = voxel_depth(info.scale), info.scale.pixel_height, info.scale.pixel_width
    depth, height, width = np.abs(np.divide(spacing, spacing[2])).tolist()
    space = Space((info.slices, *shape_of(box)), (depth, height, width), plan.has_volumes)
    for t, stack in groupby([plan.only] if plan.only else part.positions, lambda at: at.t):
        present = [position.z for position in stack]
        for slices in [present] if plan.has_volumes else [[z] for z in present]:
            first = Position(t, slices[0], part.channel)
            yield Field(first, slices, part.region, box, space, planes, part.objects_high)
