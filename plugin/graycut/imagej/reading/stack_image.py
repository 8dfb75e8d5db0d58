"""An image whose planes are ImageJ's pixel arrays, and whose histograms ImageJ counts."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from graycut._support.threads import split
from graycut.core.arrays import Array
from graycut.core.histogram import Histogram
from graycut.core.images import Crop, Image, ImageInfo, Look, Position
from graycut.core.tallies import from_dense
from graycut.errors import InputError
from graycut.filters import grey as colour
from graycut.imagej.buffers import STAGE_BYTES, dtype_of, to_numpy, to_processor, visit_rows
from graycut.imagej.calibration import read_scale, read_value_table, read_value_unit
from graycut.imagej.rois import region_of
from graycut.imagej.setup.runtime import java

_AREA = 1  # Measurements.AREA, the least that ImageStatistics can be asked for.
_COLOR_256 = 3
_PIXELS_A_THREAD = 2**20
_RAMP = np.arange(256)


class StackImage(Image):
    """Takes its facts from ``template`` and its pixels from ``read(index)``, a Java array.

    For an open ImagePlus the two are the same image. For a file that is read plane by plane, the
    template is its first plane, and ``facts`` gives the real dimensions.
    """

    def __init__(
        self,
        template: Any,
        read: Callable[[int], Any],
        *,
        split_rgb: bool = False,
        palette_is_picture: bool = False,
        roi: Any = None,
        **facts: Any,
    ) -> None:
        self._read = read
        self._last_read: tuple[int, Any] = (-1, None)
        self._last_copied: tuple[Position, Array] | None = None
        stored = _describe(template, facts)
        self._stored = self.info = stored
        self._is_rgb = stored.dtype == np.int32
        self._palette = None if self._is_rgb else _picture_palette(template, palette_is_picture)
        self._is_colour = self._is_rgb or self._palette is not None
        self._split = split_rgb and self._is_colour
        if self._is_colour:
            if self._split and stored.channels > 1:
                raise InputError(f"{stored.name} has several RGB channels; split them first.")
            conversion = colour.RGB_CONVERSION if self._is_rgb else colour.PALETTE_CONVERSION
            self.info = replace(
                stored,
                dtype=np.dtype(np.uint8),
                channels=3 if self._split else stored.channels,
                calibration=None,
                looks=(),
                conversion=colour.RGB_CHANNELS if self._split else conversion,
            )
        roi = template.getRoi() if roi is None else roi
        if roi is not None and roi.isArea():
            self.selection = region_of(roi, self.info, "selection")

    def stored_plane(self, position: Position) -> Array:
        if self._last_copied is None or self._last_copied[0] != position:
            plane = to_numpy(self._pixels(position)).reshape(self.info.height, self.info.width)
            self._last_copied = position, self._as_grey(plane, position.channel)
        return self._last_copied[1]

    def visit_bands(
        self, position: Position, box: tuple[slice, slice], visit: Callable[[slice, Array], None]
    ) -> None:
        info, (rows, columns) = self.info, box
        is_copied = self._last_copied is not None and self._last_copied[0] == position
        is_as_stored = info.dtype == self._stored.dtype and not self._is_colour
        is_as_stored &= info.calibration is None
        if is_copied or not is_as_stored or info.width * info.dtype.itemsize > STAGE_BYTES:
            return super().visit_bands(position, box, visit)
        visit_rows(
            self._pixels(position),
            info.width,
            range(rows.start, rows.stop),
            lambda band, pixels: visit(band, pixels[:, columns]),
        )

    def count_stored(self, position: Position, crop: Crop) -> Histogram:
        if self.info.dtype.kind != "u":  # ImageJ would squeeze floats into 256 bins.
            return super().count_stored(position, crop)
        grey = to_processor(self.stored_plane(position)).getPixels() if self._is_colour else None
        pixels = self._pixels(position) if grey is None else grey
        rows, columns = crop.box
        width = columns.stop - columns.start
        mask = None if crop.inside is None else to_processor(crop.inside.view(np.uint8))

        def count_rows(start: int, stop: int) -> Array:
            # A processor of our own, so that the ROI of the user's is not disturbed.
            is_8_bit = self.info.dtype == np.uint8
            kind = java("ij.process.ByteProcessor" if is_8_bit else "ij.process.ShortProcessor")
            processor = kind(self.info.width, self.info.height, pixels, None)
            processor.setRoi(columns.start, rows.start + start, width, stop - start)
            processor.setMask(mask)
            statistics = java("ij.process.ImageStatistics").getStatistics(processor, _AREA, None)
            if is_8_bit:
                return np.array(statistics.getHistogram())
            return to_numpy(statistics.histogram16, int(statistics.max) + 1)

        height = rows.stop - rows.start
        grain = _PIXELS_A_THREAD // width + 1 if mask is None else height
        counts, *others = sorted(split(count_rows, height, grain=grain), key=len, reverse=True)
        for other in others:
            counts[: len(other)] += other
        return from_dense(counts)

    def close(self) -> None:
        self._last_read, self._last_copied = (-1, None), None

    def _pixels(self, position: Position) -> Any:
        index = self._stored.stack_index(position._replace(channel=0) if self._split else position)
        if self._last_read[0] != index:
            try:
                pixels = self._read(index)
            except java("java.lang.Throwable") as error:
                raise java_failure(self.info.path or self.info.name, error) from None
            if pixels is None or len(pixels) != self.info.height * self.info.width:
                name = self.info.path or self.info.name
                raise InputError(f"{name} is damaged: plane {index + 1} cannot be read.")
            self._last_read = index, pixels
        return self._last_read[1]

    def _as_grey(self, plane: Array, channel: int) -> Array:
        if self._palette is not None:
            shades = self._palette[channel] if self._split else colour.grey_of(*self._palette)
            return shades[plane]
        if not self._is_rgb:
            return plane
        components = colour.unpacked(plane)
        return components[channel] if self._split else colour.grey_of(*components)


def is_imageplus(source: object) -> bool:
    return hasattr(source, "getProcessor") and hasattr(source, "getStackSize")


def wrap_imageplus(imp: Any, **facts: Any) -> StackImage:
    """An ImagePlus as it stands, which is read and never changed."""
    if imp.getProcessor() is None:
        raise InputError(f"{imp.getTitle()} has no pixels; it may have been closed.")
    stack = imp.getStack() if imp.getStackSize() > 1 else None
    if stack is None:
        image = StackImage(imp, lambda index: imp.getProcessor().getPixels(), **facts)
    elif stack.isVirtual():
        image = StackImage(imp, lambda index: stack.getProcessor(index + 1).getPixels(), **facts)
    else:
        image = StackImage(imp, lambda index: stack.getPixels(index + 1), **facts)
    image.resident = stack is None or not stack.isVirtual()
    return image


def java_failure(name: str, error: Any) -> InputError:
    """What Java threw while reading a file, as one sentence."""
    if isinstance(error, java("java.lang.OutOfMemoryError")):
        return InputError(
            f"{name} does not fit in Java's memory; set JAVA_TOOL_OPTIONS=-Xmx16g, say, for more."
        )
    message = " ".join(str(error.getMessage() or "").split())[:200].rstrip(".")
    cause = message or error.getClass().getSimpleName()
    return InputError(f"{name} is damaged or truncated ({cause}).")


def _describe(template: Any, facts: dict[str, Any]) -> ImageInfo:
    processor, calibration = template.getProcessor(), template.getCalibration()
    dtype = dtype_of(processor.getPixels())
    width, height, channels, slices, frames = (int(size) for size in template.getDimensions())
    if template.isComposite():
        looks = [look_of(lut) for lut in template.getLuts()]
    else:
        shown = float(processor.getMin()), float(processor.getMax())
        looks = [Look(bool(processor.isInvertedLut()), shown)]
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
        "looks": tuple(looks),
    }
    return ImageInfo(**(own | facts))


def look_of(lut: Any) -> Look:
    probe = java("ij.process.ByteProcessor")(1, 1)
    probe.setColorModel(lut)
    shown = (float(lut.min), float(lut.max)) if lut.max > lut.min else None
    return Look(bool(probe.isInvertedLut()), shown)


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
    palette = np.stack(colour.unpacked(to_numpy(packed)))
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
