"""Results as ImageJ's own objects."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from graycut.core.arrays import Bytes
from graycut.core.images import ImageInfo
from graycut.core.rows import Row, columns_of
from graycut.imagej.buffers import to_java_bytes, to_processor, to_text
from graycut.imagej.calibration import to_calibration
from graycut.imagej.rois import decode_roi
from graycut.imagej.setup.runtime import java


def to_imageplus(
    title: str,
    info: ImageInfo,
    processors: Iterable[Any],
    lut: Bytes | None = None,
    outlines: Sequence[bytes] = (),
) -> Any:
    """An ImagePlus with the dimensions and scale of ``info``. ``lut`` is shaped (3, 256)."""
    stack = java("ij.ImageStack")(info.width, info.height)
    if lut is not None:
        stack.setColorModel(java("ij.process.LUT")(*(to_java_bytes(row.tobytes()) for row in lut)))
    for processor in processors:
        stack.addSlice(None, processor.getPixels())
    imp = java("ij.ImagePlus")(to_text(title), stack)
    imp.setDimensions(info.channels, info.slices, info.frames)
    imp.setOpenAsHyperStack(info.is_hyperstack)
    imp.setCalibration(to_calibration(info.scale))
    if outlines:
        overlay = java("ij.gui.Overlay")()
        for outline in outlines:
            overlay.add(decode_roi(outline, "An outline"))
        imp.setOverlay(overlay)
    return imp


def rgb_to_imageplus(title: str, rgb: Bytes) -> Any:
    red, green, blue = np.moveaxis(rgb.astype(np.int32), -1, 0)
    return java("ij.ImagePlus")(to_text(title), to_processor(red << 16 | green << 8 | blue))


def table_cells(rows: Sequence[Row]) -> list[list[tuple[str, str | float]]]:
    """Rows as the two kinds of cell that a ResultsTable has. A gap is empty text, never zero."""
    columns = columns_of(rows)
    return [[(name, table_cell(row.get(name))) for name in columns] for row in rows]


def table_cell(value: Any) -> str | float:
    if isinstance(value, str):
        return to_text(value)
    return "" if value is None or math.isnan(value) else float(value)


def black_background() -> bool:
    return bool(java("ij.Prefs").blackBackground)
