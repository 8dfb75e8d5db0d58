"""Shows labels as an overlay, and puts the image's own overlay back afterwards."""

from ij.gui import ImageRoi, Overlay
from java.awt.image import BufferedImage, DataBufferByte, IndexColorModel, Raster


class Preview(object):
    def __init__(self, imp):
        self._imp, self.window = imp, imp.getWindow()
        self._overlay, self._hidden = imp.getOverlay(), imp.getHideOverlay()

    def show(self, labels, colours):
        """``colours`` holds red, green, blue and alpha for each of 256 labels."""
        width, height = self._imp.getWidth(), self._imp.getHeight()
        model = IndexColorModel(8, 256, colours, 0, True)
        pixels = DataBufferByte(labels, len(labels))
        raster = Raster.createInterleavedRaster(pixels, width, height, width, 1, [0], None)
        overlay = Overlay(ImageRoi(0, 0, BufferedImage(model, raster, False, None)))
        overlay.selectable(False)
        self._imp.setOverlay(overlay)

    def restore(self):
        self._imp.setOverlay(self._overlay)
        self._imp.setHideOverlay(self._hidden)
