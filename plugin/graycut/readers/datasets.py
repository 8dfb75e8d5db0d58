"""An ImageJ2 Dataset, ImgPlus or Img as an image, read plane by plane and never changed."""

import math
from dataclasses import replace
from typing import Any

from graycut.core.arrays import Array
from graycut.core.images import Display, Image, ImageInfo, Position, check_size
from graycut.imagej import imglib
from graycut.imagej.reading.stack_image import display_of
from graycut.readers.named_axes import fill_in, guess_warnings, letter_of, scale_from

_LIKE_COLOUR = (
    "The first axis has no name and looks like colours, but it was taken for X; "
    "give it the type Channel."
)


class DatasetImage(Image):
    def __init__(self, source: Any) -> None:
        name = str(getattr(source, "getName", str)() or "image")
        axes = imglib.read_axes(source)
        self._source, self._letters = source, _letters_of(axes)
        named = {letter: axes[index] for index, letter in self._letters.items()}
        frames, slices, channels, height, width = (
            named[letter].length if letter in named else 1 for letter in "TZCYX"
        )
        check_size(name, width, height, frames * slices * channels)
        spacing = {a: (named[a].name, named[a].step, named[a].unit) for a in "ZYX" if a in named}
        scale, warnings = scale_from(spacing)
        if (time := named.get("T")) and time.unit and time.step:
            scale = replace(scale, frame_interval=time.step, time_unit=time.unit)
        warnings += guess_warnings((axis.name, a, axis.length) for a, axis in named.items())
        if len(axes) > 2 and axes[0].length <= 4 and not letter_of(axes[0].name):
            warnings += (_LIKE_COLOUR,)
        is_rgb = channels == 3 and getattr(source, "isRGBMerged", bool)()
        info = ImageInfo(
            name=name,
            dtype=imglib.pixel_type(source, name),
            height=height,
            width=width,
            frames=frames,
            slices=slices,
            channels=channels,
            scale=scale,
            displays=() if is_rgb else self._displays(axes, channels),
            warnings=warnings,
            samples=3 if is_rgb else 1,
        )
        super().__init__(info, resident=imglib.is_in_memory(source))
        self._last: tuple[Position, Array] | None = None

    def stored_plane(self, position: Position) -> Array:
        if self._last is None or self._last[0] != position:
            wanted = dict(zip("TZC", position, strict=True))
            free = [index for index, letter in self._letters.items() if letter in "YX"]
            places = {
                index: wanted.get(self._letters.get(index, ""), 0)
                for index in range(self._source.numDimensions())
                if index not in free
            }
            plane = imglib.read_plane(self._source, places, self.info.dtype, self.info.name)
            is_turned = self._letters[min(free)] == "Y"
            self._last = position, plane.T.copy() if is_turned else plane
        return self._last[1]

    def _displays(self, axes: list[imglib.Axis], channels: int) -> tuple[Display, ...]:
        """ImageJ2 keeps a table for each plane of the axes after its first two."""
        index = next((i for i, letter in self._letters.items() if letter == "C"), 0)
        stride = math.prod(axis.length for axis in axes[2:index])
        tables = (imglib.colour_table(self._source, c * stride) for c in range(channels))
        return tuple(Display() if table is None else display_of(table) for table in tables)


def _letters_of(axes: list[imglib.Axis]) -> dict[int, str]:
    """By the index of each axis, less those that have neither a known name nor a second place."""
    kept = [
        index
        for index, axis in reversed(list(enumerate(axes)))
        if axis.length > 1 or index < 2 or letter_of(axis.name)
    ]
    names = [axes[index].name for index in kept]
    letters = fill_in(names, list(map(letter_of, names)), "take a slice of the image first")
    return dict(zip(kept, letters, strict=True))
