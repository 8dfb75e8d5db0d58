"""Writes ImageJ hyperstack TIFFs plane by plane."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import DTypeLike

from graycut.arrays import Array, Bytes
from graycut.files import writing
from graycut.images import ImageInfo, Scale

_PLAIN_TIFF_BYTES = 2**32 - 2**28


def write_tiff(
    path: Path,
    info: ImageInfo,
    planes: Iterator[Array],
    dtype: DTypeLike,
    lut: Bytes | None = None,
    outlines: Sequence[bytes] = (),
) -> None:
    """Past 4 GB only the first plane gets a page, as in ImageJ's own large files."""
    shape = info.frames, info.slices, info.channels, info.height, info.width
    size = info.plane_count * (info.height * info.width * np.dtype(dtype).itemsize + 256)
    scale = info.scale
    metadata = {"axes": "TZCYX", "hyperstack": info.is_hyperstack or None, **_description(scale)}
    if outlines:
        metadata["Overlays"] = list(outlines)
    if lut is not None and info.channels > 1:
        metadata |= {"mode": "color", "LUTs": [lut] * info.channels}
    with writing(path) as stream, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*truncating ImageJ file")
        tifffile.imwrite(
            stream,
            planes,
            shape=shape,
            dtype=dtype,
            imagej=True,
            truncate=size > _PLAIN_TIFF_BYTES,
            colormap=None if lut is None else lut.astype(np.uint16) * 257,
            resolution=(1 / scale.pixel_width, 1 / scale.pixel_height),
            metadata={key: value for key, value in metadata.items() if value is not None},
        )


def _description(scale: Scale) -> dict[str, Any]:
    """The entries of ImageJ's description that differ from its defaults."""
    plain = Scale()
    is_scaled = (scale.unit, scale.pixel_area, scale.pixel_depth) != (plain.unit, 1, 1)
    return {
        "unit": _escaped(scale.unit) if is_scaled else None,
        "yunit": _escaped(scale.y_unit),
        "zunit": _escaped(scale.z_unit),
        "spacing": scale.pixel_depth if scale.pixel_depth != 1 else None,
        "finterval": scale.frame_interval or None,
        "tunit": _escaped(scale.time_unit) if scale.time_unit != plain.time_unit else None,
        **{f"{axis}origin": at or None for axis, at in zip("xyz", scale.origin, strict=True)},
        "inverty": scale.invert_y or None,
    }


def _escaped(text: str | None) -> str | None:
    """ImageJ reads its description as Java properties, in ASCII."""
    if text is None:
        return None
    return "".join(c if " " <= c <= "~" and c != "\\" else f"\\u{ord(c):04X}" for c in text)
