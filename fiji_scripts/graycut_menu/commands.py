"""The course of every menu command: gather the image and the options, ask graycut, show the answer."""

import importlib
import json
import sys
import threading
import traceback

from ij import IJ, Macro, Prefs, WindowManager
from ij.plugin.frame import Recorder
from java.awt import EventQueue, GraphicsEnvironment
from java.lang import Class, RuntimeException, Thread, Throwable

from graycut_menu import recording
from graycut_menu.classes import java
from graycut_menu.resident import Cancelled, Failure, Resident
from graycut_menu.session import Session
from graycut_menu.watch import Watch
from graycut_menu.windows import Windows

# Fiji lists only scripts with an underscore in their name, and shows it as a space.
LABELS = {
    "segment": "Segment ",
    "count": "Count Objects",
    "compare": "Compare Methods",
    "batch": "Batch Folder",
    "correct": "Correct Objects",
    "teach": "Teach Objects",
}
# These have a panel, not a dialog: each module's run(imp, options, caller) does the rest.
_PANELS = {"correct": "correcting", "teach": "teaching"}

_resident = Resident()
_one_dialog = threading.Lock()
_open_dialogs = []


def run(command):
    """What a menu entry or a macro calls."""
    options, caller = Macro.getOptions(), _calling_thread()
    Recorder.disableCommandRecording()  # A cancelled command leaves no line.
    IJ.resetEscape()
    if options is None and GraphicsEnvironment.isHeadless():
        options = ""
    in_macro = options is not None or caller.getName().startswith("Run$_")

    def work():
        imp = None if command == "batch" else WindowManager.getCurrentImage()
        if imp is None and command not in ("batch", "teach"):
            raise Failure("There is no image to work on. Open one first.")
        if command in _PANELS:
            _panel(command).run(imp, options, caller)
        elif options is not None:
            _, items = Session(_resident, command, imp).run(options, False)
            show(items, imp, caller)
        elif _one_dialog.acquire(False) or _wait_for_turn(in_macro):
            _converse(command, imp, "", caller, in_macro)

    _guarded(work, caller, in_macro)


def refuse(message):
    """End a command that cannot start, and its macro. Without a message, the user cancelled it."""
    caller = _calling_thread()
    Recorder.disableCommandRecording()

    def work():
        raise Failure(message) if message else Cancelled()

    _guarded(work, caller, Macro.getOptions() is not None or caller.getName().startswith("Run$_"))


def stop_python():
    _resident.stop()


def open_dialog(command, imp, options_text):
    """Open a dialog in place of any other, with these options and not the remembered ones.

    Returns at once, so the event thread may call it. A batch takes no image.
    """

    def work():
        if imp is not None and imp.getProcessor() is None:
            raise Failure("The image has been closed.")
        for dialog in list(_open_dialogs):
            EventQueue.invokeLater(dialog.cancel)
        _one_dialog.acquire()
        _converse(command, imp, options_text, Thread.currentThread(), False)

    in_background(work)


def open_panel(command, imp):
    """As if its menu entry was chosen. Returns at once."""
    in_background(lambda: _panel(command).run(imp, None, Thread.currentThread()))


def in_background(work):
    """Run on a thread of its own, and tell the user of a failure."""
    Thread(lambda: _guarded(work, Thread.currentThread(), False), "graycut dialog").start()


def new_session(command, imp):
    return Session(_resident, command, imp)


def show(items, imp, caller=None):
    """Show a run's results, and record none of the windows that they open."""
    with recording.muted():
        _show(items, imp, caller or Thread.currentThread())


def _panel(command):
    return importlib.import_module("graycut_menu." + _PANELS[command])


def _wait_for_turn(in_macro):
    """A click only brings the open dialog forward; a macro gets its own after that one."""
    for dialog in list(_open_dialogs):
        EventQueue.invokeLater(dialog.to_front)
    return in_macro and _one_dialog.acquire()


def _converse(command, imp, options_text, caller, in_macro):
    """Takes over ``_one_dialog`` from its caller, and releases it when the dialog closes."""
    session, preference = Session(_resident, command, imp), "graycut.v1." + command
    try:
        try:
            from graycut_menu.dialog import Dialog  # A macro's call need not load the widgets.

            entry = recording.Entry(LABELS[command], imp)
            session.watch = Watch(imp) if imp is not None else None
            dialog = Dialog("Graycut " + LABELS[command].strip(), session)
            _open_dialogs.append(dialog)
            values = dialog.run(options_text or Prefs.get(preference, ""))
        finally:
            del _open_dialogs[:]
            _one_dialog.release()
        if values is None:
            raise Cancelled()
        entry.note_state()
        try:
            answer, items = _run_locked(session, values)
        except Failure as failure:
            if command != "batch" or in_macro:
                raise
            _complain(failure.args[0], caller, in_macro)
            open_dialog(command, None, json.dumps({"values": values}))  # With every entry.
            return
    finally:
        if session.watch is not None:
            session.watch.stop()
    Prefs.set(preference, answer["options"])
    if recording.is_on() and (not in_macro or Recorder.recordInMacros):
        entry.write(answer["quoted"], lambda: _show(items, imp, caller, not in_macro))
    else:
        with recording.muted():
            _show(items, imp, caller, not in_macro)


def _run_locked(session, values):
    """Nobody may edit the image while it is read."""
    imp = session.imp
    if imp is not None and not imp.lockSilently():
        raise Failure("Another command is working on the image. Try again when it has finished.")
    try:
        return session.run(values, True)
    finally:
        if imp is not None:
            imp.unlock()


def _show(items, imp, caller, with_panel=False):
    is_count = any(item[0] == "counted" for item in items)
    panels = _panel("correct").prepare() if is_count and with_panel else []
    windows = Windows(java, caller, imp)
    windows.show_all([item for item in items if item[0] != "tiles"], panels)
    if is_count:
        _panel("correct").take_up(imp, items, windows.run_name, with_panel)
    if items and items[-1][0] == "tiles":
        from graycut_menu import tiles

        (_, title, _), (_, _, montage), (_, _, layout) = items[-3:]

        def choose(method):
            if imp.getWindow() is not None:  # The montage would hide the preview.
                imp.getWindow().toFront()
            open_dialog(
                layout.get("command", "segment"), imp, layout["options"] + " method=" + method
            )

        tiles.offer(montage, WindowManager.getFrame(title), layout, choose)


def _calling_thread():
    """Fiji runs a script on another thread than the macro that called it."""
    current = Thread.currentThread()
    if not current.getName().startswith("Run$_"):
        for field in Class.getFields(IJ):
            if field.getName() == "_hooks":
                ancestors = field.get(None).getThreadAncestors() or ()
                return next((thread for thread in ancestors if thread != current), current)
    return current


def _guarded(work, caller, in_macro):
    """Whatever goes wrong, the user reads why, and a macro does not go on without its results."""
    try:
        work()
    except Cancelled:
        IJ.showStatus("graycut: cancelled")
        if in_macro:
            _stop_macro(_abort_quietly)
    except Failure as failure:
        _complain(failure.args[0], caller, in_macro)
    except (Exception, Throwable):
        kind, error = sys.exc_info()[:2]
        cause = traceback.format_exception_only(kind, error)[-1].strip()
        cause = error.toString() if isinstance(error, Throwable) else cause.decode("latin-1")
        if Macro.MACRO_CANCELED in cause:
            _stop_macro(_abort_quietly)
        else:
            _complain("graycut met a fault (" + cause + "); please report it.", caller, in_macro)
    finally:
        IJ.showProgress(1.0)


def _complain(message, caller, in_macro):
    if in_macro:
        # While a macro's options are set, ImageJ fills in its error dialog instead of showing it.
        Macro.setOptions(caller, None)
        _stop_macro(lambda: IJ.error("Graycut", message))
    else:
        IJ.showMessage("Graycut", message)  # IJ.error would stop any macro that is running.


def _abort_quietly():
    # While ImageJ holds on to the macro for its error messages, it ignores Macro.abort.
    held = Class.getDeclaredField(IJ, "macroInterpreter")
    held.setAccessible(True)
    held.set(None, None)
    Macro.abort()


def _stop_macro(stop):
    try:
        stop()
    except RuntimeException as stopped:  # ImageJ has stopped the macro; Fiji would print this too.
        if Macro.MACRO_CANCELED not in stopped.toString():
            raise


IJ.setProperty("graycut.run", run)
