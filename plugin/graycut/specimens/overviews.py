"""A small copy of a plane, made in bounded memory, in which a specimen is looked for."""

import numpy as np

from graycut.core.arrays import Array, both
from graycut.core.images import Image, ImageInfo, Position
from graycut.core.tiles import Piece, pieces

_SAMPLES = 8
"""So many pixels along a block's side tell its mean well enough."""


def step_for(info: ImageInfo, side: int) -> int:
    """The side of the blocks that leave about ``side`` x ``side`` of them, or fewer."""
    return int(np.ceil(np.sqrt(info.height * info.width) / side))


def overview(image: Image, position: Position, step: int) -> Array:
    """The mean of each block of pixels; NaN where a block holds no data."""
    info, stride = image.info, max(1, step // _SAMPLES)
    sums, counts = np.zeros((2, -(-info.height // step), -(-info.width // step)))
    whole = slice(0, info.height), slice(0, info.width)
    boxes = pieces(info) if info.tile and info.is_large else [whole]
    for box in boxes if image.is_acquired(position) else ():
        part = image if box == whole else Piece(image, box)
        taken = tuple(slice(-side.start % stride, None, stride) for side in box)
        values, valid = part.plane(position)[taken], part.unmasked(position)
        if not values.size:
            continue
        valid = None if valid is None else valid[taken]
        if values.dtype.kind == "f":
            valid = both(valid, np.isfinite(values))
        (rows, tops, heights), (columns, lefts, widths) = (
            np.unique(np.arange(side.start, side.stop)[own] // step, True, return_counts=True)
            for side, own in zip(box, taken, strict=True)
        )
        blocks = np.ix_(rows, columns)
        sums[blocks] += _summed(
            values if valid is None else np.where(valid, values, 0), tops, lefts
        )
        counts[blocks] += (
            np.outer(heights, widths) if valid is None else _summed(valid, tops, lefts)
        )
    return np.divide(sums, counts, out=np.full_like(sums, np.nan), where=counts > 0)


def filled(plane: Array) -> Array:
    """Each NaN replaced by the nearest value, so that missing data make no edge."""
    from scipy.ndimage import distance_transform_edt

    missing = np.isnan(plane)
    if missing.all() or not missing.any():
        return np.nan_to_num(plane)
    nearest: Array = plane[tuple(distance_transform_edt(missing, None, False, True))]
    return nearest


def _summed(values: Array, tops: Array, lefts: Array) -> Array:
    bands = np.array([band.sum(0, np.float64) for band in np.split(values, tops[1:])])
    return np.add.reduceat(bands, lefts, 1)
