"""What a child process needs to talk over its standard streams and to end with its parent."""

import os
import queue
import sys
import threading
from collections.abc import Callable, Iterator
from typing import BinaryIO, TypeVar

T = TypeVar("T")


def take_standard_streams() -> tuple[BinaryIO, BinaryIO]:
    """Private copies of standard input and output, so that a stray print cannot corrupt a message."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(sys.stderr.fileno(), 1)
    sys.stdout = sys.stderr  # A forked worker's stream has a number that now means another file.
    return incoming, outgoing


def keep_output_for_python() -> None:
    """Send what native code prints, such as the JVM's warnings, to standard error.

    Those go straight to descriptor 1, where they would spoil what a program reads from a pipe.
    """
    stream = sys.__stdout__
    if stream is None or stream is not sys.stdout or stream.isatty():
        return
    stream.flush()
    sys.stdout = os.fdopen(os.dup(1), "w", 1, stream.encoding, stream.errors, closefd=False)
    os.dup2(sys.stderr.fileno(), 1)


def messages_until_the_end(read: Callable[[], T]) -> Iterator[T]:
    """The messages that ``read`` gives. When it fails the parent is gone, and the process exits.

    A thread of its own does the reading, so that this holds in the middle of a long job too.
    """
    messages: queue.SimpleQueue[T] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                messages.put(read())
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        yield messages.get()
