"""One run over an output folder: what is still to do, doing it, and the summary files."""

import logging
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from typing import Any, cast

from graycut._support.files import remove
from graycut._support.threads import core_count
from graycut.batches.inputs.assembling import Assembly, files_of
from graycut.batches.inputs.channel_files import mixed_channel_warnings
from graycut.batches.inputs.data_sets import Companions, DataSets, companion_path
from graycut.batches.running import executors, pooling
from graycut.batches.running.resuming import (
    POOL_MOVED,
    ReviewTask,
    has_pool_moved,
    log_reasons,
    needs_review,
    why_outdated,
)
from graycut.batches.running.tasks import CountTask, MeansTask, SegmentTask
from graycut.batches.stored.fingerprints import Stamps, changed_since, digest_of, stamps_of
from graycut.batches.stored.folder import REPORT, OutputFolder, Slot
from graycut.batches.stored.formats import READING, Pooled, Wanted
from graycut.batches.stored.rounding import keeping_stored
from graycut.batches.summaries.result import BatchResult
from graycut.batches.summaries.run_tables import update_excel_copies, write_tables
from graycut.errors import OutputError
from graycut.imagej.setup import maven
from graycut.imagej.setup.runtime import StartPlan, connect, planned_installation
from graycut.objects.positives import CONTROL_PERCENTILE
from graycut.segmentation.settings import Settings

BatchProgress = Callable[[str, float, int], None]
"""Called with the stage, the files done and the files in all."""

# Below both of these, starting workers takes longer than they save.
_FEW_FILES, _FEW_BYTES = 12, 2**27
_SMALL_FILE = 2**21

_log = logging.getLogger(__name__)


class _CountedTwiceError(Exception):
    """A file that opens alone was pooled before its data set turned up."""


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
        result, named = BatchResult(folder.path, slots), set(slots)
        # A mistyped path must not stay in the table for ever.
        folder.forget([s for s, own in folder.outlines() if own.has_failed and s not in named])
        folder.save_record()  # The names are on record before any file bears them.
        wanted, pool = self._wanted(None), None
        pooled_files: Stamps = {}
        if head["pool"]:
            slots, pooled, pooled_files = self._pool(slots)
            wanted, pool = self._wanted(pooled), pooling.as_origin(pooled)
            result.pooled_thresholds = {c: tuple(p.thresholds) for c, p in pool.channels.items()}
        data_sets = DataSets()
        pending = self._pending(slots, wanted, data_sets, result)
        folder.discard([*pending, *self._parts(data_sets)])
        log_reasons(result.redone)

        def task_for(path: str, leads: bool = False) -> SegmentTask:
            return SegmentTask(
                folder.slots[path],
                folder.path,
                head["options"],
                wanted,
                pool,
                leads,
                self._assembly(path),
            )

        try:
            paths = [slot.path for slot in pending]
            with closing(self._once_each("Segmenting", paths, task_for, data_sets)) as answers:
                for _, entry in answers:
                    folder.journal.add(entry)
            changed = changed_since(pooled_files)
            changed |= {p for p, own in folder.assemblies.items() if changed & {*files_of(p, own)}}
            for path in {*map(data_sets.leader, changed)} & folder.slots.keys():
                folder.discard([folder.slots[path]])
                cause = f"{path} changed after it was pooled; run again."
                folder.journal.add(task_for(path).failed(cause))
            self._sum_up(result, slots, set(pending), data_sets)
        except BaseException:
            with suppress(OutputError):  # What did finish is in the table even so.
                folder.discard(self._parts(data_sets))
                write_tables(folder, self.settings.objects)
            raise
        folder.journal.compact()
        result.groups = write_tables(folder, self.settings.objects)
        update_excel_copies(folder)
        self._write_record_and_report()
        return result

    def _assembly(self, path: str) -> Assembly | None:
        controls = self.folder.head.get("control_assemblies", {})
        return self.folder.assemblies.get(path) or controls.get(path)

    def _wanted(self, pooled: Pooled | None) -> Wanted:
        channels = pooled["channels"] if pooled else None
        wanted = cast("Wanted", {**self.folder.head["outputs"], "pooled": channels})
        if pooled and "positives" in pooled:
            wanted["positives"] = pooled["positives"]
        return wanted

    def _pending(
        self, slots: Sequence[Slot], wanted: Wanted, data_sets: DataSets, result: BatchResult
    ) -> list[Slot]:
        """The inputs to do. Notes the data sets of earlier results, and why any no longer hold."""
        folder, named = self.folder, set(slots)
        done, old, reasons = set(), [], {}
        for slot, entry in folder.entries():
            if entry["error"] or not (slot in named or entry.get("companions")):
                continue
            if reason := why_outdated(folder.path, slot, entry, wanted, self._assembly(slot.path)):
                reasons[slot] = reason
            else:
                done.add(slot)
                data_sets.note(slot.path, entry.get("companions", ()))
            # A correction that moved a pool's thresholds is named too.
            if needs_review(entry) and reason in ("", POOL_MOVED):
                old.append(slot)
        tasks = (
            ReviewTask(slot, folder.path, folder.head["options"], stored)
            for slot in old
            if (stored := folder.journal.get(slot.stem))
        )
        with closing(self._answers("Checking", tasks, [slot.path for slot in old])) as answers:
            for task, review in answers:
                data_sets.note(task.slot.path, review.companions)
                if review.reason:
                    reasons[task.slot] = review.reason
                    done.discard(task.slot)
                elif review.entry:
                    folder.journal.add(review.entry)
                elif task.slot in done:
                    _log.warning(
                        "%s keeps its results from graycut 0.1.0 unchecked: that needs Fiji.",
                        task.slot.path,
                    )
        pending = [s for s in slots if s not in done and not data_sets.is_part(s.path)]
        result.redone = {slot.path: reasons[slot] for slot in pending if slot in reasons}
        return pending

    def _parts(self, data_sets: DataSets) -> list[Slot]:
        return [slot for slot in self.folder.slots.values() if data_sets.is_part(slot.path)]

    def _sum_up(
        self, result: BatchResult, slots: Sequence[Slot], tried: set[Slot], data_sets: DataSets
    ) -> None:
        """Count each data set once, under the input that stands for it, and forget its parts."""
        folder = self.folder

        def leaders(among: Iterable[Slot]) -> list[Slot]:
            return list(dict.fromkeys(folder.slots[data_sets.leader(s.path)] for s in among))

        for slot in leaders(slots):
            outline = folder.journal.outline(slot.stem)
            if outline and outline.has_failed and (entry := folder.journal.get(slot.stem)):
                result.failures[slot.path] = entry["error"]
            elif slot in tried:
                result.done += 1
            else:
                result.skipped += 1
        result.parts = {
            s.path: data_sets.leader(s.path) for s in slots if data_sets.is_part(s.path)
        }
        result.slots = leaders(result.slots)
        folder.forget(self._parts(data_sets))

    def _once_each(
        self,
        stage: str,
        paths: Sequence[str],
        task_for: Callable[[str, bool], executors.Task],
        data_sets: DataSets,
    ) -> executors.Answers:
        """The answers of the files that stand alone, then one for each data set of several."""
        alone = [path for path in paths if path not in data_sets.companions]
        tasks = (task_for(path, False) for path in alone if not data_sets.cannot_lead(path))
        with closing(self._answers(stage, tasks, alone)) as answers:
            for task, answer in answers:
                if isinstance(answer, Companions):
                    data_sets.note(task.path, answer.names)
                else:
                    yield task, answer
        leaders = [p for p in paths if p in data_sets.companions and not data_sets.is_part(p)]
        yield from self._answers(stage, (task_for(path, True) for path in leaders), leaders)

    def _count(self, members: Sequence[str], are_controls: bool) -> tuple[Pooled, DataSets]:
        """The pixels first, since the objects are found with the pooled thresholds."""
        data_sets, options = DataSets(), self.folder.head["options"]
        pooled = Pooled(members="", channels={}, reading=READING)

        def count_task(path: str, leads: bool) -> CountTask:
            return CountTask(path, options, leads, self._assembly(path))

        def means_task(path: str, leads: bool) -> MeansTask:
            pool = pooling.as_origin(pooled)
            return MeansTask(path, options, pool, self.folder.path, leads, self._assembly(path))

        def counts(
            stage: str, task_for: Callable[[str, bool], executors.Task]
        ) -> executors.Answers:
            counted = []
            paths = [path for path in members if not data_sets.is_part(path)]
            with closing(self._once_each(stage, paths, task_for, data_sets)) as answers:
                for task, answer in answers:
                    counted.append(task.path)
                    yield task, answer
            if any(map(data_sets.is_part, counted)):
                raise _CountedTwiceError

        while True:
            with suppress(_CountedTwiceError):
                if pooling.pools_pixels(self.settings):
                    with closing(counts("Pooling", count_task)) as answers:
                        pooled = pooling.pool(answers, self.settings, are_controls=are_controls)
                    pooled = keeping_stored(pooled, self.folder.head["pooled"])
                if pooling.pools_positives(self.settings):
                    with closing(counts("Pooling objects", means_task)) as answers:
                        pooled["positives"] = pooling.pool_positives(
                            answers, self.settings, are_controls=are_controls
                        )
                whole = [path for path in members if not data_sets.is_part(path)]
                mixed = pooled["mixed"] = self._mixed_channel_warnings(whole)
                for channel in pooled["channels"].values():
                    channel.get("estimate", channel)["warnings"] += mixed
                return keeping_stored(pooled, self.folder.head["pooled"]), data_sets

    def _mixed_channel_warnings(self, members: Sequence[str]) -> list[str]:
        """The pattern that it suggests is for all of the run's files, not for the controls alone."""
        if self.folder.head.get("channel_names"):
            return []
        files = (f for p in (*members, *self.folder.slots) for f in files_of(p, self._assembly(p)))
        return mixed_channel_warnings(members, list(dict.fromkeys(files)))

    def _pool(self, slots: Sequence[Slot]) -> tuple[list[Slot], Pooled, Stamps]:
        """Find the thresholds. They hold for the whole folder, so its earlier inputs join the run."""
        head, named = self.folder.head, set(slots)
        everything = [
            s for s in self.folder.slots.values() if s in named or os.path.lexists(s.path)
        ]
        controls = head["pool"] if isinstance(head["pool"], list) else []
        members = controls or [slot.path for slot in everything]
        stamps = stamps_of(file for p in members for file in files_of(p, self._assembly(p)))
        pooled = head["pooled"]
        if (
            not pooled
            or pooled.get("reading", 0) < READING
            or (pooling.pools_positives(self.settings) and "positives" not in pooled)
            or pooled["members"] != digest_of(stamps_of(pooled["companions"]) | stamps)
        ):
            pooled, data_sets = self._count(members, bool(controls))
            found = data_sets.companions.items()
            pooled["companions"] = sorted(
                {companion_path(p, n) for p, names in found for n in names}
            )
            pooled["members"] = digest_of(stamps_of(pooled["companions"]) | stamps)
            head["pooled"] = pooled
            self.folder.save_record()
        for warning in pooled.get("mixed", ()):
            _log.warning("%s", warning)
        for marker, own in (i for m in pooled.get("positives", {}).values() for i in m.items()):
            if own["above_controls"]:
                _log.warning(
                    "The controls form one population in %s, so they are taken as negative: "
                    "positive is above %g, their %dth percentile.",
                    *(marker, own["threshold"], CONTROL_PERCENTILE),
                )
        for slot, entry in list(self.folder.entries()):
            is_stale = has_pool_moved(entry, self._wanted(pooled))
            if is_stale and slot not in named and not os.path.lexists(slot.path):
                _log.warning(
                    "%s is gone, so its row, made with other thresholds, is dropped.", slot.path
                )
                self.folder.journal.drop(slot.stem)
        return everything, pooled, stamps_of(pooled["companions"]) | stamps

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

    def _write_record_and_report(self) -> None:
        from graycut.batches.report.page import write_report

        head = self.folder.head
        used = (own.versions for _, own in self.folder.outlines() if not own.has_failed)
        head["versions"] = [dict(items) for items in dict.fromkeys(used)]
        if len({versions["graycut"] for versions in head["versions"]}) > 1:
            _log.warning("The results come from several versions of graycut; run.json lists them.")
        self.folder.save_record()
        if head["outputs"]["report"]:
            write_report(self.folder, self.settings)
        else:
            remove(self.folder.path / REPORT)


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
