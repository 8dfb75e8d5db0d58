"""Writes OME-Zarr label images band by band, in version 0.4, which the most readers open."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from graycut._support.extras import import_zarr
from graycut._support.files import writing_folder
from graycut.core.arrays import Array
from graycut.core.images import ImageInfo
from graycut.core.tiles import pieces
from graycut.core.units import MICROMETRES, OME_NAMES, SECONDS
from graycut.errors import OutputError
from graycut.output.products import NamedImage

CHUNK = 1024
_SMALLEST_LEVEL = 256
_VERSION = "0.4"
_CREATOR = {"name": "graycut"}


def check_can_write() -> Any:
    return import_zarr("Writing OME-Zarr", OutputError)


def is_foreign(path: Path) -> bool:
    """Whether this is a folder of someone else's, such as a mask that the user converted."""
    with suppress(OSError, ValueError, AttributeError):
        if json.loads((path / ".zattrs").read_bytes()).get("_creator") == _CREATOR:
            return False
    return path.is_dir()


def check_not_foreign(path: Path) -> None:
    if is_foreign(path):
        raise OutputError(f"{path} was not written by graycut; move it or use another folder.")


def write_labels(path: Path, image: NamedImage) -> None:
    """Each level takes every second row and column of the last, so that labels are never mixed."""
    zarr, info = check_can_write(), image.layout
    check_not_foreign(path)
    stack_axes = [axis for axis in "TCZ" if axis in info.axes]
    lengths = {"T": info.frames, "C": info.channels, "Z": info.slices}
    strides = [1]
    while max(info.height, info.width) > strides[-1] * _SMALLEST_LEVEL:
        strides.append(2 * strides[-1])
    with writing_folder(path) as partial:
        attributes = _metadata(info, [*stack_axes, "Y", "X"], strides, path.name)
        group = zarr.create_group(partial, zarr_format=2, attributes=attributes)
        levels = {}
        for level, stride in enumerate(strides):
            plane = [-(-side // stride) for side in (info.height, info.width)]
            levels[stride] = group.create_array(
                str(level),
                shape=(*(lengths[axis] for axis in stack_axes), *plane),
                chunks=(*[1] * len(stack_axes), *(min(side, CHUNK) for side in plane)),
                dtype=image.dtype,
                fill_value=0,
                compressors={"id": "blosc", "cname": "zstd", "clevel": 1, "shuffle": 1},
                chunk_key_encoding={"name": "v2", "separator": "/"},
            )
        for index, top, pixels in _bands(image):
            place = dict(zip("TZC", map(int, np.unravel_index(index, info.shape[:3])), strict=True))
            for stride, array in levels.items():
                kept, y = pixels[-top % stride :: stride, ::stride], -(-top // stride)
                array[*(place[axis] for axis in stack_axes), y : y + len(kept)] = kept


def _bands(image: NamedImage) -> Iterator[tuple[int, int, Array]]:
    """The index of a plane, a top row, and a band of whole rows from there on."""
    if image.box is None:
        for index, (plane, convert) in enumerate(image.planes()):
            yield index, 0, convert(plane) if convert else plane
        return
    for index in range(image.layout.plane_count):
        for box in pieces(image.layout, (CHUNK, image.layout.width)):
            yield index, box[0].start, image.box(index, box)


def _metadata(info: ImageInfo, axes: list[str], strides: list[int], name: str) -> dict[str, Any]:
    scale = info.scale
    interval = scale.frame_interval
    steps = {"Z": scale.pixel_depth, "Y": scale.pixel_height, "X": scale.pixel_width}
    offsets = zip("XYZ", scale.origin, scale.centre_shift, strict=True)
    starts = {axis: float(f"{(shift - at) * steps[axis]:.14g}") for axis, at, shift in offsets}
    units = {"Z": scale.z_unit or scale.unit, "Y": scale.y_unit or scale.unit, "X": scale.unit}
    units = {axis: unit for axis, unit in units.items() if unit in MICROMETRES}
    if interval:
        steps["T"] = interval
        units |= {"T": scale.time_unit} if scale.time_unit in SECONDS else {}

    def described(axis: str) -> dict[str, str]:
        own = {"name": axis.lower(), "type": {"T": "time", "C": "channel"}.get(axis, "space")}
        return own | {"unit": OME_NAMES[units[axis]]} if axis in units else own

    def transforms(stride: int) -> list[dict[str, Any]]:
        sizes = [float(steps.get(axis, 1)) * (stride if axis in "YX" else 1) for axis in axes]
        shift = [starts.get(axis, 0.0) for axis in axes]
        moved = [{"type": "translation", "translation": shift}] if any(shift) else []
        return [{"type": "scale", "scale": sizes}, *moved]

    multiscale = {
        "version": _VERSION,
        "name": name.removesuffix(".ome.zarr"),
        "type": "nearest",
        "axes": list(map(described, axes)),
        "datasets": [
            {"path": str(level), "coordinateTransformations": transforms(stride)}
            for level, stride in enumerate(strides)
        ],
    }
    return {"multiscales": [multiscale], "image-label": {"version": _VERSION}, "_creator": _CREATOR}
