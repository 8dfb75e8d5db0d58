"""Hands a result back in PyImageJ's own types, with its axes and its pixel size."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from graycut.core.arrays import Array, to_hyperstack
from graycut.core.images import ImageInfo
from graycut.imagej import imglib

_IMAGEJ2_NAMES = {"X": "X", "Y": "Y", "C": "Channel", "Z": "Z", "T": "Time"}
_PYIMAGEJ_NAMES = {"X": "col", "Y": "row", "C": "ch", "Z": "pln", "T": "t"}


def to_dataset(name: str, pixels: Array, axes: str, layout: ImageInfo, gateway: Any) -> Any:
    if pixels.dtype == np.bool_:
        pixels = np.negative(pixels.view(np.uint8))  # Wraps 1 round to 255.
    lengths = dict(zip("TZCYX", layout.shape, strict=True))
    described = [
        imglib.Axis(_IMAGEJ2_NAMES[letter], lengths[letter], *_spacing(layout, letter))
        for letter in reversed(layout.axes)
    ]
    planes = to_hyperstack(pixels, axes).reshape(-1, layout.height, layout.width)
    return imglib.to_dataset(name, planes, described, gateway)


def to_xarray(
    name: str, pixels: Array, axes: str, layout: ImageInfo, channels: Sequence[int]
) -> Any:
    """``channels`` are those of the source that were segmented, counted from zero."""
    import xarray  # PyImageJ brings it.

    dimensions, coordinates = [], {}
    for letter, length in zip(axes, pixels.shape, strict=True):
        dimension, places = layout.coordinates.get(letter, (_PYIMAGEJ_NAMES[letter], ...))
        if places is not ...:
            if letter == "C" and places is not None:
                places = places[list(channels)]
        else:
            step, unit = _spacing(layout, letter)
            steps = np.array(channels) if letter == "C" else np.arange(length)
            places = dimension, steps * step, {"units": unit} if unit else {}
        dimensions.append(dimension)
        if places is not None:
            coordinates[dimension] = places
    return xarray.DataArray(pixels, coordinates, dimensions, name)


def _spacing(layout: ImageInfo, letter: str) -> tuple[float, str | None]:
    scale = layout.scale
    unit = None if scale.unit in ("pixel", "unit") else scale.unit
    return {
        "X": (scale.pixel_width, unit),
        "Y": (scale.pixel_height, scale.y_unit or unit),
        "Z": (scale.pixel_depth, scale.z_unit or unit),
        "T": (scale.frame_interval, scale.time_unit) if scale.frame_interval else (1.0, None),
    }.get(letter, (1.0, None))
