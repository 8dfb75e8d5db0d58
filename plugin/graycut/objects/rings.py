"""The band around each object that stands for its cytoplasm."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array, Bools

EDGE = 2
"""The pixels on each side of an outline that the microscope's blur mixes; along Z, one slice."""


class _Part(NamedTuple):
    places: Array
    """Flat indices."""
    owners: Array


@dataclass(frozen=True)
class Rings:
    count: int
    band: _Part
    clear_band: _Part
    """Without the pixels near any outline."""
    core: _Part
    """The objects, likewise."""

    @classmethod
    def around(
        cls,
        labels: Array,
        count: int,
        inside: Bools | None,
        spacing: tuple[float, ...],
        width: float,
    ) -> "Rings":
        """``labels`` has the objects from 1 along Z, Y and X. A pixel goes to the nearest of them."""
        from scipy import ndimage

        taken, own = labels > 0, slice(None) if len(labels) > 1 else 0
        distances, nearest = ndimage.distance_transform_edt(
            ~taken[own], spacing[-taken[own].ndim :], return_indices=True
        )
        is_band = ~taken & (distances <= width * (1 + 1e-9))
        is_band &= True if inside is None else inside
        places = np.flatnonzero(is_band)
        band = _Part(places, labels[own][tuple(axis.ravel()[places] for axis in nearest)] - 1)
        edge = np.zeros((3, 2 * EDGE + 1, 2 * EDGE + 1), np.bool_)
        edge[1] = np.hypot(*np.indices(edge.shape[1:]) - EDGE) <= EDGE + 0.25
        edge[:, EDGE, EDGE] = True
        is_clear = ~ndimage.binary_dilation(taken, edge).ravel()[places]
        core = np.flatnonzero(ndimage.binary_erosion(taken, edge, border_value=1))
        clear_band = _Part(places[is_clear], band.owners[is_clear])
        return cls(count, band, clear_band, _Part(core, labels.ravel()[core] - 1))

    def means(self, part: _Part, stack: Array) -> Array:
        """For each object; NaN where it has no finite pixel in the part."""
        return self._means(part, stack.ravel()[part.places])

    def spreads(self, part: _Part, stack: Array) -> Array:
        """The SD of each object's pixels in the part."""
        values = stack.ravel()[part.places]
        squares = (values - self._means(part, values)[part.owners]) ** 2
        return np.asarray(np.sqrt(self._means(part, squares)))

    def pixels(self, part: _Part) -> Array:
        return np.bincount(part.owners, minlength=self.count)

    def _means(self, part: _Part, values: Array) -> Array:
        owners, values = part.owners[np.isfinite(values)], values[np.isfinite(values)]
        pixels = np.bincount(owners, minlength=self.count)
        return np.where(pixels, np.bincount(owners, values, self.count) / pixels.clip(1), np.nan)
