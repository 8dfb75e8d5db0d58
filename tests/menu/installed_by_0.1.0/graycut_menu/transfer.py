"""Turns ImageJ's objects into messages, and messages back into ImageJ's objects."""

from ij.gui import Plot
from ij.io import Opener, RoiDecoder, RoiEncoder
from ij.plugin.frame import RoiManager
from ij.process import LUT
from java.io import ByteArrayInputStream
from java.nio import ByteBuffer, ByteOrder

_CALIBRATION_FIELDS = (
    "pixelWidth",
    "pixelHeight",
    "pixelDepth",
    "frameInterval",
    "xOrigin",
    "yOrigin",
    "zOrigin",
)
_CALIBRATION_PROPERTIES = ("Unit", "YUnit", "ZUnit", "TimeUnit", "InvertY")


def describe(imp):
    """The image as it stands in its window, less the pixels: facts, then its LUTs and its ROI."""
    calibration, processor = imp.getCalibration(), imp.getProcessor()
    luts = list(imp.getLuts()) if imp.isComposite() else []
    if not luts and imp.getBitDepth() != 24:  # getLut would give a set threshold's red.
        luts = [LUT(processor.getColorModel(), processor.getMin(), processor.getMax())]
    is_table = calibration.getFunction() == calibration.CUSTOM
    opened_from = imp.getOriginalFileInfo()
    facts = {
        "title": imp.getTitle(),
        "dimensions": list(imp.getDimensions()),
        "position": [imp.getT(), imp.getZ(), imp.getC()],
        "bit_depth": imp.getBitDepth(),
        "type": imp.getType(),
        "file_format": opened_from.fileFormat if opened_from else None,
        "ranges": [[lut.min, lut.max] for lut in luts],
        "fields": {name: getattr(calibration, name) for name in _CALIBRATION_FIELDS},
        "properties": {
            name: getattr(calibration, "get" + name)() for name in _CALIBRATION_PROPERTIES
        },
        "function": calibration.getFunction(),
        "coefficients": list(calibration.getCoefficients() or ()),
        "table": list(calibration.getCTable()) if is_table else None,
        "value_unit": calibration.getValueUnit(),
        "zero_clip": calibration.zeroClip(),
    }
    selection = [RoiEncoder.saveAsByteArray(imp.getRoi())] if imp.getRoi() else []
    return facts, [lut.getBytes() for lut in luts] + selection


def plane_bytes(imp, index):
    """The pixels of a plane, counted from zero, in little-endian order."""
    if imp.getStackSize() == 1 or index + 1 == imp.getCurrentSlice():
        pixels = imp.getProcessor().getPixels()  # A virtual stack holds edits nowhere else.
    else:
        pixels = imp.getStack().getProcessor(index + 1).getPixels()
    if imp.getBitDepth() == 8:
        return pixels
    buffer = ByteBuffer.allocate(len(pixels) * imp.getBytesPerPixel()).order(
        ByteOrder.LITTLE_ENDIAN
    )
    views = {16: buffer.asShortBuffer, 24: buffer.asIntBuffer, 32: buffer.asFloatBuffer}
    views[imp.getBitDepth()]().put(pixels)
    return buffer.array()


def managed_rois():
    manager = RoiManager.getInstance2()
    return [RoiEncoder.saveAsByteArray(roi) for roi in manager.getRoisAsArray()] if manager else []


def content_of(message, blobs, source):
    """What ``Windows.show`` takes for an item that came as a message."""
    kind, content = message["item"], message["content"]
    if kind == "image":
        imp = Opener().deserialize(blobs[0])
        for name, value in content.items():  # A TIFF holds the pixel size only roughly.
            setattr(imp.getCalibration(), name, value)
        return imp
    if kind == "plot":
        return Plot(None, ByteArrayInputStream(blobs[0]))
    if kind == "rois":
        return [RoiDecoder.openFromByteArray(blob) for blob in blobs]
    return [source] + content if kind == "threshold" else content
