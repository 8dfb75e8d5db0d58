"""Chooses the spots' size and threshold, for one image or for a pool of them.

Noise and texture make dips as readily as peaks, and spots make only peaks. So the deepest dips say
how high a peak can be by chance, and the threshold is the valley in the heights nearest to that.
"""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array

SIGMAS = (1.0, 1.4, 2.0, 2.8, 4.0)
"""The sizes that are tried, in pixels."""
LEEWAY = 1.2
"""The factor by which another threshold would be as reasonable."""

_USUAL, _LAST_START = 1, 3
"""Among the sizes: that for an image without spots, and the last at which spots may first show."""
_LEAST_EVIDENCE = 0.3
_LEFT_OF_NOISE, _LEFT_OF_TEXTURE = 0.6, 0.95
"""Of chance at one size, the least that is left at the next."""
_CROWD = 50
_BETTER = 1.2
"""A larger size merges neighbours, so it must make the spots clearer by this factor."""
_PER_OCTAVE, _OCTAVES = 32, 96
_LEVELS = 2.0 ** (np.arange(_PER_OCTAVE * _OCTAVES) / _PER_OCTAVE - _OCTAVES / 2)
"""Heights are counted between these, so that the surveys of any images add up."""
_FALSE_SPOTS = 0.01
_MARGIN = 1.1
"""Photon noise and texture reach a little further up than down."""
_NOISE_SDS = 5.5
_BLUR = 6
"""Of the histogram of heights, in levels."""


@dataclass(frozen=True)
class Survey:
    """Of the peaks and dips at one size."""

    peaks: Array
    dips: Array
    noise: float
    least: float = 0.0
    """What is known of chance from a smaller size."""

    @classmethod
    def of(cls, heights: Array, depths: Array, noise: float) -> "Survey":
        levels = (_LEVELS.searchsorted(own).clip(0, len(_LEVELS) - 1) for own in (heights, depths))
        peaks, dips = (np.bincount(own, minlength=len(_LEVELS)) for own in levels)
        return cls(peaks, dips, noise)

    def __add__(self, other: "Survey") -> "Survey":
        own, others = int(self.dips.sum()) + 1, int(other.dips.sum()) + 1
        noise = (self.noise * own + other.noise * others) / (own + others)
        return Survey(self.peaks + other.peaks, self.dips + other.dips, noise)

    def dips_above(self, threshold: float) -> int:
        """About as many peaks pass this threshold by chance."""
        return int(self.dips[threshold < _LEVELS].sum())

    def chance(self) -> float:
        """The height that noise and texture hardly ever reach."""
        height = self._reach_of_dips()
        while height and self._tail_above(height) > max(_FALSE_SPOTS, self._above(height) / 10):
            height *= 1.05
        return min(height, self._foot_of_crowd())

    def _foot_of_crowd(self) -> float:
        """Crowded spots have deep gaps between them, but their heights form a hill that dips lack."""
        peaks, dips = _density(self.peaks), _density(self.dips)
        least = max(int(_LEVELS.searchsorted(2 * _NOISE_SDS * self.noise)), 1)
        top = at = least + int(peaks[least:].argmax())
        if top == least or peaks[top] < _CROWD or peaks[top] < 6 * dips[top]:
            return math.inf
        while at > least and peaks[at - 1] < peaks[at]:
            at -= 1
        return max(float(_LEVELS[at]), self.least) if peaks[at] < peaks[top] / 4 else math.inf

    def _above(self, height: float) -> int:
        return int(self.peaks[height < _LEVELS].sum())

    def _tail_above(self, height: float) -> float:
        """How many peaks the falling numbers below a height lead one to expect above it.

        Clipped noise and the blocks of a JPEG reach much further up than down.
        """
        lower, upper = -np.diff([self._above(height * share) for share in (0.6, 0.8, 1)])
        return float(upper**2 / (lower - upper)) if lower > 1.5 * upper + 2 else 0.0

    def _reach_of_dips(self) -> float:
        highest = _LEVELS[np.flatnonzero(self.peaks)].max(initial=0)
        least = max(_NOISE_SDS * self.noise, 1e-4 * highest, self.least)
        running = np.cumsum(self.dips[::-1])
        if (deepest := min(max(32, running[-1] // 300), running[-1] // 2)) < 4:
            return float(least)
        # The squares of a Gaussian field's extremes have an exponential tail.
        start, middle = _LEVELS[::-1][running.searchsorted([deepest, deepest / 3])] ** 2
        reach = start + (middle - start) * math.log(deepest / _FALSE_SPOTS, 3)
        return float(max(_MARGIN * math.sqrt(reach), least))

    def evidence(self) -> float:
        """Grows with the number of spots, and with how clearly they stand out."""
        chance = self.chance()
        return float(self.peaks @ np.log(_LEVELS / chance).clip(0)) if chance else 0.0

    def threshold(self) -> float:
        chance = self.chance()
        start = min(int(_LEVELS.searchsorted(chance)), len(_LEVELS) - 1)
        if self.evidence() <= _LEAST_EVIDENCE:
            return chance * math.exp(_LEAST_EVIDENCE)
        density = _density(self.peaks)
        low, high = max(start - _PER_OCTAVE, 1), min(start + _PER_OCTAVE, len(_LEVELS) - 2)
        at = start
        while at > low and density[at - 1] < density[at]:
            at -= 1
        if at == start:
            while at < high and density[at + 1] < density[at]:
                at += 1
            # A few peaks just above chance are faint spots, and no tail of the clutter.
            if self.peaks[start + 1 : at + 1].sum() < 8 or density[at:].max() < 1.5 * density[at]:
                at = start
        return self._past_stragglers(float(_LEVELS[at]) if low < at < high else chance)

    def _past_stragglers(self, height: float) -> float:
        """A few peaks just above it, and far below all the others, are texture too."""
        levels = _LEVELS[(self.peaks > 0) & (height < _LEVELS)]
        is_gap = (levels[1:] > 2 * levels[:-1]) & (levels[:-1] < 1.5 * height)
        past = 1.1 * float(levels[:-1][is_gap].max(initial=height))
        return past if is_gap.any() and self._above(past) >= self._above(height) / 2 else height


def _density(counts: Array) -> Array:
    bell = np.exp(-0.5 * (np.arange(-4 * _BLUR, 4 * _BLUR + 1) / _BLUR) ** 2)
    return np.convolve(counts, bell, "same")


class SpotRule(NamedTuple):
    sigma: float | None
    """In pixels; ``None`` where the diameter is typed."""
    threshold: float


def choose_size(survey_at: Callable[[int], Survey], sizes: int) -> tuple[int, Survey]:
    """The index of the smallest size that shows the spots about as well as the next, and its survey."""

    @functools.cache
    def survey(at: int) -> Survey:
        """Nuclei leave no room for large dips, but one more step of blur removes only so much."""
        if not at:
            return survey_at(0)
        chance, noise = survey(at - 1).chance(), _NOISE_SDS * survey(at - 1).noise
        left = _LEFT_OF_TEXTURE if chance > 2 * noise else _LEFT_OF_NOISE
        return replace(survey_at(at), least=chance * left)

    starts = range(min(sizes, _LAST_START + 1))
    if (at := next((n for n in starts if survey(n).evidence() > _LEAST_EVIDENCE), None)) is None:
        at = min(_USUAL, sizes - 1)
        return at, survey(at)
    while at + 1 < sizes and survey(at + 1).evidence() > _BETTER * survey(at).evidence():
        at += 1
    return at, survey(at)


def pooled_rule(surveys: Sequence[Survey], *, is_size_typed: bool) -> SpotRule:
    """``surveys`` has one for each size that all the images tried."""
    at, survey = choose_size(surveys.__getitem__, len(surveys))
    return SpotRule(None if is_size_typed else SIGMAS[at], survey.threshold())
