"""A folder's pool: the stored one while its images are the same, else one counted anew."""

import hashlib
import logging
from collections.abc import Sequence
from contextlib import closing, suppress
from dataclasses import replace

from graycut.batches.inputs.assembling import files_of
from graycut.batches.inputs.channel_files import mixed_channel_warnings
from graycut.batches.inputs.data_sets import DataSets, companion_path
from graycut.batches.running import pooling
from graycut.batches.running.dispatching import Dispatcher, TaskFor
from graycut.batches.running.executors import Answers
from graycut.batches.running.resuming import why_input_differs
from graycut.batches.running.tasks import CountTask, MeansTask
from graycut.batches.stored.fingerprints import Stamps, changed_since, digest_of, stamps_of
from graycut.batches.stored.folder import OutputFolder
from graycut.batches.stored.formats import READING, Pooled
from graycut.batches.stored.rounding import keeping_stored
from graycut.objects.positives import CONTROL_PERCENTILE
from graycut.segmentation.settings import Settings
from graycut.segmentation.shares import Means

_log = logging.getLogger(__name__)


class _CountedTwiceError(Exception):
    """A file that opens alone was pooled before its data set turned up."""


class FolderPool:
    """Its thresholds hold for the whole folder, so the folder's earlier inputs join the run."""

    def __init__(
        self,
        folder: OutputFolder,
        settings: Settings,
        dispatcher: Dispatcher,
    ) -> None:
        self._folder, self._settings, self._dispatcher = folder, settings, dispatcher
        self.slots, chosen = folder.present(), folder.head["pool"]
        self._are_controls = isinstance(chosen, list)
        self._members = chosen if isinstance(chosen, list) else [s.path for s in self.slots]
        self._stamps: Stamps = {}

    def settle(self) -> Pooled:
        """Find the thresholds, and put them on record."""
        folder = self._folder
        stamps = stamps_of(file for path in self._members for file in self._files_of(path))
        pooled = folder.head["pooled"]
        if pooled and self._holds_with_kept(pooled):
            self._stamps = stamps
            _log_cautions(pooled)
            return pooled
        if not pooled or not self._still_holds(pooled, stamps):
            pooled = folder.head["pooled"] = self._count()
        self._stamps = stamps_of(pooled["companions"]) | stamps
        if pooled["members"] != (members := digest_of(self._stamps)):
            pooled["members"] = members
            folder.save_record()
        _log_cautions(pooled)
        return pooled

    def changed_inputs(self) -> set[str]:
        """The paths that have changed since they were pooled, and the inputs that use them."""
        if changed := changed_since(self._stamps):
            changed |= {p for p in self._folder.slots if changed.intersection(self._files_of(p))}
        return changed

    def note_contents(self) -> None:
        """Once the results are in, their fingerprints say at no cost what was pooled."""
        pooled = self._folder.head["pooled"]
        if pooled and "contents" not in pooled and (contents := self._contents(self._members)):
            pooled["contents"] = contents

    def _holds_with_kept(self, pooled: Pooled) -> bool:
        """Files that are gone cannot be counted again, but a pool that they were part of stands."""
        folder = self._folder
        kept = [s.path for s, _ in folder.outlines() if s.path in folder.missing]
        if not kept or "contents" not in pooled:
            return False
        members = self._members if self._are_controls else [*self._members, *kept]
        return pooled["contents"] == self._contents(members)

    def _files_of(self, path: str) -> list[str]:
        folder = self._folder
        return [*files_of(path, folder.assembly_of(path)), *folder.pairing_of(path).files()]

    def _still_holds(self, pooled: Pooled, stamps: Stamps) -> bool:
        lacks_positives = pooling.pools_positives(self._settings) and "positives" not in pooled
        if pooled.get("reading", 0) < READING or lacks_positives:
            return False
        if pooled["members"] == digest_of(stamps_of(pooled["companions"]) | stamps):
            return True
        # Copies are not counted again: another processor may draw another sample for an estimate.
        return "contents" in pooled and pooled["contents"] == self._contents(self._members)

    def _contents(self, paths: Sequence[str]) -> str | None:
        """A digest of what is in the members, if each has a result from its present content."""
        folder, members = self._folder, []
        for path in paths:
            slot = folder.slots.get(path)
            entry = folder.journal.get(slot.stem) if slot else None
            if not entry or entry["error"] or path in folder.left_out:
                return None
            if path not in folder.missing and why_input_differs(folder, path, entry):
                return None
            if entry.get("companions") and not entry.get("assembly"):
                return None  # Only opening a data set tells where its files are now.
            files = entry["fingerprint"], *entry.get("companions", {}).values()
            paired = entry.get("paired", {}).values()
            members.append([file["sha256"] for file in (*files, *paired) if file])
        return hashlib.sha256(ascii(sorted(members)).encode()).hexdigest()

    def _count(self) -> Pooled:
        data_sets = DataSets()
        while True:
            with suppress(_CountedTwiceError):
                pooled = self._count_once(data_sets)
                break
        whole = [path for path in self._members if not data_sets.is_companion(path)]
        mixed = pooled["mixed"] = self._mixed_channel_warnings(whole)
        for channel in pooled["channels"].values():
            channel.get("estimate", channel)["warnings"] += mixed
        pooled["companions"] = sorted(
            {companion_path(p, name) for p, names in data_sets.companions.items() for name in names}
        )
        return keeping_stored(pooled, self._folder.head["pooled"])

    def _count_once(self, data_sets: DataSets) -> Pooled:
        """The pixels first, since the objects are found with the pooled thresholds."""
        folder, settings, options = self._folder, self._settings, self._folder.head["options"]
        pooled = Pooled(members="", channels={}, reading=READING)

        def count_task(path: str, leads: bool) -> CountTask:
            return CountTask(
                path, options, leads, folder.assembly_of(path), folder.pairing_of(path)
            )

        def means_task(path: str, leads: bool) -> MeansTask:
            pool = pooling.as_origin(pooled)
            return MeansTask(
                path,
                options,
                pool,
                folder.path,
                leads,
                folder.assembly_of(path),
                folder.pairing_of(path),
            )

        if pooling.pools_pixels(settings) and "pool_only" not in folder.head:
            with closing(self._answers("Pooling", count_task, data_sets)) as answers:
                pooled = pooling.pool(answers, settings, are_controls=self._are_controls)
            pooled = keeping_stored(pooled, folder.head["pooled"])

        def summed(stage: str, *, surveys_spots: bool) -> Means:
            def task_for(path: str, leads: bool) -> MeansTask:
                return replace(means_task(path, leads), surveys_spots=surveys_spots)

            with closing(self._answers(stage, task_for, data_sets)) as answers:
                return pooling.sum_means(answers, are_controls=self._are_controls)

        for markers in pooling.spot_stages(settings, only_markers="pool_only" in folder.head):
            total = summed("Pooling spots", surveys_spots=True)
            pooling.pool_spots(total, markers, settings, pooled.setdefault("spots", {}))
        if pooling.pools_positives(settings):
            total = summed("Pooling objects", surveys_spots=False)
            pooled["positives"] = pooling.pool_positives(
                total, settings, are_controls=self._are_controls
            )
            pooled["backgrounds"] = pooling.median_backgrounds(total)
        return pooled

    def _answers(self, stage: str, task_for: TaskFor, data_sets: DataSets) -> Answers:
        counted = []
        paths = [path for path in self._members if not data_sets.is_companion(path)]
        with closing(self._dispatcher.once_each(stage, paths, task_for, data_sets)) as answers:
            for task, answer in answers:
                counted.append(task.path)
                yield task, answer
        if any(map(data_sets.is_companion, counted)):
            raise _CountedTwiceError

    def _mixed_channel_warnings(self, members: Sequence[str]) -> list[str]:
        """The pattern that it suggests is for all of the run's files, not for the controls alone."""
        folder = self._folder
        if folder.head.get("channel_names"):
            return []
        paths = *members, *(slot.path for slot in self.slots)
        files = (f for p in paths for f in files_of(p, folder.assembly_of(p)))
        return mixed_channel_warnings(members, list(dict.fromkeys(files)))


def _log_cautions(pooled: Pooled) -> None:
    for warning in pooled.get("mixed", ()):
        _log.warning("%s", warning)
    for markers in pooled.get("positives", {}).values():
        for marker, own in markers.items():
            if own["above_controls"]:
                _log.warning(
                    "The controls form one population in %s, so they are taken as negative: "
                    "positive is above %g, their %dth percentile.",
                    *(marker, own["threshold"], CONTROL_PERCENTILE),
                )
