"""Runs tasks in this process, in worker processes, or on Dask. Answers come as they are ready."""

import pickle
import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from itertools import islice
from typing import Any

from graycut._support.threads import core_count
from graycut.batches.running import processes
from graycut.batches.running.serving import Task, run_planned
from graycut.errors import GraycutError, OptionError
from graycut.imagej.setup.runtime import StartPlan
from graycut.segmentation.pipeline import Progress

__all__ = ["Answers", "Task", "run_here", "run_in_workers", "run_on_dask"]

Answers = Generator[tuple[Any, Any], None, None]
"""Each task with its answer. Closing the generator stops the work."""

_CRASHED = "The worker died on this file, perhaps for lack of memory; try fewer workers."
_QUICK_SECONDS, _QUICK_BACKLOG = 0.25, 3
"""A worker whose tasks are this quick holds several, so that it never waits for the parent. Slow
ones go singly, or one worker could be left with the last few while the others idle."""
_DASK_BACKLOG = 4096
"""Enough to keep a cluster that is still growing busy, yet never the whole experiment."""


def run_here(tasks: Iterable[Task], progress: Progress | None) -> Answers:
    for task in tasks:
        yield task, task.run(progress)


def run_in_workers(tasks: Iterable[Task], count: int, plan: StartPlan) -> Answers:
    waiting, lock = iter(tasks), threading.Lock()
    answers: queue.SimpleQueue[tuple[Any, Any] | BaseException | None] = queue.SimpleQueue()
    room = threading.Semaphore(16 * count)  # Bounds the answers that wait in memory.
    workers = [_Worker(plan, max(1, core_count() // count)) for _ in range(count)]

    def next_task() -> Task | None:
        room.acquire()
        with lock:
            task = next(waiting, None)
        if task is None:
            room.release()
        return task

    def feed(worker: _Worker) -> None:
        try:
            for answer in worker.serve(next_task):
                answers.put(answer)
        except BaseException as error:
            answers.put(error)
        answers.put(None)

    try:
        for worker in workers if processes.can_fork() else ():
            worker.fork()
        for worker in workers:
            threading.Thread(target=feed, args=(worker,), daemon=True).start()
        while count:
            try:
                answer = answers.get(timeout=0.2)  # On Windows a wait without end ignores Ctrl+C.
            except queue.Empty:
                continue
            if isinstance(answer, BaseException):
                raise answer
            if answer is None:
                count -= 1
            else:
                room.release()
                yield answer
    finally:
        for worker in workers:
            worker.stop()
            room.release()
        for worker in workers:
            worker.end()


class _Worker:
    def __init__(self, plan: StartPlan, threads: int) -> None:
        self._plan, self._threads = plan, threads
        self._process: Any = None
        self._lock = threading.Lock()
        self.stopped = False

    def serve(self, next_task: Callable[[], Task | None]) -> Answers:
        """A worker that dies is started again, and the task that it was on gets one more try."""
        held: deque[Task] = deque()
        backlog, sent, deaths = 1, 0, 0
        while True:
            while len(held) < backlog and not self.stopped and (task := next_task()) is not None:
                held.append(task)
            with self._lock:
                if self.stopped or not held:
                    return
                process = self._process = self._process or self._start()
            started = time.monotonic()
            messages = [pickle.dumps((self._plan, task)) for task in islice(held, sent, None)]
            with suppress(OSError, ValueError):  # It may have answered before it died.
                process.stdin.writelines(messages)
                process.stdin.flush()
            sent = len(held)
            try:
                answer = pickle.load(process.stdout)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                self.end()
                sent, deaths = 0, deaths + 1
                if deaths < 2 or self.stopped:
                    continue
                answer = held[0].failed(_CRASHED)
            if isinstance(answer, GraycutError):
                raise answer
            backlog = _QUICK_BACKLOG if time.monotonic() - started < _QUICK_SECONDS else 1
            sent, deaths = max(0, sent - 1), 0
            yield held.popleft(), answer

    def stop(self) -> None:
        """Returns at once, so that all can be ending at the same time."""
        with self._lock:
            self.stopped = True
            if self._process is not None:
                self._process.kill()

    def fork(self) -> None:
        with suppress(OSError):  # A new Python may yet start.
            self._process = processes.Forked(self._threads)

    def _start(self) -> Any:
        return processes.spawn(self._threads)

    def end(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is not None:
            process.kill()
            process.wait()
            for pipe in (process.stdin, process.stdout):
                with suppress(OSError):
                    pipe.close()


def run_on_dask(tasks: Iterable[Task], scheduler: Any, plan: StartPlan) -> Answers:
    """``scheduler`` is a client, which stays open, or an address."""
    try:
        import distributed
    except ImportError:
        raise OptionError("A scheduler needs Dask: pip install 'distributed'.") from None
    try:
        client = (
            distributed.Client(scheduler, timeout=15, set_as_default=False)
            if isinstance(scheduler, str)
            else scheduler
        )
    except (OSError, ValueError) as error:
        raise GraycutError(f"Cannot reach a Dask scheduler at {scheduler} ({error}).") from None
    try:
        # Dask blames a death on every task that the worker had queued. So the blamed are tried
        # again with shorter queues, and only one that kills its worker alone has failed.
        blamed = yield from _on_cluster(client, tasks, plan, _DASK_BACKLOG)
        if len(blamed) > 8 and (workers := len(client.nthreads())) > 1:
            blamed = yield from _on_cluster(client, blamed, plan, workers)
        for task in (yield from _on_cluster(client, blamed, plan, 1)):
            yield task, task.failed(_CRASHED)
    finally:
        if client is not scheduler:
            client.close()


def _on_cluster(
    client: Any, tasks: Iterable[Task], plan: StartPlan, at_once: int
) -> Generator[tuple[Any, Any], None, list[Task]]:
    """Yields the answers, and returns the tasks that Dask gave up on because workers died."""
    import distributed

    running: dict[Any, Task] = {}
    blamed: list[Task] = []
    waiting, finished = iter(tasks), distributed.as_completed(loop=client.loop)
    try:
        while True:
            for task in islice(waiting, at_once - len(running)):
                future = client.submit(run_planned, plan, task, pure=False)
                running[future] = task
                finished.add(future)
            if (future := next(finished, None)) is None:
                return blamed
            task = running.pop(future)
            try:
                answer = future.result()
            except distributed.KilledWorker:
                blamed.append(task)
                continue
            except distributed.client.FutureCancelledError:
                raise GraycutError("The Dask scheduler was lost; run again to resume.") from None
            finally:
                future.release()  # Or Dask would do it again if the worker that holds it died.
            yield task, answer
    finally:
        if running and client.status == "running":
            client.cancel(list(running))
