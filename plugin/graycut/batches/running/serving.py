"""A worker's life: pickled tasks come in on standard input, and answers go out."""

import gc
import pickle
from typing import Any, Protocol

from graycut._support.memory import keep_freed_memory
from graycut._support.pipes import messages_until_the_end, take_standard_streams
from graycut.errors import GraycutError
from graycut.imagej.setup.runtime import StartPlan, plan_start
from graycut.segmentation.pipeline import Progress


class Task(Protocol):
    def run(self, progress: Progress | None = None) -> Any: ...

    def failed(self, cause: str) -> Any:
        """The answer for a task that took its worker down."""


def serve() -> None:
    keep_freed_memory()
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


def run_planned(plan: StartPlan, task: Task) -> Any:
    """What a worker does with a task. Its JVM starts with the first and serves the rest."""
    plan_start(plan)
    return task.run()
