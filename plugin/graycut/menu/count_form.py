"""Plugins > Graycut > Count Objects."""

import functools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from graycut.core.images import Position
from graycut.filters.stain_colours import PUBLISHED
from graycut.imagej.display.windows import Item
from graycut.menu import count_results, counting, fields, overlays, wording
from graycut.menu.count_facts import column_of, kinds_of, region_in_words, total_of
from graycut.menu.fields import PIPELINE, Values, switch, under_more
from graycut.menu.image_form import COLOURS, can_have_stains, channels_field
from graycut.menu.messages import (
    ImageFacts,
    RunRequest,
)
from graycut.menu.pipe import Blob, Pipe
from graycut.menu.preview_form import REGIONS, PreviewForm, style_field
from graycut.menu.wording import NONE
from graycut.output.remarks import labelled_lines
from graycut.output.verdicts import (
    count_in_words,
    is_doubtful,
    objects_in_words,
    range_in_words,
)
from graycut.segmentation.plan import Plan
from graycut.segmentation.rows import place_of
from graycut.segmentation.segmentation import Segmentation

_MOST_DOUBTS = 20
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
    status_lines = 8
    outputs = tuple(field.name for field in (*_MAIN_OUTPUTS, *_OTHER_OUTPUTS))
    plain_outputs = tuple(field.name for field in _MAIN_OUTPUTS)
    together = ("all",)

    def __init__(self, pipe: Pipe, facts: ImageFacts, blobs: list[bytes]) -> None:
        is_rgb = facts["bit_depth"] == 24
        channels = replace(
            channels_field(facts, *self.together),
            default="grey" if is_rgb else str(facts["position"][2]),
            label="Objects in channel",
            help="The channel that shows all objects, such as that of the nuclei.",
        )
        positive = replace(PIPELINE["positive"], kind="choice", default=NONE)
        choosing = [fields.CLASSES, PIPELINE["object_classes"], PIPELINE["scope"], *fields.FILTERS]
        columns = [
            [
                channels,
                replace(fields.STAIN, more=not is_rgb),
                PIPELINE["background"],
                fields.method_field("auto"),
                fields.THRESHOLD,
                counting.MIN_SIZE,
                positive,
                counting.POSITIVE_THRESHOLD,
                *under_more(*choosing, REGIONS),
            ],
            [*fields.TYPED_FACTS, *counting.MEASURING, *fields.method_option_fields()],
            [
                style_field("outline"),
                counting.SPLIT,
                PIPELINE["exclude_edges"],
                *_MAIN_OUTPUTS,
                *counting.SHAPING,
                *_OTHER_OUTPUTS,
            ],
        ]
        super().__init__(pipe, columns, facts, blobs)

    def counts(self, values: Values) -> bool:
        return True

    def offers(self, values: Values) -> dict[str, Sequence[str]]:
        numbers = map(str, range(1, self._facts["dimensions"][2] + 1))
        channels = COLOURS if self._facts["bit_depth"] == 24 else numbers
        stains = PUBLISHED if can_have_stains(self._facts) else ()
        return super().offers(values) | {"positive": (NONE, *channels, *stains)}

    def labels(self, values: Values) -> dict[str, str]:
        power = 2 + self._is_3d(values)
        size = f"{'volume' if power == 3 else 'area'} ({self.unit(power)})"
        return super().labels(values) | {
            "min_size": f"Smallest {size}",
            "max_size": f"Largest {size}",
            "diameter": f"Typical diameter ({self.unit(1)})",
        }

    def idle(self, values: Values) -> set[str]:
        return super().idle(values) | (counting.ONLY_IN_PLANES if self._is_3d(values) else set())

    def check(self, values: Values) -> tuple[str, list[Blob]]:
        previews = self.previews(values)
        plan = previews.job.plan
        position = self.shown_position(plan.channels)
        is_long = len(plan.groups[0].positions) > 1
        counted = previews.group(
            position, functools.partial(self.progress, "counting") if is_long else None
        )
        if not counted.results:
            return "No ROI lies on this plane.", []
        self.note_thresholds(counted)
        numbers, marks = counted.object_plane(position), self.marks()
        blobs: list[Blob] = [b""]
        lines = [self._summary(counted, region_in_words(counted) + _extent(plan, position))]
        if is_long:
            here = np.count_nonzero(np.bincount(numbers.ravel())[1:])
            lines[0] += f" This plane shows {here:,} of the objects."
        if values["preview"] != "off":
            kinds = kinds_of(counted)
            if counted.settings.positives:
                lines[0] += f" Positive: {marks[0]}, negative: {marks[1]}."
            fill = values["preview"] == "fill"
            blobs += overlays.of_objects(numbers, kinds, marks, self.line_width(), fill)
        doubtful = list(filter(is_doubtful, counted.rows))
        self.is_doubtful = bool(doubtful)
        others = (w for w in counted.warnings if not any(w in row["doubt"] for row in doubtful))
        lines += [*_verdict(counted), *labelled_lines(others, self.notes(counted))]
        return "\n".join(lines).strip(), blobs

    def run(self, values: Values, request: RunRequest) -> Iterator[Item]:
        size = 4 if values.get("object_labels") else bool(values.get("mask"))
        result = self.segment(values, size, "counting")
        wanted = [name for name in self.outputs if values.get(name)]
        yield from count_results.items(
            result, wanted, request["black_background"], self.marks(), self.notes(result)
        )

    def _is_3d(self, values: Values) -> bool:
        has_slices = self._facts["dimensions"][3] > 1
        return bool(has_slices and values["volumes"] and values["scope"] != "plane")

    def _summary(self, counted: Segmentation, extent: str) -> str:
        count, is_3d = total_of(counted, "objects"), counted.plan.has_volumes
        text = objects_in_words(count) + extent
        if not count:
            return f"{text}."
        size = "volume" if is_3d else "area"
        median = float(f"{np.median(column_of(counted, size)):.3g}")
        text += f", median {size} {median:,.10g} {self.unit(2 + is_3d)}."
        for marker in counted.settings.positives:
            positive = total_of(counted, f"{marker}_positive_count")
            name = re.sub(r"^c(?=\d+$)", "channel ", marker)
            text += f" {positive / count:.1%} positive in {name} ({positive:,} of {count:,}"
            by = counted.settings.positive_by.replace("_", " ")
            cuts = {row[f"{marker}_positive_threshold"] for row in counted.rows}
            text += (
                f", {by} above {cuts.pop():.5g})." if len(cuts) == 1 and None not in cuts else ")."
            )
        return text


def _verdict(counted: Segmentation) -> list[str]:
    """The lines that follow the count."""
    rows, doubtful = counted.rows, list(filter(is_doubtful, counted.rows))
    span = f" ({span})" if len(rows) == 1 and (span := range_in_words(rows[0])) else ""
    if not doubtful:
        return [f"The check found nothing amiss{span}."] if counted.settings.check else []
    if len(rows) == 1:
        return [f"DOUBTFUL{span}: {rows[0]['doubt']}"]
    each = (
        f"{place_of(row, counted.source)}: {count_in_words(row)}. {row['doubt']}"
        for row in doubtful[:_MOST_DOUBTS]
    )
    return [f"DOUBTFUL in {len(doubtful)} of {len(rows)} regions:", *each]


def _extent(plan: Plan, position: Position) -> str:
    """Which part of the image a preview's number is for."""
    info, scope = plan.source, plan.settings.scope
    parts = [f"channel {position.channel + 1}"] if info.channels > 1 else []
    if info.slices > 1:
        whole = "the Z-stack (3D)" if plan.has_volumes else "all slices together"
        parts.append(f"slice {position.z + 1}" if scope == "plane" else whole)
    if info.frames > 1:
        parts.append("all frames together" if scope == "series" else f"frame {position.t + 1}")
    others = f" (OK counts all {len(plan.groups)} such)" if len(plan.groups) > 1 else ""
    return f" in {', '.join(parts)}{others}" if parts else ""
