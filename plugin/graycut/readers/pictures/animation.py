"""Draws the partial frames of a GIF or an APNG over one another."""

from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.readers.pictures.picture import Frame

Disposal = Literal["keep", "clear", "restore"]
CORRECTION = "each frame of an animation is now read as it is shown"


class Patch(NamedTuple):
    pixels: Array
    """Shaped (height, width, samples); the last sample is alpha."""
    left: int
    top: int
    disposal: Disposal
    blends: bool = True


def composed(
    patches: Iterable[Patch], height: int, width: int, background: Array | int = 0
) -> Iterator[Frame]:
    canvas = None
    for patch in patches:
        rows, columns, samples = patch.pixels.shape
        if canvas is None:
            canvas = np.full((height, width, samples), background, patch.pixels.dtype)
        area = canvas[patch.top : patch.top + rows, patch.left : patch.left + columns]
        before = area.copy()
        area[...] = _over(patch.pixels, before) if patch.blends else patch.pixels
        yield Frame(canvas[..., :-1].copy(), canvas[..., -1] != 0)
        if patch.disposal != "keep":
            area[...] = before if patch.disposal == "restore" else background


def _over(upper: Array, lower: Array) -> Array:
    opaque, alpha = np.iinfo(upper.dtype).max, upper[..., -1]
    result = np.where(alpha[..., None] == 0, lower, upper)
    partial = (alpha != 0) & (alpha != opaque)
    above, below = upper[partial].astype(float), lower[partial].astype(float)
    own, through = above[:, -1:], below[:, -1:] * (1 - above[:, -1:] / opaque)
    colour = (above[:, :-1] * own + below[:, :-1] * through) / (own + through)
    result[partial] = np.rint(np.hstack([colour, own + through]))
    return result
