"""A worker's life: pickled tasks come in on standard input, and answers go out."""

import ctypes
import gc
import pickle
import sys
from contextlib import suppress
from typing import Any, Protocol

from graycut._support.pipes import messages_until_the_end, take_standard_streams
from graycut.errors import GraycutError
from graycut.imagej.setup.runtime import StartPlan, plan_start
from graycut.segmentation.pipeline import Progress

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_KEPT_BYTES, _LARGEST_KEPT_BLOCK = 2**26, 2**25


class Task(Protocol):
    def run(self, progress: Progress | None = None) -> Any: ...

    def failed(self, cause: str) -> Any:
        """The answer for a task that took its worker down."""


def serve() -> None:
    _keep_freed_memory()
    incoming, outgoing = take_standard_streams()
    for number, (plan, task) in enumerate(messages_until_the_end(lambda: pickle.load(incoming))):
        if number == 1:
            # JPype runs a full Python collection with Java's; what start-up left need not be walked.
            gc.freeze()
        try:
            answer = run_planned(plan, task)
        except GraycutError as error:
            answer = error
        pickle.dump(answer, outgoing)
        outgoing.flush()


def _keep_freed_memory() -> None:
    """Else glibc hands a small image's arrays back to the system, and faults the next ones in."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):  # Another C library.
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_M_MMAP_THRESHOLD, _LARGEST_KEPT_BLOCK)
            mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)


def run_planned(plan: StartPlan, task: Task) -> Any:
    """What a worker does with a task. Its JVM starts with the first and serves the rest."""
    plan_start(plan)
    return task.run()
