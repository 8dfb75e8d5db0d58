"""Read, count, choose, label, measure."""

import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from graycut.core.arrays import Array, Bytes
from graycut.core.images import Image, Position
from graycut.core.statistics import ThresholdResult
from graycut.filters.filtered import PlaneCache
from graycut.objects.found import Objects
from graycut.readers.arrays import ArrayImage
from graycut.registry import LocalMethod
from graycut.segmentation.global_steps import GlobalLabeller, choose_thresholds
from graycut.segmentation.job import Job
from graycut.segmentation.local_steps import LocalLabeller
from graycut.segmentation.plan import Group, chosen_channels, plan_groups
from graycut.segmentation.regions import find_regions
from graycut.segmentation.segmentation import Segmentation
from graycut.segmentation.settings import Settings
from graycut.segmentation.store import PlaneStore

Progress = Callable[[int, int], None]
"""Called with the steps done and the steps in all."""

KEPT_LEVELS = 2**22
"""An image's results keep their histograms until these hold this many levels together."""

_OVERLAP = (
    "Some regions overlap: each row counts its whole region, and the image shows the later one."
)


def segment_image(
    image: Image,
    settings: Settings,
    *,
    progress: Progress | None = None,
    scratch: Path | None = None,
    only: Position | None = None,
    started: float | None = None,
) -> Segmentation:
    """Segment an open image. ``scratch`` takes labels too large for memory.

    With ``only``, just that plane is labelled, as it would be in the whole job. ``started`` is
    the ``perf_counter`` before the image was opened, for the total time.
    """
    started = started or time.perf_counter()
    groups = plan_groups(image.info, find_regions(image, settings), settings, only)
    job = Job(image, settings, only)
    is_local = isinstance(settings.method, LocalMethod)
    if progress:
        steps, done = sum(len(group.positions) for group in groups) * (2 - is_local), count(1)
        job.advance = lambda: progress(next(done), steps)
    keep = _HistogramBudget()
    if not is_local:
        for group in groups:
            for threshold_set, histogram in zip(group.sets, job.count(group), strict=True):
                threshold_set.result = keep(choose_thresholds(job, threshold_set, histogram))

    segmentation = _empty_segmentation(job, groups, scratch)
    planes = PlaneCache(job.searched)
    for group in groups:
        labellers = [
            LocalLabeller(job, threshold_set, settings.method, planes)
            if isinstance(settings.method, LocalMethod)
            else GlobalLabeller(job, threshold_set)
            for threshold_set in group.sets
        ]
        for position in job.to_label(group):
            _label_plane(job, segmentation, group, labellers, position)
            job.advance()
        for threshold_set, labeller in zip(group.sets, labellers, strict=True):
            threshold_set.result = keep(labeller.result()) if is_local else labeller.result()
            if is_local:  # A local method's search happens while it labels.
                threshold_set.segmentation_seconds -= threshold_set.result.search_seconds
    segmentation.total_seconds = time.perf_counter() - started
    return segmentation


class _HistogramBudget:
    """Thousands of planes, each with a 16-bit histogram and a curve, would outgrow the labels."""

    def __init__(self) -> None:
        self._levels = 0

    def __call__(self, result: ThresholdResult) -> ThresholdResult:
        if self._levels >= KEPT_LEVELS:
            return replace(result, histogram=None, curve=None)
        self._levels += len(result.histogram or ())
        return result


def _empty_segmentation(job: Job, groups: list[Group], scratch: Path | None) -> Segmentation:
    image, settings = job.image, job.settings
    if isinstance(settings.method, LocalMethod):
        classes = int(settings.classes)
    else:
        classes = max((len(s.result.classes) for group in groups for s in group.sets), default=1)
    channels = [job.only.channel] if job.only else chosen_channels(image.info, settings)
    layout = replace(image.info, channels=len(channels))
    if job.only:
        layout = replace(layout, frames=1, slices=1)

    def store(shape: tuple[int, ...], dtype: type) -> PlaneStore:
        return PlaneStore(
            layout.plane_count, shape, dtype, resident=image.resident, scratch=scratch
        )

    plane = layout.height, layout.width
    return Segmentation(
        settings=settings,
        source=image.info,
        layout=layout,
        axes=image.axes if isinstance(image, ArrayImage) else layout.axes,
        channels=channels,
        groups=groups,
        class_count=classes,
        label_store=store(plane, np.uint8),
        surface_store=store((classes - 1, *plane), np.float32) if settings.surface else None,
        found=Objects(layout, settings.min_size) if settings.objects else None,
        image_warnings=image.info.warnings,
    )


def _label_plane(
    job: Job,
    segmentation: Segmentation,
    group: Group,
    labellers: Sequence[GlobalLabeller | LocalLabeller],
    position: Position,
) -> None:
    target = segmentation.output_position(position)
    index = segmentation.layout.stack_index(target)
    background = segmentation.background_label(position.channel)
    crops = list(group.crops(position))
    surfaces = segmentation.surface_store
    with (
        segmentation.label_store.filling(index) as labels,
        surfaces.filling(index) if surfaces else nullcontext() as surface,
    ):
        in_place = len(crops) == 1 and labels[crops[0][2].box].shape == labels.shape
        if not in_place:
            labels[...] = background
        if surface is not None:
            surface[...] = np.nan
        taken = np.zeros(labels.shape, np.bool_) if len(crops) > 1 else None
        for number, threshold_set, crop in crops:
            started = time.perf_counter()
            box = crop.box
            own: Bytes = labels if in_place else np.empty_like(labels[box])
            own_surface = None if surface is None else surface[:, *box]
            valid = labellers[number].label(position, crop, own, own_surface).inside
            if isinstance(labellers[number], GlobalLabeller):
                _shift(own, threshold_set.label_offset(segmentation.class_count))
            if valid is not None:
                own[~valid] = background
            if not in_place:
                np.copyto(labels[box], own, where=True if valid is None else valid)
            if taken is not None and _claim(taken[box], valid):
                segmentation.warn(_OVERLAP)
            threshold_set.segmentation_seconds += time.perf_counter() - started
            if segmentation.found:
                values, name = job.image.plane(position)[box], threshold_set.region.name
                threshold_set.object_count += segmentation.found.find(
                    values, own != background, crop, name, position, target
                )


def _shift(labels: Bytes, offset: int) -> None:
    if offset:
        labels += offset


def _claim(taken: Array, valid: Array | None) -> bool:
    """Mark the valid pixels as taken, and tell whether another region had any of them."""
    mine = True if valid is None else valid
    overlaps = bool((taken & mine).any())
    taken |= mine
    return overlaps
