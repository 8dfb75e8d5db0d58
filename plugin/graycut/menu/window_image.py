"""The image in a window of another process's ImageJ. Its planes are fetched as they are needed."""

from collections.abc import Callable
from typing import Any

import numpy as np

from graycut.core.histogram import Histogram
from graycut.core.images import Crop, Position
from graycut.imagej.buffers import to_java_bytes, to_processor
from graycut.imagej.reading.stack_image import StackImage, display_of
from graycut.imagej.rois import decode_roi
from graycut.imagej.setup.runtime import java
from graycut.menu.messages import (
    ImageFacts,
)
from graycut.menu.pipe import Pipe

_DTYPES = {8: "u1", 16: "<u2", 24: "<i4", 32: "<f4"}
_KEPT_LEVELS = 2**23


class Histograms:
    """Those of one image's planes, each counted once as far as memory allows."""

    def __init__(self) -> None:
        self._kept: dict[tuple[Any, ...], Histogram] = {}
        self._levels = 0

    def of(
        self, position: Position, crop: Crop, count: Callable[[Position, Crop], Histogram]
    ) -> Histogram:
        rows, columns = crop.box
        inside = None if crop.inside is None else hash(np.packbits(crop.inside).tobytes())
        key = position, rows.start, rows.stop, columns.start, columns.stop, inside
        if (histogram := self._kept.get(key)) is None:
            histogram = count(position, crop)
            self._levels += len(histogram)
            if self._levels <= _KEPT_LEVELS:
                self._kept[key] = histogram
        return histogram


class WindowImage(StackImage):
    """Remembers its histograms, so that a preview does not fetch a whole stack at each change."""

    def __init__(
        self, facts: ImageFacts, blobs: list[bytes], pipe: Pipe, histograms: Histograms
    ) -> None:
        """``histograms`` may come from an earlier image with the same pixels, and is added to."""
        width, height, channels, slices, frames = facts["dimensions"]
        dtype = np.dtype(_DTYPES[facts["bit_depth"]])
        luts = [_lut(blob, *shown) for blob, shown in zip(blobs, facts["ranges"], strict=False)]
        self._histograms = histograms

        def read(index: int) -> Any:
            (pixels,) = pipe.fetch({"plane": index})
            return to_processor(np.frombuffer(pixels, dtype).reshape(height, width)).getPixels()

        template = _template(facts, dtype, luts)
        super().__init__(
            template,
            read,
            roi=decode_roi(blobs[-1], "The selection") if len(blobs) > len(luts) else None,
            width=width,
            height=height,
            frames=frames,
            slices=slices,
            channels=channels,
            displays=tuple(map(display_of, luts)),
        )

    def count_stored(self, position: Position, crop: Crop) -> Histogram:
        return self._histograms.of(position, crop, super().count_stored)


def _lut(colours: bytes, low: float, high: float) -> Any:
    size = len(colours) // 3
    lut = java("ij.process.LUT")(
        *(to_java_bytes(colours[i * size : (i + 1) * size].ljust(256, b"\0")) for i in range(3))
    )
    lut.min, lut.max = low, high
    return lut


def _template(facts: ImageFacts, dtype: np.dtype[Any], luts: list[Any]) -> Any:
    """One pixel with the look and calibration of the real image, for the code that reads those."""
    processor = to_processor(np.zeros((1, 1), dtype))
    if len(luts) == 1:
        processor.setColorModel(luts[0])
    imp = java("ij.ImagePlus")(facts["title"], processor)
    if facts["type"] == imp.COLOR_256:
        imp.setTypeToColor256()
    if facts["file_format"] is not None:
        opened_from = java("ij.io.FileInfo")()
        opened_from.fileFormat = facts["file_format"]
        imp.setFileInfo(opened_from)
    calibration = imp.getCalibration()
    for name, value in facts["fields"].items():
        setattr(calibration, name, value)
    for name, setting in facts["properties"].items():
        getattr(calibration, f"set{name}")(setting)
    if facts["table"]:
        calibration.setCTable(
            to_processor(np.array([facts["table"]], np.float32)).getPixels(), facts["value_unit"]
        )
    else:
        coefficients = (
            np.array(facts["coefficients"], np.float64) if facts["coefficients"] else None
        )
        calibration.setFunction(
            facts["function"], coefficients, facts["value_unit"], facts["zero_clip"]
        )
    calibration.setValueUnit(facts["value_unit"])
    return imp
