"""The peaks of a Laplacian of Gaussian, and how far each rises above a circle around it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from graycut._support.compiled import kernel
from graycut.core.arrays import Array, Bools
from graycut.filters.gaussian import blurred_precisely

DIAMETER_IN_SIGMAS = 2 * math.sqrt(2)

_RADIUS = 3.0
"""Of the circle, in σ."""
_POINTS = 16
_GROUNDS = {1: 0.69, -1: 0.56}
"""The quantile of the circle that a peak, or a dip, is measured from. Being past the middle, it
leaves nothing of the edge of a nucleus."""
_LEAST_OF_STEP = 0.12
"""A rise below this share of the step across the circle is only a corner of that step."""
_LEAST_SIGMA_Z = 0.6
_Z_LEEWAY = 3
"""A spot that the microscope stretched falls more slowly along Z, by up to this factor."""
_NOISE_ROWS = 256


class Peaks(NamedTuple):
    places: Array
    """Shaped (peaks, 3): the index along Z, Y and X."""
    centres: Array
    """The same, to a fraction of a pixel."""
    heights: Array
    """In the image's values; for a Gaussian spot of the size sought, about its amplitude."""

    def select(self, kept: Array) -> "Peaks":
        return Peaks(*(part[kept] for part in self))


@dataclass(frozen=True)
class Scene:
    """One plane or Z-stack, turned so that its spots are high."""

    pixels: Array
    """Finite float32, along Z, Y and X."""
    counts: Bools | None
    """Where spots are sought; ``None`` for everywhere."""
    spacing: tuple[float, float, float]
    least_noise: float
    """That of rounding to whole numbers."""

    @classmethod
    def of(
        cls,
        stack: Array,
        counts: Bools | None,
        spacing: tuple[float, float, float],
        *,
        are_high: bool,
    ) -> "Scene":
        is_finite = np.isfinite(stack)
        if not is_finite.all():
            stack, counts = _filled(stack, is_finite), is_finite & (counts is None or counts)
        pixels = stack.astype(np.float32)
        pixels -= pixels.min()
        least = 0.0 if stack.dtype.kind == "f" else math.sqrt(1 / 12)
        return cls(pixels if are_high else -pixels, counts, spacing, least)

    def sigmas(self, sigma: float) -> tuple[float, float, float]:
        depth, height, _ = self.spacing
        along_z = max(sigma / depth, _LEAST_SIGMA_Z) if len(self.pixels) > 1 else 0
        return along_z, sigma / height, sigma

    def smoothed(self, sigma: float) -> Array:
        from scipy import ndimage

        along_z, down, across = self.sigmas(sigma)
        smooth = np.empty_like(self.pixels)
        for z, plane in enumerate(self.pixels):
            smooth[z] = blurred_precisely(plane, (down, across), dtype=np.float32)
        return ndimage.gaussian_filter1d(smooth, along_z, 0, truncate=3) if along_z else smooth

    def gain(self) -> float:
        """Undoes what the blur and the circle take from a spot's height."""
        return float(2 ** (1.5 if len(self.pixels) > 1 else 1) / (1 - math.exp(-(_RADIUS**2) / 4)))

    def extremes(self, sigma: float) -> tuple[Peaks, Array]:
        """The peaks, and the depths of the dips, which show what noise and texture alone can do."""
        smooth, (_, down, across) = self.smoothed(sigma), self.sigmas(sigma)
        turns = np.arange(_POINTS) * 2 * np.pi / _POINTS
        circle = _RADIUS * np.array([down * np.sin(turns), across * np.cos(turns)]).T
        response, found = np.empty_like(smooth), []
        _laplacian(smooth, float(down / across) ** 2, response)
        signs = np.zeros(smooth.shape, np.int8)
        _mark_extremes(response, signs)
        if self.counts is not None:
            signs *= self.counts
        for sign in (1, -1):
            places = np.transpose(np.unravel_index(np.flatnonzero(signs == sign), signs.shape))
            rises = np.empty(len(places))
            _rises(smooth, np.ascontiguousarray(places), circle, sign, _GROUNDS[sign], rises)
            rises = np.minimum(rises, _Z_LEEWAY * self._rises_along_z(smooth, places, sigma, sign))
            rises /= self._border_gain(places, sigma)
            found.append((places[rises > 0], rises[rises > 0] * self.gain()))
        (places, heights), (_, depths) = found
        return Peaks(places, _refined(response, places), heights), depths

    def _rises_along_z(self, smooth: Array, places: Array, sigma: float, sign: int) -> Array:
        """The top of a nucleus is a spot in its slice, but stands above nothing that lies under it."""
        (z, y, x), step = places.T, math.ceil(4 * self.sigmas(sigma)[0])
        rises = np.full(len(places), np.inf)
        for other in (z - step, z + step) if step else ():
            within = other.clip(0, len(smooth) - 1)
            rise = sign * (smooth[z, y, x] - smooth[within, y, x])
            np.minimum(rises, rise, out=rises, where=within == other)
        return rises

    def _border_gain(self, places: Array, sigma: float) -> Array:
        """The blur mirrors the image at its border, and so averages less noise away there."""
        inward = np.minimum(places + 0.5, np.subtract(self.pixels.shape, 0.5) - places)
        gains: Array = np.sqrt(1 + np.exp(-((inward / np.maximum(self.sigmas(sigma), 1e-3)) ** 2)))
        return np.asarray(gains.prod(1))

    def noise(self, sigma: float) -> float:
        """The SD that pixel noise gives a height. Unlike the dips, it survives clipping at zero."""
        plane = self.pixels[len(self.pixels) // 2]
        if min(plane.shape) < 3:
            return 0.0
        rows = np.arange(1, len(plane) - 1)[:: len(plane) // _NOISE_ROWS + 1]
        bends = np.abs(np.diff(plane[rows - 1] - 2 * plane[rows] + plane[rows + 1], 2))
        if self.counts is not None:
            bends = bends[self.counts[len(self.pixels) // 2][rows, 1:-1]]
        bends = bends[bends > 0]  # Padding, and what is masked or clipped, has no noise to show.
        spread = float(np.percentile(bends, 68.3)) / 6 if bends.size else 0.0
        averaged = math.prod(2 * math.sqrt(math.pi) * s for s in self.sigmas(sigma) if s)
        return max(spread, self.least_noise) * self.gain() / math.sqrt(averaged)


def _filled(stack: Array, is_finite: Bools) -> Array:
    """With its nearest value in each gap, whose edge then makes no step."""
    from scipy.ndimage import distance_transform_edt

    if not is_finite.any():
        return np.zeros_like(stack)
    nearest = distance_transform_edt(~is_finite, return_distances=False, return_indices=True)
    filled: Array = stack[tuple(nearest)]
    return filled


def _refined(response: Array, places: Array) -> Array:
    """The top of the parabola through each peak and its two neighbours along each axis."""
    centres, last = places.astype(np.float64), np.subtract(response.shape, 1)
    for axis, step in enumerate(np.eye(3, dtype=np.intp)):
        low, top, high = (response[tuple((places + n * step).clip(0, last).T)] for n in (-1, 0, 1))
        is_inner = (places[:, axis] > 0) & (places[:, axis] < last[axis]) & (2 * top > low + high)
        centres[is_inner, axis] += (high - low)[is_inner] / (4 * top - 2 * (low + high))[is_inner]
    return centres


@kernel
def _laplacian(smooth: Array, weight_down: float, out: Array) -> None:
    """Negated, and within each slice: a microscope stretches a spot along Z."""
    depth, height, width = smooth.shape
    for z in range(depth):
        for y in range(height):
            above, row, below = (
                smooth[z, max(y - 1, 0)],
                smooth[z, y],
                smooth[z, min(y + 1, height - 1)],
            )
            for x in range(width):
                twice = row[x] + row[x]
                across = twice - row[max(x - 1, 0)] - row[min(x + 1, width - 1)]
                out[z, y, x] = across + weight_down * (twice - above[x] - below[x])


@kernel
def _mark_extremes(response: Array, signs: Array) -> None:
    """1 on positive maxima and -1 on negative minima. Of equal neighbours, the first counts."""
    depth, height, width = response.shape
    for z in range(depth):
        for y in range(height):
            row = response[z, y]
            for x in range(width):
                sign = 1 if row[x] > 0 else -1
                value = sign * row[x]
                beside = max(sign * row[max(x - 1, 0)], sign * row[min(x + 1, width - 1)])
                if value == 0 or beside > value:
                    continue
                own, is_top = (z * height + y) * width + x, True
                for k in range(max(z - 1, 0), min(z + 2, depth)):
                    for j in range(max(y - 1, 0), min(y + 2, height)):
                        for i in range(max(x - 1, 0), min(x + 2, width)):
                            other, is_earlier = (
                                sign * response[k, j, i],
                                (k * height + j) * width + i < own,
                            )
                            is_top &= other < value or (other == value and not is_earlier)
                if is_top:
                    signs[z, y, x] = sign


@kernel
def _rises(
    smooth: Array, places: Array, circle: Array, sign: int, quantile: float, out: Array
) -> None:
    _, height, width = smooth.shape
    around = np.empty(len(circle))
    for index in range(len(places)):
        plane, y, x = smooth[places[index, 0]], places[index, 1], places[index, 2]
        count = 0
        for point in range(len(circle)):
            j, i = y + round(circle[point, 0]), x + round(circle[point, 1])
            if 0 <= j < height and 0 <= i < width:
                value, at = sign * plane[j, i], count
                while at and around[at - 1] > value:
                    around[at] = around[at - 1]
                    at -= 1
                around[at], count = value, count + 1
        out[index] = 0
        if count:
            ground = around[int(quantile * (count - 1))]
            rise = sign * plane[y, x] - ground
            if rise > _LEAST_OF_STEP * (ground - around[0]):
                out[index] = rise
