"""A command that works on the image in the active window."""

from contextlib import suppress
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Image, Position
from graycut.core.units import OME_NAMES
from graycut.errors import GraycutError
from graycut.menu.fields import Field, Values
from graycut.menu.form import Form
from graycut.menu.looks import Look, could_be_brightfield, look_of, through_lut
from graycut.menu.messages import (
    ImageFacts,
)
from graycut.menu.pipe import Pipe
from graycut.menu.remembering import FOR_IMAGE, ImageKind, naming_stains, out_of_date
from graycut.menu.window_image import Histograms, WindowImage
from graycut.objects.measures import voxel_depth
from graycut.readers.overrides import Overrides

COLOURS = ("red", "green", "blue")

_OF_THE_PIXELS = ("revision", "dimensions", "bit_depth", "type")
_OF_THE_VIEW = ("position", "magnification", "others", "is_merged")
_SAMPLE_SIDE = 200


class ImageForm(Form):
    def __init__(
        self, pipe: Pipe, columns: list[list[Field]], facts: ImageFacts, blobs: list[bytes]
    ) -> None:
        super().__init__(pipe, columns)
        self._sent, self._blobs = facts, blobs
        self._window: WindowImage | None = None
        self._typed: tuple[Overrides, Image] | None = None
        self._histograms = Histograms()
        self._sample: tuple[WindowImage, Array, Look] | None = None

    @property
    def _facts(self) -> ImageFacts:
        """The window's, with the dimensions and the position along the axes that were typed."""
        if self._typed is None or (renaming := (info := self.image.info).renaming) is None:
            return self._sent
        t, z, channel = (index - 1 for index in self._sent["position"])
        t, z, channel = renaming.as_meant((t, z, channel * self.window.info.samples))
        channels = info.channels // info.samples
        return self._sent | {
            "dimensions": [info.width, info.height, channels, info.slices, info.frames],
            "position": [t + 1, z + 1, channel // info.samples + 1],
        }

    @property
    def position(self) -> Position:
        return Position(*(index - 1 for index in self._facts["position"]))

    @property
    def window(self) -> WindowImage:
        if self._window is None:
            self._window = WindowImage(self._sent, self._blobs, self.pipe, self._histograms)
        return self._window

    @property
    def image(self) -> Image:
        """With the sizes and axes that were typed. It stays the same object until those change, or
        more of the window than the view."""
        return self._typed[1] if self._typed else self.window

    @property
    def colours(self) -> Array:
        """Red, green and blue of some pixels, with all channels merged, shaped (3, n)."""
        return self._sampled()[1]

    @property
    def look(self) -> Look:
        return self._sampled()[2] if self._sent["bit_depth"] == 24 else Look()

    def look_at(self, facts: ImageFacts, blobs: list[bytes]) -> None:
        """Follow the window, which the user may have scrolled, edited or drawn on."""
        changed = {name for name, fact in facts.items() if fact != self._sent.get(name)}
        if changed.intersection(_OF_THE_PIXELS):
            self.forget()
        elif changed.difference(_OF_THE_VIEW) or blobs != self._blobs:
            self._window = self._typed = None
        self._sent, self._blobs = facts, blobs

    def forget(self) -> None:
        self._window, self._typed, self._histograms = None, None, Histograms()

    def options(self, values: Values) -> dict[str, Any]:
        self._adopt(values)
        return super().options(self._with_channel_named(values))

    def for_replay(self, values: Values) -> Values:
        """On replay the window may show another channel."""
        return self._with_channel_named(values)

    def for_next_time(self, values: Values) -> Values:
        return super().for_next_time(values) | {FOR_IMAGE.name: str(self._kind())}

    def choice_words(self, values: Values) -> dict[str, dict[str, str]]:
        return {"stain": {name: f"{name} (seen here)" for name in self.look.stains}}

    def labels(self, values: Values) -> dict[str, str]:
        return super().labels(values) | {"z_step": f"Z step ({self.unit(1)})"}

    def absent(self) -> set[str]:
        _, _, channels, slices, frames = self._facts["dimensions"]
        is_rgb = self._facts["bit_depth"] == 24
        is_one_plane = self._sent["dimensions"][2:] == [1, 1, 1]
        is_absent = {
            "channels": channels == 1 and not is_rgb,
            "scope": slices * frames == 1,
            "volumes": slices == 1,
            "z_step": is_one_plane,
            "axes": is_one_plane,
            "stain": not can_have_stains(self._facts),
        }
        return {name for name in is_absent if is_absent[name]}

    def unit(self, power: int) -> str:
        """That of a length, an area or a volume."""
        unit, width = str(self._sent["properties"]["Unit"]), self._sent["fields"]["pixelWidth"]
        if self._typed:
            unit, width = self.image.info.scale.unit, self.image.info.scale.pixel_width
        unit = unit.strip() or ("pixels" if width == 1 else "units")
        if unit in ("pixel", "pixels") and width == 1:
            # A volume is multiplied by the Z step, and is then no number of voxels.
            is_cube = power < 3 or voxel_depth(self.image.info.scale) == 1
            return "pixels" if power < 3 else "voxels" if is_cube else "pixels³"
        return ("µm" if OME_NAMES.get(unit) == "micrometer" else unit) + ("", "²", "³")[power - 1]

    def _sampled(self) -> tuple[WindowImage, Array, Look]:
        if self._sample is None or self._sample[0] is not self.window:
            t, z, _ = (index - 1 for index in self._sent["position"])
            planes = (
                self.window.stored_plane(Position(t, z, c))
                for c in range(self.window.info.channels)
            )
            step = max(1, max(self._sent["dimensions"][:2]) // _SAMPLE_SIDE)
            colours = np.array([plane[::step, ::step].ravel() for plane in planes])
            if self._sent["bit_depth"] == 24:
                self._sample = self.window, colours[:3], look_of(colours[:3])
            else:
                shown = map(through_lut, colours, self._blobs, self._sent["ranges"])
                self._sample = self.window, np.minimum(sum(shown), 255), Look()
        return self._sample

    def _kind(self) -> ImageKind:
        _, _, channels, slices, _ = self._sent["dimensions"]
        pixels = f"{self._sent['bit_depth']}x{channels}{'light' * self.look.is_light}"
        size = f"{abs(self.image.info.scale.pixel_width):.3g}"
        return ImageKind(pixels, self.unit(1), size, "3D" if slices > 1 else "2D")

    def _still_true(self, remembered: Values) -> Values:
        """A threshold, a channel or a size that was chosen for another kind of image is left out."""
        is_new, stale = not remembered, set()
        if FOR_IMAGE.name in remembered:  # Else another command or an earlier release wrote it.
            then, now = ImageKind.read(remembered[FOR_IMAGE.name]), self._kind()
            stale = out_of_date(remembered, then, now)
            # A line has no background where that was left unsaid, or where a stain made it idle.
            is_new = then.pixels != now.pixels or "stain" in remembered
        stained = naming_stains(remembered)
        if stained and not (can_have_stains(self._sent) and could_be_brightfield(self.colours)):
            stale |= stained
        start = {"background": "light"} if is_new and self.look.is_light else {}
        self._left_out = {
            name: value
            for name, value in remembered.items()
            if name in stale and self.fields[name].kind != "switch"
        }
        return start | {name: value for name, value in remembered.items() if name not in stale}

    def _settle(self, values: Values) -> None:
        with suppress(GraycutError):  # The check that follows will say what is wrong.
            self._adopt(values)
        super()._settle(values)

    def _adopt(self, values: Values) -> None:
        before, self._typed = self._typed, None
        given = Overrides.among({name: str(own).strip() or None for name, own in values.items()})
        if before and before[0] == given:
            self._typed = before
        elif given != Overrides():
            self._typed = given, given.applied(self.window)

    def _with_channel_named(self, values: Values) -> Values:
        if values.get("channels") != "current":
            return values
        has_channels = self._facts["dimensions"][2] > 1
        return values | {"channels": str(self.position.channel + 1) * has_channels}


def can_have_stains(facts: ImageFacts) -> bool:
    channels = facts["dimensions"][2]
    return bool(channels == 1 if facts["bit_depth"] == 24 else channels in (3, 4))


def channels_field(facts: ImageFacts, *together: str) -> Field:
    """``together`` are the choices that come before the single channels."""
    numbers = map(str, range(1, facts["dimensions"][2] + 1))
    choices = ("grey", *COLOURS) if facts["bit_depth"] == 24 else (*together, *numbers)
    about = "The channel to threshold. With several, each gets its own thresholds."
    return Field("channels", "choice", choices[0], about, "Channel", choices)
