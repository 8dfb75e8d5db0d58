"""Translates ImageJ's ``Calibration`` to and from graycut's types."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Scale
from graycut.imagej.buffers import to_numpy
from graycut.imagej.setup.runtime import java

_STRAIGHT_LINE = 0
_global_lock = threading.Lock()


def with_own_calibration(open_image: Callable[[], Any]) -> Any:
    """Open a file with the user's "Global" calibration set aside.

    Under that, ImageJ waits in a dialog about the conflict, and drops the file's own calibration.
    """
    kind = java("ij.ImagePlus")
    with _global_lock:
        if (shared := kind.getStaticGlobalCalibration()) is not None:
            kind().setGlobalCalibration(None)
            try:
                if (imp := open_image()) is not None:
                    imp.setIgnoreGlobalCalibration(True)
                return imp
            finally:
                kind().setGlobalCalibration(shared)
    return open_image()


def read_scale(calibration: Any) -> Scale:
    unit = str(calibration.getUnit())
    y_unit, z_unit = str(calibration.getYUnit()), str(calibration.getZUnit())
    return Scale(
        pixel_width=float(calibration.pixelWidth),
        pixel_height=float(calibration.pixelHeight),
        pixel_depth=float(calibration.pixelDepth),
        unit=unit.strip() or "pixel",
        y_unit=None if y_unit == unit else y_unit,
        z_unit=None if z_unit == unit else z_unit,
        frame_interval=float(calibration.frameInterval),
        time_unit=str(calibration.getTimeUnit()),
        origin=(float(calibration.xOrigin), float(calibration.yOrigin), float(calibration.zOrigin)),
        invert_y=bool(calibration.getInvertY()),
    )


def to_calibration(scale: Scale) -> Any:
    calibration = java("ij.measure.Calibration")()
    calibration.pixelWidth, calibration.pixelHeight = scale.pixel_width, scale.pixel_height
    calibration.pixelDepth, calibration.frameInterval = scale.pixel_depth, scale.frame_interval
    calibration.xOrigin, calibration.yOrigin, calibration.zOrigin = scale.origin
    calibration.setUnit(scale.unit)
    calibration.setYUnit(scale.y_unit)
    calibration.setZUnit(scale.z_unit)
    calibration.setTimeUnit(scale.time_unit)
    calibration.setInvertY(scale.invert_y)
    return calibration


def read_value_table(calibration: Any, dtype: np.dtype[Any]) -> Array | None:
    """The calibrated value of each stored value, in the narrowest type that holds them exactly."""
    if dtype.kind != "u" or not calibration.calibrated():
        return None
    stored = np.arange(256**dtype.itemsize)
    if calibration.getFunction() == _STRAIGHT_LINE and not calibration.zeroClip():
        # ImageJ's own table is float32, which would make evenly spaced levels uneven.
        intercept, slope = list(calibration.getCoefficients())[:2]
        table = float(intercept) + float(slope) * stored
    elif (own := calibration.getCTable()) is not None and len(own) == len(stored):
        table = to_numpy(own).astype(np.float64)
    else:
        return None
    if np.array_equal(table, stored):
        return None
    if np.array_equal(table, np.rint(table)) and np.abs(table).max() < 2**31:
        fits_16_bits = table.min() >= -(2**15) and table.max() < 2**15
        return table.astype(np.int16 if fits_16_bits else np.int32)
    return table


def read_value_unit(calibration: Any) -> str:
    unit = str(calibration.getValueUnit())
    return "" if unit.lower() == "gray value" else unit
