"""Plan, count, choose, label, find objects."""

import time
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from pathlib import Path

from graycut.core.histogram import Histogram
from graycut.core.images import Image, Position
from graycut.core.statistics import ThresholdResult
from graycut.core.views import PlaneCache
from graycut.registry import GlobalMethod, LocalMethod
from graycut.segmentation.counting import finders
from graycut.segmentation.counting.painting import ObjectLabeller
from graycut.segmentation.counting.stage import count_objects
from graycut.segmentation.glare import with_dish_doubts, with_reflections_marked
from graycut.segmentation.global_steps import GlobalLabeller
from graycut.segmentation.job import Job, plan_job
from graycut.segmentation.labels import Labelled, Labels
from graycut.segmentation.local_steps import LocalLabeller
from graycut.segmentation.object_options import MODEL
from graycut.segmentation.origins import Origin, OwnHistogram, Pool, Typed
from graycut.segmentation.plan import ThresholdSet
from graycut.segmentation.segmentation import Segmentation
from graycut.segmentation.settings import Settings
from graycut.segmentation.sharing import Shared
from graycut.segmentation.whole_image import WholeImage

Progress = Callable[[int, int], None]
"""Called with the steps done and the steps in all."""

KEPT_LEVELS = 2**22
"""An image's results keep their histograms until these hold this many levels together."""


def segment_image(
    image: Image,
    settings: Settings,
    *,
    pool: Pool | None = None,
    progress: Progress | None = None,
    scratch: Path | None = None,
    only: Position | None = None,
    started: float | None = None,
) -> Segmentation:
    """Segment an open image of raw pixels. ``scratch`` takes labels too large for memory.

    With ``only``, just that plane is labelled, as it would be in the whole job. ``started`` is
    the ``perf_counter`` before the image was opened, for the total time.
    """
    started = started or time.perf_counter()
    job = plan_job(image, settings, only)
    return run_job(job, started, pool=pool, progress=progress, scratch=scratch)


def run_job(
    job: Job,
    started: float,
    *,
    pool: Pool | None = None,
    progress: Progress | None = None,
    scratch: Path | None = None,
) -> Segmentation:
    settings, method = job.settings, job.settings.method
    shared = pool.shared if pool else Shared()
    if pool:
        pool.check_divides(job.plan.channels)
        pool = pool if pool.channels else None
    if progress:
        passes = 1 if isinstance(method, LocalMethod) else 2 + (settings.finder == MODEL)
        steps, done = passes * sum(len(group.positions) for group in job.plan.groups), count(1)
        job = replace(job, advance=lambda: progress(next(done), steps))
    search = None
    if settings.finder:
        search = finders.search(job, finders.WITHOUT_THRESHOLDS[settings.finder](job, shared))
        labels, labelled = _label_objects(job, search, scratch)
    elif isinstance(method, LocalMethod):
        labels, labelled = _label_locally(job, method, pool, scratch)
    else:
        origin = OwnHistogram(method) if isinstance(method, GlobalMethod) else Typed()
        labels, labelled = _label_globally(job, pool or origin, scratch)
    if job.plan.inside:
        labelled = {part: _said_if_outside(job, own) for part, own in labelled.items()}
    if pool:
        labelled = {
            part: own._replace(result=pool.reviewed(job, part, own.result))
            for part, own in labelled.items()
        }
    if settings.objects and search is None:
        search = finders.search(job, finders.threshold_finder(job, labels))
    search, glare = with_reflections_marked(job.plan, search) if search else (None, {})
    found, object_facts = count_objects(job, search, shared) if search else (None, {})
    if found:
        object_facts = with_dish_doubts(job.plan, found, object_facts, glare)
    return Segmentation(
        plan=job.plan,
        labelled=labelled,
        class_count=labels.class_count,
        label_store=labels.store,
        surface_store=labels.surfaces,
        transparent_store=labels.transparent,
        overviews=labels.overviews,
        found=found,
        object_facts=object_facts,
        image_warnings=job.plan.source.warnings + labels.warnings,
        total_seconds=time.perf_counter() - started,
        corrections=job.outlines.corrections if job.outlines else None,
    )


def _said_if_outside(job: Job, labelled: Labelled) -> Labelled:
    if labelled.result.count + labelled.result.non_finite:
        return labelled
    warning = f"This row covers no {job.settings.inside}, so its area is 0."
    return labelled._replace(result=replace(labelled.result, warnings=(warning,)))


def _label_globally(
    job: Job, origin: Origin, scratch: Path | None
) -> tuple[Labels, dict[ThresholdSet, Labelled]]:
    keep = _HistogramBudget()
    chosen = {
        part: keep(origin.thresholds(job, part, histogram))
        for group in job.plan.groups
        for part, histogram in job.count(group).items()
    }
    classes = max((len(result.classes) for result in chosen.values()), default=1)
    classes = int(job.settings.classes) if job.settings.object_classes else classes
    labels = Labels(job, classes, scratch)
    offsets = {part: _label_offset(job, labels, part, result) for part, result in chosen.items()}
    labelled: dict[ThresholdSet, Labelled] = {}
    for group in job.plan.groups:
        labellers = {
            part: GlobalLabeller(job, chosen[part], origin, offsets[part]) for part in group.sets
        }
        (labels.fill_by_tiles if job.plan.by_tiles else labels.fill)(group, labellers)
        labelled |= {
            p: Labelled(done.result(), labels.seconds[p], offsets[p])
            for p, done in labellers.items()
        }
    return labels, labelled


def _label_locally(
    job: Job, method: LocalMethod, pool: Pool | None, scratch: Path | None
) -> tuple[Labels, dict[ThresholdSet, Labelled]]:
    keep, planes = _HistogramBudget(), PlaneCache(job.searched)
    labels, labelled = Labels(job, int(job.settings.classes), scratch), {}
    for group in job.plan.groups:
        around = WholeImage(job, group, method, planes)
        labellers = {
            part: LocalLabeller(
                job, part, method, planes, around, pool.choice(part).estimate if pool else None
            )
            for part in group.sets
        }
        labels.fill(group, labellers)
        for part, labeller in labellers.items():
            if labeller.follows_whole_image:
                labels.whole_images[part] = around
            result = keep(labeller.result())  # A local method searches while it labels.
            labelled[part] = Labelled(result, labels.seconds[part] - result.search_seconds)
    return labels, labelled


def _label_objects(
    job: Job, search: finders.Search, scratch: Path | None
) -> tuple[Labels, dict[ThresholdSet, Labelled]]:
    keep, labels, labelled = _HistogramBudget(), Labels(job, 2, scratch), {}
    for group in job.plan.groups:
        labellers = {
            part: ObjectLabeller(job, search.candidates[part], histogram)
            for part, histogram in job.count(group).items()
        }
        labels.fill(group, labellers)
        for part, labeller in labellers.items():
            labelled[part] = Labelled(keep(labeller.result()), labels.seconds[part])
    return labels, labelled


def _label_offset(job: Job, labels: Labels, part: ThresholdSet, result: ThresholdResult) -> int:
    """Makes the background one label throughout, where sets have different class counts."""
    if not result.thresholds:
        return labels.background(part.channel)
    is_from_zero = part.objects_high or job.settings.object_classes
    return 0 if is_from_zero else labels.class_count - len(result.classes)


class _HistogramBudget:
    """Thousands of planes, each with a 16-bit histogram and a curve, would outgrow the labels."""

    def __init__(self) -> None:
        self._levels = 0
        self._last: Histogram | None = None

    def __call__(self, result: ThresholdResult) -> ThresholdResult:
        self._levels += len(self._last or ())  # Only now, so that an only histogram stays deferred.
        self._last = None
        if self._levels >= KEPT_LEVELS:
            return replace(result, histogram=None, curve=None)
        self._last = result.histogram
        return result
