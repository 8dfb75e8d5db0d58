"""Turns whatever users pass as an array into plain NumPy pixels."""

from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graycut.errors import InputError, OptionError

Array = NDArray[Any]
Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

AXES = "TZCYX"

CHANNEL_DIMENSIONS = {"c", "ch", "channel", "channels"}


def as_pixels(source: object) -> tuple[Array, Bools | None]:
    """The source in a native numeric type, and which pixels count if it is a masked array."""
    try:
        pixels = np.asarray(source)
    except (ValueError, TypeError) as error:
        raise InputError(f"The image is not a rectangular array of numbers: {error}") from None
    if pixels.dtype.kind not in "buif":
        raise InputError(f"An image must hold real numbers, not {_describe(source, pixels)}.")
    if pixels.size == 0:
        raise InputError(f"The image has no pixels: its shape is {pixels.shape}.")
    if pixels.dtype.kind == "b":
        pixels = pixels.astype(np.uint8)
    elif pixels.dtype.kind == "f":
        pixels = pixels.astype(np.float32 if pixels.itemsize <= 4 else np.float64, copy=False)
    elif not pixels.dtype.isnative:
        pixels = pixels.astype(pixels.dtype.newbyteorder("="))
    if hasattr(source, "mask") and isinstance(source, np.ma.MaskedArray) and source.mask.any():
        return pixels, ~np.ma.getmaskarray(source)
    return pixels, None


def as_mask(mask: object, shape: tuple[int, ...], channel_axis: int | None = None) -> Bools:
    """True where the mask is not zero, stretched to the shape of the image."""
    inside: Bools = as_pixels(mask)[0] != 0
    axes = mask_axes(inside.shape, shape, channel_axis)
    spread = tuple(slice(None) if axis in axes else None for axis in range(len(shape)))
    return np.broadcast_to(inside[spread], shape)


def mask_axes(
    given: tuple[int, ...], shape: tuple[int, ...], channel_axis: int | None
) -> list[int]:
    """For each axis of a mask, that of the image: its last ones, less the channels if need be."""
    axes = [axis for axis in range(len(shape)) if axis != channel_axis or len(given) == len(shape)]
    own = axes[max(0, len(axes) - len(given)) :]
    spans_channels = channel_axis not in (None, *own) and len(given) >= len(axes[channel_axis:])
    fits = all(length in (1, shape[axis]) for length, axis in zip(given, own, strict=False))
    if fits and len(own) == len(given) and len(given) + spans_channels >= min(2, len(shape)):
        return own
    raise InputError(f"The mask has shape {given}, but the image has shape {shape}.")


def both(first: Bools | None, second: Bools | None) -> Bools | None:
    """The pixels inside both masks, where ``None`` stands for all pixels."""
    if first is None or second is None:
        return second if first is None else first
    return first & second


def find_channel_axis(source: object, ndim: int, channel_axis: int | None) -> int | None:
    """The channel axis counted from the front: as given, or as an xarray names it."""
    if channel_axis is None:
        names = [str(name).lower() for name in getattr(source, "dims", ())]
        return next((axis for axis, name in enumerate(names) if name in CHANNEL_DIMENSIONS), None)
    if not isinstance(channel_axis, int | np.integer) or not -ndim <= channel_axis < ndim:
        raise OptionError(f"channel_axis={channel_axis!r} is not one of the array's {ndim} axes.")
    return int(channel_axis) % ndim


def colour_warnings(shape: tuple[int, ...]) -> tuple[str, ...]:
    """A warning for an array without a channel axis that looks as if it has one."""
    if len(shape) >= 3 and shape[-1] in (2, 3, 4):
        return (
            f"The array's shape {shape} looks like a colour image, and its colours were mixed; "
            "pass channel_axis=-1 to get a threshold for each channel.",
        )
    return ()


def even_step(places: Array) -> float | None:
    """The distance between coordinates, if they are evenly spaced."""
    exact = places.astype(np.float64)
    step = (exact[-1] - exact[0]) / (len(exact) - 1)
    if not (step and np.allclose(np.diff(exact), step, rtol=0.01, atol=0)):
        return None
    return float(f"{abs(step):.{6 if places.dtype == np.float32 else 12}g}")


def _describe(source: object, pixels: Array) -> str:
    if pixels.ndim and pixels.size and isinstance(pixels.flat[0], str | PathLike):
        return "a list of paths; graycut.batch takes those"
    return f"{pixels.dtype} values" if pixels.ndim else f"a {type(source).__name__}"


def to_hyperstack(array: Array, axes: str) -> Array:
    """A view with all five axes in ImageJ's order."""
    padded = "".join(axis for axis in AXES if axis not in axes) + axes
    return array[(None,) * (len(AXES) - len(axes))].transpose([padded.index(a) for a in AXES])


def from_hyperstack(array: Array, axes: str) -> Array:
    """The inverse of ``to_hyperstack``."""
    missing = "".join(axis for axis in AXES if axis not in axes)
    ordered = array.transpose([AXES.index(axis) for axis in missing + axes])
    return ordered.reshape(ordered.shape[len(missing) :])
