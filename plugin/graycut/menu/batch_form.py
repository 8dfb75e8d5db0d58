"""Plugins > Graycut > Batch Folder."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from graycut.batches.api import batch
from graycut.errors import OptionError
from graycut.imagej.display.conversions import table_cells
from graycut.imagej.display.windows import Item
from graycut.menu import fields
from graycut.menu.fields import PIPELINE, Field, Values, switch
from graycut.menu.form import Form
from graycut.menu.pipe import Blob, Message, Pipe
from graycut.segmentation.settings import Settings

MOST_ROWS_SHOWN = 2000

_PLACES = (
    Field("input", "folder", "", "The folder of images.", "Input folder"),
    Field("output", "folder", "", "Where the results go. Running again resumes.", "Output folder"),
    Field(
        "controls",
        "folder",
        "",
        "Optional: choose one threshold from these images, for all.",
        "Controls",
    ),
)
_SWITCHES = (
    switch("recursive", "Subfolders too", "The output mirrors the folder tree."),
    switch("pool", "One threshold for all", "Chosen from the summed histograms of all files."),
    *fields.OUTPUTS,
    switch(
        "overwrite",
        "Replace earlier results",
        "Needed when the output folder was made with other options.",
    ),
)
_CHANNELS = Field("channels", "text", "all", "all, or numbers from 1, or red, green, blue.")


class BatchForm(Form):
    def __init__(self, pipe: Pipe) -> None:
        choosing = [
            fields.method_field(),
            fields.CLASSES,
            fields.THRESHOLD,
            PIPELINE["background"],
            _CHANNELS,
        ]
        shared = [PIPELINE[name] for name in ("scope", "smooth", "flatten", "flatten_by")]
        outputs = [*_SWITCHES, PIPELINE["objects"], PIPELINE["min_size"]]
        super().__init__(
            pipe, [[*_PLACES, *choosing, *shared], fields.method_option_fields(), outputs]
        )

    def describe(self, remembered: str) -> Message:
        """Replacing results is never a remembered choice."""
        return super().describe(f"{remembered} overwrite=false" if remembered else "")

    def check(self, values: Values) -> tuple[str, list[Blob]]:
        settings = Settings.parse(**self.options(values))
        for name in ("input", "output"):
            if not Path(values.get(name, "").strip()).expanduser().is_absolute():
                raise OptionError(f"Choose the {name} folder, with its full path.")
        return settings.method.help if settings.method else "", []

    def run(self, values: Values, request: Message) -> Iterator[Item]:
        self.check(values)
        switches: Values = {field.name: bool(values.get(field.name)) for field in _SWITCHES}
        result = batch(
            values["input"].strip(),
            values["output"].strip(),
            controls=values.get("controls", "").strip() or None,
            progress=lambda stage, done, total: self.progress(
                f"{stage.lower()} {int(done)}/{total}", done, total
            ),
            **switches,
            **self.options(values),
        )
        yield Item(
            "table",
            f"Batch {result.folder.name}",
            table_cells(list(islice(result.iter_rows(), MOST_ROWS_SHOWN))),
        )
        tally = (
            f"{result.done} segmented, {result.skipped} already done, {len(result.failures)} failed"
        )
        lines = [
            f"graycut: {tally}. See {result.folder / 'report.html'}",
            *islice(result.failures.values(), 20),
        ]
        yield Item("log", "", "\n".join(lines))
