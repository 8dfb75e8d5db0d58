"""What Fiji shows when a batch has ended: its tables, its status and the Log."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import islice

from graycut.batches.summaries.coverage import Coverage
from graycut.batches.summaries.measures import asked_for
from graycut.batches.summaries.result import BatchResult
from graycut.core.rows import Row
from graycut.imagej.display.conversions import table_cells
from graycut.imagej.display.windows import Item
from graycut.imagej.setup.runtime import java
from graycut.menu.condition_plot import draw_conditions
from graycut.output.remarks import with_names
from graycut.output.showing import answer_first
from graycut.output.verdicts import Overview

MOST_ROWS_SHOWN = 2000
_MOST_NAMED = 20
_LEADING = ("condition", "measure", "mean", "sd", "n")


@contextmanager
def logged_warnings() -> Iterator[list[str]]:
    """What a terminal would show. Fiji's user has none."""
    said: list[str] = []

    class Listener(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            said.append(record.getMessage())

    log, listener = logging.getLogger("graycut.batches"), Listener(logging.WARNING)
    log.addHandler(listener)
    try:
        yield said
    finally:
        log.removeHandler(listener)


def batch_items(
    result: BatchResult, warnings: Sequence[str], names: Mapping[str, str], inside: str | None
) -> Iterator[Item]:
    """``names`` are the fields' labels, by option."""
    name, overview = result.folder.name, Overview.of(result.iter_rows(), MOST_ROWS_SHOWN)
    if result.conditions:  # Of a run's tables, the first lies in front.
        yield Item(
            "table", f"Conditions {name}", table_cells(_asked_first(result.conditions, inside))
        )
    yield Item("table", f"Batch {name}", table_cells(answer_first(overview.rows)))
    if result.groups:
        yield Item("table", f"Summary {name}", table_cells(result.groups[:MOST_ROWS_SHOWN]))
    counts = {
        "segmented": result.done,
        "already done": result.skipped,
        "failed": len(result.failures),
    }
    counts["left out by the pattern"] = len(result.unmatched)
    coverage = Coverage(result.left_out, result.kept, result.earlier)
    tally = ", ".join(f"{n} {what}" for what, n in {**counts, **coverage.tally()}.items() if n)
    verdict = overview.verdicts.sentence()
    remarks = (
        *coverage.warnings(),
        *coverage.notes(),
        *islice(result.failures.values(), _MOST_NAMED),
        *warnings[: 5 * _MOST_NAMED],
    )
    lines = [
        f"graycut: {tally}. See {result.folder / 'report.html'}",
        *filter(None, [verdict]),
        *overview.doubts(_MOST_NAMED, names),
        *(with_names(line, names) for line in dict.fromkeys(remarks)),
    ]
    yield Item("status", "", f"graycut: {f'{verdict} ' * bool(overview.verdicts.doubtful)}{tally}.")
    yield Item("log", "", "\n".join(lines))


def condition_plot(result: BatchResult) -> Iterator[Item]:
    title = f"Plot of {result.folder.name}"
    with suppress(
        java("java.lang.LinkageError"), java("java.lang.InternalError")
    ):  # It has no fonts.
        if result.figure and (plot := draw_conditions(title, result.figure)) is not None:
            yield Item("plot", title, plot)


def _asked_first(conditions: Sequence[Row], inside: str | None) -> list[Row]:
    """The report's measure on top, and each measure's conditions below each other."""
    measures = list(dict.fromkeys(row["measure"] for row in conditions))
    asked = asked_for(measures, inside)
    rows = sorted(
        conditions, key=lambda r: (r["measure"] not in (asked, ""), measures.index(r["measure"]))
    )
    return [
        {name: row[name] for name in _LEADING}
        | {k: v for k, v in row.items() if k != "format_version"}
        for row in rows[:MOST_ROWS_SHOWN]
    ]
