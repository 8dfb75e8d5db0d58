"""Plugins > Graycut > Batch Folder."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from graycut.batches.api import batch
from graycut.batches.inputs.patterns import Pattern
from graycut.batches.summaries.coverage import Coverage
from graycut.batches.summaries.groups import parse_group_by
from graycut.errors import OptionError
from graycut.imagej.display.conversions import table_cells
from graycut.imagej.display.windows import Item
from graycut.menu import counting, fields, wording
from graycut.menu.fields import PIPELINE, Field, Values, switch, under_more
from graycut.menu.form import Form
from graycut.menu.messages import (
    Description,
    RunRequest,
)
from graycut.menu.pipe import Blob, Pipe
from graycut.output.remarks import with_names
from graycut.output.showing import answer_first
from graycut.output.verdicts import Overview
from graycut.segmentation.settings import Settings

MOST_ROWS_SHOWN = 2000

_PLACES = (
    Field("input", "folder", "", "The folder of images.", "Input folder"),
    Field("output", "folder", "", "Where the results go. Running again resumes.", "Output folder"),
    Field(
        "controls",
        "folder",
        "",
        "Optional: choose one threshold from these images, for all. With One marker threshold "
        "for all, only the marker's.",
        "Controls",
    ),
)
_TASK = Field(
    "task",
    "choice",
    "threshold",
    "What Segment does, or what Count Objects does, for each image.",
    choices=("threshold", "count"),
)
_PATTERN = Field(
    "pattern",
    "text",
    "",
    "Optional, as {well}_s{site}_w{channel}.tif: files that differ only in channel, z and t are "
    "one image, and other fields become columns.",
    "File name pattern",
)
_GROUP_BY = Field(
    "group_by", "text", "", "The pattern's fields for summary.csv; the well if empty.", "Group by"
)
_SWITCHES = (
    switch("recursive", "Subfolders too", "The output mirrors the folder tree."),
    switch("pool", "One threshold for all", "Chosen from the summed histograms of all files."),
    switch(
        "pool_positives",
        "One marker threshold for all",
        "For % positive across a plate. Each image still finds its own objects.",
    ),
    switch(
        "overwrite",
        "Replace earlier results",
        "Needed when the output folder was made with other options.",
    ),
    switch("excel", "Tables for Excel too", "Copies with semicolons and decimal commas."),
    *under_more(
        switch(
            "keep_missing",
            "Keep rows of deleted files",
            "For raw data that you delete once they are done. Otherwise their rows leave the tables.",
        ),
        *fields.OUTPUTS,
    ),
)
_CHANNELS = Field(
    "channels",
    "text",
    "all",
    "all, numbers from 1, red, green, blue, or a pattern's channel names.",
)
_USUAL_METHODS = {"threshold": "otsu", "count": "auto"}


class BatchForm(Form):
    help = wording.BATCH

    def __init__(self, pipe: Pipe) -> None:
        *folders, controls = _PLACES
        choosing = [fields.method_field(), PIPELINE["background"], fields.CLASSES, fields.THRESHOLD]
        rarer = [PIPELINE["scope"], fields.STAIN, *fields.FILTERS, PIPELINE["object_classes"]]
        objects = [
            replace(PIPELINE["objects"], label="Measure each patch"),
            counting.SPLIT,
            PIPELINE["exclude_edges"],
            replace(counting.MIN_SIZE, label="Smallest size (image's units)"),
            replace(PIPELINE["positive"], label="% positive in channel"),
            counting.POSITIVE_THRESHOLD,
        ]
        columns = [
            [
                *folders,
                _PATTERN,
                _TASK,
                *choosing,
                _CHANNELS,
                *under_more(controls, _GROUP_BY, *rarer),
            ],
            [*fields.TYPED_FACTS, *counting.MEASURING, *fields.method_option_fields()],
            [*objects, *_SWITCHES, *counting.SHAPING],
        ]
        super().__init__(pipe, columns)

    def describe(self, remembered: str) -> Description:
        """A remembered line that names no switch had them all off."""
        return super().describe(f"{remembered} overwrite=false" if remembered else "")

    def counts(self, values: Values) -> bool:
        return values.get("task") == "count"

    def option_names(self, values: Values) -> dict[str, str]:
        """A folder's images have no window to draw in."""
        return super().option_names(values) | {"roi": "--roi (on the command line)"}

    def follow(self, values: Values, before: Values, drag: int | None) -> None:
        if values["method"] == before["method"] == _USUAL_METHODS[before["task"]]:
            values["method"] = _USUAL_METHODS[values["task"]]
        super().follow(values, before, drag)
        if self.counts(values) and not self.counts(before):
            values |= counting.usual(values)

    def idle(self, values: Values) -> set[str]:
        """One threshold for all takes in the markers' too."""
        idle = super().idle(values)
        return idle | ({"pool_positives"} if values["pool"] or "positive_method" in idle else set())

    def check(self, values: Values) -> tuple[str, list[Blob]]:
        options, text = self.options(values), values.get("pattern", "").strip()
        pattern = Pattern.parse(text) if text else None
        parse_group_by(values.get("group_by"), pattern)
        if pattern and "channel" in pattern.axes:  # Only the files can tell the channels' names.
            options |= {name: 1 for name in ("channels", "measure", "positive") if name in options}
        settings = Settings.parse(**options)
        for name in ("input", "output"):
            if not Path(values.get(name, "").strip()).expanduser().is_absolute():
                raise OptionError(f"Choose the {name} folder, with its full path.")
        if settings.positive and not (settings.channels or settings.stain):
            return "Every channel's objects are counted. Under Channels, name the nuclei's.", []
        if settings.method:
            return settings.method.help, []
        is_shared = isinstance(settings.thresholds, tuple) and len(settings.channels) != 1
        shared = "This threshold holds for every channel; c1=700 c2=350 gives each its own."
        return shared if is_shared and not settings.stain else "", []

    def run(self, values: Values, request: RunRequest) -> Iterator[Item]:
        self.check(values)
        switches: Values = {field.name: bool(values.get(field.name)) for field in _SWITCHES}
        if switches.pop("pool_positives") and not switches["pool"]:
            switches["pool"] = "positives"
        result = batch(
            values["input"].strip(),
            values["output"].strip(),
            pattern=values.get("pattern", "").strip() or None,
            group_by=values.get("group_by"),
            controls=values.get("controls", "").strip() or None,
            progress=lambda stage, done, total: self.progress(
                f"{stage.lower()} {int(done)}/{total}", done, total
            ),
            **switches,
            **self.options(values),
        )
        overview = Overview.of(result.iter_rows(), MOST_ROWS_SHOWN)
        yield Item("table", f"Batch {result.folder.name}", table_cells(answer_first(overview.rows)))
        tally = (
            f"{result.done} segmented, {result.skipped} already done, {len(result.failures)} failed"
        )
        if result.groups:
            shown = table_cells(result.groups[:MOST_ROWS_SHOWN])
            yield Item("table", f"Summary {result.folder.name}", shown)
        if result.unmatched:
            tally += f", {len(result.unmatched)} left out by the pattern"
        coverage = Coverage(result.left_out, result.kept, result.earlier)
        tally += "".join(f", {count} {what}" for what, count in coverage.tally().items() if count)
        names = self.option_names(values)
        verdict = overview.verdicts.sentence()
        lines = [
            f"graycut: {tally}. See {result.folder / 'report.html'}",
            *filter(None, [verdict]),
            *overview.doubts(20, names),
            *(with_names(line, names) for line in (*coverage.warnings(), *coverage.notes())),
            *islice(result.failures.values(), 20),
            *(f"{path} does not match the pattern." for path in result.unmatched[:20]),
        ]
        yield Item(
            "status", "", f"graycut: {verdict} {tally}." if verdict else f"graycut: {tally}."
        )
        yield Item("log", "", "\n".join(lines))
        if request.get("interactive") and (report := result.folder / "report.html").is_file():
            yield Item("report", "", str(report))
