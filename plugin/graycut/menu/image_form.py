"""A command that works on the image in the active window."""

import functools
from typing import Any

from graycut.core.images import Position
from graycut.menu.fields import Field, Values
from graycut.menu.form import Form
from graycut.menu.pipe import Message, Pipe
from graycut.menu.window_image import WindowImage

_COLOURS = ("red", "green", "blue")


class ImageForm(Form):
    def __init__(
        self, pipe: Pipe, columns: list[list[Field]], facts: Message, blobs: list[bytes]
    ) -> None:
        super().__init__(pipe, columns)
        self._facts, self._blobs = facts, blobs
        self.position = Position(*(index - 1 for index in facts["position"]))

    @functools.cached_property
    def image(self) -> WindowImage:
        return WindowImage(self._facts, self._blobs, self.pipe)

    def options(self, values: Values) -> dict[str, Any]:
        if values.get("channels") == "current":
            has_channels = self._facts["dimensions"][2] > 1
            values = values | {"channels": str(self.position.channel + 1) * has_channels}
        return super().options(values)

    def visible(self, values: Values) -> list[str]:
        _, _, channels, slices, frames = self._facts["dimensions"]
        idle = {
            "channels": channels == 1 and self._facts["bit_depth"] != 24,
            "scope": slices * frames == 1,
        }
        return [name for name in super().visible(values) if not idle.get(name)]


def channels_field(facts: Message, *together: str) -> Field:
    """``together`` are the choices that come before the single channels."""
    numbers = map(str, range(1, facts["dimensions"][2] + 1))
    choices = ("grey", *_COLOURS) if facts["bit_depth"] == 24 else (*together, *numbers)
    return Field(
        "channels", "choice", choices[0], "Each channel gets its own thresholds.", choices=choices
    )
