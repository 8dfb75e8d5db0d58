"""Plugins > Graycut > Segment."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from graycut.core.arrays import Bytes
from graycut.core.images import Position
from graycut.core.labelling import bound_for
from graycut.core.statistics import ThresholdResult
from graycut.errors import InputError, OptionError
from graycut.imagej.buffers import to_bytes
from graycut.imagej.display import plots
from graycut.imagej.display.windows import Item
from graycut.imagej.rois import decode_roi
from graycut.menu import fields
from graycut.menu.fields import PIPELINE, Values, switch
from graycut.menu.image_form import ImageForm, channels_field
from graycut.menu.pipe import Blob, Message, Pipe
from graycut.methods.choosing import TYPED
from graycut.output import luts
from graycut.output.showing import draw
from graycut.registry import LocalMethod
from graycut.segmentation.job import grey_view
from graycut.segmentation.object_options import OBJECT_CLASSES, OBJECT_OPTIONS
from graycut.segmentation.pipeline import segment_image
from graycut.segmentation.plan import chosen_channels
from graycut.segmentation.products import histogram_plots
from graycut.segmentation.segmentation import Segmentation, window_items
from graycut.segmentation.settings import Settings

MOST_BYTES = 2**31 - 2**26
"""A result window crosses the pipe as one Java array."""

_OUTPUTS = (
    switch(
        "mask", "Mask or labels", "A new window with the objects at 255, or the class labels.", True
    ),
    switch(
        "table", "Add to Results", "Thresholds, separability, class statistics and times.", True
    ),
    *fields.OUTPUTS,
    switch(
        "set_threshold",
        "Threshold the source",
        "Mark the foreground on the image, for Analyze Particles.",
    ),
)
_REGIONS = switch(
    "each_roi", "For each ROI in the Manager", "Each ROI gets its own thresholds and row."
)
_NOT_PREVIEWED = ("surface", *(o.name for o in OBJECT_OPTIONS if o is not OBJECT_CLASSES))
_FRAME = (520, 130)
_MARK = (255, 0, 0, 140)


class SegmentForm(ImageForm):
    def __init__(self, pipe: Pipe, facts: Message, blobs: list[bytes]) -> None:
        choosing = [fields.method_field(), fields.CLASSES, fields.THRESHOLD, PIPELINE["background"]]
        where = [channels_field(facts, "all", "current"), PIPELINE["scope"]]
        filters = [PIPELINE[name] for name in ("smooth", "flatten", "flatten_by")]
        objects = [
            switch("objects", "Objects to ROI Manager", PIPELINE["objects"].help),
            PIPELINE["min_size"],
        ]
        columns = [
            [*choosing, *where, *filters, _REGIONS],
            fields.method_option_fields(),
            [*_OUTPUTS, switch("surface", "Threshold surface", PIPELINE["surface"].help), *objects],
        ]
        super().__init__(pipe, columns, facts, blobs)
        self._plot: Any = None
        self._previewed: ThresholdResult | None = None
        self._is_whole = True
        self.picture = plots.picture_size(_FRAME)

    def from_macro(self, text: str) -> Values:
        values = super().from_macro(text)
        return values if self._asks_for_output(values) else values | {"mask": True, "table": True}

    def follow(self, values: Values, drag: int | None) -> None:
        """A drag in the histogram takes the nearest threshold along."""
        if drag is not None and self._previewed is not None:
            value = float(self._plot.descaleX(int(drag)))
            thresholds = list(self._previewed.thresholds) or [value]
            nearest = int(np.argmin(np.abs(np.subtract(thresholds, value))))
            thresholds[nearest] = round(value) if self._is_whole else float(f"{value:.6g}")
            values |= {"method": TYPED, "threshold": " ".join(map(str, sorted(set(thresholds))))}
        super().follow(values, drag)

    def reported(self) -> Values:
        result = self._previewed
        if not result or result.method == TYPED:
            return {}
        return {"threshold": " ".join(map(str, result.thresholds))}

    def check(self, values: Values) -> tuple[str, list[Blob]]:
        options = self._checked_options(values) | dict.fromkeys(_NOT_PREVIEWED)
        image, settings = self.image, Settings.parse(**options)
        position = self._shown_position(settings)
        preview = segment_image(image, settings, only=position)
        if not preview.results:
            return "No ROI lies on this plane.", []
        self._previewed = preview.results[0]
        self._is_whole = preview.source.value_dtype.kind != "f" and not settings.is_filtered
        self._plot = draw(next(histogram_plots(preview)), size=_FRAME)
        picture = to_bytes(self._plot.getProcessor().convertToColorProcessor().getPixels())
        blobs: list[Blob] = [
            picture,
            preview.label_plane(position).data,
            _colours(preview, position).data,
        ]
        about = settings.method.help if settings.method else ""
        return "\n".join([_summary(preview), " ".join(preview.warnings) or about]), blobs

    def run(self, values: Values, request: Message) -> Iterator[Item]:
        options = self._checked_options(values)
        image, settings = self.image, Settings.parse(**options)
        info = grey_view(image, settings).info
        size = (
            info.plane_count
            // info.channels
            * len(chosen_channels(info, settings))
            * info.height
            * info.width
        )
        if (
            size * (4 if values.get("means") or settings.surface else bool(values.get("mask")))
            > MOST_BYTES
        ):
            raise InputError(
                "The result would pass 2 GB; use Batch Folder, which writes it to a file."
            )
        progress = functools.partial(self.progress, "segmenting") if info.plane_count > 1 else None
        result = segment_image(image, settings, progress=progress)
        if values.get("set_threshold"):
            yield Item("threshold", "", _stored_range(result, self._shown_position(settings)))
        wanted = [field.name for field in _OUTPUTS if values.get(field.name)]
        yield from window_items(result, wanted, request["black_background"])
        yield Item("status", "", f"graycut: {_summary(result)}")

    def _checked_options(self, values: Values) -> dict[str, Any]:
        options = self.options(values)
        if not self._asks_for_output(values):
            raise OptionError("Tick at least one output.")
        if values.get("each_roi"):
            options["regions"] = [
                decode_roi(roi, "A ROI") for roi in self.pipe.fetch({"rois": True})
            ]
        if values.get("set_threshold"):
            settings = Settings.parse(**options)
            is_plain = not (isinstance(settings.method, LocalMethod) or settings.is_filtered)
            if not is_plain or values.get("each_roi") or self.image.info.is_colour:
                raise OptionError(
                    "ImageJ can mark only one global threshold on unfiltered grey pixels; "
                    "untick 'Threshold the source' and use the mask."
                )
        return options

    def _asks_for_output(self, values: Values) -> bool:
        return any(values.get(name) for name in (*(f.name for f in _OUTPUTS), "objects", "surface"))

    def _shown_position(self, settings: Settings) -> Position:
        channels = chosen_channels(grey_view(self.image, settings).info, settings)
        return (
            self.position
            if self.position.channel in channels
            else self.position._replace(channel=channels[0])
        )


def _colours(preview: Segmentation, position: Position) -> Bytes:
    """Red over the foreground as in ImageJ's Threshold, or a colour for each class."""
    colours = np.tile(np.array(_MARK, np.uint8), (256, 1))
    if not preview.is_mask:
        colours[:, :3], colours[:, 3] = luts.class_colours(preview.class_count).T, 190
    colours[~preview.object_table(position.channel), 3] = 0
    return colours


def _summary(segmentation: Segmentation) -> str:
    if not segmentation.rows:
        return "no rows"
    row, more = segmentation.rows[0], len(segmentation.rows) - 1
    facts = [
        f"{row['foreground_fraction']:.1%} foreground",
        f"separability {row['separability']:.3f}",
        row["details"],
    ]
    return ", ".join(filter(None, facts)) + f" (first of {more + 1} rows)" * bool(more)


def _stored_range(segmentation: Segmentation, position: Position) -> list[float]:
    """The foreground as the inclusive range of stored values that ImageJ's threshold takes."""
    found = next(s for s in segmentation.plan.sets if position in s.positions)
    result = segmentation.labelled[found].result
    info, thresholds = segmentation.source, result.thresholds
    if not thresholds:
        raise InputError(f"There is no threshold to set. {' '.join(result.warnings)}")
    threshold = thresholds[0 if found.objects_high else -1]
    if info.dtype.kind == "f":
        edge = bound_for(info.dtype, threshold)
        above = float(np.nextafter(np.float32(edge), np.float32(np.inf)))
        return [above, max(above, 1e30)] if found.objects_high else [min(edge, -1e30), edge]
    last_low = bound_for(info.dtype, info.stored_value(threshold)) - info.values_fall
    top = 256**info.dtype.itemsize - 1
    return [last_low + 1, top] if found.objects_high != info.values_fall else [0, last_low]
