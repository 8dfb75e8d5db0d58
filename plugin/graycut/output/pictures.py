"""Small pictures for people: thumbnails with outlines, and sheets of several."""

import math
from collections.abc import Sequence

import numpy as np

from graycut.core.arrays import Array, Bytes

THUMBNAIL_SIZE = 240

_OUTLINE = (255, 64, 160)


def resized(plane: Array, size: int) -> Array:
    """The plane with its longer side ``size`` pixels long, by nearest neighbours."""
    rows, columns = nearest(plane.shape, size)
    sample: Array = plane[rows][:, columns]
    return sample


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
    sample = resized(plane, size).astype(np.float64)
    finite = sample[np.isfinite(sample)]
    low, high = np.percentile(finite, (0.2, 99.8)) if len(finite) else (0, 0)
    shade = np.nan_to_num((sample - low) / (high - low or 1)).clip(0, 1)
    grey = np.rint(255 * (1 - shade if inverted else shade)).astype(np.uint8)
    picture = np.repeat(grey[..., None], 3, axis=-1)
    if labels is not None:
        classes = resized(labels, size)
        picture[1:][classes[1:] != classes[:-1]] = _OUTLINE
        picture[:, 1:][classes[:, 1:] != classes[:, :-1]] = _OUTLINE
    return picture


def sheet(pictures: Sequence[Bytes], columns: int) -> Bytes:
    """RGB pictures in a grid on white."""
    height, width = (max(picture.shape[axis] for picture in pictures) for axis in (0, 1))
    columns = min(columns, len(pictures))
    grid = np.full((math.ceil(len(pictures) / columns) * height, columns * width, 3), 255, np.uint8)
    for index, picture in enumerate(pictures):
        top, left = index // columns * height, index % columns * width
        grid[top : top + picture.shape[0], left : left + picture.shape[1]] = picture
    return grid
