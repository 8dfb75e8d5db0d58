"""A part of one plane, binned until its objects are a few pixels wide, on which a count is tested."""

from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.filters.planes import binned, highest
from graycut.objects.fields import Field
from graycut.objects.shapes import Shapes

RADIUS = 5
"""Binning leaves the objects at least this radius."""
_SIDE, _CLOSE_UP = 362, 200


class Sample(NamedTuple):
    signal: Array
    """Float32, with the objects high."""
    labels: Array
    """Float32, for the filters."""
    valid: Bools
    radius: float
    sections: Shapes
    """Of the objects, in the sample's slice and at full size."""


def sample_of(
    field: Field, objects: Shapes, excused: Shapes, sign: int, *, close_up: bool = False
) -> Sample:
    """``excused`` are what the user's filters dropped: neither objects nor things overlooked."""
    z = int(np.bincount(objects.z, objects.stop - objects.start).argmax())
    sections = objects.section(z)
    radius = float(np.sqrt(np.median(sections.pixels) / np.pi))
    size = 1 if close_up else max(1, int(radius / RADIUS))
    side = _SIDE * size if not close_up else _CLOSE_UP
    heads = sections.firsts[:-1]
    height = min(field.shape[0], max(side, side**2 // field.shape[1]))
    width = min(field.shape[1], side**2 // height)
    # Around an object near the middle of all, since the image's own middle may be bare.
    places = np.array([sections.y[heads], sections.start[heads]])
    nearest = np.abs(places - np.median(places, axis=1, keepdims=True)).sum(axis=0).argmin()
    top, left = (
        int(np.clip(at - length // 2, 0, whole - length))
        for at, length, whole in zip(places[:, nearest], (height, width), field.shape, strict=True)
    )
    box = slice(top, top + height), slice(left, left + width)
    pixels, inside = field.plane(z)[box], field.inside(z)
    valid = np.isfinite(pixels) if inside is None else np.isfinite(pixels) & inside[box]
    known = pixels[valid][:: valid.size // 4096 + 1].astype(np.float64)
    origin, unit = (np.median(known), np.ptp(known) or 1) if len(known) else (0, 1)
    signal = (np.where(valid, pixels - origin, 0) * ((sign or 1) / unit)).clip(-1e3, 1e3)
    centres = (
        slice(min(size // 2, height - 1), None, size),
        slice(min(size // 2, width - 1), None, size),
    )
    labels = _painted(sections, z, box)[centres]
    is_out = (~valid | (_painted(excused.section(z), z, box) > 0))[centres]
    small = binned(signal.astype(np.float32), size)[: labels.shape[0], : labels.shape[1]]
    return Sample(
        np.ascontiguousarray(small),
        labels.astype(np.float32),
        highest(is_out.astype(np.float32), 3) == 0,
        radius / size,
        sections,
    )


def _painted(shapes: Shapes, z: int, box: tuple[slice, slice]) -> Array:
    rows, columns = box
    plane = np.zeros((rows.stop - rows.start, columns.stop - columns.start), np.int32)
    shapes.cropped(box)[0].paint(plane, z, 1)
    return plane
