"""Small neural networks that turn each pixel's features into maps of the objects."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from graycut._support.threads import each
from graycut.core.arrays import Array
from graycut.core.images import Box
from graycut.core.tiles import relative
from graycut.models import features
from graycut.models.one_thread import one_blas_thread

Network = Sequence[Array]
"""Each layer's weights, shaped (outputs, inputs + 1) with the bias last. All but the last rectify."""

_PIXELS_AT_ONCE = 4096
_TILE = 400


class Mapper(NamedTuple):
    """Two rounds of networks; the second also sees the first's maps. A round's networks are averaged."""

    first: Sequence[Network]
    second: Sequence[Network]

    def maps(self, planes: Array, mixture: Array) -> Array:
        """Of normalised planes, tile by tile; shaped (maps, rows, columns)."""
        out = np.empty((len(self.first[0][-1]), *planes.shape[1:]), np.float32)

        def fill(boxes: tuple[Box, Box]) -> None:
            inner, outer = boxes
            seen = features.of_image(planes[:, *outer], mixture)
            seen += features.of_maps(outputs(self.first, seen).mean(axis=0))
            within = relative(inner, outer)
            out[:, *inner] = outputs(self.second, [own[within] for own in seen]).mean(axis=0)

        for boxes in _tiles(planes.shape[1:]):
            fill(boxes)
        return out


def outputs(networks: Sequence[Network], seen: Sequence[Array]) -> Array:
    """Shaped (networks, maps, rows, columns), from 0 to 1."""
    height, width = seen[0].shape
    out = np.empty((len(networks), len(networks[0][-1]), height, width), np.float32)
    step = _PIXELS_AT_ONCE // width + 1

    def fill(top: int) -> None:
        inputs = np.array([own[top : top + step] for own in seen]).reshape(len(seen), -1)
        for network, target in zip(networks, out, strict=True):
            values = inputs
            for layer in network:
                values = layer[:, :-1] @ values
                values += layer[:, -1:]
                np.maximum(values, 0, out=values)
            target[:, top : top + step] = values.reshape(len(values), -1, width)

    with one_blas_thread():
        each(fill, range(0, height, step))
    return np.minimum(out, 1, out=out)


def _tiles(shape: Sequence[int]) -> Iterator[tuple[Box, Box]]:
    """Each with the margin that its features need."""

    def along(length: int) -> list[tuple[slice, slice]]:
        count = 1 if length <= _TILE + 2 * features.REACH else -(-length // _TILE)
        edges = [length * n // count for n in range(count + 1)]
        return [
            (slice(a, b), slice(max(a - features.REACH, 0), min(b + features.REACH, length)))
            for a, b in pairwise(edges)
        ]

    for rows, wider_rows in along(shape[0]):
        for columns, wider_columns in along(shape[1]):
            yield (rows, columns), (wider_rows, wider_columns)
