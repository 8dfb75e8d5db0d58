"""Plugins > Graycut > Compare Methods."""

import functools
import json
from collections.abc import Iterator, Sequence

from graycut.comparison import compare
from graycut.imagej.display.windows import Item
from graycut.menu import fields
from graycut.menu.buttons import Button
from graycut.menu.fields import PIPELINE, Field, Values
from graycut.menu.image_form import ImageForm, channels_field
from graycut.menu.messages import (
    ImageFacts,
    RunRequest,
)
from graycut.menu.pipe import Blob, Pipe
from graycut.segmentation.object_options import for_counting
from graycut.segmentation.settings import Settings

_TRUTH = Field(
    "truth",
    "file",
    "",
    "Optional: a mask file, not zero on the objects. Adds Dice and a ranking.",
    "True mask",
)
_TASK = Field(
    "task",
    "choice",
    "count",
    "Count as Count Objects does with each method, or only threshold, which is quicker.",
    choices=("threshold", "count"),
)


class CompareForm(ImageForm):
    def __init__(self, pipe: Pipe, facts: ImageFacts, blobs: list[bytes]) -> None:
        shared = [
            PIPELINE[name] for name in ("background", "scope", "smooth", "flatten", "flatten_by")
        ]
        super().__init__(
            pipe,
            [
                [
                    _TASK,
                    fields.CLASSES,
                    channels_field(facts, "current"),
                    *shared,
                    _TRUTH,
                    *fields.TYPED_FACTS,
                ]
            ],
            facts,
            blobs,
        )

    def buttons(self) -> Sequence[Button]:
        return ()

    def offers(self, values: Values) -> dict[str, Sequence[str]]:
        return super().offers(values) | {"channels": channels_field(self._facts, "current").choices}

    def check(self, values: Values) -> tuple[str, list[Blob]]:
        Settings.parse(**self.options(values))
        if values["task"] == "count":
            return "Shows every method's count. Click one to take it into Count Objects.", []
        return "Shows the outlines of every method. Click one to take it into Segment.", []

    def run(self, values: Values, request: RunRequest) -> Iterator[Item]:
        options = self.options({"channels": "current"} | values)
        if counts := values.get("task") == "count":  # A macro that names no task only thresholds.
            options = for_counting(options | {"check": False})
            del options["method"]
        progress = functools.partial(self.progress, "comparing")
        truth = values.get("truth", "").strip() or None
        comparison = compare(self.window, truth=truth, progress=progress, **options)
        table, montage = comparison.window_items()
        yield from (Item("status", "", "graycut: methods compared."), table, montage)
        shared = {name: value for name, value in values.items() if name not in ("truth", "task")}
        if "channels" in options and self.image.info.channels > 1:
            shared["channels"] = options["channels"]  # The user may scroll on before the click.
        if request.get("interactive"):
            # An image's properties do not survive the way to Fiji.
            layout = json.loads(str(montage.content.getProp("graycut.tiles")))
            layout["command"] = "count" if counts else "segment"
            yield Item("tiles", "", layout | {"options": fields.to_macro(shared)})
