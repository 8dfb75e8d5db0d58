"""``BatchResult``: what ``graycut.batch`` returns."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from graycut.batches.stored.folder import JOURNAL, Slot
from graycut.batches.stored.formats import Entry
from graycut.batches.stored.journal import Journal
from graycut.core.rows import Row


@dataclass
class BatchResult:
    """What a call of ``batch`` or ``repeat`` did.

    Attributes
    ----------
    folder : pathlib.Path
        Where the results are.
    slots : sequence
        Each input's ``path``, its ``name`` in the tables, and the ``stem`` of its outputs.
    done : int
        Files segmented by this call.
    skipped : int
        Files whose results were there already.
    failures : dict
        The cause for each path that failed.
    pooled_thresholds : dict
        By channel, counted from 1; empty unless the run pooled.
    changed : list of str
        After ``repeat``, the files whose content differs from the record.
    redone : dict
        The reason for each path whose earlier results no longer held.
    parts : dict
        For each path that is part of a data set of several files, the input that stands for it.
    unmatched : list of str
        The files that were left out because they do not match the pattern.
    groups : list of dict
        The rows of ``summary.csv``: one for each well or group, those with doubtful images
        first; empty if there is none.
    left_out : dict
        The reason for each path whose results are in the folder but not in its tables, as when
        the file is gone.
    kept : list of str
        The files that are gone, and whose rows ``keep_missing`` kept in the tables.
    earlier : list of str
        The inputs of earlier calls that this one did not name. The tables, the report and
        ``groups`` hold them, and ``rows`` does not.
    conditions : list of dict
        The rows of ``conditions.csv``: for each condition and measure the ``n``, ``mean``, ``sd``
        and ``sem`` of its wells or images; empty if nothing names conditions.
    not_in_layout : list of str
        The wells or images that the layout does not name, which ``conditions`` leaves out.
    without_images : list of str
        Those that it names, and that the run does not have.
    figure : dict
        What the report draws its plot of the conditions from; empty if there is none. Its form
        may change, so take numbers from ``conditions``.
    """

    folder: Path
    slots: Sequence[Slot] = field(repr=False)
    done: int = 0
    skipped: int = 0
    failures: dict[str, str] = field(default_factory=dict)
    pooled_thresholds: dict[int, tuple[float, ...]] = field(default_factory=dict)
    changed: list[str] = field(default_factory=list)
    redone: dict[str, str] = field(default_factory=dict)
    parts: dict[str, str] = field(default_factory=dict)
    unmatched: list[str] = field(default_factory=list)
    groups: list[Row] = field(default_factory=list, repr=False)
    left_out: dict[str, str] = field(default_factory=dict)
    kept: list[str] = field(default_factory=list)
    earlier: list[str] = field(default_factory=list)
    conditions: list[Row] = field(default_factory=list, repr=False)
    not_in_layout: list[str] = field(default_factory=list)
    without_images: list[str] = field(default_factory=list)
    figure: dict[str, Any] = field(default_factory=dict, repr=False)

    @functools.cached_property
    def rows(self) -> list[Row]:
        """The rows of this call's inputs, in order. They are read from the folder on first use."""
        return list(self.iter_rows())

    def iter_rows(self) -> Iterator[Row]:
        """The same rows, without holding them all."""
        with closing(Journal(self.folder / JOURNAL, read_only=True)) as journal:
            for slot in self.slots:
                if (entry := journal.get(slot.stem)) is not None:
                    yield from rows_of(slot, entry)


def rows_of(slot: Slot, entry: Entry) -> Iterator[Row]:
    """The path is added here and not stored, because an experiment may move."""
    return (row | {"source": slot.path} for row in entry["rows"])
