"""The resident process's end of the pipes. ``graycut_menu/resident.py`` is the other."""

import json
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from graycut._support.pipes import messages_until_the_end, take_standard_streams
from graycut.menu.messages import Message, Question, Request

Blob = bytes | memoryview


class Pipe:
    def __init__(self) -> None:
        self._incoming, self._outgoing = take_standard_streams()
        if sys.platform == "linux":  # A plane crosses in fewer turns.
            import fcntl

            for pipe in (self._incoming, self._outgoing):
                with suppress(OSError):
                    fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 2**20)
        self._sending = threading.Lock()  # Any thread may say that it is compiling.
        self._messages = messages_until_the_end(self._read)

    def receive(self) -> tuple[Request, list[bytes]]:
        return next(self._messages)

    def send(self, message: Message, blobs: Sequence[Blob] = (), *, final: bool = False) -> None:
        framed = {**message, "sizes": [memoryview(blob).nbytes for blob in blobs]}
        text = json.dumps({**framed, "final": True} if final else framed).encode()
        with self._sending:
            for part in (len(text).to_bytes(4), text, *blobs):
                self._outgoing.write(part)
            self._outgoing.flush()

    def fetch(self, question: Question) -> list[bytes]:
        """Ask Fiji for something in the middle of a request."""
        self.send(question)
        return next(self._messages)[1]

    def _read(self) -> tuple[Any, list[bytes]]:
        message = json.loads(self._incoming.read(int.from_bytes(self._incoming.read(4))))
        return message, [self._incoming.read(size) for size in message["sizes"]]
