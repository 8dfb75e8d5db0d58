"""Plugins > Graycut > Segment."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from graycut.core.images import Position
from graycut.core.labelling import bound_for
from graycut.errors import InputError, OptionError
from graycut.imagej.buffers import to_bytes
from graycut.imagej.display import plots
from graycut.imagej.display.windows import Item
from graycut.menu import fields, managed_rois, overlays, wording
from graycut.menu.fields import PIPELINE, Values, switch, under_more
from graycut.menu.image_form import channels_field
from graycut.menu.messages import (
    ImageFacts,
    RunRequest,
)
from graycut.menu.pipe import Blob, Pipe
from graycut.menu.preview_form import AFTER_LABELS, REGIONS, PreviewForm, style_field
from graycut.output.remarks import labelled_lines
from graycut.output.showing import draw
from graycut.registry import LocalMethod, all_methods
from graycut.segmentation.products import histogram_plots
from graycut.segmentation.segmentation import Segmentation, window_items
from graycut.segmentation.settings import Settings

_MAIN_OUTPUTS = (
    switch(
        "mask",
        "Mask or class image",
        "A new image with the objects at 255, or with each class's number.",
        True,
    ),
    switch("table", "Row in Results", "The threshold, and each class's area and intensity.", True),
    PIPELINE["objects"],
)
_OTHER_OUTPUTS = under_more(
    *(replace(field, default=False) for field in fields.OUTPUTS),
    switch(
        "set_threshold",
        "Threshold the source",
        "Mark the foreground on the image, for Analyze Particles.",
    ),
    PIPELINE["surface"],
)
PLOT_FRAME = (520, 130)
_COLOUR_TYPES = (3, 4)
"""ImageJ's COLOR_256 and COLOR_RGB."""


class SegmentForm(PreviewForm):
    help = wording.SEGMENT
    outputs = tuple(field.name for field in (*_MAIN_OUTPUTS, *_OTHER_OUTPUTS))
    plain_outputs = ("mask", "table")
    together = ("all", "current")

    def __init__(self, pipe: Pipe, facts: ImageFacts, blobs: list[bytes]) -> None:
        choosing = [fields.method_field(), PIPELINE["background"], fields.CLASSES, fields.THRESHOLD]
        choosing.append(replace(fields.STAIN, more=facts["bit_depth"] != 24))
        where = [PIPELINE["scope"], *fields.FILTERS, PIPELINE["object_classes"]]
        columns = [
            [*choosing, channels_field(facts, *self.together), *under_more(*where, REGIONS)],
            [*fields.TYPED_FACTS, *fields.method_option_fields()],
            [
                style_field("fill"),
                *_MAIN_OUTPUTS,
                *under_more(PIPELINE["min_size"]),
                *_OTHER_OUTPUTS,
            ],
        ]
        super().__init__(pipe, columns, facts, blobs)
        self._plot: Any = None
        self._lines: Sequence[float] = ()
        self._is_whole = True
        self.picture = plots.picture_size(PLOT_FRAME)

    def labels(self, values: Values) -> dict[str, str]:
        return super().labels(values) | {"min_size": f"Smallest area ({self.unit(2)})"}

    def idle(self, values: Values) -> set[str]:
        cannot_mark = (
            isinstance(all_methods().get(values["method"]), LocalMethod)
            or any(values[name].strip() not in ("", "0") for name in ("smooth", "flatten"))
            or values["each_roi"]
            or values["stain"] != wording.NONE
            or self._facts["type"] in _COLOUR_TYPES
        )
        return super().idle(values) | ({"set_threshold"} if cannot_mark else set())

    def dragged(self, x: float) -> Sequence[object] | None:
        """A drag takes the nearest threshold along."""
        if self._plot is None:
            return None
        value = float(self._plot.descaleX(int(x)))
        thresholds = list(self._lines) or [value]
        nearest = int(np.argmin(np.abs(np.subtract(thresholds, value))))
        thresholds[nearest] = round(value) if self._is_whole else float(f"{value:.6g}")
        return sorted(set(thresholds))

    def check(self, values: Values) -> tuple[str, list[Blob]]:
        previews = self.previews(values, without=AFTER_LABELS)
        position = self.shown_position(previews.job.plan.channels)
        preview = previews.plane(position)
        if not preview.results:
            return "No ROI lies on this plane.", []
        if values.get("set_threshold"):
            _foreground_edges(preview, position)
        settings = preview.settings
        self.note_thresholds(preview)
        self._lines = preview.results[0].thresholds
        self._is_whole = preview.source.value_dtype.kind != "f" and not settings.is_filtered
        self._plot = draw(next(histogram_plots(preview)), size=PLOT_FRAME)
        blobs: list[Blob] = [
            to_bytes(self._plot.getProcessor().convertToColorProcessor().getPixels())
        ]
        if values["preview"] != "off":
            blobs += overlays.of_classes(
                preview.label_plane(position),
                preview.object_table(position.channel),
                preview.class_count,
                self.marks(),
                self.line_width() if values["preview"] == "outline" else None,
            )
        where = f"Channel {position.channel + 1}: " * (self._facts["dimensions"][2] > 1)
        about = settings.method.help if settings.method else ""
        notes = " ".join(labelled_lines(preview.warnings, self.notes(preview)))
        return "\n".join([where * (not settings.stain) + _summary(preview), notes or about]), blobs

    def run(self, values: Values, request: RunRequest) -> Iterator[Item]:
        has_floats = values.get("means") or values.get("surface")
        result = self.segment(values, 4 if has_floats else bool(values.get("mask")), "segmenting")
        if values.get("set_threshold"):
            yield Item("threshold", "", _stored_range(result, self.shown_position(result.channels)))
        wanted = [name for name in self.outputs if values.get(name)]
        items = window_items(result, wanted, request["black_background"])
        yield from managed_rois.found_in_regions(items, bool(values.get("each_roi")))
        yield Item("status", "", " ".join([f"graycut: {_summary(result)}.", *self.notes(result)]))

    def checked_options(self, values: Values) -> tuple[dict[str, Any], list[bytes]]:
        options, rois = super().checked_options(values)
        settings = Settings.parse(**options)
        if values.get("set_threshold"):
            is_plain = not (
                isinstance(settings.method, LocalMethod) or settings.is_filtered or settings.stain
            )
            if not is_plain or values.get("each_roi") or self.image.info.is_colour:
                raise OptionError(
                    "ImageJ can mark only one global threshold on unfiltered grey pixels; "
                    "untick 'Threshold the source' and use the mask."
                )
        return options, rois


def _summary(segmentation: Segmentation) -> str:
    if not segmentation.rows:
        return "no rows"
    row, more = segmentation.rows[0], len(segmentation.rows) - 1
    shares = [f"{row[name]:.1%}" for name in row if fnmatchcase(name, "class_*_weight")]
    facts = [
        f"classes of {' / '.join(shares)}" if len(shares) > 2 else "",
        f"{row['foreground_fraction']:.1%} foreground",
        # A preview has only the filtered pixels' statistics, and the row will have the real ones'.
        f"separability {row['separability']:.3f}"
        * (not (segmentation.plan.only and segmentation.settings.is_filtered)),
        row["details"] if row["method"] != "auto" else "",  # They would fill the status.
    ]
    return ", ".join(filter(None, facts)) + f" (first of {more + 1} rows)" * bool(more)


def _foreground_edges(
    segmentation: Segmentation, position: Position
) -> tuple[float | None, float | None]:
    """The thresholds below and above the foreground; ``None`` where it runs to the end."""
    found = next(s for s in segmentation.plan.sets if position in s.positions)
    result = segmentation.labelled[found].result
    if not result.thresholds:
        raise InputError(f"There is no threshold to set. {' '.join(result.warnings)}")
    edges = [None, *result.thresholds, None]
    if not (asked := segmentation.settings.chosen_classes):
        return (edges[1], None) if found.objects_high else (None, edges[-2])
    chosen = [label for label in asked if label <= len(result.thresholds)]
    if not chosen or chosen[-1] - chosen[0] >= len(chosen):
        raise OptionError(
            "ImageJ can mark only one range of values, and these object classes make none; "
            "untick 'Threshold the source' and use the mask."
        )
    return edges[chosen[0]], edges[chosen[-1] + 1]


def _stored_range(segmentation: Segmentation, position: Position) -> list[float]:
    """The foreground as the inclusive range of stored values that ImageJ's threshold takes."""
    info, edges = segmentation.source, _foreground_edges(segmentation, position)
    if info.dtype.kind == "f":
        below, above = (None if t is None else bound_for(info.dtype, t) for t in edges)
        if below is None:
            return [-1e30, 1e30] if above is None else [min(above, -1e30), above]
        low = float(np.nextafter(np.float32(below), np.float32(np.inf)))
        return [low, max(low, 1e30) if above is None else above]
    below, above = (
        None if t is None else bound_for(info.dtype, info.stored_value(t)) - info.values_fall
        for t in (edges[::-1] if info.values_fall else edges)
    )
    top = 256**info.dtype.itemsize - 1
    return [0 if below is None else below + 1, top if above is None else above]
