"""Notices what the user does to an image while its dialog is open."""

import time

from ij import ImageListener, ImagePlus
from ij.gui import PolygonRoi
from ij.plugin.frame import RoiManager
from java.lang import System
from java.nio import ByteBuffer, FloatBuffer, IntBuffer, ShortBuffer
from java.util.concurrent import ConcurrentHashMap

from graycut_menu import transfer

_MOST_PIXELS_CHECKED = 2**24
_SCROLL_SECONDS = 0.3


def _checksum(pixels):
    """Jython takes Arrays.hashCode(x) for x.hashCode(), which ignores the contents."""
    kinds = {"b": ByteBuffer, "h": ShortBuffer, "i": IntBuffer, "f": FloatBuffer}
    return None if pixels is None else kinds[pixels.typecode].wrap(pixels).hashCode()


def shape_of(imp):
    return tuple(imp.getDimensions()), imp.getType()


def position_of(imp):
    return imp.getC(), imp.getZ(), imp.getT()


def selection_of(imp):
    """Equal for as long as the selection stays as it is."""
    roi = imp.getRoi()
    if roi is None:
        return None
    length = roi.getUncalibratedLength() if isinstance(roi, PolygonRoi) else 0
    return System.identityHashCode(roi), str(roi.getFloatBounds()), length


class Watch(ImageListener):
    def __init__(self, imp):
        self.imp, self.revision, self.closed = imp, 0, False
        self._redrawn, self._checksums = False, ConcurrentHashMap()
        self._position, self._moved_at = position_of(imp), 0
        self._changes_elsewhere, self.labels_title = 0, None
        ImagePlus.addImageListener(self)

    def stop(self):
        ImagePlus.removeImageListener(self)

    def imageOpened(self, imp):
        self._note_other(imp)

    def imageClosed(self, imp):
        self.closed = self.closed or imp == self.imp
        self._note_other(imp)

    def imageUpdated(self, imp):
        self._redrawn = self._redrawn or imp == self.imp
        if imp.getTitle() == self.labels_title:  # Any other may be a movie that is playing.
            self._note_other(imp)

    def _note_other(self, imp):
        """An image of the same size may hold the outlines."""
        if imp != self.imp and imp.getDimensions()[:2] == self.imp.getDimensions()[:2]:
            self._changes_elsewhere += 1

    def sent(self, index, pixels):
        self._checksums.put(index, _checksum(pixels))

    def state(self):
        """Equal for as long as a preview holds. ``None`` while a command works on the image."""
        imp, manager = self.imp, RoiManager.getInstance2()
        if imp.isLocked():
            return None
        if position_of(imp) != self._position:
            self._position, self._moved_at = position_of(imp), time.time()
        if self._redrawn:
            self._redrawn = False
            if self._was_edited():
                self.revision += 1
                self._checksums.clear()
        return (
            shape_of(imp),
            self.revision,
            self._position,
            selection_of(imp),
            transfer.magnification(imp),
            imp.getCalibration().toString(),
            manager and manager.getCount(),
            self._changes_elsewhere,
        )

    def _was_edited(self):
        """ImageJ reports an edit and a scroll alike, so the planes that graycut has seen decide."""
        imp, seen = self.imp, dict(self._checksums)
        if any(index >= imp.getStackSize() for index in seen):
            return True
        many = len(seen) * imp.getWidth() * imp.getHeight() > _MOST_PIXELS_CHECKED
        if many or imp.getImageStack().isVirtual():
            return time.time() - self._moved_at > _SCROLL_SECONDS
        return any(_checksum(transfer.plane(imp, i)) != seen[i] for i in seen)
