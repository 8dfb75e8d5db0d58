"""One run over an output folder: what is still to do, doing it, and the summary files."""

import hashlib
import logging
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any

from graycut._support.threads import core_count
from graycut.batches import executors, pooling
from graycut.batches.fingerprints import is_unchanged
from graycut.batches.folder import REPORT, OutputFolder, Slot
from graycut.batches.stored import Pooled, Wanted
from graycut.batches.summary import BatchResult, rows_of
from graycut.batches.tasks import CountTask, SegmentTask
from graycut.core.rows import columns_of
from graycut.errors import OutputError
from graycut.imagej.setup import maven
from graycut.imagej.setup.runtime import StartPlan, connect, planned_installation
from graycut.output.folders import RESULTS
from graycut.output.tables import write_csv
from graycut.segmentation.settings import Settings

BatchProgress = Callable[[str, float, int], None]
"""Called with the stage, the files done and the files in all."""

# Below both of these, starting workers takes longer than they save.
_FEW_FILES, _FEW_BYTES = 12, 2**27

_log = logging.getLogger(__name__)


@dataclass
class Run:
    folder: OutputFolder
    settings: Settings
    imagej: str | None
    workers: int | None
    scheduler: Any
    progress: BatchProgress

    def execute(self, slots: Sequence[Slot]) -> BatchResult:
        folder, head = self.folder, self.folder.head
        result = BatchResult(folder.path, slots)
        for slot in {*folder.slots.values()} - {*slots}:
            entry = folder.journal.get(slot.stem)
            if entry and entry["error"]:  # A mistyped path must not stay in the table for ever.
                folder.discard(slot.stem)
                del folder.slots[slot.path]
        folder.save_record()  # The names are on record before any file bears them.
        wanted, pool = Wanted(**head["outputs"], pooled=None), None
        if head["pool"]:
            slots, pooled = self._pool(slots)
            wanted["pooled"], pool = pooled["channels"], pooling.as_origin(pooled)
            result.pooled_thresholds = {c: tuple(p.thresholds) for c, p in pool.channels.items()}
        pending = [slot for slot in slots if not self._is_done(slot, wanted)]
        result.skipped = len(slots) - len(pending)
        for slot in pending:
            folder.discard(slot.stem)
        tasks = (SegmentTask(slot, folder.path, head["options"], wanted, pool) for slot in pending)
        try:
            with closing(self._answers("Segmenting", tasks, [s.path for s in pending])) as answers:
                for task, entry in answers:
                    folder.journal.add(entry)
                    if entry["error"]:
                        result.failures[task.slot.path] = entry["error"]
                    else:
                        result.done += 1
        except BaseException:
            with suppress(OutputError):  # What did finish is in the table even so.
                self._write_table()
            raise
        folder.journal.compact()
        self._write_table()
        self._write_record_and_report()
        return result

    def _is_done(self, slot: Slot, wanted: Wanted) -> bool:
        entry = self.folder.journal.get(slot.stem)
        if entry is None or entry["error"] or entry["wanted"] != wanted:
            return False
        has_files = all((self.folder.path / name).is_file() for name in entry["files"])
        return has_files and is_unchanged(slot.path, entry["fingerprint"])

    def _pool(self, slots: Sequence[Slot]) -> tuple[list[Slot], Pooled]:
        """Find the thresholds. They hold for the whole folder, so its earlier inputs join the run."""
        head, named = self.folder.head, set(slots)
        everything = [
            s for s in self.folder.slots.values() if s in named or os.path.lexists(s.path)
        ]
        controls = head["pool"] if isinstance(head["pool"], list) else []
        members = controls or [slot.path for slot in everything]
        state, pooled = _state_of(members), head["pooled"]
        if not pooled or pooled["members"] != state:
            tasks = (CountTask(path, head["options"]) for path in members)
            with closing(self._answers("Pooling", tasks, members)) as answers:
                pooled = pooling.pool(answers, self.settings, state, are_controls=bool(controls))
            head["pooled"] = pooled
            self.folder.save_record()
        for slot, entry in list(self.folder.entries()):
            is_stale = entry["wanted"]["pooled"] != pooled["channels"]
            if is_stale and slot not in named and not os.path.lexists(slot.path):
                _log.warning(
                    "%s is gone, so its row, made with other thresholds, is dropped.", slot.path
                )
                self.folder.journal.drop(slot.stem)
        return everything, pooled

    def _answers(
        self, stage: str, tasks: Iterable[executors.Task], paths: Sequence[str]
    ) -> executors.Answers:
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
            answers = executors.run_in_workers(tasks, workers, _worker_plan(installation))
        else:
            if self.imagej is not None:
                connect(self.imagej)
            answers = executors.run_here(tasks, within_a_file)
        with closing(answers):
            for answer in answers:
                done += 1
                self.progress(stage, done, total)
                yield answer

    def _write_table(self) -> None:
        def rows() -> Iterable[dict[str, Any]]:
            return (row for slot, entry in self.folder.entries() for row in rows_of(slot, entry))

        if columns := columns_of(rows()):
            write_csv(self.folder.path / RESULTS, columns, rows())

    def _write_record_and_report(self) -> None:
        from graycut.batches.report import write_report

        head = self.folder.head
        used = (entry["versions"] for _, entry in self.folder.entries() if not entry["error"])
        head["versions"] = [dict(items) for items in dict.fromkeys(tuple(v.items()) for v in used)]
        if len({versions["graycut"] for versions in head["versions"]}) > 1:
            _log.warning("The results come from several versions of graycut; run.json lists them.")
        self.folder.save_record()
        if head["outputs"]["report"]:
            write_report(self.folder, self.settings)
        else:
            (self.folder.path / REPORT).unlink(missing_ok=True)


def _worker_plan(imagej: Any) -> StartPlan:
    return StartPlan(imagej, headless=True, gateway=False, silent=True)


def _useful_workers(paths: Sequence[str]) -> int:
    sizes = (os.path.getsize(path) for path in paths if os.path.isfile(path))  # noqa: PTH113, PTH202
    return core_count() if len(paths) >= _FEW_FILES or sum(sizes) >= _FEW_BYTES else 1


def _state_of(paths: Iterable[str]) -> str:
    """A digest that changes when any of the files does."""
    digest = hashlib.sha256()
    for path in sorted(paths):
        with suppress(OSError):
            status = os.stat(path)  # noqa: PTH116
            digest.update(
                ascii((path, status.st_size, status.st_mtime_ns, status.st_ctime_ns)).encode()
            )
    return digest.hexdigest()
