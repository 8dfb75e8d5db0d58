"""What the commands print. Users' text is printed as it is, never as markup."""

import datetime
import json
import logging
import re
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import takewhile
from typing import TextIO

from graycut.batches.report.report_data import dropped_by_filters, headline_values
from graycut.batches.running.dispatching import BatchProgress
from graycut.batches.summaries.coverage import Coverage
from graycut.batches.summaries.measures import asked_for
from graycut.batches.summaries.result import BatchResult
from graycut.core.rows import Row, columns_of
from graycut.output.remarks import remarks_of, with_names
from graycut.output.verdicts import Overview, is_doubtful, is_unchecked, range_in_words, range_of

MOST_ROWS = 20


@contextmanager
def progress_bar() -> Iterator[BatchProgress]:
    """A bar with the time remaining on a terminal; in a log, a line every ten seconds."""
    if not sys.stderr.isatty():
        yield _LoggedProgress()
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}"),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
    )
    remaining = progress.TimeRemainingColumn(), progress.TextColumn("left")
    # Rich's own refresh would take a thread, and a process with threads cannot fork its workers.
    with progress.Progress(
        *columns, *remaining, console=Console(stderr=True), transient=True, auto_refresh=False
    ) as bar:
        task, drawn = bar.add_task("Starting", total=None), 0.0

        def update(stage: str, done: float, total: int) -> None:
            nonlocal drawn
            if not done:
                bar.reset(task)
            bar.update(task, description=stage, completed=done, total=total)
            if not done or time.monotonic() - drawn > 0.1:
                bar.refresh()
                drawn = time.monotonic() if done else 0.0

        yield update


@contextmanager
def flags_in_log(flags: Mapping[str, str]) -> Iterator[None]:
    """The log's advice names each option by its flag."""

    def respell(record: logging.LogRecord) -> bool:
        record.msg, record.args = with_names(record.getMessage(), flags), ()
        return True

    handlers = list(logging.getLogger("graycut").handlers)
    for handler in handlers:
        handler.addFilter(respell)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(respell)


class _LoggedProgress:
    def __init__(self) -> None:
        self._started = self._printed = time.monotonic()

    def __call__(self, stage: str, done: float, total: int) -> None:
        now = time.monotonic()
        if not done:
            self._started = now
        elif now - self._printed >= 10 and done < total:
            self._printed = now
            left = datetime.timedelta(seconds=round((now - self._started) * (total - done) / done))
            print(f"{stage}: {done / total:.0%} of {total}, {left} left", file=sys.stderr)


def print_json(rows: Iterable[Row]) -> None:
    sys.stdout.write("[")
    for index, row in enumerate(rows):
        sys.stdout.write(f"{',' if index else ''}\n{json.dumps(row)}")
    sys.stdout.write("\n]\n")


def print_table(lines: Sequence[Sequence[str]], stream: TextIO) -> None:
    """The first line is the heading. Columns that are empty below it are left out."""
    columns = [column for column in zip(*lines, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    for line in zip(*columns, strict=True):
        cells = (cell.ljust(width) for cell, width in zip(line, widths, strict=True))
        print(_printable("  " + "  ".join(cells).rstrip()), file=stream)


def print_batch(result: BatchResult, as_json: bool, flags: Mapping[str, str]) -> None:
    """``flags`` has the flag of each option, for the advice."""
    stream = sys.stderr if as_json else sys.stdout
    overview = Overview.of((row for row in result.iter_rows() if not row["error"]), MOST_ROWS)
    rows = [_with_flags(row, flags) for row in overview.rows]
    if len(rows) == 1:
        _print_details(rows[0], stream)
    elif rows:
        if doubts := overview.doubts(MOST_ROWS, flags):
            print("Doubtful counts:", file=stream)
            for line in doubts:
                print(_printable(f"  {line}"), file=stream)
            print(file=stream)
        _print_overview(rows, stream)
        if overview.total > MOST_ROWS:
            print("  ...", file=stream)
    _print_conditions(result.conditions, stream)
    for cause in result.failures.values():
        print(_printable(cause), file=sys.stderr)
    if verdict := overview.verdicts.sentence():
        print(verdict, file=stream)
    coverage = Coverage(result.left_out, result.kept, result.earlier).tally()
    if rows or any(coverage.values()):
        counts = {
            "measured" if rows and not _is_thresholded(rows[0]) else "segmented": result.done,
            "already done": result.skipped,
            "failed": len(result.failures),
            "read as part of another file": len(result.parts),
            "left out by the pattern": len(result.unmatched),
            **coverage,
        }
        tally = ", ".join(f"{count} {what}" for what, count in counts.items() if count)
        print(_printable(f"{tally}. Results are in {result.folder}"), file=stream)
    if as_json:
        print_json(result.iter_rows())


def thresholds_of(row: Row, prefix: str = "threshold_") -> str:
    values = [value for name, value in row.items() if name.startswith(prefix) and value is not None]
    return ", ".join(map(number, values[:8])) + (", ..." if len(values) > 8 else "")


def number(value: float | None) -> str:
    if value is None:
        return ""
    return str(value) if isinstance(value, int) else f"{value:.7g}"


def _with_flags(row: Row, flags: Mapping[str, str]) -> Row:
    return row | {name: with_names(row.get(name) or "", flags) for name in ("doubt", "warnings")}


def _is_thresholded(row: Row) -> bool:
    """Else the column names the finder of the objects."""
    return row["foreground"] in ("high", "low")


def _positives(row: Row) -> dict[str, str]:
    found = {}
    for marker in (n.removesuffix("_positive_count") for n in row if n.endswith("_positive_count")):
        count, share, limit = (
            row[f"{marker}_positive_{n}"] for n in ("count", "share", "threshold")
        )
        has_limit = share is not None and limit is not None
        found[f"{marker} positive"] = (
            f"{count} ({share:.1%}) above {limit:.5g}" if has_limit else str(count)
        )
    return found


def _answers(row: Row) -> dict[str, str]:
    """Beside the count: the positives, and the measures that an option was given for."""
    return _positives(row) | {
        title: f"{value:.5g}" for title, value in headline_values(row).items()
    }


def _print_details(row: Row, stream: TextIO) -> None:
    raw = thresholds_of(row, "raw_threshold_")
    variances = (number(row[f"{kind}variance"]) for kind in ("", "between_", "within_"))
    variance = "{} = {} between + {} within classes".format(*variances)
    said, span = remarks_of(row), range_in_words(row)
    facts = {
        "objects": number(row.get("objects")) + (f" ({span})" if span else ""),
        "DOUBTFUL": said.doubt,
        **_answers(row),
        "dropped": dropped_by_filters(row),
        "threshold": f"{thresholds_of(row)} {row['value_unit']}".strip()
        + (f" (raw {raw})" if raw else ""),
        "separability": f"{row['separability']:.4f}",
        "mean": number(row["mean"]),
        "variance": variance if row["pixels"] else "",
        "foreground": f"{row['foreground_fraction']:.2%}, the {row['foreground']} values",
        "region": row["region"],
        "details": " ".join(filter(None, (row["conversion"], row["details"]))),
        "time": ", ".join(
            f"{step} {row[f'{step}_ms']:.1f} ms" for step in ("search", "segmentation", "total")
        ),
        "warning": said.warning,
        "note": said.note,
    }
    if not _is_thresholded(row):
        facts |= {"threshold": "", "separability": "", "variance": ""}
        facts["foreground"] = f"{row['foreground_fraction']:.2%}, inside the {row['foreground']}"
        facts["time"] = f"total {row['total_ms']:.1f} ms"
    print(_printable(f"{row['image']}: {row['method']}"), file=stream)
    for name, text in facts.items():
        if text:
            print(_printable(f"  {name:<13} {text}"), file=stream)
    measures = "count", "weight", "mean", "variance", "area"
    lines = [["class", *measures[:-1], f"area ({row['area_unit']})"]]
    for label in range(min(row["classes"], MOST_ROWS)):
        lines.append([str(label), *(number(row[f"class_{label}_{name}"]) for name in measures)])
    print(file=stream)
    print_table(lines, stream)
    print(file=stream)


def _print_overview(rows: list[Row], stream: TextIO) -> None:
    places = [
        name
        for name in ("series", "channel", "z", "t", "region")
        if len({row[name] for row in rows}) > 1
    ]
    if "series" in places and all(row.get("well") and row.get("site") for row in rows):
        places[:1] = "well", "site"  # The series of a plate.
    answers = columns_of(map(_answers, rows))
    counts = "objects", "range", "check", *answers, "dropped"
    scored = "threshold", "separability", "foreground"
    lines = [["image", *places, *counts, *scored, "warnings", "notes"]]
    for row in rows:
        scores = (
            f"{row['separability']:.3f}" if _is_thresholded(row) else "",
            f"{row['foreground_fraction']:.1%}",
        )
        said = remarks_of(row)
        lines.append(
            [
                row["image"],
                *(str(row[name] or "") for name in places),
                number(row.get("objects")),
                range_of(row),
                "DOUBTFUL" if is_doubtful(row) else "not checked" * is_unchecked(row),
                *(_answers(row).get(title, "") for title in answers),
                dropped_by_filters(row),
                thresholds_of(row),
                *scores,
                _gist(said.warning),
                _gist(said.note),
            ]
        )
    print_table(lines, stream)


def _print_conditions(table: list[Row], stream: TextIO) -> None:
    """The measure that was asked for; ``conditions.csv`` has the others."""
    if (measure := asked_for(row["measure"] for row in table)) is None:
        return
    rows = [row for row in table if row["measure"] in (measure, "")]
    naming = list(takewhile(lambda name: name != "measure", rows[0]))
    # The first column spells out the fields that make a condition, so only the others are added.
    places = [
        name
        for name in naming[1:]
        if len({(row["condition"], row[name]) for row in rows})
        > len({r["condition"] for r in rows})
    ]
    is_share = measure.endswith(("_share", "_fraction"))
    lines = [["condition", *places, "n", "mean", "SD", "SEM", "doubtful", "failed"]]
    for row in rows[: 2 * MOST_ROWS]:
        numbers = (row[name] for name in ("mean", "sd", "sem"))
        lines.append(
            [
                *(str(row[name] or "") for name in ("condition", *places)),
                str(row["n"]),
                *("" if v is None else f"{v:.1%}" if is_share else f"{v:.5g}" for v in numbers),
                *(str(row[f"{kind}_replicates"] or "") for kind in ("doubtful", "failed")),
            ]
        )
    print(f"\n{measure} by condition; n counts {rows[0]['n_counts']}:", file=stream)
    print_table(lines, stream)
    more = "  ... conditions.csv has the rest.\n" if len(rows) > 2 * MOST_ROWS else ""
    print(more, file=stream)


def _gist(text: str) -> str:
    first = re.sub(r"^In the pool[^:]*: ", "", text).split(":")[0].split(". ")[0]
    return first.split("; make one image")[0]  # The log has given the pattern.


def _printable(text: str) -> str:
    """A file name must not carry control codes to the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
