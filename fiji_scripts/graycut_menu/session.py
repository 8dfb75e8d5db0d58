"""One run of one command: its requests to graycut, and the results that come back."""

import threading

from ij import IJ, Prefs
from jarray import zeros
from java.util import UUID

from graycut_menu import transfer
from graycut_menu.resident import Cancelled, Died
from graycut_menu.watch import shape_of

_turn = threading.RLock()


class Session(object):
    _latest = None
    """The id of the session that the process heard from last."""

    def __init__(self, resident, command, imp):
        self._resident, self.command, self.imp = resident, command, imp
        self.watch = None
        self.why_slow = None
        """What the request in hand is waiting for, if the user could not guess it."""
        self._id = UUID.randomUUID().toString()
        self._items, self._shown, self._shape = [], None, None
        self._abandoned = False

    def is_first(self):
        return Session._latest is None

    def describe(self, options):
        self._id, self._shown = UUID.randomUUID().toString(), None
        return self._ask({"do": "describe", "options": options})[0]

    def preview(self, values, drag):
        with _turn:
            IJ.resetEscape()  # Esc in an image window would otherwise stop every later preview.
            if self._shown is not None and Session._latest != self._id:
                # A macro came between, and graycut must know what the change is a change from.
                self._ask({"do": "preview", "values": self._shown, "drag": None})
            answer, blobs = self._ask({"do": "preview", "values": values, "drag": drag})
        self._shown = dict(values, **answer["set"])
        return answer, blobs

    def press(self, values, button, path):
        answer, _ = self._ask({"do": "press", "values": values, "button": button, "path": path})
        self._shown = answer.get("set", self._shown)
        return answer

    def point(self, x, y):
        """What the preview has at a pixel."""
        with _turn:
            is_latest = Session._latest == self._id  # Else the next preview must come first.
            return self._ask({"do": "point", "x": x, "y": y})[0]["status"] if is_latest else ""

    def run(self, options, interactive):
        """``options`` are a macro's text, or a dialog's values. Gives the answer and the items."""
        if self.watch is not None:
            self.watch.revision += 1  # A plugin can change pixels without telling anyone.
        request = {"do": "run", "values": options, "interactive": interactive}
        answer, _ = self._ask(dict(request, black_background=Prefs.blackBackground))
        return answer, self._items

    def ask(self, request):
        """For a panel's own kind of request. Gives the answer and the items."""
        return self._ask(request)[0], self._items

    def abandon(self):
        self._abandoned = True
        if self._shown is not None:  # Until then it may be starting, and would have to start again.
            self._resident.cancel(self._id)

    def _ask(self, request):
        """Each request names the image, so that a new process can take over from one that died."""
        with _turn:
            if self._abandoned:
                raise Cancelled()
            image, blobs = None, []
            if self.imp is not None:
                self._shape = shape_of(self.imp)
                image, blobs = transfer.describe(self.imp, self.watch.revision if self.watch else 0)
            request = dict(request, session=self._id, command=self.command, image=image)
            Session._latest = self._id
            try:
                try:
                    return self._resident.ask(request, blobs, self._listen)
                except Died:
                    self._items = []
                    return self._resident.ask(request, blobs, self._listen)
            except Cancelled:
                if not self._resident.is_running():
                    Session._latest = None
                raise
            finally:
                self.why_slow = None
                IJ.showProgress(1.0)

    def _listen(self, message, blobs):
        if "plane" in message:
            return [self._plane(message["plane"])]
        if "rois" in message:
            return transfer.managed_rois()
        if "image" in message:
            if self.watch is not None:
                self.watch.labels_title = message["image"]
            return transfer.open_image(message["image"])
        if "progress" in message:
            if message.get("compiling"):
                self.why_slow = message["text"]
            IJ.showStatus(message["text"])
            IJ.showProgress(message["progress"])
        else:
            content = transfer.content_of(message, blobs, self.imp)
            self._items.append((message["item"], message["title"], content))
        return None

    def _plane(self, index):
        """Empty if the image is no longer the one described, which fails only this request."""
        pixels = transfer.plane(self.imp, index) if shape_of(self.imp) == self._shape else None
        if pixels is None:
            return zeros(0, "b")
        if self.watch is not None:
            self.watch.sent(index, pixels)
        return transfer.to_bytes(pixels)
