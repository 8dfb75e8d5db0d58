"""Grey values, or separate channels, from an image of RGB pixels or of palette indices."""

import numpy as np

from graycut.core.arrays import Array, Bytes
from graycut.core.images import Box, Image, Position
from graycut.core.tiles import is_best_read_in_boxes, plane_from_boxes
from graycut.core.views import Described, View
from graycut.errors import InputError

RGB_CONVERSION = "RGB to grey, (R+G+B)/3"
PALETTE_CONVERSION = "palette colours to grey, (R+G+B)/3"
RGB_CHANNELS = "RGB split into channels"


def without_colour(image: Image, *, split: bool) -> Image:
    """A colour image as grey or, with ``split``, as its red, green and blue.

    RGB of more than 8 bits is always three channels: ImageJ opens it so, and microscopes and NumPy
    save three measured channels that way.
    """
    info = image.info
    if not info.is_colour:
        return image
    if info.samples > 1 and info.dtype != np.uint8:
        return Described(image, samples=1)
    if split and info.channels > info.samples:
        raise InputError(f"{info.name} has several RGB channels; split them first.")
    if info.palette is not None:
        return _Shades(image, info.palette, split)
    return Described(image, samples=1, conversion=RGB_CHANNELS) if split else _Grey(image)


def grey_of(red: Array, green: Array, blue: Array) -> Bytes:
    """ImageJ's default conversion: the unweighted mean, rounded.

    The "Weighted RGB conversions" preference is not read, so that a file gives one result everywhere.
    """
    total = red.astype(np.uint16)
    total += green
    total += blue
    total += 1
    total //= 3
    return total.astype(np.uint8)


class _Grey(View):
    def __init__(self, image: Image) -> None:
        channels = image.info.channels // image.info.samples
        super().__init__(image, channels=channels, samples=1, conversion=RGB_CONVERSION)
        self._last: tuple[Position, Array] | None = None

    def stored_plane(self, position: Position) -> Array:
        if self._last is None or self._last[0] != position:
            self._last = position, self._whole(position)
        return self._last[1]

    def _whole(self, position: Position) -> Array:
        if is_best_read_in_boxes(self.info):
            return plane_from_boxes(self, position)
        return grey_of(*map(self.behind.stored_plane, self._samples(position)))

    def stored_box(self, position: Position, box: Box) -> Array:
        return grey_of(*(self.behind.stored_box(each, box) for each in self._samples(position)))

    def _samples(self, position: Position) -> list[Position]:
        red = self.source_of(position)
        return [red._replace(channel=red.channel + n) for n in range(3)]

    def source_of(self, position: Position) -> Position:
        return position._replace(channel=position.channel * self.behind.info.samples)


class _Shades(View):
    """Each index replaced by its colour's brightness, or by one of its components."""

    def __init__(self, image: Image, palette: Array, split: bool) -> None:
        super().__init__(
            image,
            dtype=palette.dtype,
            channels=3 if split else image.info.channels,
            palette=None,
            calibration=None,
            displays=(),
            conversion=RGB_CHANNELS if split else PALETTE_CONVERSION,
        )
        self._split, self._shades = split, palette if split else grey_of(*palette)[None]

    def stored_plane(self, position: Position) -> Array:
        return self._shaded(position, self.behind.stored_plane(self.source_of(position)))

    def stored_box(self, position: Position, box: Box) -> Array:
        return self._shaded(position, self.behind.stored_box(self.source_of(position), box))

    def _shaded(self, position: Position, indices: Array) -> Array:
        shades: Array = self._shades[position.channel if self._split else 0][indices]
        return shades

    def source_of(self, position: Position) -> Position:
        return position._replace(channel=0) if self._split else position
