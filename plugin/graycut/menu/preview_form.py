"""What Segment and Count Objects share: a live preview, typed thresholds, and the Manager's ROIs."""

import functools
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Position
from graycut.errors import InputError, OptionError
from graycut.menu import buttons, fields, managed_rois, overlays
from graycut.menu.buttons import Button
from graycut.menu.fields import Field, Values, switch
from graycut.menu.image_form import ImageForm, channels_field
from graycut.menu.previews import Previews
from graycut.methods.choosing import TYPED
from graycut.registry import GlobalMethod, all_methods, method_option_names
from graycut.segmentation.job import grey_view
from graycut.segmentation.object_options import OBJECT_OPTIONS
from graycut.segmentation.pipeline import segment_image
from graycut.segmentation.plan import chosen_channels
from graycut.segmentation.segmentation import Segmentation
from graycut.segmentation.settings import Settings

MOST_BYTES = 2**31 - 2**26
"""A result window crosses the pipe as one Java array."""

REGIONS = switch(
    "each_roi", "For each ROI in the Manager", "Each ROI gets its own thresholds and row."
)
AFTER_LABELS = ("surface", *(o.name for o in OBJECT_OPTIONS if o.name != "object_classes"))
"""The options that change no label."""


def style_field(default: str) -> Field:
    about = "How the result is drawn on the image while you choose. The pixels are not changed."
    return Field("preview", "choice", default, about, choices=("fill", "outline", "off"))


class PreviewForm(ImageForm):
    outputs: Collection[str]
    """The switches that ask for a result."""
    plain_outputs: Collection[str]
    """Those of a macro line that names none."""
    together: Sequence[str]
    """The choices of channel other than a single one."""

    _previews: Previews | None = None
    _found: Sequence[float] | None = None
    """The thresholds of the last preview."""
    _notes: Sequence[str] = ()

    def from_macro(self, text: str) -> Values:
        values = super().from_macro(text)
        if any(values.get(name) for name in self.outputs):
            return values
        return values | dict.fromkeys(self.plain_outputs, True)

    def buttons(self) -> Sequence[Button]:
        return (*super().buttons(), buttons.TO_FOLDER)

    def forget(self) -> None:
        super().forget()
        self._previews = None

    def for_replay(self, values: Values) -> Values:
        return {k: v for k, v in super().for_replay(values).items() if k != "preview"}

    def offers(self, values: Values) -> dict[str, Sequence[str]]:
        offers = {"channels": channels_field(self._facts, *self.together).choices}
        offers["stain"] = fields.STAIN.choices[: 1 if "stain" in self.absent() else None]
        return super().offers(values) | offers

    def follow(self, values: Values, before: Values, drag: float | None) -> None:
        """A threshold that is set by hand holds for the shown channel, and for no other."""
        text, is_manual = values["threshold"].strip(), values["method"] == TYPED
        was_typed = values["threshold"] != before["threshold"] and bool(text)
        is_plain = bool(re.fullmatch(r"[^cC=]+", text))
        became_manual = is_manual and before["method"] != TYPED and not was_typed
        dragged = None if drag is None else self.dragged(drag)
        is_by_hand = dragged or (was_typed and is_plain) or became_manual
        shown, count = self.position.channel + 1, self._facts["dimensions"][2]
        has_channels = count > 1 and "channels" not in self.idle(values)
        is_all = has_channels and values["channels"] == "all"
        each: dict[int, Sequence[object]] | None = None
        if dragged:
            typed = fields.read_thresholds(text) if is_manual and text else None
            if isinstance(typed, dict):
                each = {**typed, _number(values["channels"], shown): dragged}
            elif is_all:
                each = dict.fromkeys(range(1, count + 1), typed or ()) | {shown: dragged}
            else:
                values["threshold"] = " ".join(map(str, dragged))
            values["method"] = TYPED
        elif became_manual:
            if is_all:
                each = {}
            elif not text:
                values["threshold"] = " ".join(map(str, self._chosen(values, before, None)))
        elif is_manual and is_all and before["channels"] != "all" and is_plain and not was_typed:
            each = {_number(before["channels"], shown): [text]}
        if each is not None:
            for number in range(1, count + 1) if is_all else ():
                each[number] = each.get(number) or self._chosen(values, before, number - 1)
            values["threshold"] = fields.spell_thresholds(each)
        elif is_by_hand and has_channels and values["channels"] in ("all", "current"):
            values["channels"] = str(shown)
        super().follow(values, before, drag)

    def dragged(self, x: float) -> Sequence[object] | None:
        """The thresholds after a drag in the histogram."""
        return None

    def reported(self) -> Values:
        return {} if self._found is None else {"threshold": " ".join(map(str, self._found))}

    def previews(self, values: Values, without: Collection[str] = ()) -> Previews:
        options, rois = self.checked_options(values)
        return self._previews_of({k: v for k, v in options.items() if k not in without}, rois)

    def _previews_of(self, options: dict[str, Any], fetched: list[bytes]) -> Previews:
        plain = {k: v for k, v in options.items() if k not in ("regions", "outlines")}
        key = repr(plain), tuple(fetched)
        kept = self._previews
        if kept is None or kept.key != key or kept.image is not self.image:
            kept = self._previews = Previews(self.image, Settings.parse(**options), key, kept)
        return kept

    def checked_options(self, values: Values) -> tuple[dict[str, Any], list[bytes]]:
        """The options, and the bytes that stand for those among them that are no plain values."""
        options, self._notes = self.options(values), ()
        if not any(values.get(name) for name in self.outputs):
            raise OptionError("Tick at least one output.")
        encoded = self.pipe.fetch({"rois": True}) if values.get("each_roi") else []
        if values.get("each_roi"):
            options["regions"], self._notes = managed_rois.as_regions(
                encoded, self.window.info.stem
            )
        return options, encoded

    def segment(self, values: Values, bytes_a_pixel: int, doing: str) -> Segmentation:
        """The whole image. ``bytes_a_pixel`` is that of the largest window that is asked for."""
        settings = Settings.parse(**self.checked_options(values)[0])
        info = grey_view(self.image, settings).info
        planes = info.plane_count // info.channels * len(chosen_channels(info, settings))
        if planes * info.height * info.width * bytes_a_pixel > MOST_BYTES:
            raise InputError(
                "The result would pass 2 GB; use Batch Folder, which writes it to a file."
            )
        progress = functools.partial(self.progress, doing) if info.plane_count > 1 else None
        return segment_image(self.image, settings, progress=progress)

    def shown_position(self, channels: Sequence[int]) -> Position:
        """The plane on screen, in one of the channels that are segmented."""
        if self.position.channel in channels:
            return self.position
        return self.position._replace(channel=channels[0])

    def note_thresholds(self, preview: Segmentation) -> None:
        is_typed = preview.settings.method is None
        self._found = None if is_typed else preview.results[0].thresholds

    def notes(self, result: Segmentation) -> list[str]:
        """What the user must know before trusting the numbers."""
        typed, channels = result.settings.thresholds, result.settings.channels
        is_shared = typed and isinstance(typed, tuple) and result.source.channels > 1
        shared = ["This threshold holds for every channel."] if is_shared and not channels else []
        return [*self._notes, *shared]

    def marks(self) -> list[str]:
        """The colours that show on this image, the best first."""
        return overlays.marks_for(self._on_screen())

    def _lookup_tables(self) -> list[Array]:
        tables = self._blobs[: len(self._facts["ranges"])]
        return [np.frombuffer(table, np.uint8).reshape(3, -1) for table in tables]

    def _on_screen(self) -> Array:
        if each := self._lookup_tables():
            merged = np.minimum(np.sum(each, axis=0), 255)  # Red over green shows as yellow.
            return np.hstack([*each, merged])
        return self.colours[:, :: 1 + self.colours.shape[1] // 4096]

    def line_width(self) -> int:
        return overlays.line_width(self._facts.get("magnification") or 1)

    def _chosen(self, values: Values, before: Values, channel: int | None) -> Sequence[float]:
        """Where a channel's typed thresholds start: at the last method's, or else at Otsu's."""
        is_global = isinstance(all_methods().get(before["method"]), GlobalMethod)
        choosing = {k: before[k] for k in ("method", "classes", *method_option_names())}
        state = values | (choosing if is_global else {"method": "otsu", "classes": "2"})
        options = self.checked_options(self.applicable(state))[0]
        dropped = (*AFTER_LABELS, "object_classes")
        settings = Settings.parse(**{k: v for k, v in options.items() if k not in dropped})
        position = self.shown_position(
            chosen_channels(grey_view(self.image, settings).info, settings)
            if channel is None
            else [channel]
        )
        found = segment_image(self.image, settings, only=position)
        if found.results and found.results[0].thresholds:
            return found.results[0].thresholds
        histogram = found.results[0].histogram if found.results else None
        if histogram is None or not len(histogram):
            return [0]
        is_high = found.plan.objects_high(position.channel)  # A blank channel stays background.
        return [histogram.values[-1].item() if is_high else histogram.values[0].item() - 1]


def _number(channels: str, shown: int) -> int:
    return int(channels) if channels.isdigit() else shown
