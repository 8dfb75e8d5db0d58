"""Paints labels over an image without touching the image or its overlay.

The paint sits in the canvas's slot for the ROI Manager's "Show All", which Duplicate ignores.
"""

from ij.gui import Overlay, Roi
from java.awt.image import BufferedImage, DataBufferByte, IndexColorModel, Raster

from graycut_menu import object_rois


class Paint(Roi):
    def __init__(self, imp, picture, covers_overlay):
        Roi.__init__(self, 0, 0, 1, 1)
        self.setIsCursor(True)  # ImageJ does not save an overlay that is only a cursor.
        self.source, self.picture, self.covers_overlay = imp, picture, covers_overlay

    def drawOverlay(self, graphics):
        canvas = self.source.getCanvas()
        if canvas is not None and self.getImage() == self.source:  # Flatten draws on a copy.
            part, zoom = canvas.getSrcRect(), canvas.getMagnification()
            on_screen = 0, 0, int(part.width * zoom + 0.5), int(part.height * zoom + 0.5)
            in_image = part.x, part.y, part.x + part.width, part.y + part.height
            for layer in (self.source.getImage() if self.covers_overlay else None, self.picture):
                if layer is not None:
                    graphics.drawImage(layer, *(on_screen + in_image + (None,)))


class Preview(object):
    """For use on the event thread."""

    def __init__(self, imp):
        self._imp = imp
        self._ours = self._canvas = self._displaced = None
        self._labelled = []

    def show(self, labels, colours):
        """``colours`` holds red, green, blue and alpha for each of 256 labels."""
        width, height = self._imp.getWidth(), self._imp.getHeight()
        picture = None
        if len(labels) == width * height:
            model = IndexColorModel(8, 256, colours, 0, True)
            pixels = DataBufferByte(labels, len(labels))
            raster = Raster.createInterleavedRaster(pixels, width, height, width, 1, [0], None)
            picture = BufferedImage(model, raster, False, None)
        self._paint(picture)

    def blank(self):
        self._paint(None)

    def _paint(self, picture):
        """The outlines of an earlier run would pass for the preview, so they are painted over."""
        self.hide()
        overlay = self._imp.getOverlay()
        is_counted = overlay is not None and any(map(object_rois.is_object, overlay.toArray()))
        if picture is not None or is_counted:
            self._ours = Overlay(Paint(self._imp, picture, is_counted))
            self._ours.selectable(False)
            self.keep()

    def keep(self):
        """Take the slot back from the ROI Manager, or find it in the image's new window."""
        canvas, overlay = self._imp.getCanvas(), self._imp.getOverlay()
        if self._ours is None or canvas is None:
            return
        if overlay is not None and overlay.getDrawLabels() and overlay not in self._labelled:
            self._labelled.append(overlay)  # The canvas turns them off while the slot is in use.
        if canvas.getShowAllList() != self._ours:
            self._canvas, self._displaced = canvas, canvas.getShowAllList()
            canvas.setShowAllList(self._ours)
            canvas.repaint()

    def hide(self):
        if self._canvas is not None and self._canvas.getShowAllList() == self._ours:
            self._canvas.setShowAllList(self._displaced)
            self._canvas.repaint()
        for overlay in self._labelled:
            overlay.drawLabels(True)
        self._ours = self._canvas = self._displaced = None
        self._labelled = []
