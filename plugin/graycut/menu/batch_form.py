"""Plugins > Graycut > Batch Folder."""

import json
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from graycut.batches import foresight
from graycut.batches.api import batch
from graycut.batches.inputs.patterns import Pattern
from graycut.batches.inputs.templates import is_template
from graycut.batches.summaries.groups import parse_group_by
from graycut.errors import GraycutError, OptionError
from graycut.imagej.display.windows import Item
from graycut.menu import batch_fields, counting, wording
from graycut.menu.batch_outlook import Outlook, can_pool_markers
from graycut.menu.batch_results import batch_items, condition_plot, logged_warnings
from graycut.menu.buttons import Button
from graycut.menu.fields import Values
from graycut.menu.form import Form
from graycut.menu.handover import hand_over, output_for
from graycut.menu.messages import Pressed, RunRequest
from graycut.menu.pipe import Blob, Pipe
from graycut.segmentation.settings import Settings

ABOVE = Button("above", "Folder Above", "Take the folder above the input, with all its subfolders.")

_USUAL_METHODS = {"threshold": "otsu", "count": "auto"}
_TEXTS = ("pattern", "group_by", "layout", "conditions", "controls")
_WRITING = ("overwrite", "plot", "counts", "means", "zarr", "geojson")
_FRESH_SECONDS = 2
"""For so long, a folder is not listed again for the same settings."""


class BatchForm(Form):
    help = wording.BATCH
    status_lines = 6

    def __init__(self, pipe: Pipe) -> None:
        super().__init__(pipe, batch_fields.COLUMNS)
        self._notes: list[str] = []
        """What did not come along from the image's dialog."""
        self._offered_output = ""
        self._needed_pooling = False
        self._seen: tuple[str, float, Outlook] | None = None

    def buttons(self) -> Sequence[Button]:
        return (*super().buttons(), ABOVE)

    def press(self, name: str, values: Values, path: str) -> Pressed:
        if name != ABOVE.name:
            self._notes = self._notes if name == "save" else []
            return super().press(name, values, path)
        above = values | {"input": str(self._path(values, "input").parent), "recursive": True}
        self.follow(above, values, None)
        return self._filled_with(above)

    def counts(self, values: Values) -> bool:
        return values.get("task") == "count"

    def option_names(self, values: Values) -> dict[str, str]:
        """A folder's images have no window to draw in."""
        return super().option_names(values) | {"roi": "--roi (on the command line)"}

    def options(self, values: Values) -> dict[str, Any]:
        regions = values.get("regions", "").strip()
        return super().options(values) | ({"regions": regions} if regions else {})

    def follow(self, values: Values, before: Values, drag: float | None) -> None:
        if any(values[name].strip() and not before[name].strip() for name in ("model", "outlines")):
            values["task"] = "count"
        if values["method"] == before["method"] == _USUAL_METHODS[before["task"]]:
            values["method"] = _USUAL_METHODS[values["task"]]
        super().follow(values, before, drag)
        if self.counts(values) and not self.counts(before):
            values |= counting.usual(values)
        if values["input"] != before["input"]:
            self._follow_input(values)
        needed, self._needed_pooling = self._needed_pooling, self._needs_pooling(values)
        if (
            self._needed_pooling
            and not needed
            and values["pool_positives"] == before["pool_positives"]
        ):
            values["pool_positives"] = True

    def idle(self, values: Values) -> set[str]:
        """One threshold for all takes in the markers' too."""
        idle = super().idle(values) | (set() if self.counts(values) else {"outlines"})
        has_spots = "spots" not in idle and values["spots"].strip()
        finds_spots = has_spots and not all(
            values[f"spot_{n}"].strip() for n in ("diameter", "threshold")
        )
        can_pool = not values["pool"] and ("positive_method" not in idle or finds_spots)
        return idle | (set() if can_pool else {"pool_positives"})

    def check(self, values: Values) -> tuple[str, list[Blob]]:
        settings, outlook = self._settings(values), self._outlook(values)
        warnings = [*outlook.warnings(bool(values.get("overwrite"))), *self._notes]
        if settings.positive and not (settings.channels or settings.stain or settings.finder):
            warnings.append(
                "Every channel's objects are counted. Under `channels`, name the nuclei's."
            )
        if settings.outlines and not is_template(settings.outlines):
            warnings.append(
                "The same outlines go onto every image; {stem} in `outlines` gives each its own."
            )
        advice = list(
            outlook.advice(
                settings, self._arguments(values) | {"overwrite": values.get("overwrite")}
            )
        )
        if (
            settings.thresholds
            and isinstance(settings.thresholds, tuple)
            and not (len(settings.channels) == 1 or settings.stain)
        ):
            advice.append(
                "This threshold holds for every channel; c1=700 c2=350 gives each its own."
            )
        advice.append(f"The results go to {self._path(values, 'output')}")  # Its field is short.
        self.is_doubtful = bool(warnings)
        return "\n".join(filter(None, [outlook.headline(), *warnings, *advice])), []

    def run(self, values: Values, request: RunRequest) -> Iterator[Item]:
        settings = self._settings(values)
        writing: Values = {name: bool(values.get(name)) for name in _WRITING}
        with logged_warnings() as warnings:
            result = batch(
                progress=lambda stage, done, total: self.progress(
                    f"{stage.lower()} {int(done)}/{total}", done, total
                ),
                **self._arguments(values),
                **writing,
                **self.options(values),
            )
        yield from batch_items(result, warnings, self.option_names(values), settings.inside)
        if values.get("condition_plot"):
            yield from condition_plot(result)
        if request.get("interactive") and (report := result.folder / "report.html").is_file():
            yield Item("report", "", str(report))

    def _recall(self, remembered: str) -> Values:
        """JSON holds another dialog's settings, or this one's entries after a run that failed."""
        self._notes = []
        if not remembered.startswith("{"):
            # The switches that a line does not name were off, but an older line cannot name the plot.
            values = super()._recall(f"{remembered} condition_plot" if remembered else "")
        elif "values" in (handed := json.loads(remembered)):
            values = super()._recall("") | handed["values"]
        else:
            return self._take_over(handed)
        self._needed_pooling = self._needs_pooling(values)
        return values

    def _take_over(self, handed: dict[str, Any]) -> Values:
        carried, folders, self._notes = hand_over(
            handed["command"], handed["line"], handed["window"]
        )
        values = carried.values_for(self.command, self.fields, folders)
        self._settle(values)
        if missed := carried.not_taken(self.command, self.fields, self.applicable(values)):
            self._notes.append(f"A batch cannot take: {', '.join(missed)}.")
        self._offered_output = values["output"]
        self._needed_pooling = values["pool_positives"] = self._needs_pooling(values)
        return values

    def _follow_input(self, values: Values) -> None:
        """An output that the user has typed stays."""
        if values["output"].strip() in ("", self._offered_output):
            values["output"] = self._offered_output = output_for(values["input"])
        with suppress(OptionError):
            folder = self._path(values, "input")
            if not foresight.has_images(folder) and foresight.folders_with_images(folder, folder):
                values["recursive"] = True

    def _needs_pooling(self, values: Values) -> bool:
        """Whether conditions are compared by a marker whose threshold is chosen from the images."""
        asked = self.applicable(values) | {"pool_positives": False}
        with suppress(GraycutError):
            return can_pool_markers(self._settings(asked)) and self._outlook(asked).compares
        return False

    def _settings(self, values: Values) -> Settings:
        """Checks all that needs no image."""
        options, text = self.options(values), values.get("pattern", "").strip()
        pattern = Pattern.parse(text) if text else None
        parse_group_by(values.get("group_by"), pattern)
        if pattern and "channel" in pattern.axes:  # Only the files can tell the channels' names.
            options |= {n: 1 for n in ("channels", "measure", "spots") if n in options}
            if isinstance(marker := options.get("positive"), dict | str):
                options["positive"] = (
                    {1: next(iter(marker.values()))} if isinstance(marker, dict) else 1
                )
        settings = Settings.parse(**options)
        for name in ("input", "output"):
            self._path(values, name)
        return settings

    def _path(self, values: Values, name: str) -> Path:
        if not (path := Path(values.get(name, "").strip()).expanduser()).is_absolute():
            raise OptionError(f"Choose the {name} folder, with its full path.")
        return path

    def _arguments(self, values: Values) -> dict[str, Any]:
        """Those of ``batch`` that ``prepare`` has too."""
        return {
            "inputs": values["input"].strip(),
            "output": values["output"].strip(),
            "pool": bool(values.get("pool"))
            or ("positives" if values.get("pool_positives") else False),
            **{name: values.get(name, "").strip() or None for name in _TEXTS},
            **{name: bool(values.get(name)) for name in ("recursive", "excel", "keep_missing")},
        }

    def _outlook(self, values: Values) -> Outlook:
        run, options = self._arguments(values), self.options(values)
        key = repr((run, options))
        if not (self._seen and self._seen[0] == key and time.monotonic() < self._seen[1]):
            outlook = Outlook.of(run, options)
            self._seen = key, time.monotonic() + _FRESH_SECONDS, outlook
        return self._seen[2]
