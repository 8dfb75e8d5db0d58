"""Brings a plane to the size and the brightness that a model works at."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.images import Box
from graycut.filters.background import fill_gaps
from graycut.filters.gaussian import blurred
from graycut.filters.planes import binned, enlarged

CONTRAST_QUANTILE = 0.98
"""Of an image's details, so objects need cover only a few percent of it."""
_SAMPLE = 2**18


class Levels(NamedTuple):
    """Of each channel."""

    origins: Array
    ranges: Array
    noises: Array


def resized(plane: Array, shape: Sequence[int], box: Box = (slice(None), slice(None))) -> Array:
    """As float32: averaged where it shrinks, and interpolated where it grows. Only ``box`` is made."""
    from PIL import Image

    plane = np.ascontiguousarray(plane, np.float32)
    if plane.shape == tuple(shape):
        return plane[box]
    (top, bottom, _), (left, right, _) = (own.indices(n) for own, n in zip(box, shape, strict=True))
    down, across = np.divide(plane.shape, shape)
    part = (
        left * across,
        top * down,
        min(right * across, plane.shape[1]),
        min(bottom * down, len(plane)),
    )
    picture = Image.fromarray(plane).resize(
        (right - left, bottom - top), Image.Resampling.BILINEAR, part
    )
    return np.array(picture)


def zoomed_shape(shape: Sequence[int], zoom: float) -> tuple[int, int]:
    return max(1, round(shape[0] * zoom)), max(1, round(shape[1] * zoom))


def zoomed(channels: Sequence[Array] | Array, zoom: float, valid: Bools | None = None) -> Array:
    """Shaped (channels, rows, columns). A pixel without data takes the nearest one's value."""
    out = np.empty((len(channels), *zoomed_shape(channels[0].shape, zoom)), np.float32)
    for plane, target in zip(channels, out, strict=True):
        known = valid
        if plane.dtype.kind == "f" and not (finite := np.isfinite(plane)).all():
            known = finite if valid is None else finite & valid
        if known is not None and not known.any():
            target[...] = 0
            continue
        # An offset far above the contrast would use up the digits of a float32.
        offset = plane.flat[0 if known is None else int(known.argmax())]
        with np.errstate(all="ignore"):
            exact = np.subtract(plane, offset, dtype=np.result_type(plane, np.float32))
            near = exact.astype(np.float32, copy=False).clip(-1e30, 1e30)
        target[...] = resized(fill_gaps(near, known), target.shape)
    return out


def levels_of(planes: Array) -> Levels:
    """Of ``zoomed`` planes."""
    found = []
    for plane in planes:
        size = int(math.sqrt(plane.size / _SAMPLE)) + 1
        near = blurred(plane, 1)
        details = np.abs(
            near - enlarged(blurred(binned(near, 4), 2), 4, slice(0, len(plane)), plane.shape[1])
        )[::size, ::size]
        rows = plane[::size]
        noise = np.abs(np.diff(rows, 2)).mean(dtype=np.float64) / 2 if plane.shape[1] > 2 else 0
        contrast = 3 * float(np.quantile(details, CONTRAST_QUANTILE) or details.max())
        found.append((np.median(rows[:, ::size]), contrast, noise))
    return Levels(*np.transpose(found))


def normalise(planes: Array, levels: Levels, least: Array, is_colour: bool) -> None:
    """In place, to a median of 0 and a range of 1, whatever the camera's gain and offset.

    The range is taken as ``least`` times the noise or more, or an empty field's noise would be
    stretched to the contrast of objects. Colours share one range, which keeps their hues.
    """
    units = np.maximum(levels.ranges, least * levels.noises)
    units = np.full(len(units), units.mean()) if is_colour else units
    for plane, origin, unit in zip(planes, levels.origins, units, strict=True):
        plane -= np.float32(origin)
        plane /= np.float32(unit or 1)
        plane.clip(-4, 4, out=plane)
