"""Plugins > Graycut > Count Objects."""

import functools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from graycut.errors import GraycutError, InputError, OptionError
from graycut.filters.stain_colours import PUBLISHED
from graycut.imagej.buffers import to_java_bytes
from graycut.imagej.display.windows import Item
from graycut.imagej.setup.runtime import java
from graycut.menu import (
    buttons,
    count_results,
    count_words,
    counting,
    fields,
    managed_rois,
    overlays,
    wording,
)
from graycut.menu.buttons import Button
from graycut.menu.count_facts import kinds_of
from graycut.menu.count_picture import CountPicture
from graycut.menu.counting import is_set
from graycut.menu.fields import PIPELINE, Field, Values, switch, under_more
from graycut.menu.image_form import COLOURS, can_have_stains, channels_field
from graycut.menu.messages import ImageFacts, RunRequest
from graycut.menu.pipe import Blob, Pipe
from graycut.menu.preview_form import REGIONS, PreviewForm, style_field
from graycut.menu.reclassifying import reclassified, unclassified
from graycut.menu.value_histogram import dragged_to, histogram_of
from graycut.menu.wording import MANAGER, NONE
from graycut.output.remarks import labelled_lines
from graycut.output.verdicts import is_doubtful
from graycut.segmentation.object_options import for_counting
from graycut.segmentation.segmentation import Segmentation
from graycut.segmentation.settings import Settings

_LONGEST_TITLE = 24
_SOURCE = Field(
    "outlines",
    "choice",
    NONE,
    "Find the objects in this image, or measure those of the ROI Manager or of an open label image.",
    "Objects from",
    (NONE, MANAGER),
)
_MAIN_OUTPUTS = (
    switch("table", "Count in Results", "A row with the number of objects and % positive.", True),
    switch("object_table", "Table of objects", "Each object's size, shape and intensity.", True),
    switch("rois", "Outlines to ROI Manager", "Numbered as in the table of objects.", True),
)
_OTHER_OUTPUTS = under_more(
    switch("object_labels", "Image of numbered objects", "Object n has the value n."),
    switch("mask", "Mask", "What the threshold marks, before splitting and filters."),
)


class CountForm(PreviewForm):
    help = wording.COUNT
    status_lines = 6
    has_headline = True
    outputs = tuple(field.name for field in (*_MAIN_OUTPUTS, *_OTHER_OUTPUTS))
    plain_outputs = tuple(field.name for field in _MAIN_OUTPUTS)
    together = ("all",)

    _picture: CountPicture | None = None
    _pointed_at: tuple[Segmentation, bool] | None = None
    """The last preview's count, and whether it is only a part of OK's."""

    def __init__(self, pipe: Pipe, facts: ImageFacts, blobs: list[bytes]) -> None:
        is_rgb = facts["bit_depth"] == 24
        channels = replace(
            channels_field(facts, *self.together),
            default="grey" if is_rgb else str(facts["position"][2]),
            label="Objects in channel",
            help="The channel that shows all objects, such as that of the nuclei.",
        )
        positive, spots = (
            replace(PIPELINE[name], kind="choice", default=NONE) for name in ("positive", "spots")
        )
        choosing = [fields.CLASSES, PIPELINE["object_classes"], PIPELINE["scope"], *fields.FILTERS]
        columns = [
            [
                _SOURCE,
                channels,
                replace(fields.STAIN, more=not is_rgb),
                PIPELINE["background"],
                fields.method_field("auto"),
                fields.THRESHOLD,
                counting.MIN_SIZE,
                counting.MODEL,
                *under_more(*choosing),
            ],
            [
                *fields.TYPED_FACTS,
                counting.PROJECT,
                *counting.MEASURING,
                *fields.method_option_fields(),
            ],
            [
                replace(counting.INSIDE, more=False),
                positive,
                counting.POSITIVE_THRESHOLD,
                spots,
                style_field("outline"),
                counting.SPLIT,
                PIPELINE["exclude_edges"],
                *under_more(*_MAIN_OUTPUTS, REGIONS),
                *(field for field in counting.SHAPING if field.name != spots.name),
                *_OTHER_OUTPUTS,
            ],
        ]
        super().__init__(pipe, columns, facts, blobs)

    def counts(self, values: Values) -> bool:
        return True

    def buttons(self) -> Sequence[Button]:
        return (*buttons.SETTINGS, buttons.TEACH, buttons.TO_FOLDER)

    def offers(self, values: Values) -> dict[str, Sequence[str]]:
        numbers = list(map(str, range(1, self._facts["dimensions"][2] + 1)))
        channels = COLOURS if self._facts["bit_depth"] == 24 else numbers
        stains = PUBLISHED if can_have_stains(self._facts) else ()
        # A source that has gone stays chosen, and is refused by name.
        sources = (*_SOURCE.choices, *self._sent.get("others", ()), values.get("outlines") or NONE)
        markers = dict.fromkeys(("positive", "spots"), (NONE, *channels, *stains))
        return super().offers(values) | markers | {"outlines": list(dict.fromkeys(sources))}

    def choice_words(self, values: Values) -> dict[str, dict[str, str]]:
        words = super().choice_words(values)
        titles = {title: _shortened(title) for title in self.offers(values)["outlines"][2:]}
        own = {"all": "Those of the model"} if is_set(values, "model") else {}
        return words | {"positive": words["stain"], "outlines": titles, "channels": own}

    def labels(self, values: Values) -> dict[str, str]:
        power = 2 + self._is_3d(values)
        size = f"{'volume' if power == 3 else 'area'} ({self.unit(power)})"
        lengths = ("diameter", "ring", "spot_diameter")
        return super().labels(values) | {
            "min_size": f"Smallest {size}",
            "max_size": f"Largest {size}",
            **{name: f"{self.fields[name].title} ({self.unit(1)})" for name in lengths},
        }

    def absent(self) -> set[str]:
        return super().absent() | ({"project"} if self._facts["dimensions"][3] == 1 else set())

    def idle(self, values: Values) -> set[str]:
        return super().idle(values) | (counting.ONLY_IN_PLANES if self._is_3d(values) else set())

    def follow(self, values: Values, before: Values, drag: float | None) -> None:
        super().follow(values, before, None)
        changed = {name for name in values if values[name] != before[name]}
        if "model" in changed and is_set(values, "model") != is_set(before, "model"):
            values |= {k: v for k, v in self._start_for(values).items() if k not in changed}
        if changed & {"positive", "positive_by"}:
            if "positive_threshold" not in changed:  # It was for other values.
                values["positive_threshold"] = ""
            if values["positive_by"] == "spots" and is_set(values, "positive"):
                values["spots"] = values["positive"]
        elif drag is not None and self.histogram:
            values["positive_threshold"] = dragged_to(self.histogram, drag)

    def for_next_time(self, values: Values) -> Values:
        """Outlines belong to one image."""
        return {k: v for k, v in super().for_next_time(values).items() if k != "outlines"}

    def checked_options(self, values: Values) -> tuple[dict[str, Any], list[bytes]]:
        options, fetched = super().checked_options(values)
        if "model" in options:
            fetched = [*fetched, _stamp(options["model"])]
        if (source := options.get("outlines")) is None:
            return options, fetched
        if source == MANAGER:
            if values.get("each_roi"):
                raise OptionError(
                    "The Manager's ROIs cannot be both objects and regions; untick `each_roi`."
                )
            own = self.pipe.fetch({"rois": True})
            if any(
                managed_rois.holds(own, roi) for roi in self._blobs[len(self._sent["ranges"]) :]
            ):
                options["selection"] = False
            options["outlines"], notes = managed_rois.as_objects(own, self.window.info.stem)
            self._notes = [*self._notes, *notes]
        elif not Path(source).is_absolute() and (own := self.pipe.fetch({"image": source})):
            options["outlines"] = java("ij.io.Opener")().deserialize(to_java_bytes(own[0]))
        elif not (own := [_stamp(source)])[0]:
            raise InputError(f"For “Objects from”, there is no open image and no file {source}.")
        return options, [*fetched, source.encode(), *own]

    def marks(self) -> list[str]:
        if not self._sent.get("is_merged"):
            tables = self._lookup_tables()
            return overlays.marks_for_objects(np.hstack(tables) if tables else self._on_screen())
        # Most of a fluorescent field is black, which would outvote the colours of its cells.
        colours = self.colours[:, np.argsort(self.colours.sum(axis=0), kind="stable")]
        places = np.sqrt(np.sqrt(np.linspace(0, 1, 2048))) * (colours.shape[1] - 1)
        return overlays.marks_for_objects(colours[:, places.astype(np.intp)])

    def check(self, values: Values) -> tuple[str, list[Blob]]:
        self._pointed_at = None
        options, fetched = self.checked_options(values)
        asked = Settings.parse(**options)
        names = [roi.getName() for roi in options.get("regions", ())]
        can_reclassify = len(set(names)) == len(names)
        previews = self._previews_of(unclassified(options) if can_reclassify else options, fetched)
        plan = previews.job.plan
        position = self.shown_position(plan.channels)
        is_long, is_part = len(plan.groups[0].positions) > 1, len(plan.groups) > 1
        found = previews.group(
            position, functools.partial(self.progress, "counting") if is_long else None
        )
        if not found.results:
            return "No ROI lies on this plane.", []
        self.note_thresholds(found)
        if self._picture is None or self._picture.counted is not found:
            self._picture = CountPicture(found)
        self._picture.look_at(position, self.line_width(), values["preview"] == "fill")
        counted, marks = reclassified(found, asked), self.marks()
        self._pointed_at = counted, is_part
        self.headline = count_words.headline(counted, is_part, _source_in_words(values))
        self.histogram = histogram_of(counted, marks)
        blobs: list[Blob] = [b""]
        lines = [count_words.summary(counted, plan, position, self.unit)]
        if is_long:
            here = np.count_nonzero(np.bincount(self._picture.numbers.ravel())[1:])
            lines[0] += f" This plane shows {here:,} of the objects."
        if values["preview"] != "off":
            if counted.settings.positives:
                lines[0] += f" Positive: {marks[0]}, negative: {marks[1]}."
            blobs += self._picture.blobs(kinds_of(counted), marks)
        doubtful = list(filter(is_doubtful, counted.rows))
        self.is_doubtful = bool(doubtful)
        others = (w for w in counted.warnings if not any(w in row["doubt"] for row in doubtful))
        lines += [*self._stain_tip(values), *count_words.verdict(counted)]
        remarks = labelled_lines(others, self.notes(counted))
        self.headline["has_warning"] = any(line.startswith("Warning") for line in remarks)
        lines += remarks
        return "\n".join(lines).strip(), blobs

    def point(self, x: int, y: int) -> str:
        if self._pointed_at is None or self._picture is None:
            return ""
        numbers, (counted, is_part) = self._picture.numbers, self._pointed_at
        number = 0 <= y < len(numbers) and 0 <= x < numbers.shape[1] and int(numbers[y, x])
        return count_words.one_object(counted, number, is_part, self.unit) if number else ""

    def run(self, values: Values, request: RunRequest) -> Iterator[Item]:
        size = 4 if values.get("object_labels") else bool(values.get("mask"))
        result = self.segment(values, size, "counting")
        wanted = [name for name in self.outputs if values.get(name)]
        items = count_results.items(
            result, wanted, request["black_background"], self.marks(), self.notes(result)
        )
        yield from managed_rois.found_in_regions(items, bool(values.get("each_roi")))

    def _is_3d(self, values: Values) -> bool:
        has_slices = self._facts["dimensions"][3] > 1 and not is_set(values, "project")
        return bool(has_slices and values["volumes"] and values["scope"] != "plane")

    def _with_defaults(self, given: Values) -> Values:
        start = self._start_for(given) if is_set(given, "model") else {}
        return super()._with_defaults(given) | {k: v for k, v in start.items() if k not in given}

    def _start_for(self, values: Values) -> Values:
        """A model knows its channels, and whether it counts in 3D."""
        start = {name: self.fields[name].default for name in ("channels", "volumes")}
        if is_set(values, "model"):
            start["channels"] = "grey" if self._sent["bit_depth"] == 24 else "all"
            with suppress(GraycutError):  # The check that follows will say what is wrong.
                start["volumes"] = for_counting({"model": values["model"].strip()})["volumes"]
        return start

    def _stain_tip(self, values: Values) -> list[str]:
        stains = self.look.stains
        if not stains or values.get("stain") != NONE or "method" not in values:
            return []
        tip = f"This looks like {' and '.join(stains)}. For the nuclei, set `stain` to hematoxylin"
        return [tip + (", and `positive` to dab." if "dab" in stains else ".")]


def _stamp(path: str) -> bytes:
    """Changes when the file is saved again; empty if there is none."""
    with suppress(OSError, ValueError):
        return str(Path(path).expanduser().stat().st_mtime_ns).encode()
    return b""


def _shortened(title: str) -> str:
    return title if len(title) <= _LONGEST_TITLE else f"...{title[3 - _LONGEST_TITLE :]}"


def _source_in_words(values: Values) -> str:
    if is_set(values, "outlines"):
        source = values["outlines"]
        return f"from {'the ROI Manager' if source == MANAGER else Path(source).name}"
    return f"by the model {Path(values['model'].strip()).name}" if is_set(values, "model") else ""
