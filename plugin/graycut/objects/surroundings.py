"""Objects with the pixels around them, which say how far each stands above its surroundings."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from graycut._support.compiled import kernel
from graycut.core.arrays import Array, Bools, as_pixels
from graycut.objects.layout import Space
from graycut.objects.shapes import Shapes

_RUNS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Surroundings:
    space: Space
    plane: Callable[[int], Array]
    ground: Callable[[int], Bools]
    """The pixels of a slice that count, and are no foreground."""
    sign: int
    """1 where the objects are high and -1 where they are low; 0 if they are a class in between."""

    def grounds(self, shapes: Shapes, gap: float) -> Array:
        """The mean of the ground that lies ``gap`` pixels beyond each object's sides, in its plane."""
        sums, counts = totals = np.zeros((2, len(shapes)))
        order, step = np.argsort(shapes.z, kind="stable"), max(2, round(gap))
        slices, firsts = np.unique(shapes.z[order], return_index=True)
        for z, runs in zip(slices.tolist(), np.split(order, firsts[1:]), strict=False):
            pixels, ground = as_pixels(self.plane(z))[0], self.ground(z)
            for first in range(0, len(runs), _RUNS_AT_ONCE):
                own = runs[first : first + _RUNS_AT_ONCE]
                owners = shapes.firsts.searchsorted(own, "right") - 1
                places = np.stack([shapes.y[own], shapes.start[own], shapes.stop[own], owners], 1)
                _sum_grounds(pixels, ground, places.astype(np.int64, copy=False), step, totals)
            del pixels, ground  # Before the next slice's are made.
        grounds = np.divide(sums, counts, out=np.full(len(shapes), np.nan), where=counts > 0)
        return np.where(
            counts > 0, grounds, np.median(grounds[counts > 0]) if counts.any() else np.nan
        )

    def heights(self, values: Array, grounds: Array) -> Array:
        """Of pixels above their grounds; all equal where brightness says nothing."""
        if not self.sign or np.isnan(grounds).any():
            return np.ones(len(values), np.float32)
        heights: Array = np.nan_to_num(self.sign * (values - grounds), posinf=0)
        return heights.clip(0, 1e18).astype(np.float32)


@kernel
def _sum_grounds(pixels: Array, ground: Bools, runs: Array, gap: int, totals: Array) -> None:
    height, width = pixels.shape

    def add(owner: int, y: int, x: int) -> None:
        y, x = min(max(y, 0), height - 1), min(max(x, 0), width - 1)
        if ground[y, x] and np.isfinite(pixels[y, x]):
            totals[0, owner] += pixels[y, x]
            totals[1, owner] += 1

    for run in range(len(runs)):
        y, start, stop, owner = runs[run, 0], runs[run, 1], runs[run, 2], runs[run, 3]
        if start and ground[y, start - 1]:
            add(owner, y, start - gap)
        if stop < width and ground[y, stop]:
            add(owner, y, stop - 1 + gap)
        for way in (-1, 1):
            for x in range(start, stop if 0 <= y + way < height else start):
                if ground[y + way, x]:
                    add(owner, y + way * gap, x)
