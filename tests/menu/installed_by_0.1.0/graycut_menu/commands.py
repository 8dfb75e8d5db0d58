"""The course of every menu command: gather the image and the options, ask graycut, show the answer."""

from ij import IJ, Macro, Prefs, WindowManager
from ij.plugin.frame import Recorder
from java.awt import GraphicsEnvironment
from java.lang import Class, RuntimeException, Thread
from java.util import UUID

from graycut_menu import transfer
from graycut_menu.dialog import Dialog
from graycut_menu.preview import Preview
from graycut_menu.resident import Cancelled, Died, Failure, Resident
from graycut_menu.windows import Windows

# Fiji lists only scripts with an underscore in their name, and shows it as a space.
LABELS = {"segment": "Segment ", "compare": "Compare Methods", "batch": "Batch Folder"}

_resident = Resident()


def _java(name):
    return Class.forName(name, True, IJ.getClassLoader())


def _calling_thread():
    """Fiji runs a script on another thread than the macro that called it."""
    for field in Class.getFields(IJ):
        if field.getName() == "_hooks":
            ancestors = field.get(None).getThreadAncestors() or ()
            return next((thread for thread in ancestors if thread != Thread.currentThread()), None)
    return None


class Session(object):
    """One run of one command."""

    def __init__(self, command, imp):
        self.command, self.imp = command, imp
        self._windows = Windows(_java, _calling_thread())
        self._items = []
        self._image, self._blobs = transfer.describe(imp) if imp is not None else (None, [])
        self._id = UUID.randomUUID().toString()

    def ask(self, request):
        """Each request names the image, so that a new process can take over from one that died."""
        request = dict(request, session=self._id, command=self.command, image=self._image)
        try:
            return _resident.ask(request, self._blobs, self._listen)
        except Died:
            self._items = []
            return _resident.ask(request, self._blobs, self._listen)

    def choose_options(self):
        layout, _ = self.ask({"do": "describe", "options": Prefs.get(self._preference(), "")})
        IJ.showStatus("")
        preview = Preview(self.imp) if layout["picture"] else None
        title = "Graycut " + LABELS[self.command].strip()
        try:
            return Dialog(title, layout, self.ask, _resident.cancel, preview).run()
        finally:
            if preview is not None:
                preview.restore()

    def run(self, options):
        """``options`` are a macro's text, or the values of the dialog."""
        answer, _ = self.ask(
            {"do": "run", "values": options, "black_background": Prefs.blackBackground}
        )
        for item in self._items:
            self._windows.show(*item)
        if isinstance(options, dict):
            Prefs.set(self._preference(), answer["options"])
            self._record(answer["quoted"])

    def _listen(self, message, blobs):
        if "plane" in message:
            return [transfer.plane_bytes(self.imp, message["plane"])]
        if "rois" in message:
            return transfer.managed_rois()
        if "progress" in message:
            IJ.showStatus(message["text"])
            IJ.showProgress(message["progress"])
        else:
            content = transfer.content_of(message, blobs, self.imp)
            self._items.append((message["item"], message["title"], content))
        return None

    def _preference(self):
        return "graycut.v1." + self.command

    def _record(self, quoted):
        if Recorder.record:
            call = '"' + LABELS[self.command] + '", ' + quoted + ");"
            if Recorder.scriptMode():
                Recorder.recordCall("IJ.run(" + ("imp, " if self.imp else "") + call)
            else:
                Recorder.recordString("run(" + call + "\n")


def _complain(message):
    # While a macro's options are set, ImageJ fills in its error dialog instead of showing it.
    Macro.setOptions(_calling_thread() or Thread.currentThread(), None)
    try:
        IJ.error("Graycut", message)
    except RuntimeException as stop:  # ImageJ has stopped the macro; Fiji would print this too.
        if Macro.MACRO_CANCELED not in str(stop):
            raise


def run(command):
    options = Macro.getOptions()
    Recorder.disableCommandRecording()  # A cancelled command leaves no line.
    IJ.resetEscape()
    try:
        imp = None if command == "batch" else WindowManager.getCurrentImage()
        if imp is None and command != "batch":
            raise Failure("There is no image to work on. Open one first.")
        session = Session(command, imp)
        if options is None:
            options = "" if GraphicsEnvironment.isHeadless() else session.choose_options()
        if options is not None:
            session.run(options)
    except Cancelled:
        IJ.showStatus("graycut: cancelled")
    except Failure as failure:
        _complain(failure.args[0])
    finally:
        IJ.showProgress(1.0)


IJ.setProperty("graycut.run", run)
