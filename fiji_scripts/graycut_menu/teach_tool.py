"""The mouse on an image while teaching, and the paint that shows the marks."""

from ij import IJ
from ij.gui import Overlay, PolygonRoi, Roi, Toolbar
from ij.plugin.tool import PlugInTool
from ij.process import FloatPolygon
from java.awt import Color

from graycut_menu.preview import Paint, Preview

MARK = Color(0, 200, 255)
_NAME = "Graycut Teach Tool"


class Layer(Preview):
    """Marks alone leave a count's outlines in sight, as those may be taken as examples."""

    def __init__(self, imp):
        Preview.__init__(self, imp)
        self.covers, self._stroke = False, None

    def _paint(self, picture):
        self.hide()
        self._ours = Overlay(Paint(self._imp, picture, self.covers))
        self._ours.selectable(False)
        self.keep()

    def stroke(self, roi):
        """Show what the mouse is drawing."""
        if self._ours is None:
            self.blank()
        self._ours.remove(self._stroke)
        self._stroke = roi
        roi.setStrokeColor(MARK)
        self._ours.add(roi)
        self._imp.getCanvas().repaint()


class Tool(PlugInTool):
    """As a tool of its own it records nothing, and leaves the user's selection alone."""

    def __init__(self, on_stroke, on_mark):
        self.mode, self._on_stroke, self._on_mark = None, on_stroke, on_mark
        self._path, self._start = None, None

    def getToolName(self):
        return _NAME

    def getToolIcon(self):
        return "C037R11ddC09fL5595L7579"

    def is_chosen(self):
        return Toolbar.getPlugInTool() == self

    def choose(self, mode):
        self.mode = mode
        if not self.is_chosen():
            IJ.setTool(_NAME)
        if not self.is_chosen():
            Toolbar.addPlugInTool(self)

    def release(self):
        if self.is_chosen():
            IJ.setTool("rectangle")

    def mousePressed(self, imp, event):
        self._path = None
        if self.mode is not None and event.getButton() == event.BUTTON1:
            self._path, self._start = FloatPolygon(), _pixel(imp, event)
            self._extend(imp, event)
            event.consume()

    def mouseDragged(self, imp, event):
        if self._path is not None:
            self._extend(imp, event)
            (top, bottom), (left, right) = map(sorted, zip(self._start, _pixel(imp, event)))
            if self.mode == "box":
                self._on_stroke(imp, Roi(left, top, right - left + 1, bottom - top + 1))
            elif self.mode in ("outline", "area"):
                self._on_stroke(imp, PolygonRoi(self._path.duplicate(), Roi.FREELINE))
            event.consume()

    def mouseReleased(self, imp, event):
        if self._path is None:
            return
        self._extend(imp, event)
        path, self._path = self._path, None
        mode = "erase" if event.isAltDown() else self.mode
        if mode in ("outline", "area"):
            loop = PolygonRoi(path, Roi.FREEROI) if path.npoints > 2 else None
            self._on_mark(imp, mode, rois=[loop] if loop else [])
        else:
            ends = [self._start, _pixel(imp, event)]
            self._on_mark(imp, mode, points=ends if mode == "box" else ends[:1])
        event.consume()

    def _extend(self, imp, event):
        canvas = imp.getCanvas()
        x = min(max(canvas.offScreenXD(event.getX()), 0), imp.getWidth())
        y = min(max(canvas.offScreenYD(event.getY()), 0), imp.getHeight())
        self._path.addPoint(float(x), float(y))


def _pixel(imp, event):
    canvas = imp.getCanvas()
    return [canvas.offScreenY(event.getY()), canvas.offScreenX(event.getX())]
