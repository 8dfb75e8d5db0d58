"""What an image contributes to a pool."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from graycut.core.tallies import Tally, count_pixels
from graycut.core.views import PlaneCache
from graycut.registry import Context, LocalMethod
from graycut.segmentation.job import Job
from graycut.segmentation.outcome import Outcome
from graycut.segmentation.plan import ThresholdSet
from graycut.segmentation.sharing import Surveys
from graycut.segmentation.volumes import SetVolumes

MOST_SURVEYS = 1000


@dataclass
class Share:
    """Of one channel: histograms for a global method, or a local method's surveys."""

    context: Context
    tally: Tally = field(default_factory=Tally)
    surveys: list[tuple[bytes, Any]] = field(default_factory=list)

    def add_surveys(self, surveys: Iterable[tuple[bytes, Any]]) -> None:
        """Keeping those of the lowest digests bounds the memory, whatever the order of the files."""
        self.surveys = sorted([*self.surveys, *surveys], key=lambda item: item[0])[:MOST_SURVEYS]


@dataclass
class Means:
    """What classifies the objects, and their backgrounds, by segmented channel (from 1) and marker."""

    tallies: dict[tuple[int, str], Tally] = field(default_factory=dict)
    backgrounds: dict[tuple[int, str], Tally] = field(default_factory=dict)
    surveys: Surveys = field(default_factory=Surveys)
    value_types: set[str] = field(default_factory=set)

    def add(self, outcome: Outcome, value_type: str) -> None:
        assert outcome.found is not None
        self.value_types.add(value_type)
        settings = outcome.settings
        for marker in (m for m, typed in settings.positives.items() if typed is None):
            for sums, name in (
                (self.tallies, settings.positive_by),
                (self.backgrounds, "background"),
            ):
                for channel in outcome.channels:
                    sums.setdefault((channel + 1, marker), Tally())
                for _, block in outcome.found.numbered():
                    values = block.measures[f"{marker}_{name}"].astype(float)
                    sums[block.place["channel"], marker].add(count_pixels(values))

    def join(self, other: "Means") -> None:
        self.value_types |= other.value_types
        for sums, more in (self.tallies, other.tallies), (self.backgrounds, other.backgrounds):
            for key, tally in more.items():
                own = sums.setdefault(key, Tally())
                if len(histogram := tally.total()):
                    own.add(histogram)
        for key, surveys in other.surveys.by_key.items():
            self.surveys.add(key, surveys)


def _lot(job: Job, part: ThresholdSet) -> bytes:
    """From the stored pixels, which neither the file's place nor a processor's rounding changes."""
    rows = job.image.stored_plane(part.positions[0])[:: job.image.info.height // 16 + 1]
    return hashlib.sha256(rows.tobytes() + part.region.name.encode(errors="replace")).digest()


def add_shares(shares: dict[int, Share], job: Job) -> None:
    """``shares`` is keyed by channel, counted from 1."""
    method, planes = job.settings.method, PlaneCache(job.searched)
    estimator = method.estimator if isinstance(method, LocalMethod) else None
    for group in job.plan.groups:
        histograms = {} if estimator else job.count(group)
        for part in group.sets:
            context = replace(job.context(part), is_stack=True, display_range=None)
            share = shares.setdefault(part.channel + 1, Share(context))
            if estimator:
                survey = SetVolumes(job, part, planes).survey(estimator)
                share.add_surveys([(_lot(job, part), survey)])
            else:
                share.tally.add(histograms[part])
    for share in shares.values():
        share.tally.total()  # One histogram is less to send than its parts.
