"""Reads and makes ImageJ2's images: a ``Dataset``, an ``ImgPlus`` or a bare ImgLib2 ``Img``."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from graycut.core.arrays import Array, even_step
from graycut.errors import ImageJError, InputError
from graycut.imagej.buffers import to_numpy, to_processor
from graycut.imagej.reading.java_files import java_failure
from graycut.imagej.setup.runtime import connect, has_class, java, jvm_is_running

_ARRAYS = {
    "uint8": "unsignedBytes",
    "int8": "bytes",
    "uint16": "unsignedShorts",
    "int16": "shorts",
    "uint32": "unsignedInts",
    "int32": "ints",
    "uint64": "unsignedLongs",
    "int64": "longs",
    "float32": "floats",
    "float64": "doubles",
}
_PIXELS = {
    "uint8": "integer.UnsignedByte",
    "uint16": "integer.UnsignedShort",
    "uint32": "integer.UnsignedInt",
}
_IMAGE = "net.imglib2.RandomAccessibleInterval"


class Axis(NamedTuple):
    name: str
    """As ImageJ2 labels it: X, Y, Z, Time, Channel or another."""
    length: int
    step: float | None = 1.0
    """``None`` where its places are uneven."""
    unit: str | None = None


def is_imglib(source: object) -> bool:
    if not (hasattr(source, "randomAccess") and jvm_is_running() and has_class(_IMAGE)):
        return False
    return isinstance(source, java(_IMAGE))


def with_axes(source: Any) -> Any:
    """The source as an ImgPlus, or ``None`` for a bare image."""
    image = source.getImgPlus() if hasattr(source, "getImgPlus") else source
    return image if hasattr(image, "getColorTable") else None


def read_axes(source: Any) -> list[Axis]:
    """The fastest first, as ImgLib2 counts them."""
    lengths = [int(source.dimension(d)) for d in range(source.numDimensions())]
    if (image := with_axes(source)) is None:
        return [Axis("Unknown", length) for length in lengths]
    return [_read_axis(image.axis(d), length) for d, length in enumerate(lengths)]


def pixel_type(source: Any, name: str) -> np.dtype[Any]:
    """The narrowest NumPy type that holds every value: a 12-bit image is 16-bit."""
    pixel = source.randomAccess().get()
    if not isinstance(pixel, java("net.imglib2.type.numeric.RealType")):
        kind = pixel.getClass().getSimpleName()
        raise InputError(f"An image must hold real numbers, and {name} holds {kind}.")
    bits = int(pixel.getBitsPerPixel())
    if bits > 64:
        raise InputError(f"{name} has {bits} bits a pixel, and the limit is 64.")
    if not isinstance(pixel, java("net.imglib2.type.numeric.IntegerType")):
        return np.dtype(np.float32 if bits <= 32 else np.float64)
    size = next(size for size in (1, 2, 4, 8) if 8 * size >= bits)
    return np.dtype(f"{'i' if pixel.getMinValue() < 0 else 'u'}{size}")


def is_in_memory(source: Any) -> bool:
    image = with_axes(source)
    held = source if image is None else image.getImg()
    return not isinstance(held, java("net.imglib2.img.cell.AbstractCellImg"))


def read_plane(source: Any, places: Mapping[int, int], dtype: np.dtype[Any], name: str) -> Array:
    """The two axes that ``places`` leaves free, the faster one last."""
    views = java("net.imglib2.view.Views")
    view = views.zeroMin(source)
    for axis in sorted(places, reverse=True):
        view = views.hyperSlice(view, axis, places[axis])
    while view.numDimensions() < 2:
        view = views.addDimension(view, 0, 0)
    width, height = int(view.dimension(0)), int(view.dimension(1))
    copy = getattr(java("net.imglib2.img.array.ArrayImgs"), _ARRAYS[dtype.name])(width, height)
    try:
        java("net.imglib2.converter.RealTypeConverters").copyFromTo(view, copy)
    except java("java.lang.Throwable") as error:
        raise java_failure(name, error) from None
    stored = copy.update(None).getCurrentStorageArray()
    flat = np.array(stored) if dtype.itemsize == 8 else to_numpy(stored)
    return flat.view(dtype).reshape(height, width)


def colour_table(source: Any, plane: int) -> Any:
    """The plane's lookup table as ImageJ's ``LUT``, if it has one."""
    image = with_axes(source)
    table = None if image is None else image.getColorTable(plane)
    if table is None or table.getComponentCount() < 3:
        return None
    colours = np.array([[table.getResampled(c, 256, i) for i in range(256)] for c in range(3)])
    return java("ij.process.LUT")(*(row.astype(np.uint8).tobytes() for row in colours))


def to_dataset(name: str, planes: Array, axes: list[Axis], gateway: Any = None) -> Any:
    """A copy of the planes, which come in the order of the axes after X and Y."""
    context = _context(gateway)
    pixel = java(f"net.imglib2.type.numeric.{_PIXELS[planes.dtype.name]}Type")()
    image = java("net.imglib2.img.planar.PlanarImgFactory")(pixel).create(*(a.length for a in axes))
    for index, plane in enumerate(planes):
        storage = image.getPlane(index)
        stored = plane.view(np.int32) if plane.dtype == np.uint32 else plane
        image.setPlane(index, type(storage)(to_processor(stored).getPixels()))
    named = java("net.imagej.ImgPlus")(image, name)
    for index, axis in enumerate(axes):
        kind = java("net.imagej.axis.Axes").get(axis.name)
        named.setAxis(java("net.imagej.axis.DefaultLinearAxis")(kind, axis.unit, axis.step), index)
    return java("net.imagej.DefaultDataset")(context, named)


def _context(gateway: Any) -> Any:
    gateway = connect().gateway if gateway is None else gateway
    if gateway is not None:
        return gateway.context()
    # The user's own imagej.init() leaves its context with the original ImageJ.
    helper = "net.imagej.legacy.IJ1Helper"
    if connect().installation.kind == "running" and has_class(helper):
        return java(helper).getLegacyContext()
    raise ImageJError(
        "A Dataset needs ImageJ2: pass the gateway from imagej.init(), or use to_imageplus()."
    )


def _read_axis(axis: Any, length: int) -> Axis:
    name, unit = str(axis.type().getLabel()), str(axis.unit() or "") or None
    if isinstance(axis, java("net.imagej.axis.LinearAxis")):
        return Axis(name, length, abs(float(axis.scale())), unit)
    places = np.array([axis.calibratedValue(index) for index in range(length)])
    return Axis(name, length, even_step(places) if length > 1 else 1.0, unit)
