"""A few candidate masks of the patches, and how well the image supports each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graycut._support.threads import each
from graycut.core.arrays import Array, Bytes
from graycut.local.auto.cuts import CLIPPED, Scale, find_cut, look_like_a_glow, sparse_cut
from graycut.local.auto.edges import Radii, outline, steepness
from graycut.local.auto.masks import Cut, Light, limits, mask_of, peak_grid, to_heights
from graycut.local.auto.patches import Patch
from graycut.local.auto.signal import sample

WINDOWS = (10, 4, 1.7, 0)
"""The background's window, in radii of the large objects. 0 takes the ground as flat."""
MARGIN = 1.05
"""Each window must be supported this much better than the one before."""
NO_VALLEY, VALLEY, WIDE_VALLEY, PERFECT = 0.72, 0.8, 0.85, 0.97
"""Below the first, separabilities tell nothing; above the second, two classes clearly stand apart."""
FLAT = 1.2
"""Among a few objects, a wider window may leave a ground that is this much rougher."""
LINEAR_GAIN, SAME_MASK = 1.12, 0.45
"""The linear scale replaces the logarithm where its outline follows this much more edge, and the two
masks overlap this much: on its own, debris has the sharpest outline."""
FAR_SHARPER, ALL_EDGE = 1.35, 0.85
"""Under a ramp of light, the logarithm can outline the ground's noise and so choose the wrong window."""
ONE_PEAK = 0.6
"""A class that is skewed this much is one peak with a tail, and holds no further class."""
AS_SHARP, AS_WIDE = 0.8, 0.5
"""Objects within a class must be this sharp and wide beside it, or they are its noise."""

_QUANTILES = 2**12


class HeightSummary(NamedTuple):
    """The heights under one window, in few enough numbers to pool over an experiment."""

    quantiles: Array
    tallest: float


class Trial(NamedTuple):
    window: int
    """An index into ``WINDOWS``."""
    scale: Scale
    glows: bool
    separability: float
    masks: list[Bytes]
    length: int
    """Of the outline."""
    edge: float
    """The sum of the image's steepness along the outline."""

    @property
    def sharpness(self) -> float:
        return self.edge / max(self.length, 1)

    @property
    def width(self) -> float:
        return sum(int(np.count_nonzero(mask)) for mask in self.masks) / max(self.length, 1)

    @property
    def support(self) -> float:
        """High where the outline lies on edges and the histogram has a valley."""
        if not WINDOWS[self.window] and self.separability < WIDE_VALLEY:
            return 0.0  # Uneven light alone makes two such classes.
        # Dark objects with a clear valley lie on stains and shadows, which the narrow window removes.
        is_free = not self.glows and self.separability > VALLEY and WINDOWS[self.window]
        margin = 1 if is_free else MARGIN
        within = 1 - min(
            max(self.separability, NO_VALLEY), PERFECT if WINDOWS[self.window] else VALLEY
        )
        return float(self.sharpness / within / margin**self.window)

    @property
    def followed_edge(self) -> float:
        return float(self.edge / max(self.length, 1) ** 0.25)


class WindowTrials:
    """The smoothed patches, with their heights under each window."""

    def __init__(self, smoothed: Sequence[Patch], radii: Radii, noise: float, bright: bool) -> None:
        self._patches, self._noise = smoothed, noise
        self.glows, self.light = (True, None) if bright else self._kind_of_dark_objects(radii)
        self._sharp = steepness(smoothed)
        self._heights = each(
            lambda window: self._flattened(window * radii.large, self.light), WINDOWS
        )
        self._peaks = each(
            lambda planes: [peak_grid(p, radii.typical) for p in planes], self._heights
        )
        self.height_summaries = each(self._summarised, self._heights)

    def verdict(self) -> tuple[Trial, list[Trial]]:
        """The trial to keep, and its close rivals.

        Glowing objects differ in brightness by factors, so they are tried on a logarithmic scale too.
        Dark objects cannot be darker than black.
        """
        if (window := self._window_for_few_objects()) is not None:
            return self._trial(window, "linear"), []
        ranked = self._ranked("logarithmic" if self.glows else "linear")
        best = ranked[0]
        if self.glows:
            linear = self._trial(best.window, "linear")
            has_same_mask = overlap(linear, best) > SAME_MASK
            if has_same_mask and linear.followed_edge >= LINEAR_GAIN * best.followed_edge:
                return linear, [best]
            if best.sharpness * FAR_SHARPER <= 1:
                sharpest = self._ranked("linear")[0]
                if (
                    sharpest.sharpness >= max(FAR_SHARPER * best.sharpness, ALL_EDGE)
                    and sharpest.followed_edge >= best.followed_edge
                    and overlap(sharpest, best) > SAME_MASK
                ):
                    return sharpest, []
        if self._is_mostly_ground(best):
            upper = self._trial(best.window, "upper")
            if upper.sharpness >= AS_SHARP * best.sharpness and upper.width >= AS_WIDE * best.width:
                return upper, [best]
        return best, [trial for trial in ranked[1:] if trial.support * MARGIN >= best.support]

    def _flattened(self, radius: float, light: Light | None) -> list[Array]:
        planes = [patch.signal.copy() for patch in self._patches]
        for plane in planes:
            to_heights(plane, radius, light)
        return planes

    def _kind_of_dark_objects(self, radii: Radii) -> tuple[bool, Light | None]:
        """Whether they are an inverted glow, and otherwise the light that they absorb."""
        summary = self._summarised(self._flattened(WINDOWS[1] * radii.large, None))
        if sparse_cut(*summary, self._noise):  # A few objects do not tell what black is.
            return False, None
        if look_like_a_glow(summary.quantiles, self._noise):
            return True, None
        signals = self._summarised([patch.signal for patch in self._patches]).quantiles
        return False, Light(*np.quantile(signals, (0.997, 0.01)).tolist())

    def _window_for_few_objects(self) -> int | None:
        """Among a few objects, the widest window that leaves about as flat a ground as any."""
        cuts = [sparse_cut(*summary, self._noise) for summary in self.height_summaries]
        least = min((cut.threshold for cut in cuts if cut), default=0)
        return next(
            (n for n, cut in enumerate(cuts) if cut and cut.threshold <= FLAT * least), None
        )

    def _ranked(self, scale: Scale) -> list[Trial]:
        trials = each(lambda window: self._trial(window, scale), range(len(WINDOWS)))
        return sorted(trials, key=lambda trial: -trial.support)

    def _trial(self, window: int, scale: Scale) -> Trial:
        cut, separability = find_cut(*self.height_summaries[window], self._noise, scale)
        masks = self._masks(window, cut)
        lengths, edges = zip(*map(outline, masks, self._sharp), strict=True)
        return Trial(window, scale, self.glows, separability, masks, sum(lengths), sum(edges))

    def _is_mostly_ground(self, trial: Trial) -> bool:
        """As in tissue, where Otsu parts the gaps from all the rest, and the objects lie within that."""
        summary = self.height_summaries[trial.window]
        cut, _ = find_cut(*summary, self._noise, trial.scale)
        is_upper = summary.quantiles > cut.level + cut.threshold
        if trial.separability >= VALLEY or not 0.5 < is_upper.mean() < 1:
            return False
        upper = np.minimum(summary.quantiles[is_upper], np.quantile(summary.quantiles, CLIPPED[1]))
        return bool(np.mean((upper - upper.mean()) ** 3) < ONE_PEAK * upper.std() ** 3)

    def _masks(self, window: int, cut: Cut) -> list[Bytes]:
        parts = zip(self._heights[window], self._patches, self._peaks[window], strict=True)
        return [
            mask_of(heights, patch.valid, limits(peaks, cut, self.glows), size, cut)
            for heights, patch, (peaks, size) in parts
        ]

    def _summarised(self, planes: Sequence[Array]) -> HeightSummary:
        pairs = list(zip(planes, (patch.valid for patch in self._patches), strict=True))
        values = np.sort(np.concatenate([sample(*pair, 2**16 // len(pairs)) for pair in pairs]))
        tallest = max((plane if valid is None else plane[valid]).max() for plane, valid in pairs)
        ranks = (np.arange(_QUANTILES) + 0.5) * len(values) / _QUANTILES
        return HeightSummary(values[ranks.astype(int)], float(tallest))


def overlap(first: Trial, second: Trial) -> float:
    """Dice's coefficient of two trials' masks."""
    pairs = list(zip(first.masks, second.masks, strict=True))
    total = sum(np.count_nonzero(a) + np.count_nonzero(b) for a, b in pairs)
    return 2 * sum(int(np.count_nonzero(a & b)) for a, b in pairs) / total if total else 1.0
