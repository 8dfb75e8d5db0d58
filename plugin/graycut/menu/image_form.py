"""A command that works on the image in the active window."""

from typing import Any

from graycut.core.images import Position
from graycut.core.units import OME_NAMES
from graycut.menu.fields import Field, Values
from graycut.menu.form import Form
from graycut.menu.messages import (
    ImageFacts,
)
from graycut.menu.pipe import Pipe
from graycut.menu.window_image import Histograms, WindowImage

COLOURS = ("red", "green", "blue")

_OF_THE_PIXELS = ("revision", "dimensions", "bit_depth", "type")
_OF_THE_VIEW = ("position", "magnification")


class ImageForm(Form):
    def __init__(
        self, pipe: Pipe, columns: list[list[Field]], facts: ImageFacts, blobs: list[bytes]
    ) -> None:
        super().__init__(pipe, columns)
        self._facts, self._blobs = facts, blobs
        self._image: WindowImage | None = None
        self._histograms = Histograms()

    @property
    def position(self) -> Position:
        return Position(*(index - 1 for index in self._facts["position"]))

    @property
    def image(self) -> WindowImage:
        """It stays the same object for as long as nothing changes but the view."""
        if self._image is None:
            self._image = WindowImage(self._facts, self._blobs, self.pipe, self._histograms)
        return self._image

    def look_at(self, facts: ImageFacts, blobs: list[bytes]) -> None:
        """Follow the window, which the user may have scrolled, edited or drawn on."""
        changed = {name for name, fact in facts.items() if fact != self._facts.get(name)}
        if changed.intersection(_OF_THE_PIXELS):
            self.forget()
        elif changed.difference(_OF_THE_VIEW) or blobs != self._blobs:
            self._image = None
        self._facts, self._blobs = facts, blobs

    def forget(self) -> None:
        self._image, self._histograms = None, Histograms()

    def options(self, values: Values) -> dict[str, Any]:
        return super().options(self._with_channel_named(values))

    def for_replay(self, values: Values) -> Values:
        """On replay the window may show another channel."""
        return self._with_channel_named(values)

    def absent(self) -> set[str]:
        _, _, channels, slices, frames = self._facts["dimensions"]
        is_rgb = self._facts["bit_depth"] == 24
        is_absent = {
            "channels": channels == 1 and not is_rgb,
            "scope": slices * frames == 1,
            "volumes": slices == 1,
            "stain": not can_have_stains(self._facts),
        }
        return {name for name in is_absent if is_absent[name]}

    def unit(self, power: int) -> str:
        """That of a length, an area or a volume."""
        unit = str(self._facts["properties"]["Unit"])
        if unit in ("pixel", "pixels") and self._facts["fields"]["pixelWidth"] == 1:
            return "voxels" if power == 3 else "pixels"
        return ("µm" if OME_NAMES.get(unit) == "micrometer" else unit) + ("", "²", "³")[power - 1]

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
