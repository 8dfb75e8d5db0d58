"""The mouse while a count is corrected. It turns clicks and strokes into a macro's options."""

from ij import IJ
from ij.gui import Overlay, PolygonRoi, Roi, Toolbar
from ij.plugin.tool import PlugInTool

from graycut_menu import recording
from graycut_menu.watch import position_of

_LEAST_DRAG = 4
"""On screen. A hand that moves less has clicked."""


class Tool(PlugInTool):
    def __init__(self, count_of, correct, tell):
        self._count_of, self._correct, self._tell = count_of, correct, tell
        self._kind = self._before = self._count = self._trace = self._first_click = None

    def getToolName(self):
        return "Graycut Correct Tool"

    def getToolIcon(self):
        return "C037O11ddCc00L3cc3L4cd3"

    def kind(self):
        """What a click does; None while another tool is chosen."""
        return self._kind if Toolbar.getPlugInTool() is self else None

    def choose(self, kind):
        with recording.muted():
            if kind is not None and Toolbar.getPlugInTool() is not self:
                self._before = Toolbar.getToolId()
                Toolbar.addPlugInTool(self)
                IJ.setTool(Toolbar.getInstance().getToolId(self.getToolName()))
            elif kind is None and Toolbar.getPlugInTool() is self:
                IJ.setTool(self._before if self._before != Toolbar.getToolId() else 0)
        self._kind, self._first_click = kind or self._kind, None

    def mousePressed(self, imp, event):
        is_plain = event.getButton() == event.BUTTON1 and not IJ.spaceBarDown()
        self._count = self._count_of(imp) if is_plain and self._kind else None
        if self._count is not None:
            event.consume()
            self._start, self._has_moved = event.getPoint(), False
            self._points = [_pixel(imp, event)]
        elif is_plain:
            self._tell("This image has no count to correct. Run Count Objects first.")

    def mouseDragged(self, imp, event):
        if self._count is None:
            return
        event.consume()
        self._has_moved = self._has_moved or self._start.distance(event.getPoint()) >= _LEAST_DRAG
        if _pixel(imp, event) != self._points[-1]:
            self._points.append(_pixel(imp, event))
            xs, ys = ([value + 0.5 for value in axis] for axis in zip(*self._points))
            self._show_trace(imp, PolygonRoi(xs, ys, Roi.POLYLINE))

    def mouseReleased(self, imp, event):
        count, self._count = self._count, None
        if count is None:
            return
        event.consume()
        self._show_trace(imp, None)
        points = self._points if self._has_moved else self._points[:1]
        stroke = " ".join("%d,%d" % point for point in points)
        if imp.getStackSize() > 1:
            stroke += " @%d,%d,%d" % position_of(imp)
        first, self._first_click = self._first_click, None
        if self._kind == "merge" and len(points) == 1:
            if first is None or first[0] is not count:
                number = count.number_at(*points[0])
                count.pick(number)
                self._first_click = None if number is None else (count, stroke)
                self._tell("Now click the other object." if number else "Click inside an object.")
                return
            stroke = first[1] + "; " + stroke
        self._correct(count, "%s=[%s]" % (self._kind, stroke))

    def _show_trace(self, imp, trace):
        overlay = imp.getOverlay() or Overlay()
        if self._trace is not None:
            overlay.remove(self._trace)
        self._trace = trace
        if trace is not None:
            trace.setStrokeColor(self._count.colours[0])
            trace.setUnscalableStrokeWidth(2)
            overlay.add(trace)
        imp.setOverlay(overlay if overlay.size() else None)


def _pixel(imp, event):
    return imp.getCanvas().offScreenX(event.getX()), imp.getCanvas().offScreenY(event.getY())
