"""A NumPy array as an image. No JVM is involved."""

from graycut.core.arrays import Array, Bools, as_mask, as_pixels, colour_warnings, find_channel_axis
from graycut.core.images import Image, ImageInfo, Position
from graycut.errors import OptionError

AXES = "TZCYX"


class ArrayImage(Image):
    resident = True

    def __init__(
        self, source: object, axes: str | None = None, channel_axis: int | None = None
    ) -> None:
        pixels, unmasked = as_pixels(source)
        self.shape = pixels.shape
        channel_axis = find_channel_axis(source, pixels.ndim, channel_axis)
        self.axes = _axes_of(pixels.ndim, axes, channel_axis)
        self._pixels = to_hyperstack(pixels, self.axes)
        self._unmasked = None if unmasked is None else to_hyperstack(unmasked, self.axes)
        frames, slices, channels, height, width = self._pixels.shape
        self.info = ImageInfo(
            name="array",
            dtype=pixels.dtype,
            height=height,
            width=width,
            frames=frames,
            slices=slices,
            channels=channels,
            warnings=() if axes or "C" in self.axes else colour_warnings(pixels.shape),
        )

    def stored_plane(self, position: Position) -> Array:
        plane: Array = self._pixels[position]
        return plane

    def unmasked(self, position: Position) -> Bools | None:
        return None if self._unmasked is None else self._unmasked[position]

    def mask_planes(self, mask: object) -> Bools:
        """A mask that is shaped like the array, or like its last axes, as a hyperstack."""
        channel_axis = self.axes.index("C") if "C" in self.axes else None
        return to_hyperstack(as_mask(mask, self.shape, channel_axis), self.axes)


def to_hyperstack(array: Array, axes: str) -> Array:
    """A view with all five axes in ImageJ's order."""
    padded = "".join(axis for axis in AXES if axis not in axes) + axes
    return array[(None,) * (len(AXES) - len(axes))].transpose([padded.index(a) for a in AXES])


def from_hyperstack(array: Array, axes: str) -> Array:
    """The inverse of ``to_hyperstack``."""
    missing = "".join(axis for axis in AXES if axis not in axes)
    ordered = array.transpose([AXES.index(axis) for axis in missing + axes])
    return ordered.reshape(ordered.shape[len(missing) :])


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
