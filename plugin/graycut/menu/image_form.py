"""A command that works on the image in the active window."""

from contextlib import suppress
from typing import Any

from graycut.core.images import Image, Position
from graycut.core.units import OME_NAMES
from graycut.errors import GraycutError
from graycut.menu.fields import Field, Values
from graycut.menu.form import Form
from graycut.menu.messages import (
    ImageFacts,
)
from graycut.menu.pipe import Pipe
from graycut.menu.window_image import Histograms, WindowImage
from graycut.readers.overrides import Overrides

COLOURS = ("red", "green", "blue")

_OF_THE_PIXELS = ("revision", "dimensions", "bit_depth", "type")
_OF_THE_VIEW = ("position", "magnification")


class ImageForm(Form):
    def __init__(
        self, pipe: Pipe, columns: list[list[Field]], facts: ImageFacts, blobs: list[bytes]
    ) -> None:
        super().__init__(pipe, columns)
        self._sent, self._blobs = facts, blobs
        self._window: WindowImage | None = None
        self._typed: tuple[Overrides, Image] | None = None
        self._histograms = Histograms()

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
        if unit in ("pixel", "pixels") and width == 1:
            return "voxels" if power == 3 else "pixels"
        return ("µm" if OME_NAMES.get(unit) == "micrometer" else unit) + ("", "²", "³")[power - 1]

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
