"""Segments what one plane's preview needs, and keeps what the next plane can use again."""

import time
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from graycut.core.histogram import Histogram
from graycut.core.images import Crop, Image, Position
from graycut.core.views import Described
from graycut.menu.window_image import Histograms
from graycut.registry import LocalMethod, Volume
from graycut.segmentation.job import Job, plan_job
from graycut.segmentation.pipeline import Progress, run_job
from graycut.segmentation.plan import Group, ThresholdSet
from graycut.segmentation.segmentation import Segmentation
from graycut.segmentation.settings import Settings

_KEPT_GROUPS = 4


class _CountedOnce(Described):
    """Filtered or unmixed planes, which are slow to make again for their histograms."""

    def __init__(self, behind: Image) -> None:
        super().__init__(behind)
        self._histograms = Histograms()

    def count(self, position: Position, crop: Crop) -> Histogram:
        return self._histograms.of(position, crop, self.behind.count)


@dataclass(frozen=True, kw_only=True)
class _GroupJob(Job):
    """A job of one group, whose histograms are summed once."""

    pixels: Image
    counted: dict[ThresholdSet, Histogram] = field(default_factory=dict)

    @property
    def searched(self) -> Image:
        return self.pixels

    def count(self, group: Group) -> dict[ThresholdSet, Histogram]:
        if not self.counted:
            self.counted.update(super().count(group))
        return self.counted


class Previews:
    """Of one image with one choice of settings. ``key`` is for the caller to know them by."""

    def __init__(
        self, image: Image, settings: Settings, key: Hashable, earlier: "Previews | None"
    ) -> None:
        self.image, self.key, self.job = image, key, plan_job(image, settings)
        settings = self.job.settings  # A model or outlines may have chosen some.
        self._recipe: Hashable = (
            *(settings.smooth, settings.flatten, settings.flatten_by, settings.background),
            *(settings.stain, settings.measure, settings.positive, bool(settings.channels)),
            *(settings.inside, settings.project, settings.model is None),
        )
        self._pixels: Image = self.job.searched
        if earlier and earlier.image is image and earlier._recipe == self._recipe:
            self._pixels = earlier._pixels
        elif self._pixels is not image:
            self._pixels = _CountedOnce(self._pixels)
        self._jobs: dict[Position, Job] = {}
        self._wholes: dict[Position, Segmentation] = {}
        self._last: Segmentation | None = None

    def plane(self, position: Position) -> Segmentation:
        """That plane alone, labelled as it would be in the whole job."""
        position = self._flattened(position)
        if self._last is None or self._last.plan.only != position:
            job = self._job_at(position)
            plan = replace(job.plan, only=position, channels=[position.channel])
            self._last = run_job(replace(job, plan=plan), time.perf_counter())
        return self._last

    def group(self, position: Position, progress: Progress | None) -> Segmentation:
        """All planes that share a row with that one: its objects depend on theirs."""
        position = self._flattened(position)
        first = self._group_at(position).positions[0]
        if first not in self._wholes:
            whole = run_job(self._job_at(position), time.perf_counter(), progress=progress)
            _keep(self._wholes, first, whole)
        return self._wholes[first]

    def _flattened(self, position: Position) -> Position:
        return position._replace(z=0) if self.job.settings.project else position

    def _group_at(self, position: Position) -> Group:
        return next(group for group in self.job.plan.groups if position in group.positions)

    def _job_at(self, position: Position) -> Job:
        group, plan = self._group_at(position), self.job.plan
        if group.positions[0] not in self._jobs:
            settings = _surveying_once(plan.settings) if len(group.sets) == 1 else plan.settings
            own = replace(plan, settings=settings, groups=[group], channels=[position.channel])
            given: dict[str, Any] = {
                "outlines": self.job.outlines,
                "model_view": self.job.model_view,
            }
            job = _GroupJob(self.job.image, own, self.job.markers, pixels=self._pixels, **given)
            _keep(self._jobs, group.positions[0], job)
        return self._jobs[group.positions[0]]


def _keep(kept: dict[Position, Any], key: Position, value: object) -> None:
    kept[key] = value
    if len(kept) > _KEPT_GROUPS:
        del kept[next(iter(kept))]


def _surveying_once(settings: Settings) -> Settings:
    """For one set of planes, whose survey is the same whichever of them is shown."""
    method = settings.method
    if not isinstance(method, LocalMethod) or method.estimator is None:
        return settings
    estimator = method.estimator
    surveys: list[Any] = []

    def survey(volumes: Sequence[Volume]) -> Any:
        if not surveys:
            surveys.append(estimator.survey(volumes))
        return surveys[0]

    return replace(settings, method=replace(method, estimator=replace(estimator, survey=survey)))
