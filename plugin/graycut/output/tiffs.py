"""Writes ImageJ hyperstack TIFFs plane by plane, or box by box."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import tifffile
from numpy.typing import DTypeLike

from graycut._support.files import writing
from graycut._support.threads import thread_count
from graycut.core.arrays import Array, Bytes
from graycut.core.images import Box, ImageInfo, Scale
from graycut.core.tiles import pieces

_PLAIN_TIFF_BYTES = 2**32 - 2**28
_TILE = 512
_QUEUED_BYTES = 2**23
"""Of tiles that wait to be compressed. tifffile would take hundreds of megabytes."""


def write_tiff(
    path: Path,
    info: ImageInfo,
    planes: Iterator[Array],
    dtype: DTypeLike,
    lut: Bytes | None = None,
    outlines: Sequence[bytes] = (),
) -> None:
    """Write the planes with the dimensions and scale of ``info``. ``lut`` is shaped (3, 256)."""
    with writing(path) as stream:
        _write(stream, info, (np.asarray(plane, dtype) for plane in planes), dtype, lut, outlines)


def write_by_boxes(
    path: Path,
    info: ImageInfo,
    read: Callable[[int, Box], Array],
    dtype: DTypeLike,
    lut: Bytes | None = None,
    outlines: Sequence[bytes] = (),
) -> None:
    """Planes that ImageJ could hold give the file of ``write_tiff``; larger ones a tiled BigTIFF."""

    def parts(tile: tuple[int, int]) -> Iterator[Array]:
        return (read(n, box) for n in range(info.plane_count) for box in pieces(info, tile))

    def tiles() -> Iterator[Array]:
        for part in parts((_TILE, _TILE)):
            for top, left in product(*(range(0, side, _TILE) for side in part.shape)):
                yield part[top : top + _TILE, left : left + _TILE]

    with writing(path) as stream:
        if not info.is_past_limit:
            _write(stream, info, parts((1, info.width)), dtype, lut, outlines)
            return
        _write(
            stream,
            info,
            tiles(),
            dtype,
            lut,
            bigtiff=True,
            tile=(_TILE, _TILE),
            compression="zlib",
            compressionargs={"level": 1},
            maxworkers=thread_count(),
            buffersize=_QUEUED_BYTES,
        )


def _write(
    stream: BinaryIO,
    info: ImageInfo,
    pixels: Iterator[Array],
    dtype: DTypeLike,
    lut: Bytes | None,
    outlines: Sequence[bytes] = (),
    **tiling: Any,
) -> None:
    """Past 4 GB only the first plane of an untiled file gets a page, as in ImageJ's large files."""
    shape, scale, channels = info.shape, info.scale, info.shape[2]
    size = math.prod(shape[:3]) * (math.prod(shape[3:]) * np.dtype(dtype).itemsize + 256)
    metadata = {"axes": "TZCYX", "hyperstack": info.is_hyperstack or None, **_description(scale)}
    if outlines:
        metadata["Overlays"] = list(outlines)
    if lut is not None and channels > 1:
        metadata |= {"mode": "color", "LUTs": [lut] * channels}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(truncating ImageJ file|nonconformant BigTIFF)")
        tifffile.imwrite(
            stream,
            pixels,
            shape=shape,
            dtype=np.dtype(dtype),
            imagej=True,
            truncate=size > _PLAIN_TIFF_BYTES and not tiling,
            colormap=None if lut is None else lut.astype(np.uint16) * 257,
            resolution=(1 / scale.pixel_width, 1 / scale.pixel_height),
            metadata={key: value for key, value in metadata.items() if value is not None},
            **tiling,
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
    if text is None or _tifffile_escapes():
        return text
    codes = np.frombuffer(text.encode("utf-16-le", "surrogatepass"), "<u2").tolist()
    return "".join(chr(c) if 32 <= c < 127 and chr(c) != "\\" else f"\\u{c:04X}" for c in codes)


def _tifffile_escapes() -> bool:
    """Its newer releases do, and would escape an escape again."""
    return "unit=\\u00B5" in tifffile.imagej_description((1, 1), unit="µ")
