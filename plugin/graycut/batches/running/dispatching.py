"""Chooses where the tasks of each stage run, and reports their progress."""

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from graycut._support.threads import core_count
from graycut.batches.inputs.data_sets import Companions, DataSets
from graycut.batches.running import executors
from graycut.batches.running.executors import Answers, Task
from graycut.batches.stored.fingerprints import stamps_of
from graycut.imagej.setup import maven
from graycut.imagej.setup.runtime import StartPlan, connect, planned_installation

BatchProgress = Callable[[str, float, int], None]
"""Called with the stage, the files done and the files in all."""
TaskFor = Callable[[str, bool], Task]
"""Called with an input's path, and whether it is known to stand for its companions."""

# Below both of these, starting workers takes longer than they save.
_FEW_FILES, _FEW_BYTES = 12, 2**27
_SMALL_FILE = 2**21


@dataclass(frozen=True)
class Dispatcher:
    imagej: str | None
    workers: int | None
    scheduler: Any
    progress: BatchProgress

    def answers(self, stage: str, tasks: Iterable[Task], paths: Sequence[str]) -> Answers:
        done, total = 0, len(paths)
        if not total:
            return

        def within_a_file(step: int, steps: int) -> None:
            self.progress(stage, done + step / steps, total)

        self.progress(stage, 0, total)
        workers = min(self.workers or _useful_workers(paths), total)
        if self.scheduler is not None:
            answers = executors.run_on_dask(tasks, self.scheduler, _worker_plan(self.imagej))
        elif workers > 1:
            installation = planned_installation(self.imagej)
            if installation.kind == "embedded":
                maven.fetch_jar(installation.location)  # Here, where the user sees it happen.
            plan = _worker_plan(installation, _heap_options(paths))
            answers = executors.run_in_workers(tasks, workers, plan)
        else:
            if self.imagej is not None:
                connect(self.imagej)
            answers = executors.run_here(tasks, within_a_file)
        with closing(answers):
            for answer in answers:
                done += 1
                self.progress(stage, done, total)
                yield answer

    def once_each(
        self, stage: str, paths: Sequence[str], task_for: TaskFor, data_sets: DataSets
    ) -> Answers:
        """The answers of the files that stand alone, then one for each data set of several."""
        alone = [path for path in paths if path not in data_sets.companions]
        tasks = (task_for(path, False) for path in alone if not data_sets.cannot_lead(path))
        with closing(self.answers(stage, tasks, alone)) as answers:
            for task, answer in answers:
                if isinstance(answer, Companions):
                    data_sets.note(task.path, answer.names)
                else:
                    yield task, answer
        leaders = [p for p in paths if p in data_sets.companions and not data_sets.is_companion(p)]
        yield from self.answers(stage, (task_for(path, True) for path in leaders), leaders)


def _worker_plan(imagej: Any, java_options: tuple[str, ...] = ()) -> StartPlan:
    return StartPlan(imagej, headless=True, gateway=False, silent=True, java_options=java_options)


def _heap_options(paths: Sequence[str]) -> tuple[str, ...]:
    """Small planes are read quickest into a nursery that stays in the processor's cache."""
    is_tuned = any(map(os.getenv, ("JAVA_TOOL_OPTIONS", "_JAVA_OPTIONS")))
    sample = stamps_of(filter(os.path.isfile, paths[:: len(paths) // _FEW_FILES + 1]))
    are_small = sample and all(stamp.size <= _SMALL_FILE for stamp in sample.values())
    return ("-Xmn12m",) if are_small and not is_tuned else ()


def _useful_workers(paths: Sequence[str]) -> int:
    sizes = (os.path.getsize(path) for path in paths if os.path.isfile(path))  # noqa: PTH113, PTH202
    return core_count() if len(paths) >= _FEW_FILES or sum(sizes) >= _FEW_BYTES else 1
