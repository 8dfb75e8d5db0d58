"""Whether an image, and what was found in it, look like a model's examples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.models import features

FAMILIAR = 0.99
"""The share of the examples' pixels that count as familiar."""
_BUSY = 0.8
_SIDE, _SAMPLE = 320, 4096


class Likeness(NamedTuple):
    """An ellipsoid around some pixels' features. A sample of those is shaped (features, pixels)."""

    centre: Array
    whitening: Array
    """Scaled so that a familiar pixel comes out shorter than 1."""

    @classmethod
    def of(cls, samples: Sequence[Array]) -> "Likeness":
        seen = np.hstack(samples).astype(np.float64)
        centre = seen.mean(axis=1)
        spread = (seen - centre[:, None]) @ (seen - centre[:, None]).T / seen.shape[1]
        whitening = np.linalg.inv(np.linalg.cholesky(spread + 0.01 * np.eye(len(seen))))
        lengths = np.linalg.norm(whitening @ (seen - centre[:, None]), axis=0)
        scaled = whitening / max(float(np.quantile(lengths, FAMILIAR)), 1.0)
        return cls(centre.astype(np.float32), scaled.astype(np.float32))

    def strange_share(self, sample: Array) -> float:
        offsets = sample - self.centre[:, None]
        return float(np.mean(np.linalg.norm(self.whitening @ offsets, axis=0) > 1))

    def distance(self, sample: Array) -> float:
        """Of the sample's mean."""
        return float(np.linalg.norm(self.whitening @ (sample.mean(axis=1) - self.centre)))


class Window(NamedTuple):
    """The features of a part of an image, which stands for the whole."""

    seen: list[Array]
    corner: Array

    @classmethod
    def of(cls, planes: Array, mixture: Array, middle: Array | None = None) -> "Window":
        """Of normalised planes, around a (row, column)."""
        shape = np.array(planes.shape[1:])
        corner = (shape // 2 if middle is None else middle) - _SIDE // 2
        top, left = corner = corner.clip(0, np.maximum(shape - _SIDE, 0))
        return cls(
            features.of_image(planes[:, top : top + _SIDE, left : left + _SIDE], mixture), corner
        )

    def busiest(self) -> Array:
        texture = self.seen[features.TEXTURE]
        return sample_of(self.seen, np.flatnonzero(texture >= np.quantile(texture, _BUSY)))

    def holds(self, places: Array) -> Array:
        """Which of the image's pixels, shaped (pixels, 2)."""
        own = places - self.corner
        return np.asarray(((own >= 0) & (own < self.seen[0].shape)).all(axis=1))

    def at(self, places: Array) -> Array:
        rows, columns = (places - self.corner).T
        return sample_of(self.seen, rows * self.seen[0].shape[1] + columns)


def around(points: Array) -> Array:
    """The nine pixels at each (row, column), which stand for a clicked object."""
    return np.asarray(points[:, None] + np.argwhere(np.ones((3, 3))) - 1).reshape(-1, 2)


def sample_of(seen: Sequence[Array], places: Array) -> Array:
    return np.array([own.take(places[:: len(places) // _SAMPLE + 1]) for own in seen])
