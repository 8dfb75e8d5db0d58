"""One way up for a picture and for all its flips and turns, so that they are sampled alike."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.registry import Volume


class Orientation(NamedTuple):
    down: int
    across: int
    is_transposed: bool

    def upright(self, plane: Array) -> Array:
        flipped = plane[:: self.down, :: self.across]
        return flipped.T if self.is_transposed else flipped

    def as_stored(self, upright: Array) -> Array:
        return (upright.T if self.is_transposed else upright)[:: self.down, :: self.across]

    def of_volume(self, volume: Volume) -> Volume:
        def valid(z: int) -> Bools | None:
            return None if (own := volume.valid(z)) is None else self.upright(own)

        return replace(volume, plane=lambda z: self.upright(volume.plane(z)), valid=valid)


def orientation_of(plane: Array) -> Orientation:
    """Upright, the centre of mass lies below the middle, and less far to the right of it."""
    return orientation_by_sums(np.einsum("yx->y", plane), np.einsum("yx->x", plane))


def orientation_by_sums(of_rows: Array, of_columns: Array) -> Orientation:
    down, across = (
        float((sums * np.linspace(-1, 1, len(sums))).sum()) for sums in (of_rows, of_columns)
    )
    return Orientation(-1 if down < 0 else 1, -1 if across < 0 else 1, abs(across) > abs(down))
