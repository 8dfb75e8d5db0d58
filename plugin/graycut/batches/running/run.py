"""One run over an output folder: pool, segment what is still to do, and sum up."""

import logging
from collections.abc import Collection, Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field

from graycut._support.files import remove
from graycut.batches.inputs.data_sets import DataSets
from graycut.batches.report.comparison import comparison_data
from graycut.batches.running import pooling
from graycut.batches.running.dispatching import Dispatcher
from graycut.batches.running.folder_pool import FolderPool
from graycut.batches.running.pending import find_pending
from graycut.batches.running.resuming import has_pool_moved, log_reasons, why_input_differs
from graycut.batches.running.tasks import SegmentTask
from graycut.batches.stored.folder import REPORT, OutputFolder, Slot
from graycut.batches.summaries.conditions import Comparison
from graycut.batches.summaries.coverage import Coverage
from graycut.batches.summaries.result import BatchResult
from graycut.batches.summaries.run_tables import update_excel_copies, write_tables
from graycut.errors import OptionError, OutputError
from graycut.segmentation.settings import Settings

_log = logging.getLogger(__name__)


@dataclass
class Run:
    folder: OutputFolder
    settings: Settings
    dispatcher: Dispatcher
    _data_sets: DataSets = field(default_factory=DataSets)

    def execute(self, slots: Sequence[Slot]) -> BatchResult:
        folder = self.folder
        result = BatchResult(folder.path, slots)
        present = set(folder.present())
        slots = [slot for slot in slots if slot in present]
        for slot in (slot for slot in folder.shown() if slot not in present):
            # What is left of a kept data set must not be counted beside it.
            entry = folder.journal.get(slot.stem)
            self._data_sets.note(slot.path, entry.get("companions", ()) if entry else ())
        if folder.later_revision:
            return self._keep(result, slots)
        self._forget_mistyped()
        folder.save_record()  # The names are on record before any file bears them.
        pool = None
        if folder.head["pool"]:
            pool = FolderPool(folder, self.settings, self.dispatcher)
            slots, channels = pool.slots, pool.settle()["channels"]
            result.pooled_thresholds = {int(c): tuple(p["thresholds"]) for c, p in channels.items()}
        self._leave_out_other_pools()
        pending = find_pending(folder, slots, self._data_sets, self.dispatcher)
        result.redone = {slot.path: reason for slot, reason in pending.items() if reason}
        folder.discard([*pending, *self._companion_slots()])
        log_reasons(result.redone)
        try:
            self._segment([slot.path for slot in pending], pool)
            self._sum_up(result, slots, pending)
        except BaseException:
            with suppress(OutputError):  # What did finish is in the table even so.
                folder.discard(self._companion_slots())
                write_tables(folder, self.settings.objects)
            raise
        return self._finish(result)

    def _finish(self, result: BatchResult) -> BatchResult:
        folder = self.folder
        folder.journal.compact()
        coverage = Coverage.of(folder, result.slots)
        result.left_out, result.kept = coverage.left_out, coverage.kept
        result.earlier = coverage.earlier
        self._log_coverage(coverage)
        result.groups, result.conditions, comparison = write_tables(folder, self.settings.objects)
        if comparison:
            result.not_in_layout = comparison.naming.unnamed
            result.without_images = comparison.naming.without_images
            result.figure = comparison_data(comparison, self.settings.inside) or {}
        update_excel_copies(folder)
        self._write_record_and_report(coverage, comparison)
        return result

    def _forget_mistyped(self) -> None:
        """A path that failed and is not there must not stay on record for ever."""
        folder = self.folder
        gone = (folder.slots[path] for path in folder.missing)
        tried = [slot for slot in gone if folder.journal.outline(slot.stem)]
        folder.forget([slot for slot in tried if not folder.has_results(slot)])

    def _leave_out_other_pools(self) -> None:
        """Rows that are kept without their files cannot follow a pool that has moved."""
        folder, wanted = self.folder, self.folder.wanted()
        for slot in (slot for slot in folder.shown() if slot.path in folder.missing):
            if (entry := folder.journal.get(slot.stem)) and has_pool_moved(entry, wanted):
                folder.left_out[slot.path] = "other pool"

    def _log_coverage(self, coverage: Coverage) -> None:
        folder = self.folder
        for warning in coverage.warnings():
            _log.warning("%s", warning)
        for note in coverage.notes():
            _log.info("%s", note)
        stale = [
            path
            for path in coverage.earlier
            if path not in folder.missing
            and (entry := folder.journal.get(folder.slots[path].stem))
            and not entry["error"]
            and why_input_differs(folder, path, entry)
        ]
        if stale:
            _log.warning(
                "%s has changed and was not named, so its rows describe it as it was "
                "(%d such in all); name it to have it done again.",
                *(stale[0], len(stale)),
            )

    def _keep(self, result: BatchResult, slots: Sequence[Slot]) -> BatchResult:
        """Sum up the results of another revision, which can be neither made again nor added to."""
        folder, was = self.folder, self.folder.head["revision"]
        failed = {slot for slot, outline in folder.outlines() if outline.has_failed}
        pending = find_pending(folder, slots, self._data_sets, self.dispatcher)
        for slot in (slot for slot in pending if slot not in failed):
            raise OptionError(
                f"{slot.path} would have to be done, since {pending[slot] or 'it is new'}, and "
                f"{folder.path} holds results that this graycut makes otherwise (the method's "
                f"revision was {was}, now {folder.later_revision}); use another folder, or "
                "replace them with `overwrite`."
            )
        _log.warning(
            "The results were made by revision %d and are kept as they are. Revision %d would give "
            "other numbers; use overwrite for those.",
            *(was, folder.later_revision),
        )
        channels = folder.head["pooled"]["channels"] if folder.head["pooled"] else {}
        result.pooled_thresholds = {int(c): tuple(p["thresholds"]) for c, p in channels.items()}
        self._forget_mistyped()
        self._leave_out_other_pools()
        if folder.head["pool"] and any(why != "twice" for why in folder.left_out.values()):
            _log.warning("The pooled thresholds stay too, though files of that run are gone.")
        self._sum_up(result, slots, ())
        return self._finish(result)

    def _segment(self, paths: Sequence[str], pool: FolderPool | None) -> None:
        folder, data_sets, wanted = self.folder, self._data_sets, self.folder.wanted()
        options, pooled = folder.head["options"], folder.head["pooled"]
        origin = pooling.as_origin(pooled) if pooled else None
        pattern = folder.head.get("pattern")

        def task_for(path: str, leads: bool = False) -> SegmentTask:
            slot, files = folder.slots[path], (folder.assembly_of(path), folder.pairing_of(path))
            return SegmentTask(slot, folder.path, options, wanted, origin, leads, *files, pattern)

        with closing(
            self.dispatcher.once_each("Segmenting", paths, task_for, data_sets)
        ) as answers:
            for _, entry in answers:
                folder.journal.add(entry)
        if pool:
            for path in {*map(data_sets.leader, pool.changed_inputs())} & folder.slots.keys():
                folder.discard([folder.slots[path]])
                cause = f"{path} changed after it was pooled; run again."
                folder.journal.add(task_for(path).failed(cause))
            pool.note_contents()

    def _companion_slots(self) -> list[Slot]:
        return [s for s in self.folder.present() if self._data_sets.is_companion(s.path)]

    def _sum_up(self, result: BatchResult, slots: Sequence[Slot], tried: Collection[Slot]) -> None:
        """Count each data set once, under the input that stands for it, and forget the others."""
        folder, data_sets = self.folder, self._data_sets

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
            s.path: data_sets.leader(s.path) for s in slots if data_sets.is_companion(s.path)
        }
        result.slots = leaders(s for s in result.slots if s.path not in folder.left_out)
        folder.forget(self._companion_slots())

    def _write_record_and_report(self, coverage: Coverage, comparison: Comparison | None) -> None:
        from graycut.batches.report.page import write_report

        head = self.folder.head
        used = (own.versions for _, own in self.folder.outlines() if not own.has_failed)
        head["versions"] = [dict(items) for items in dict.fromkeys(used)]
        if len({versions["graycut"] for versions in head["versions"]}) > 1:
            _log.warning("The results come from several versions of graycut; run.json lists them.")
        self.folder.save_record()
        if head["outputs"]["report"]:
            write_report(self.folder, self.settings, coverage, comparison)
        else:
            remove(self.folder.path / REPORT)
