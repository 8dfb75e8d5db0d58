"""Keeps a dialog, its image and graycut's answers in step.

The event thread compares the fields and the image with what was last answered. The command's own
thread asks graycut, so ImageJ stays usable and only a calling macro waits.
"""

import importlib
import sys
import time

from ij import IJ, Prefs
from java.awt import Color, EventQueue
from java.util.concurrent import Semaphore
from javax.swing import Timer

from graycut_menu import recording
from graycut_menu.controls import ask_for_path
from graycut_menu.preview import Preview
from graycut_menu.readouts import DOUBT_COLOUR
from graycut_menu.resident import Cancelled, Failure
from graycut_menu.view import View, notice
from graycut_menu.watch import shape_of

WORKING = "Working..."
_POINT = "Point at an object to see its number and values."
_PATIENCE = 0.2
"""Seconds for which an answer may be outstanding before the dialog shows it."""


def on_event_thread(action):
    """Its result, or its exception."""
    outcome = {}

    def attempt():
        try:
            outcome["result"] = action()
        except:  # noqa: E722 - Java's exceptions too
            outcome["error"] = sys.exc_info()[1]

    EventQueue.invokeAndWait(attempt)
    if "error" in outcome:
        raise outcome["error"]
    return outcome["result"]


def _script(name):
    module, function = name.split(".")
    return getattr(importlib.import_module("graycut_menu." + module), function)


class Dialog(object):
    def __init__(self, title, session):
        self._title, self._session, self._imp = title, session, session.imp
        self._preview = Preview(self._imp) if self._imp is not None else None
        self._view = self._notice = self._shape = self._accepted = None
        self._wake, self._closed, self._opened_at = Semaphore(0), False, time.time()
        self._answered = self._drag = self._behind_since = None
        self._pressed, self._pointer, self._pointed = [], None, None
        self._looks_busy = self._valid = self._ok_is_waiting = False
        self._clock = Timer(40, self.changed)

    def run(self, options):
        """The values, or ``None`` after Cancel. ``options`` fill in the fields."""
        try:
            if self._session.is_first():
                EventQueue.invokeLater(self._announce)  # The first request need not wait for it.
            self._clock.start()
            while not self._closed:
                self._serve(options)
                while self._pressed and not self._closed:
                    self._serve_button(*self._pressed.pop(0))
                self._serve_pointer()
                self._wake.acquire()
                self._wake.drainPermits()
        except:  # noqa: E722 - an image that is closed under a request can raise anything
            if not (self._closed or (self._imp is not None and self._imp.getProcessor() is None)):
                raise
        finally:
            self._closed = True
            with recording.muted(keep_active=True):  # Closing hands the focus to some image.
                on_event_thread(self._dispose)
        return self._accepted

    def to_front(self):
        window = self._view.window if self._view else self._notice
        if window is not None:
            window.toFront()

    def changed(self, event=None):
        watch = self._session.watch
        if self._closed:
            return
        if watch is not None and watch.closed:
            self.cancel()
        elif self._view is None:
            if time.time() - self._opened_at > _PATIENCE:
                self._announce()
        elif self._is_answered():
            self._behind_since = None
            if self._preview is not None:
                self._preview.keep()
                self._follow_pointer()
        else:
            self._behind_since = self._behind_since or time.time()
            self._wake.release()
            if time.time() - self._behind_since > _PATIENCE and not self._looks_busy:
                self._look_busy()
            why = self._session.why_slow
            if self._looks_busy and why and why != self._view.status.getText():
                self._view.say(why, Color.darkGray)

    def dragged(self, place):
        self._drag = place
        self.changed()

    def press(self, button):
        """One of the form's own buttons."""
        if button["script"]:
            self.cancel()
            _script(button["script"])(self._imp)
            return
        path = button["file"] and ask_for_path(
            button["file"], button["label"].rstrip("."), button["suggestion"]
        )
        if path is not None:
            self.do(button["name"], path)

    def do(self, button_name, path):
        self._pressed.append((button_name, path))
        self._wake.release()

    def accept(self, event=None):
        if self._closed or not self._view.ok.isEnabled():
            return
        if not self._is_answered():  # OK still looks enabled: a prompt, valid answer honours it.
            self._ok_is_waiting = True
            self.changed()
        elif self._valid:
            self._accepted, self._closed = self._view.values(), True
            self._wake.release()

    def cancel(self, event=None):
        if not self._closed:
            self._closed = True
            self._wake.release()
            self._dispose()
            self._session.abandon()

    def _question(self):
        watch = self._session.watch
        return self._view.values(), watch.state() if watch is not None else ()

    def _is_answered(self):
        return self._drag is None and self._question() == self._answered

    def _announce(self):
        if self._notice is None and not self._closed:
            self._notice = notice("Graycut is starting", self._title + " is coming...", self.cancel)
            self._notice.setVisible(True)

    def _look_busy(self):
        self._looks_busy, self._ok_is_waiting = True, False
        self._answered = None  # Undoing the change must bring the preview back too.
        self._view.ok.setEnabled(False)
        self._view.say(WORKING, Color.darkGray)
        if self._view.headline is not None:
            self._view.headline.say("Counting...")
        self._draw([])

    def _serve(self, options):
        """Answer the dialog as it stands. Changes made meanwhile are answered together."""
        shape = shape_of(self._imp) if self._imp is not None else ()
        if shape != self._shape:  # Another type or size may have other fields.
            layout = self._session.describe(options)
            on_event_thread(lambda: self._build(layout))
            self._shape = shape
        question, drag = on_event_thread(self._take_question)
        if question is None:
            return
        try:
            answer, blobs = self._session.preview(question[0], drag)
        except Cancelled:
            answer, blobs = {"status": "Stopped. Change a setting to go on.", "valid": False}, []
        except Failure as failure:
            answer, blobs = {"status": failure.args[0], "valid": False}, []
        on_event_thread(lambda: self._show(question, answer, blobs))

    def _serve_button(self, name, path):
        try:
            answer = self._session.press(on_event_thread(self._view.values), name, path)
        except Cancelled:
            return
        except Failure as failure:
            answer = {"warning": failure.args[0]}
        on_event_thread(lambda: self._take(answer))
        if answer.get("warning"):
            EventQueue.invokeLater(lambda: IJ.showMessage("Graycut", answer["warning"]))
        if "to_folder" in answer:
            command = self._session.command
            Prefs.set("graycut.v1." + command, answer["remember"])
            _script("folder.open_batch")(command, answer["to_folder"], self._imp)

    def _take(self, answer):
        self._view.arrange(answer.get("state", {}))
        for name, value in answer.get("set", {}).items():
            self._view.fields[name].set(value)
        self._view.hint(answer.get("status", ""))
        if "set" in answer:
            self._answered = None

    def _follow_pointer(self):
        canvas, self._pointer = self._imp.getCanvas(), None
        if self._view.headline is not None and canvas is not None and canvas.cursorOverImage():
            self._pointer = canvas.getCursorLoc().x, canvas.getCursorLoc().y
            if self._pointer != self._pointed:
                self._wake.release()

    def _serve_pointer(self):
        pointer = self._pointer
        if pointer is None or pointer == self._pointed or self._closed:
            return
        self._pointed = pointer
        try:
            text = self._session.point(*pointer)
        except (Cancelled, Failure):
            return
        EventQueue.invokeLater(lambda: self._view.hint(text or _POINT))

    def _build(self, layout):
        if self._closed:
            return
        old, self._view = self._view, View(self._title, layout, self)
        if old is None:
            self._view.stand_beside(self._imp and self._imp.getWindow())
        else:
            for name, value in old.values().items():
                if name in self._view.fields:
                    self._view.fields[name].set(value)
            self._view.window.setLocation(old.window.getLocation())
            self._view.window.setAutoRequestFocus(False)
            old.window.dispose()
        self._look_busy()
        self._view.window.setVisible(True)
        self._view.window.toFront()
        if self._notice is not None:
            self._notice.dispose()
        IJ.showStatus("")

    def _take_question(self):
        if self._closed or self._is_answered():
            return None, None
        question = self._question()
        if question[1] is None or (question[1] and question[1][0] != self._shape):
            return None, None
        drag, self._drag, self._answered = self._drag, None, None
        return question, drag

    def _show(self, question, answer, blobs):
        if self._closed:
            return
        view, (values, state), now = self._view, question, self._question()
        view.arrange(answer)
        for name, value in answer.get("set", {}).items():
            if now[0][name] == values[name]:  # Else the user has changed it since.
                view.fields[name].set(value)
        if now != question:
            return
        self._answered, self._valid = (view.values(), state), answer["valid"]
        if self._looks_busy:
            IJ.showStatus("")
        IJ.showProgress(1.0)
        self._looks_busy, self._behind_since = False, None
        self._draw(blobs)
        if view.picture is not None:
            view.picture.put(blobs[0] if blobs else None)
        view.ok.setEnabled(self._valid)
        colour = DOUBT_COLOUR if answer.get("doubtful") else Color.black
        view.say(answer["status"], colour if self._valid else Color.red.darker())
        view.show_count(answer)
        self._pointed = None
        if self._ok_is_waiting:
            self._ok_is_waiting = False
            self.accept()

    def _draw(self, blobs):
        if len(blobs) > 2:
            self._preview.show(blobs[1], blobs[2])
        elif self._preview is not None:
            self._preview.blank()

    def _dispose(self):
        self._clock.stop()
        if self._preview is not None:
            self._preview.hide()
        for window in (self._notice, self._view and self._view.window):
            if window is not None:
                window.dispose()
