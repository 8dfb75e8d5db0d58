"""Finds the spots of one row of the results, with one size and one threshold."""

import functools
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from graycut.core.doubts import Doubt
from graycut.core.rows import Row
from graycut.objects.candidates import Review
from graycut.objects.spots.choosing import LEEWAY, SIGMAS, SpotRule, Survey, choose_size
from graycut.objects.spots.peaks import DIAMETER_IN_SIGMAS, Peaks, Scene
from graycut.objects.spots.plateaus import one_for_each_top

_ARBITRARY = (
    "The spots{} do not stand apart from the fainter peaks: a slightly higher or lower threshold "
    "gives {:,} to {:,} of them. Look at them, and type a `spot_threshold` or pool the images."
)
_IN_THE_NOISE = (
    "The spot threshold{} is {:.4g}, but noise and texture reach about {:.4g} in this image, so "
    "some of its spots may be false. Look at them, and raise `spot_threshold` if so."
)
_MOST_CHANGE, _LEAST_CHANGE = 0.4, 5
"""As a share of the spots, and as their number."""


class FoundSpots(NamedTuple):
    peaks: list[Peaks]
    """For each scene."""
    sigma: float
    cells: Row
    """The threshold and the diameter, for the results."""
    review: Review


@dataclass(frozen=True)
class SpotSearch:
    sigma: float | None = None
    """Typed, in pixels."""
    threshold: float | None = None
    pooled: SpotRule | None = None
    report: Callable[[list[Survey]], None] | None = None
    """Is given a survey for each size, where a pool is being made."""
    where: str = ""
    """For messages, as " in c3"."""
    pixel_width: float = 1.0

    def run(self, scenes: Sequence[Callable[[], Scene]], largest: float = np.inf) -> FoundSpots:
        """``largest`` is the greatest σ to try. The scenes are read one at a time."""
        known = self.sigma or (self.pooled.sigma if self.pooled else None)
        sigmas = [known] if known else [s for s in SIGMAS if s <= max(largest, SIGMAS[1])]
        read = functools.lru_cache(1)(lambda index: scenes[index]())

        @functools.cache
        def at_size(at: int) -> tuple[list[Peaks], Survey]:
            found, surveys = [], []
            for scene in map(read, range(len(scenes))):
                peaks, depths = scene.extremes(sigmas[at])
                found.append(peaks)
                surveys.append(Survey.of(peaks.heights, depths, scene.noise(sigmas[at])))
            return found, functools.reduce(operator.add, surveys)

        if self.report:
            self.report([at_size(at)[1] for at in range(len(sigmas))])
        chosen, survey = choose_size(lambda at: at_size(at)[1], len(sigmas))
        found = at_size(chosen)[0]
        given = self.pooled.threshold if self.threshold is None and self.pooled else self.threshold
        threshold = survey.threshold() if given is None else given
        # Down to the lowest threshold that the review tries.
        found = [
            one_for_each_top(read(n), own.select(own.heights > threshold / LEEWAY), sigmas[chosen])
            for n, own in enumerate(found)
        ]
        spots = [peaks.select(peaks.heights > threshold) for peaks in found]
        diameter = round(sigmas[chosen] * DIAMETER_IN_SIGMAS, 9) * self.pixel_width
        cells = {"spot_threshold": threshold, "spot_diameter": diameter}
        return FoundSpots(spots, sigmas[chosen], cells, self._review(found, threshold, survey))

    def _review(self, found: Sequence[Peaks], threshold: float, survey: Survey) -> Review:
        heights = np.concatenate([peaks.heights for peaks in found])
        low, count, high = (int((heights > threshold * f).sum()) for f in (LEEWAY, 1, 1 / LEEWAY))
        doubts, are_all_faint = [], count > 1 and not low
        is_arbitrary = are_all_faint or high - low > max(_MOST_CHANGE * count, _LEAST_CHANGE)
        if (
            survey.dips_above(threshold) > max(2, count / 10)
            and count
            and threshold < survey.chance() / LEEWAY
        ):
            doubts.append(Doubt(_IN_THE_NOISE.format(self.where, threshold, survey.chance())))
        elif self.threshold is None and is_arbitrary:
            doubts.append(Doubt(_ARBITRARY.format(self.where, low, high)))
        return Review(low / high if count else 1.0, low, high, tuple(doubts))
