"""Teach Objects: passes the panel's presses and the mouse's marks on, and shows the answers.

The marks and the model are the resident process's; ``graycut/menu/teaching.py`` is the other end.
"""

import sys

from ij import IJ, WindowManager
from ij.gui import PlotWindow
from ij.io import OpenDialog, RoiEncoder, SaveDialog
from ij.plugin.frame import RoiManager
from jarray import zeros
from java.awt import EventQueue
from java.io import File
from java.lang import System, Thread, Throwable
from java.util import Base64
from java.util.concurrent import LinkedBlockingQueue
from javax.swing import Timer

from graycut_menu import commands, object_rois, recording
from graycut_menu.resident import Cancelled, Failure
from graycut_menu.session import Session
from graycut_menu.watch import Watch

_open = []


def run(imp, options, caller):
    if options is None:
        EventQueue.invokeLater(_bring_up)
        return
    answer, _ = _Asking(None, _in_status_bar).ask(action="macro", text=options)
    for warning in answer["warnings"]:
        IJ.log("graycut: " + warning)
    IJ.showStatus(answer["note"])


def open_panel(imp):
    commands.open_panel("teach", imp)


def _bring_up():
    if not _open:
        _open.append(_Teacher())
    _open[0].panel.frame.toFront()


def _in_status_bar(text, share):
    IJ.showStatus("graycut: %s (Esc cancels)" % text.lower())
    IJ.showProgress(share)


class _Asking(Session):
    def __init__(self, imp, on_progress):
        Session.__init__(self, commands._resident, "teach", imp)
        self._on_progress = on_progress

    def ask(self, **request):
        IJ.resetEscape()
        folder = File(System.getProperty("user.home"), "graycut_models").getPath()
        return self._ask(dict(request, do="teach", folder=folder))

    def cancel(self):
        self._resident.cancel(self._id)

    def _listen(self, message, blobs):
        if "progress" in message:
            return self._on_progress(message["text"], message["progress"])
        if "rois" in message:  # Only asks whether to go on.
            return [zeros(1, "b")]
        return Session._listen(self, message, blobs)


class _Teacher(object):
    """Lives on the event thread, but for ``_work``, which takes the requests in their order."""

    def __init__(self):
        from graycut_menu import teach_panel, teach_tool  # A macro's call need not load these.

        self._tools, self._new_layer = teach_panel.TOOLS, teach_tool.Layer
        self.panel = teach_panel.Panel(self._press, self._close)
        self._tool = teach_tool.Tool(self._stroke, self._mark)
        self._session, self._layer = _Asking(None, self._progress), None
        self._state, self._seen, self._recorded, self._in_hand = {}, (), None, None
        self._requests, self._waiting = LinkedBlockingQueue(), 0
        self._timer = Timer(150, lambda event: self._follow())
        self.panel.open()
        self._press("box")
        self._timer.start()
        worker = Thread(self._work, "graycut teaching")
        worker.setDaemon(True)
        worker.start()

    def _close(self):
        del _open[:]
        self._timer.stop()
        self._tool.release()
        self._tool.mode = None
        self._turn_to(None)
        self._requests.put(())
        self.panel.dispose()

    def _follow(self):
        """Keep up with the active image. A dialog's preview has the image to itself."""
        if self._tool.mode and not self._tool.is_chosen():
            self._tool.mode = None
            self.panel.show_tool(None)
        imp = None if commands._open_dialogs else WindowManager.getCurrentImage()
        if imp is not None and (imp.getCanvas() is None or isinstance(imp.getWindow(), PlotWindow)):
            imp = None
        if self._waiting or IJ.macroRunning():
            return
        self._turn_to(imp)
        seen = None if imp is None else self._session.watch.state()
        if seen != self._seen and (imp is None or seen is not None):
            self._seen = seen
            self._send("look")
        elif self._layer is not None:
            self._layer.keep()

    def _turn_to(self, imp):
        if imp != self._session.imp:
            if self._layer is not None:
                self._layer.hide()
                self._session.watch.stop()
            self._session, self._layer, self._seen = _Asking(imp, self._progress), None, ()
            if imp is not None:
                self._session.watch, self._layer = Watch(imp), self._new_layer(imp)

    def _stroke(self, imp, roi):
        self._turn_to(imp)
        self._layer.stroke(roi)

    def _mark(self, imp, mode, **details):
        self._turn_to(imp)
        self.panel.parts["marks"].setSelected(True)
        self._send(mode, **details)

    def _press(self, name):
        parts = self.panel.parts
        if name in self._tools:
            self._tool.choose(name)
            self.panel.show_tool(name)
        elif name == "learn" and parts[name].getText() == "Cancel":
            if self._in_hand is not None:
                self._in_hand.cancel()
        elif name in ("take_count", "take_manager"):
            self._take(name)
        elif name in ("marks", "found"):
            self._send("look")
        elif name in ("forget", "channel"):
            self._send(name, number=parts["pages" if name == "forget" else name].getSelectedIndex())
        elif name in ("save", "open"):
            commands.in_background(lambda: self._choose_file(name))
        else:
            if name == "learn":
                parts["found"].setSelected(True)
            self._send(name)

    def _choose_file(self, name):
        with recording.muted():
            if name == "save":
                chooser = SaveDialog("Save the model", self._state["file_name"], ".graycut")
            else:
                chooser = OpenDialog("Open a model or its marks")
        if chooser.getFileName():
            path = File(chooser.getDirectory(), chooser.getFileName()).getPath()
            EventQueue.invokeLater(lambda: self._send(name, text=path))

    def _take(self, name):
        imp, manager = self._session.imp, RoiManager.getInstance2()
        if name == "take_count":
            overlay = imp and imp.getOverlay()
            rois = [] if overlay is None else filter(object_rois.is_object, overlay.toArray())
            lack = "This image shows no count. Run Count Objects on it first."
        else:
            rois = list(manager.getSelectedRoisAsArray()) if manager is not None else []
            if rois and not manager.selected():  # A count's ROIs may be of another image.
                rois = [roi for roi in rois if not object_rois.is_object(roi)]
            lack = "Add your outlines to the ROI Manager, or select some there."
        if not rois:
            return self.panel.say(lack, True)
        boxes = [(b[1], b[0], b[3] - b[1], b[2] - b[0]) for b in self._state.get("boxes", ())]
        near = [r for r in rois if any(r.getBounds().intersects(*box) for box in boxes)]
        self.panel.parts["marks"].setSelected(True)
        return self._send("take", rois=near)

    def _send(self, action, **details):
        if "rois" in details:
            encode = Base64.getEncoder().encodeToString
            details["rois"] = [encode(RoiEncoder.saveAsByteArray(r)) for r in details["rois"]]
        if action != "look":
            self.panel.show_tool(self._tool.mode)
        if action in ("learn", "save", "count"):
            self.panel.show_progress("Learning", 0)
        show = [name for name in ("marks", "found") if self.panel.is_ticked(name)]
        if self._session.imp is not None:
            self._seen = self._session.watch.state()
        self._waiting += 1
        self._requests.put((self._session, dict(details, action=action, show=show)))

    def _work(self):
        for session, request in iter(self._requests.take, ()):
            self._carry_out(session, request)

    def _carry_out(self, session, request):
        answer, blobs, self._in_hand = {}, [], session
        try:
            if session.imp is not None and session.imp.getProcessor() is None:
                session = _Asking(None, self._progress)
            answer, blobs = session.ask(**request)
        except Cancelled:
            answer = {"cancelled": True}
        except Failure as failure:
            answer = {"failed": failure.args[0]}
        except (Exception, Throwable):
            answer = {
                "failed": "graycut met a fault (%r); please report it." % (sys.exc_info()[1],)
            }
        self._in_hand = None
        if "quoted" in answer:
            self._record(answer["quoted"])
        EventQueue.invokeLater(lambda: self._show(session, request, answer, blobs))

    def _record(self, quoted):
        """Saving a model and then counting with it need not learn twice."""
        if recording.is_on() and (quoted != self._recorded or quoted not in recording._text()):
            recording.Entry(commands.LABELS["teach"], None).write(quoted, lambda: None)
            self._recorded = quoted

    def _progress(self, text, share):
        EventQueue.invokeLater(lambda: self.panel.show_progress(text, share))

    def _show(self, session, request, answer, blobs):
        self._waiting -= 1
        if self not in _open:
            return
        self.panel.show_progress("", 0)
        if "cancelled" in answer:  # Counting again at once would undo the cancelling.
            self.panel.parts["found"].setSelected(False)
            self.panel.say("Cancelled. Your marks are kept.")
            self._seen = ()
            return
        if "failed" in answer:
            self.panel.parts["status"].setText(answer["failed"])
            self.panel.parts["headline"].setText(" ")
            blobs = []
        else:
            self._state = answer
            self.panel.show_state(answer, session.imp is not None)
        if session is self._session and self._layer is not None:
            self._layer.covers = answer.get("has_model") and "found" in request["show"]
            self._layer.show(*blobs) if blobs else self._layer.hide()
        if request["action"] == "count" and "options" in answer:
            for name in ("marks", "found"):  # They would cover the outlines of that count.
                self.panel.parts[name].setSelected(False)
            self._tool.release()
            self._turn_to(None)
            commands.open_dialog("count", session.imp, answer["options"])
