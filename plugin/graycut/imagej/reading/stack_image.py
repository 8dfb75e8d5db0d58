"""An image whose planes are ImageJ's pixel arrays, and whose histograms ImageJ counts."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.core.histogram import Histogram
from graycut.core.images import Crop, Display, ImageInfo, Position, Region
from graycut.errors import InputError
from graycut.imagej.buffers import (
    STAGE_BYTES,
    dtype_of,
    to_numpy,
    unpacked,
    visit_rows,
)
from graycut.imagej.calibration import read_scale, read_value_table, read_value_unit
from graycut.imagej.reading.histograms import COUNTED_TYPES, CountedByImageJ, count_in_imagej
from graycut.imagej.reading.java_files import java_failure
from graycut.imagej.rois import region_of
from graycut.imagej.setup.runtime import java

_COLOR_256 = 3
_RAMP = np.arange(256)


class JavaPlanes(CountedByImageJ):
    """``read(index)`` gives ImageJ's pixel array of a plane; RGB comes packed, three channels in one."""

    def __init__(
        self,
        info: ImageInfo,
        read: Callable[[int], Any],
        selection: Region | None = None,
        resident: bool = False,
    ) -> None:
        super().__init__(info, selection, resident)
        self._read = read
        self._last_read: tuple[int, Any] = (-1, None)
        self._last_copied: tuple[int, Sequence[Array]] | None = None
        self._java_dtype = np.dtype(np.int32) if info.samples > 1 else info.dtype

    def stored_plane(self, position: Position) -> Array:
        index, sample = divmod(self.info.stack_index(position), self.info.samples)
        if self._last_copied is None or self._last_copied[0] != index:
            plane = to_numpy(self._pixels(index)).reshape(self.info.height, self.info.width)
            self._last_copied = index, unpacked(plane) if self.info.samples > 1 else [plane]
        return self._last_copied[1][sample]

    def visit_bands(
        self, position: Position, box: tuple[slice, slice], visit: Callable[[slice, Array], None]
    ) -> None:
        info, (rows, columns), index = self.info, box, self.info.stack_index(position)
        is_copied = self._last_copied is not None and self._last_copied[0] == index
        is_as_stored = info.dtype == self._java_dtype and info.calibration is None
        if is_copied or not is_as_stored or info.width * info.dtype.itemsize > STAGE_BYTES:
            return super().visit_bands(position, box, visit)
        visit_rows(
            self._pixels(index),
            info.width,
            range(rows.start, rows.stop),
            lambda band, pixels: visit(band, pixels[:, columns]),
        )

    def count_stored(self, position: Position, crop: Crop) -> Histogram:
        if self._java_dtype not in COUNTED_TYPES:
            return super().count_stored(position, crop)
        pixels = self._pixels(self.info.stack_index(position))
        return count_in_imagej(pixels, self.info.shape[3:], crop)

    def close(self) -> None:
        self._last_read, self._last_copied = (-1, None), None

    def _pixels(self, index: int) -> Any:
        if self._last_read[0] != index:
            name = self.info.path or self.info.name
            try:
                pixels = self._read(index)
            except java("java.lang.Throwable") as error:
                raise java_failure(name, error) from None
            if pixels is None or len(pixels) != self.info.height * self.info.width:
                raise InputError(f"{name} is damaged: plane {index + 1} cannot be read.")
            self._last_read = index, pixels
        return self._last_read[1]


class StackImage(JavaPlanes):
    """Takes its facts from ``template`` and its pixels from ``read(index)``, a Java array.

    For an open ImagePlus the two are the same image. For a window of another process, the
    template is one pixel, and ``facts`` gives the real dimensions.
    """

    def __init__(
        self,
        template: Any,
        read: Callable[[int], Any],
        *,
        palette_is_picture: bool = False,
        roi: Any = None,
        resident: bool = False,
        **facts: Any,
    ) -> None:
        info = _describe(template, facts)
        if info.dtype == np.int32:  # Packed RGB.
            channels, byte = 3 * info.channels, np.dtype(np.uint8)
            info = replace(info, dtype=byte, channels=channels, samples=3, displays=())
        else:
            info = replace(info, palette=_picture_palette(template, palette_is_picture))
        roi = template.getRoi() if roi is None else roi
        has_area = roi is not None and roi.isArea()
        super().__init__(
            info, read, region_of(roi, info, "selection") if has_area else None, resident
        )


def is_imageplus(source: object) -> bool:
    return hasattr(source, "getProcessor") and hasattr(source, "getStackSize")


def wrap_imageplus(imp: Any, **facts: Any) -> StackImage:
    """An ImagePlus as it stands, which is read and never changed."""
    if imp.getProcessor() is None:
        raise InputError(f"{imp.getTitle()} has no pixels; it may have been closed.")
    stack = imp.getStack() if imp.getStackSize() > 1 else None
    if stack is None:
        return StackImage(imp, lambda index: imp.getProcessor().getPixels(), resident=True, **facts)
    if stack.isVirtual():
        return StackImage(imp, lambda index: stack.getProcessor(index + 1).getPixels(), **facts)
    return StackImage(imp, lambda index: stack.getPixels(index + 1), resident=True, **facts)


def _describe(template: Any, facts: dict[str, Any]) -> ImageInfo:
    processor, calibration = template.getProcessor(), template.getCalibration()
    dtype = dtype_of(processor.getPixels())
    width, height, channels, slices, frames = (int(size) for size in template.getDimensions())
    if template.isComposite():
        displays = [display_of(lut) for lut in template.getLuts()]
    else:
        shown = float(processor.getMin()), float(processor.getMax())
        displays = [Display(bool(processor.isInvertedLut()), shown)]
    own: dict[str, Any] = {
        "name": str(template.getTitle()),
        "dtype": dtype,
        "height": height,
        "width": width,
        "frames": frames,
        "slices": slices,
        "channels": channels,
        "scale": read_scale(calibration),
        "calibration": read_value_table(calibration, dtype),
        "value_unit": read_value_unit(calibration),
        "displays": tuple(displays),
    }
    return ImageInfo(**(own | facts))


def display_of(lut: Any) -> Display:
    probe = java("ij.process.ByteProcessor")(1, 1)
    probe.setColorModel(lut)
    shown = (float(lut.min), float(lut.max)) if lut.max > lut.min else None
    return Display(bool(probe.isInvertedLut()), shown)


def _picture_palette(template: Any, is_picture: bool) -> Array | None:
    """The red, green and blue of each index, if the indices stand for colours.

    They are measurements if the palette is a grey ramp, either way up. Outside picture formats they
    are also if it is a smooth lookup table such as Fire.
    """
    if template.getBitDepth() != 8 or template.isComposite():
        return None
    model = template.getProcessor().getColorModel()
    if not isinstance(model, java("java.awt.image.IndexColorModel")):
        return None
    packed = java("ij.process.ColorProcessor")(256, 1).getPixels()
    model.getRGBs(packed)
    palette = np.stack(unpacked(to_numpy(packed)))
    if (palette == _RAMP).all() or (palette == _RAMP[::-1]).all():
        return None
    if is_picture or template.getType() == _COLOR_256:
        return palette
    probe = java("ij.process.ByteProcessor")(1, 1)
    probe.setColorModel(model)
    opened_from = template.getOriginalFileInfo()
    kinds = java("ij.io.FileInfo")
    from_picture = opened_from is not None and opened_from.fileFormat in (
        kinds.GIF_OR_JPG,
        kinds.IMAGEIO,
        kinds.BMP,
    )
    return palette if from_picture and not probe.isPseudoColorLut() else None
