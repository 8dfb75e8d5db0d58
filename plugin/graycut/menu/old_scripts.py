"""Serves the scripts that release 0.1.0 put into Fiji: macros run, and the user is told to upgrade."""

from collections.abc import Sequence

from graycut.menu.messages import (
    Message,
    Request,
)
from graycut.menu.pipe import Blob, Pipe

CURRENT_SCRIPTS = "--scripts=2"
"""Only newer scripts start the process with this argument."""

ADVICE = (
    "graycut's commands in this Fiji are from an older version, which can lose or misplace results.\n"
    "Run `graycut install` in a terminal, then restart Fiji."
)
_KNOWN_ITEMS = ("image", "plot", "rois", "rows", "table", "threshold", "log", "status")


class OldScriptsPipe(Pipe):
    _has_advised = False

    def receive(self) -> tuple[Request, list[bytes]]:
        request, blobs = super().receive()
        while request.get("do") == "describe":  # Their dialog cannot show today's fields.
            self.send({"error": ADVICE}, final=True)
            request, blobs = super().receive()
        return request, blobs

    def send(self, message: Message, blobs: Sequence[Blob] = (), *, final: bool = False) -> None:
        # They show items only after a run that succeeded.
        if final and "error" not in message and not self._has_advised:
            self._has_advised = True
            super().send({"item": "log", "title": "", "content": ADVICE})
        if message.get("item", "log") in _KNOWN_ITEMS:
            super().send(message, blobs, final=final)
