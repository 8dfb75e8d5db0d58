"""Objects with the pixels around them, which say how far each stands above its surroundings."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from graycut.core.arrays import Array
from graycut.objects.layout import Space
from graycut.objects.shapes import Shapes


@dataclass(frozen=True)
class Surroundings:
    space: Space
    plane: Callable[[int], Array]
    is_ground: Callable[[int, Array, Array], Array]
    """Whether the pixels of a slice at these rows and columns count, and are no foreground."""
    sign: int
    """1 where the objects are high and -1 where they are low; 0 if they are a class in between."""

    def grounds(self, shapes: Shapes, gap: float) -> Array:
        """The mean of the ground that lies ``gap`` pixels to the left and right of each object."""
        sums, counts, owners = np.zeros(len(shapes)), np.zeros(len(shapes)), shapes.owners
        order, step = np.argsort(shapes.z, kind="stable"), max(2, round(gap))
        slices, firsts = np.unique(shapes.z[order], return_index=True)
        for z, runs in zip(slices.tolist(), np.split(order, firsts[1:]), strict=False):
            pixels, rows, names = (
                self.plane(z),
                np.tile(shapes.y[runs], 2),
                np.tile(owners[runs], 2),
            )
            columns = np.concatenate([shapes.start[runs] - step, shapes.stop[runs] - 1 + step])
            columns = columns.clip(0, pixels.shape[1] - 1)
            values = pixels[rows, columns].astype(np.float64)
            is_free = self.is_ground(z, rows, columns) & np.isfinite(values)
            sums += np.bincount(names[is_free], values[is_free], len(shapes))
            counts += np.bincount(names[is_free], minlength=len(shapes))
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
