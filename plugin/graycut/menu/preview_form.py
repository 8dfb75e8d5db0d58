"""What Segment and Count Objects share: a live preview, typed thresholds, and the Manager's ROIs."""

import functools
import re
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from graycut.core.images import Position
from graycut.errors import InputError, OptionError
from graycut.imagej.rois import decode_roi
from graycut.menu import fields, overlays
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

    def forget(self) -> None:
        super().forget()
        self._previews = None

    def for_replay(self, values: Values) -> Values:
        return {k: v for k, v in super().for_replay(values).items() if k != "preview"}

    def offers(self, values: Values) -> dict[str, Sequence[str]]:
        offers = {"channels": channels_field(self._facts, *self.together).choices}
        if "stain" in self.absent():
            offers["stain"] = fields.STAIN.choices[:1]
        return super().offers(values) | offers

    def follow(self, values: Values, before: Values, drag: int | None) -> None:
        """A threshold that is set by hand holds for the shown channel, and for no other."""
        text = values["threshold"].strip()
        was_typed = values["threshold"] != before["threshold"] and bool(text)
        is_plain = bool(re.fullmatch(r"[^cC=]+", text))
        dragged = None if drag is None else self.dragged(drag)
        became_typed = values["method"] == TYPED != before["method"] and not was_typed
        became_all = values["method"] == TYPED and values["channels"] == "all" != before["channels"]
        several = self._has_channels(values) and values["channels"] in ("all", "current")
        shown = self.position.channel + 1
        if dragged or became_typed or (became_all and is_plain and not was_typed):
            if dragged and "=" in text and values["method"] == TYPED:
                each = fields.read_thresholds(text)
                assert isinstance(each, dict)
                own = self._channel_of(values) or shown
                values["threshold"] = fields.spell_thresholds({**each, own: dragged})
            elif several and values["channels"] == "all":
                kept = {shown: dragged} if dragged else {}
                if became_all and is_plain and not dragged:
                    kept = {self._channel_of(before) or shown: [text]}
                values["threshold"] = self._for_each_channel(values, before, kept)
            else:
                typed = dragged or text.split() or self._chosen(values, before, None)
                values["threshold"] = " ".join(map(str, typed))
                values["channels"] = str(shown) if several else values["channels"]
            values["method"] = TYPED
        elif was_typed and is_plain and several:
            values["channels"] = str(shown)
        super().follow(values, before, drag)

    def dragged(self, x: int) -> Sequence[object] | None:
        """The thresholds after a drag in the histogram."""
        return None

    def reported(self) -> Values:
        return {} if self._found is None else {"threshold": " ".join(map(str, self._found))}

    def previews(self, values: Values, without: Collection[str] = ()) -> Previews:
        options, rois = self.checked_options(values)
        options = {name: value for name, value in options.items() if name not in without}
        key = repr({k: v for k, v in options.items() if k != "regions"}), tuple(rois)
        kept = self._previews
        if kept is None or kept.key != key or kept.image is not self.image:
            kept = self._previews = Previews(self.image, Settings.parse(**options), key, kept)
        return kept

    def checked_options(self, values: Values) -> tuple[dict[str, Any], list[bytes]]:
        """The options, and the Manager's ROIs as they came."""
        options, self._notes = self.options(values), ()
        if not any(values.get(name) for name in self.outputs):
            raise OptionError("Tick at least one output.")
        encoded = self.pipe.fetch({"rois": True}) if values.get("each_roi") else []
        if values.get("each_roi"):
            options["regions"] = self._regions(encoded)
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
        if tables := self._blobs[: len(self._facts["ranges"])]:
            return overlays.marks_for(
                np.hstack([np.frombuffer(table, np.uint8).reshape(3, -1) for table in tables])
            )
        planes = (self.image.stored_plane(self.position._replace(channel=c)) for c in range(3))
        step = max(1, max(self._facts["dimensions"][:2]) // 64)
        return overlays.marks_for(np.array([plane[::step, ::step].ravel() for plane in planes]))

    def line_width(self) -> int:
        return overlays.line_width(self._facts.get("magnification") or 1)

    def _regions(self, encoded: list[bytes]) -> list[Any]:
        """Objects of an earlier run are regions only where the Manager holds nothing else."""
        rois = [decode_roi(roi, "A ROI") for roi in encoded]
        if not rois:
            raise InputError("The ROI Manager holds no ROI; add some, or untick 'For each ROI'.")
        drawn = [roi for roi in rois if roi.getProperty("graycut") != "object"]
        if not drawn:
            self._notes = [f"The regions are the {len(rois)} objects of an earlier graycut run."]
        elif skipped := len(rois) - len(drawn):
            self._notes = [f"Skipped {skipped} ROIs that are objects of an earlier graycut run."]
        return drawn or rois

    def _has_channels(self, values: Values) -> bool:
        return self._facts["dimensions"][2] > 1 and "channels" not in self.idle(values)

    def _channel_of(self, values: Values) -> int | None:
        return int(values["channels"]) if values["channels"].isdigit() else None

    def _for_each_channel(
        self, values: Values, before: Values, kept: dict[int, Sequence[object]]
    ) -> str:
        numbers = range(1, self._facts["dimensions"][2] + 1)
        return fields.spell_thresholds(
            {n: kept.get(n) or self._chosen(values, before, n - 1) for n in numbers}
        )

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
