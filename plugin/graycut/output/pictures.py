"""Small pictures for people: thumbnails with outlines, and sheets of several."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from graycut.core.arrays import Array, Bytes

THUMBNAIL_SIZE = 240

_OUTLINE = 1
"""The index that the outlines take from the greys: its own is too near black to be missed."""

PALETTE = np.repeat(np.arange(256, dtype=np.uint8)[:, None], 3, axis=1)
PALETTE[_OUTLINE] = 255, 64, 160

_SHOWN_RANGE = np.array([0.002, 0.998])


def resized(plane: Array, size: int) -> Array:
    """The plane with its longer side ``size`` pixels long, by nearest neighbours."""
    if plane.flags.c_contiguous:
        return plane.take(_places(plane.shape, size))
    rows, columns = nearest(plane.shape, size)
    sample: Array = plane[rows][:, columns]
    return sample


@functools.lru_cache(4)
def _places(shape: tuple[int, ...], size: int) -> Array:
    rows, columns = nearest(shape, size)
    places: Array = rows[:, None] * shape[1] + columns
    return places


def nearest(shape: Sequence[int], size: int) -> tuple[Array, Array]:
    """The rows and columns that ``resized`` takes."""
    scale = size / max(shape)
    rows, columns = (
        np.minimum((np.arange(max(1, round(length * scale))) + 0.5) / scale, length - 1).astype(int)
        for length in shape
    )
    return rows, columns


def thumbnail(plane: Array, labels: Array | None, size: int, *, inverted: bool = False) -> Bytes:
    """The plane resized and contrast stretched, with the borders of its classes or objects drawn in."""
    picture: Bytes = PALETTE[indexed_thumbnail(plane, labels, size, inverted=inverted)]
    return picture


def indexed_thumbnail(
    plane: Array, labels: Array | None, size: int, *, inverted: bool = False
) -> Bytes:
    """The thumbnail as indices into ``PALETTE``."""
    sample = resized(plane, size)
    if sample.dtype in (np.uint8, np.uint16):  # Shade each level once, and not each pixel.
        ranks = np.bincount(sample.ravel()).cumsum()
        low, high = _range_of(sample.size, lambda at: ranks.searchsorted(at, "right"))
        picture = _greys(np.arange(len(ranks), dtype=np.float64), low, high, inverted).take(sample)
    else:
        values = sample.astype(np.float64)
        ordered = np.sort(values[np.isfinite(values)])
        low, high = _range_of(len(ordered), ordered.take) if len(ordered) else (0, 0)
        picture = _greys(np.where(np.isnan(values), low, values), low, high, inverted)
    if labels is not None:
        classes = resized(labels, size)
        picture[1:][classes[1:] != classes[:-1]] = _OUTLINE
        picture[:, 1:][classes[:, 1:] != classes[:, :-1]] = _OUTLINE
    return picture


def _range_of(count: int, value_at: Callable[[Array], Array]) -> tuple[float, float]:
    """The quantiles that become black and white, from the values at ranks among ``count``."""
    share, rank = np.modf(_SHOWN_RANGE * (count - 1))
    below, above = value_at(np.minimum([rank, rank + 1], count - 1).astype(np.intp))
    low, high = below + share * (above - below)
    return low, high


def _greys(values: Array, low: float, high: float, inverted: bool) -> Bytes:
    shade = ((values - low) / (high - low or 1)).clip(0, 1)
    greys: Bytes = np.rint(255 * (1 - shade if inverted else shade)).astype(np.uint8)
    greys[greys == _OUTLINE] = 0
    return greys


def sheet(pictures: Sequence[Bytes], columns: int, white: int = 255) -> Bytes:
    """RGB or indexed pictures in a grid on white."""
    if len(pictures) == 1:
        return pictures[0]
    height, width = (max(picture.shape[axis] for picture in pictures) for axis in (0, 1))
    columns = min(columns, len(pictures))
    shape = math.ceil(len(pictures) / columns) * height, columns * width, *pictures[0].shape[2:]
    grid = np.full(shape, white, np.uint8)
    for index, picture in enumerate(pictures):
        top, left = index // columns * height, index % columns * width
        grid[top : top + picture.shape[0], left : left + picture.shape[1]] = picture
    return grid
