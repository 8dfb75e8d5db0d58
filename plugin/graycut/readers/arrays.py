"""A NumPy array as an image. No JVM is involved."""

from graycut.core.arrays import (
    AXES,
    Array,
    Bools,
    as_pixels,
    colour_warnings,
    find_channel_axis,
    to_hyperstack,
)
from graycut.core.images import Image, ImageInfo, Position
from graycut.errors import OptionError
from graycut.readers.named_axes import coordinates_of, named_axes, scale_of


class ArrayImage(Image):
    def __init__(
        self, source: object, axes: str | None = None, channel_axis: int | None = None
    ) -> None:
        pixels, unmasked = as_pixels(source)
        channel_axis = find_channel_axis(source, pixels.ndim, channel_axis)
        axes = named_axes(source, channel_axis) if axes is None else axes
        own_axes = _axes_of(pixels.ndim, axes, channel_axis)
        scale, warnings = scale_of(source, own_axes)
        if not (axes or "C" in own_axes):
            warnings += colour_warnings(pixels.shape)
        self._pixels = to_hyperstack(pixels, own_axes)
        self._unmasked = None if unmasked is None else to_hyperstack(unmasked, own_axes)
        frames, slices, channels, height, width = self._pixels.shape
        info = ImageInfo(
            name="array",
            dtype=pixels.dtype,
            height=height,
            width=width,
            frames=frames,
            slices=slices,
            channels=channels,
            scale=scale,
            warnings=warnings,
            array_axes=own_axes,
            coordinates=coordinates_of(source, own_axes),
        )
        super().__init__(info, resident=True)

    def stored_plane(self, position: Position) -> Array:
        plane: Array = self._pixels[position]
        return plane

    def unmasked(self, position: Position) -> Bools | None:
        return None if self._unmasked is None else self._unmasked[position]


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
