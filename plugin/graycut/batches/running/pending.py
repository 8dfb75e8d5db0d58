"""Which inputs of a folder are still to do."""

import logging
from collections.abc import Sequence
from contextlib import closing

from graycut.batches.inputs.data_sets import DataSets
from graycut.batches.running.dispatching import Dispatcher
from graycut.batches.running.resuming import POOL_MOVED, ReviewTask, needs_review, why_outdated
from graycut.batches.stored.folder import OutputFolder, Slot

_log = logging.getLogger(__name__)


def find_pending(
    folder: OutputFolder,
    slots: Sequence[Slot],
    data_sets: DataSets,
    dispatcher: Dispatcher,
) -> dict[Slot, str]:
    """Each input to do, with why its results no longer hold if it had any. Notes their data sets."""
    named, wanted = set(slots), folder.wanted()
    done, old, reasons = set(), [], {}
    for slot, entry in folder.entries():
        if entry["error"] or not (slot in named or entry.get("companions")):
            continue
        if reason := why_outdated(folder, slot, entry, wanted):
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
    with closing(dispatcher.answers("Checking", tasks, [slot.path for slot in old])) as answers:
        for task, review in answers:
            data_sets.note(task.slot.path, review.companions)
            if review.reason:
                reasons[task.slot] = review.reason
                done.discard(task.slot)
            elif review.entry:
                folder.journal.add(review.entry)
            elif task.slot in done:
                _log.warning(
                    "%s keeps its results from an earlier graycut unchecked: that needs Fiji.",
                    task.slot.path,
                )
    return {
        slot: reasons.get(slot, "")
        for slot in slots
        if slot not in done and not data_sets.is_companion(slot.path)
    }
