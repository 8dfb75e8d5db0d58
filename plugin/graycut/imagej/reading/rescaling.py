"""Turns the slope and intercept of a DICOM or FITS header into a calibration.

ImageJ applies DICOM's slope through menu commands, which fail without a display. Told to calibrate
instead, it drops the slope wherever the intercept is zero. It ignores FITS's altogether.
"""

import re
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from graycut.imagej.setup.runtime import java

_SLOPE, _INTERCEPT = "0028,1053", "0028,1052"
_lock = threading.Lock()


def open_dicom(open_image: Callable[[], Any]) -> Any:
    prefs = java("ij.Prefs")
    with _lock:
        users = prefs.openDicomsAsFloat, prefs.fixedDicomScaling
        prefs.openDicomsAsFloat, prefs.fixedDicomScaling = False, True
        try:
            imp = open_image()
        finally:
            prefs.openDicomsAsFloat, prefs.fixedDicomScaling = users
    if imp is not None:
        tags = (java("ij.util.DicomTools").getTag(imp, tag) for tag in (_SLOPE, _INTERCEPT))
        _rescale(imp, *map(_number, tags))
    return imp


def open_fits(open_image: Callable[[], Any]) -> Any:
    if (imp := open_image()) is not None:
        header = str(imp.getInfoProperty())
        cards = (re.search(rf"^{key} *=([^/\n]*)", header, re.M) for key in ("BSCALE", "BZERO"))
        _rescale(imp, *(_number(card and card[1].replace("D", "E")) for card in cards))
    return imp


def _number(text: object) -> float:
    """Zero for what is missing."""
    try:
        return float(str(text))
    except ValueError:
        return 0.0


def _rescale(imp: Any, slope: float, intercept: float) -> None:
    slope = slope or 1.0
    if (slope, intercept) == (1, 0) or imp.getBitDepth() == 24:
        return
    if imp.getBitDepth() == 32:  # A calibration does not apply to floats.
        for number in range(1, imp.getStackSize() + 1):
            plane = imp.getStack().getProcessor(number)
            plane.multiply(slope)
            plane.add(intercept)
    else:
        calibration, processor = imp.getCalibration(), imp.getProcessor()
        shown = [calibration.getCValue(limit) for limit in (processor.getMin(), processor.getMax())]
        stored_as = imp.getOriginalFileInfo()
        offset = 2**15 * (stored_as.fileType == stored_as.GRAY16_SIGNED)
        line = np.array([intercept - slope * offset, slope])
        calibration.setFunction(calibration.STRAIGHT_LINE, line, calibration.getValueUnit())
        processor.setMinAndMax(*map(calibration.getRawValue, shown))
