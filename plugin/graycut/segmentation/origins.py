"""Where a set's global thresholds come from: its own histogram, the user, or a pool of images."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from graycut.core.doubts import Doubt
from graycut.core.histogram import Histogram
from graycut.core.statistics import ThresholdResult
from graycut.core.tiles import relative
from graycut.core.views import PlaneCache
from graycut.errors import InputError
from graycut.methods.choosing import apply_typed, choose
from graycut.methods.padding import ignored_levels, padding_warnings
from graycut.registry import GlobalMethod, LocalMethod
from graycut.segmentation.job import Job
from graycut.segmentation.plan import ThresholdSet
from graycut.segmentation.sharing import Shared
from graycut.segmentation.volumes import SetVolumes

_ALL_FOREGROUND, _ALL_BACKGROUND = 0.01, 0.9999
"""Shares of background that leave room for a few hot pixels or dark corners."""
_UNDIVIDED = (
    "The pool makes this image all or nearly all {}. Unless that is so, the pooled files may be "
    "different channels: join those with --pattern, or pool each in a run of its own."
)
_UNLIKE = 1.5
_UNSUITED = (
    "The count may be far off. The pooled threshold marks {:.0%} of the area that this image's own "
    "would, so its objects are dimmer or brighter than the others'. Turn off `pool`, or pool only "
    "the positives."
)


class Origin(Protocol):
    @property
    def may_split_a_bin(self) -> bool:
        """Whether a threshold can fall inside a bin of the set's histogram."""

    def thresholds(self, job: Job, part: ThresholdSet, histogram: Histogram) -> ThresholdResult: ...


@dataclass(frozen=True)
class OwnHistogram:
    method: GlobalMethod
    may_split_a_bin = False

    def thresholds(self, job: Job, part: ThresholdSet, histogram: Histogram) -> ThresholdResult:
        classes, options = job.settings.classes, job.settings.method_options
        return choose(histogram, self.method, classes, options, job.context(part))


class Typed:
    may_split_a_bin = True

    def thresholds(self, job: Job, part: ThresholdSet, histogram: Histogram) -> ThresholdResult:
        typed = job.settings.typed_thresholds(part.channel)
        return apply_typed(histogram, typed, job.searched.info.value_dtype)


@dataclass(frozen=True)
class PooledChoice:
    """What a method chose from one channel of many images."""

    thresholds: list[float]
    warnings: list[str]
    exact: bool
    bins: int | None
    details: Mapping[str, float | str]
    highest: float | None = None
    """The pool's highest value, which is what white means for floats."""
    estimate: Mapping[str, Any] | None = None
    """A local method's parameters."""


@dataclass(frozen=True)
class Pool:
    channels: Mapping[int, PooledChoice]
    """Counted from 1; empty where only the positives are pooled."""
    shared: Shared = field(default_factory=Shared)
    may_split_a_bin = True

    def choice(self, part: ThresholdSet) -> PooledChoice:
        if (chosen := self.channels.get(part.channel + 1)) is None:
            raise InputError(f"None of the pooled images has a channel {part.channel + 1}.")
        return chosen

    def check_divides(self, channels: list[int]) -> None:
        """A channel, counted from zero, must not fall back on a threshold of its own in silence."""
        pooled = {channel for channel, _ in self.shared.divisions}
        if pooled and (missing := {channel + 1 for channel in channels} - pooled):
            raise InputError(f"None of the pooled images has a channel {min(missing)}.")

    def reviewed(self, job: Job, part: ThresholdSet, result: ThresholdResult) -> ThresholdResult:
        """Warn where the pool leaves a file undivided, as it does one of another channel."""
        if (
            job.settings.objects
            and job.settings.check
            and (doubt := self._doubt(job, part, result))
        ):
            result = replace(result, warnings=(doubt, *result.warnings))
        if job.plan.source.channels > 1 or not result.variance > 0 or len(result.classes) < 2:
            return result
        background = result.classes[0 if part.objects_high else -1].weight
        if _ALL_FOREGROUND < background < _ALL_BACKGROUND:
            return result
        warning = _UNDIVIDED.format("background" if background > 0.5 else "foreground")
        return replace(result, warnings=(*result.warnings, warning))

    def _doubt(self, job: Job, part: ThresholdSet, result: ThresholdResult) -> Doubt | None:
        """Where the image on its own shows objects clearly, and the pool marks far more or less."""
        if len(result.classes) < 2 or not result.count:
            return None
        if not (own := self._own_foreground(job, part, result)):
            return None
        ratio = (1 - result.classes[0 if part.objects_high else -1].weight) / own
        return None if 1 / _UNLIKE < ratio < _UNLIKE else Doubt(_UNSUITED.format(ratio))

    def _own_foreground(
        self, job: Job, part: ThresholdSet, pooled: ThresholdResult
    ) -> float | None:
        method, volumes = job.settings.method, SetVolumes(job, part, PlaneCache(job.searched))
        histogram = pooled.histogram or volumes.histogram
        if isinstance(method, GlobalMethod):
            own = OwnHistogram(method).thresholds(job, part, histogram)
            is_clear = own.thresholds and not own.warnings
            return 1 - own.classes[0 if part.objects_high else -1].weight if is_clear else None
        assert isinstance(method, LocalMethod) and method.estimator
        if method.estimator.suits(self.choice(part).estimate, histogram):
            return None
        marked = 0
        for position, plane in volumes.labelled(method):
            crop, is_object = part.region.crop(position), plane.labels == int(part.objects_high)
            assert crop is not None
            is_object = is_object[relative(crop.box, volumes.box)]
            marked += int(
                np.count_nonzero(is_object if crop.inside is None else is_object & crop.inside)
            )
        return marked / pooled.count

    def thresholds(self, job: Job, part: ThresholdSet, histogram: Histogram) -> ThresholdResult:
        chosen = self.choice(part)
        own = apply_typed(histogram, chosen.thresholds, job.searched.info.value_dtype)
        shared = (f"In the pooled histogram: {warning}" for warning in chosen.warnings)
        ignored = ignored_levels(histogram, job.settings.method_options)
        is_float = histogram.values.dtype.kind == "f"
        if "white" in ignored and is_float and histogram.values[-1] < (chosen.highest or 0):
            del ignored["white"]
        return replace(
            own,
            method=job.settings.method_name,
            warnings=(*shared, *own.warnings, *padding_warnings(own, ignored, part.objects_high)),
            exact=chosen.exact,
            bins=chosen.bins,
            details={"pooled": True, **chosen.details},
        )
