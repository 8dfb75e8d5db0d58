"""An array as an image, whether it is in memory or comes in chunks. No JVM is involved."""

from dataclasses import replace
from typing import Any

import numpy as np

from graycut.core.arrays import (
    AXES,
    Array,
    Bools,
    as_pixels,
    colour_warnings,
    find_channel_axis,
    to_hyperstack,
)
from graycut.core.chunks import ChunkedArray, as_chunked, computed, with_dims
from graycut.core.images import Image, ImageInfo, Position
from graycut.errors import InputError, OptionError
from graycut.readers.chunk_cache import ChunkCache
from graycut.readers.named_axes import (
    coordinates_of,
    guess_warnings,
    letter_of,
    named_axes,
    scale_of,
)


def array_image(source: object, axes: str | None = None, channel_axis: int | None = None) -> Image:
    if hasattr(source, "group_keys"):
        raise InputError(
            "A Zarr group is no array; pass the path of its folder, or an array in it."
        )
    if (chunked := as_chunked(source)) is None:
        return ArrayImage(source, axes, channel_axis)
    info = describe(with_dims(source), chunked.shape, chunked.dtype, axes, channel_axis)
    return ChunkedImage(chunked, info.array_axes, info)


class ArrayImage(Image):
    def __init__(
        self, source: object, axes: str | None = None, channel_axis: int | None = None
    ) -> None:
        pixels, unmasked = as_pixels(computed(source))
        info = describe(with_dims(source), pixels.shape, pixels.dtype, axes, channel_axis)
        self._pixels = to_hyperstack(pixels, info.array_axes)
        self._unmasked = None if unmasked is None else to_hyperstack(unmasked, info.array_axes)
        super().__init__(info, resident=True)

    def stored_plane(self, position: Position) -> Array:
        plane: Array = self._pixels[position]
        return plane

    def unmasked(self, position: Position) -> Bools | None:
        return None if self._unmasked is None else self._unmasked[position]


class ChunkedImage(Image):
    """``axes`` names those of the array, in its own order."""

    def __init__(self, array: ChunkedArray, axes: str, info: ImageInfo) -> None:
        self._cache = ChunkCache(array, axes)
        super().__init__(replace(info, tile=self._cache.tile))

    def stored_plane(self, position: Position) -> Array:
        return self._cache.read(position, (slice(None), slice(None)))

    def stored_box(self, position: Position, box: tuple[slice, slice]) -> Array:
        return self._cache.read(position, box)

    def close(self) -> None:
        self._cache.clear()


def describe(
    source: object,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    axes: str | None = None,
    channel_axis: int | None = None,
) -> ImageInfo:
    """``source`` is asked only for the names and coordinates of its axes."""
    channel_axis = find_channel_axis(source, len(shape), channel_axis)
    is_guessed = axes is None
    axes = named_axes(source, channel_axis) if axes is None else axes
    own_axes = _axes_of(len(shape), axes, channel_axis)
    scale, warnings = scale_of(source, own_axes)
    if is_guessed:  # Stage positions taken for slices would be counted as one volume.
        named = zip(map(str, getattr(source, "dims", ())), own_axes, shape, strict=False)
        warnings += guess_warnings(axis for axis in named if axis[1] in "TZ")
    if not (axes or "C" in own_axes):
        warnings += colour_warnings(shape)
    return ImageInfo(
        name="array",
        dtype=dtype,
        **lengths_of(shape, own_axes),
        scale=scale,
        warnings=warnings,
        array_axes=own_axes,
        knows_axes=not is_guessed or "Z" in map(letter_of, map(str, getattr(source, "dims", ()))),
        coordinates=coordinates_of(source, own_axes),
    )


def lengths_of(shape: tuple[int, ...], axes: str) -> dict[str, Any]:
    """The dimensions as ``ImageInfo`` takes them."""
    lengths = dict(zip(axes, shape, strict=True))
    names = "frames", "slices", "channels", "height", "width"
    return {name: lengths.get(axis, 1) for name, axis in zip(names, AXES, strict=True)}


def _axes_of(ndim: int, axes: str | None, channel_axis: int | None) -> str:
    if axes is not None:
        axes = str(axes).upper()
        if len(axes) != ndim or len(set(axes)) != ndim or not set(axes) <= set(AXES):
            raise OptionError(f"axes must name the array's {ndim} axes with letters of {AXES}.")
        if channel_axis is not None and axes[channel_axis] != "C":
            raise OptionError(f"channel_axis={channel_axis} contradicts axes={axes!r}.")
        return axes
    if ndim > len(AXES):
        raise OptionError(f"An image has at most 5 axes ({AXES}), and this array has {ndim}.")
    if channel_axis is None:
        return AXES if ndim == len(AXES) else "TZYX"[4 - ndim :]
    others = "TZYX"[5 - ndim :]
    return f"{others[:channel_axis]}C{others[channel_axis:]}"
