"""Whether an image looks like those that a model was learnt from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.models import features

FAMILIAR = 0.99
"""The share of the examples' busy pixels that count as familiar."""
_BUSY = 0.8
_SIDE, _SAMPLE = 320, 4096


class Likeness(NamedTuple):
    """An ellipsoid around the features of the examples' busiest pixels, which are on the objects."""

    centre: Array
    whitening: Array
    """Scaled so that a familiar pixel comes out shorter than 1."""

    @classmethod
    def of(cls, images: Sequence[Array], mixture: Array) -> "Likeness":
        """``images`` are normalised planes."""
        seen = np.hstack([_busiest(planes, mixture) for planes in images]).astype(np.float64)
        centre = seen.mean(axis=1)
        spread = (seen - centre[:, None]) @ (seen - centre[:, None]).T / seen.shape[1]
        whitening = np.linalg.inv(np.linalg.cholesky(spread + 0.01 * np.eye(len(seen))))
        lengths = np.linalg.norm(whitening @ (seen - centre[:, None]), axis=0)
        scaled = whitening / max(float(np.quantile(lengths, FAMILIAR)), 1.0)
        return cls(centre.astype(np.float32), scaled.astype(np.float32))

    def strange_share(self, planes: Array, mixture: Array) -> float:
        offsets = _busiest(planes, mixture) - self.centre[:, None]
        return float(np.mean(np.linalg.norm(self.whitening @ offsets, axis=0) > 1))


def _busiest(planes: Array, mixture: Array) -> Array:
    """Of the middle of the image; shaped (features, pixels)."""
    middle = (slice(max(0, (n - _SIDE) // 2), (n + _SIDE) // 2) for n in planes.shape[1:])
    seen = features.of_image(planes[:, *middle], mixture)
    texture = seen[features.TEXTURE].ravel()
    places = np.flatnonzero(texture >= np.quantile(texture, _BUSY))
    return np.array([own.take(places[:: len(places) // _SAMPLE + 1]) for own in seen])
