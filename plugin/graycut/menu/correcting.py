"""Plugins > Graycut > Correct Objects. Fiji names a count, and all its corrections so far."""

import re
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from graycut.core.images import Image, Position
from graycut.errors import InputError, OptionError
from graycut.imagej.display import conversions
from graycut.imagej.display.windows import Item
from graycut.menu import count_extras, fields, linking
from graycut.menu.fields import Field, Values, switch
from graycut.menu.messages import CorrectRequest, ImageFacts
from graycut.menu.pipe import Pipe
from graycut.menu.window_image import Histograms, WindowImage
from graycut.output.showing import count_first
from graycut.segmentation.correcting import measuring
from graycut.segmentation.correcting.course import KINDS, Course, Step
from graycut.segmentation.correcting.edits import Stroke
from graycut.segmentation.segmentation import Segmentation

_MOST_COUNTS = 32
_FARTHEST = 10**6
_FIELDS = (
    *(Field(name, "text", "", "") for name in (*KINDS, "delete", "save")),
    switch("undo", "", ""),
)
_STROKE = re.compile(
    r"(-?\d+,-?\d+(?:\s+-?\d+,-?\d+)*)\s*(?:@\s*([1-9]\d*),([1-9]\d*),([1-9]\d*))?"
)
_ONLY_MEASURING = (
    *("channels", "stain", "background", "scope", "each_roi", "inside", "project", "volumes"),
    *("measure", "positive", "positive_threshold", "positive_method", "positive_by", "ring"),
    *("spots", "check", "table", "object_table", "rois", *(f.name for f in fields.TYPED_FACTS)),
)


@dataclass(frozen=True)
class _Count:
    course: Course
    facts: ImageFacts
    blobs: list[bytes]
    """The window's scale and selection stay as they were counted."""
    marks: list[str]


class Corrector:
    def __init__(self, pipe: Pipe) -> None:
        self._pipe = pipe
        self._counts: dict[str, _Count] = {}

    def keep(
        self, result: Segmentation, facts: ImageFacts, blobs: list[bytes], marks: list[str]
    ) -> str:
        """Returns the name by which Fiji asks for corrections."""
        name = uuid.uuid4().hex
        self._counts[name] = _Count(Course(result), facts, blobs, marks)
        for old in list(self._counts)[:-_MOST_COUNTS]:
            del self._counts[old]
        return name

    def correct(self, request: CorrectRequest) -> Iterator[Item]:
        if (count := self._counts.pop(request["count"], None)) is None:
            raise InputError(
                "graycut no longer holds this count. To go on from its outlines, run Count Objects "
                "on the ROI Manager's ROIs."
            )
        self._counts[request["count"]] = count
        values = fields.from_macro(request["options"], _FIELDS)
        path, steps = values.pop("save", None), list(request["steps"])
        if values.pop("undo", False):
            if not steps:
                raise OptionError("There is no correction to undo.")
            steps.pop()
        steps += [fields.to_macro({name: value}) for name, value in values.items()]
        image = self._image(count, request["image"])
        result = count.course.measure(image, list(map(_step, steps)))
        if path:
            if Path(path).suffix.lower() != ".zip":
                raise OptionError(f"Corrections are saved as a .zip file, not as {path}.")
            measuring.save(result, Path(path).expanduser())
        yield Item("rows", "Results", conversions.table_cells(count_first(result.rows)))
        yield Item("overlay", "", count_extras.rois(result, count.marks))
        said = {"steps": steps, "note": count.course.note, "saved": path}
        yield linking.linked(result, count.marks, said, request["first_new"])

    def _image(self, count: _Count, now: ImageFacts | None) -> Image:
        if now is None or any(
            now.get(n) != count.facts.get(n) for n in ("dimensions", "bit_depth")
        ):
            raise InputError(
                "The image's size or type has changed since the count. Count it again."
            )
        window = WindowImage(count.facts, count.blobs, self._pipe, Histograms())
        return count.course.plan.settings.overrides.applied(window)


def for_saved_outlines(values: Values) -> Values:
    """Of a count's values, those that measure saved corrections and leave them as they are."""
    spotting = ("spot_diameter", "spot_threshold") if values.get("spots") else ()
    return {name: own for name, own in values.items() if name in (*_ONLY_MEASURING, *spotting)}


def _step(text: str) -> Step:
    ((kind, value),) = fields.from_macro(text, _FIELDS).items()
    if kind != "delete":
        return Step(kind, [_stroke(kind, part.strip()) for part in value.split(";")])
    if not re.fullmatch(r"\d{1,9}(,\d{1,9})*", value):
        raise OptionError(
            f"delete takes the numbers of outlines, as in delete=3,17, not {value!r}."
        )
    return Step("remove", outlines=list(map(int, value.split(","))))


def _stroke(kind: str, text: str) -> Stroke:
    found = _STROKE.fullmatch(text)
    numbers: Sequence[int] = list(map(int, re.findall(r"-?\d+", found[1]))) if found else []
    if found is None or max(map(abs, numbers)) > _FARTHEST:
        raise OptionError(
            f"{kind} takes points in pixels, as in {kind}=[10,20 15,25], and in a stack the channel, "
            f"slice and frame after them, as in @1,5,1. It cannot read {text!r}."
        )
    channel, z, t = (int(number or 1) - 1 for number in found.groups()[1:])
    return Stroke(Position(t, z, channel), list(zip(numbers[::2], numbers[1::2], strict=True)))
