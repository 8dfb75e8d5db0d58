"""Turns ImageJ's objects into messages, and messages back into ImageJ's objects."""

from ij import WindowManager
from ij.gui import Plot
from ij.io import FileSaver, Opener, RoiDecoder, RoiEncoder
from ij.plugin.frame import RoiManager
from ij.process import LUT
from java.io import ByteArrayInputStream
from java.nio import ByteBuffer, ByteOrder
from synchronize import make_synchronized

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


def magnification(imp):
    return imp.getCanvas().getMagnification() if imp.getCanvas() else 1.0


def others_like(imp):
    """The other open images that could hold its labels."""
    size, every = (imp.getWidth(), imp.getHeight()), WindowManager.getIDList() or ()
    others = [other for other in map(WindowManager.getImage, every) if other not in (None, imp)]
    return [other for other in others if (other.getWidth(), other.getHeight()) == size]


def open_image(title):
    """As a list of one TIFF file, or of none if no image has that title."""
    every = map(WindowManager.getImage, WindowManager.getIDList() or ())
    named = [imp for imp in every if imp is not None and imp.getTitle() == title]
    return [FileSaver(imp).serialize() for imp in named[-1:]]


def describe(imp, revision):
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
        "revision": revision,
        "magnification": magnification(imp),
        "others": [other.getTitle() for other in others_like(imp)],
        "is_merged": imp.isComposite() and imp.getMode() == imp.COMPOSITE,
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
    roi = imp.getRoi()
    selection = [RoiEncoder.saveAsByteArray(roi)] if roi is not None else []
    return facts, [lut.getBytes() for lut in luts] + selection


@make_synchronized  # On the image, as scrolling is.
def plane(imp, index):
    """The pixels of a plane, counted from zero; ``None`` once the image is closed."""
    processor = imp.getProcessor()
    if processor is None:
        return None
    if imp.getStackSize() == 1 or index + 1 == imp.getCurrentSlice():
        return processor.getPixels()  # A virtual stack holds edits nowhere else.
    return imp.getStack().getProcessor(index + 1).getPixels()


def to_bytes(pixels):
    """In little-endian order."""
    if pixels.typecode == "b":
        return pixels
    buffer = ByteBuffer.allocate(len(pixels) * pixels.itemsize).order(ByteOrder.LITTLE_ENDIAN)
    views = {"h": buffer.asShortBuffer, "i": buffer.asIntBuffer, "f": buffer.asFloatBuffer}
    views[pixels.typecode]().put(pixels)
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
    if kind == "counted":
        return content, blobs
    if kind == "plot":
        return Plot(None, ByteArrayInputStream(blobs[0]))
    if kind in ("rois", "overlay"):
        return [RoiDecoder.openFromByteArray(blob) for blob in blobs]
    return [source] + content if kind == "threshold" else content
