"""What ImageJ's Recorder gets: the command, and what it needs in order to replay alike.

ImageJ records selectImage whenever an image window is activated, which the window manager does
some time after a window is shown or closed. It records neither scrolling nor most selections.
"""

import json
import time
from contextlib import contextmanager

from ij import IJ, ImagePlus, WindowManager
from ij.gui import Roi, ShapeRoi
from ij.plugin.filter import ThresholdToSelection
from ij.plugin.frame import Recorder
from ij.process import ImageProcessor
from jarray import zeros
from java.awt import EventQueue, KeyboardFocusManager, Toolkit
from java.awt.geom import PathIterator
from java.lang import Class

from graycut_menu.watch import position_of, selection_of

_QUIET_SECONDS = 0.3
_SWITCH = Class.getField(Recorder, "record")  # Jython sees only the method of this name.


def is_on():
    return _SWITCH.getBoolean(None)


@contextmanager
def muted(keep_active=False):
    """Record nothing. ``keep_active`` also undoes a change of the active image that follows."""
    was_recording, active = is_on(), WindowManager.getCurrentWindow()
    _SWITCH.setBoolean(None, False)
    try:
        yield
    finally:
        if was_recording:
            if keep_active:
                settle(active)
            _SWITCH.setBoolean(None, Recorder.getInstance() is not None)


def settle(active):
    """Wait until the focus has come to rest, then make this image window the active one."""
    focus, seen = KeyboardFocusManager.getCurrentKeyboardFocusManager(), None
    started = moved = time.time()
    while time.time() - moved < _QUIET_SECONDS and time.time() - started < 3:
        time.sleep(0.02)
        Toolkit.getDefaultToolkit().sync()
        EventQueue.invokeAndWait(lambda: None)
        now = focus.getActiveWindow(), WindowManager.getCurrentWindow()
        if now != seen:
            seen, moved = now, time.time()
    WindowManager.setCurrentWindow(active)


class Entry(object):
    """One command's lines. Made when its dialog opens."""

    def __init__(self, label, imp):
        self._label, self._imp, self._start = label, imp, len(_text())
        self._state = []
        if imp is not None:
            self._position, self._selection = position_of(imp), selection_of(imp)

    def note_state(self):
        """Call at OK: the user may move on while the command runs."""
        imp, script = self._imp, Recorder.scriptMode()
        if imp is None or not is_on():
            return
        if position_of(imp) != self._position or self._position != (1, 1, 1):
            owner = "imp" if script else "Stack"
            self._state.append(owner + ".setPosition(%d, %d, %d);" % position_of(imp))
        if selection_of(imp) != self._selection:
            self._state.append(_selection_line(imp, script))

    def write(self, quoted, show_results):
        """Record the command, show its results, and leave the image active that a replay would."""
        self.write_command(quoted)
        before = set(WindowManager.getIDList() or ())
        with muted():
            show_results()
            new = [number for number in WindowManager.getIDList() or () if number not in before]
            active = WindowManager.getImage(new[-1]) if new else self._imp
            if active is not None:
                settle(active.getWindow())
        if new and Recorder.scriptMode():  # Whatever is recorded next will name it imp.
            Recorder.recordString("imp = IJ.getImage();\n")

    def write_command(self, quoted):
        imp, script, lines = self._imp, Recorder.scriptMode(), []
        if imp is not None:
            title = json.dumps(imp.getTitle(), ensure_ascii=False)
            if script and "imp = " in _text()[self._start :]:
                lines += ["IJ.selectWindow(" + title + ");", "imp = IJ.getImage();"]
            elif not script and WindowManager.getCurrentWindow() != imp.getWindow():
                lines.append("selectImage(" + title + ");")
        last = _text().splitlines()[-1:] if not lines else []
        lines += [line for line in self._state if [line] != last]
        call = '"' + self._label + '", ' + quoted + ");"
        lines.append(("IJ.run(" + ("imp, " if imp else "") if script else "run(") + call)
        Recorder.recordString("\n".join(lines) + "\n")


def _text():
    recorder = Recorder.getInstance() if IJ.getInstance() else None
    return recorder.getText() if recorder is not None else ""


def _selection_line(imp, script):
    roi = imp.getRoi()
    if roi is None or not roi.isArea():
        return "imp.deleteRoi();" if script else 'run("Select None");'
    box = roi.getBounds()
    numbers = "%d, %d, %d, %d" % (box.x, box.y, box.width, box.height)
    if roi.getMask() is None:
        return ("imp.setRoi(%s);" if script else "makeRectangle(%s);") % numbers
    if roi.getType() == Roi.OVAL and not roi.subPixelResolution():
        return ("imp.setRoi(new OvalRoi(%s));" if script else "makeOval(%s);") % numbers
    xs, ys = (",".join(map(str, axis)) for axis in zip(*_outline(roi)))
    line = "makeSelection('polygon', newArray(%s), newArray(%s));" % (xs, ys)
    if script:  # Each script language spells arrays in its own way.
        return 'imp.show(); IJ.selectWindow(imp.getID()); IJ.runMacro("%s");' % line
    return line.replace("'", '"')


def _outline(roi):
    """One polygon around exactly the selected pixels: its rings, joined by seams of no width."""
    mask, box = roi.getMask().duplicate(), roi.getBounds()
    mask.setThreshold(1, 255, ImageProcessor.NO_LUT_UPDATE)
    traced = ThresholdToSelection.run(ImagePlus("", mask))
    if traced is None:
        return [(box.x, box.y)] * 3
    shape = ShapeRoi(traced)
    left, top = box.x + shape.getBounds().x, box.y + shape.getBounds().y
    path, point, corners = shape.getShape().getPathIterator(None), zeros(6, "d"), []
    while not path.isDone():
        step = path.currentSegment(point)
        corner = left + int(round(point[0])), top + int(round(point[1]))  # noqa: RUF046
        if step == PathIterator.SEG_MOVETO:
            first = corner
        corners += [first, corners[0]] if step == PathIterator.SEG_CLOSE else [corner]
        path.next()
    return corners
