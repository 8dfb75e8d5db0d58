"""All that was learnt, as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from graycut.core.arrays import Array, Bools
from graycut.models.likeness import Likeness
from graycut.models.networks import Mapper
from graycut.models.preparing import levels_of, normalise, zoomed
from graycut.models.rules import Rule

Kind = Literal["outlines", "points", "area"]


class Viewing(NamedTuple):
    """How an image is brought to the form in which the examples were learnt."""

    zoom: float
    """From the first example's pixels."""
    is_colour: bool
    least_contrast: Array
    """For each channel, in units of its noise."""
    mixture: Array

    def planes(self, channels: Sequence[Array], pixel: float, valid: Bools | None) -> Array:
        """``pixel`` is the width of the image's, in those of the first example."""
        planes = zoomed(channels, self.zoom * pixel, valid)
        normalise(planes, levels_of(planes), self.least_contrast, self.is_colour)
        return planes


@dataclass(frozen=True, kw_only=True, eq=False)
class Taught:
    kind: Kind
    examples: int
    """The objects that were marked, or the patches of an area."""
    images: int
    score: float
    warnings: Sequence[str]
    channels: Sequence[int]
    """Those that it reads, counted from 1, in an image with ``channel_count``."""
    channel_count: int
    from_pictures: bool
    """The examples were nearly grey RGB pictures, so one with more of a tint is read as grey too."""
    pixel_size: float | None
    """Of the first example, in micrometres."""
    typical_area: float
    """In its pixels."""
    viewing: Viewing
    likeness: Likeness
    """Of the examples' busiest pixels, marked or not."""
    object_likeness: Likeness
    options: Mapping[str, str | int | float | bool]
    """Of ``segment``. ``channel`` is a place in ``channels``, and a ``diameter`` is in pixels."""
    mapper: Mapper | None
    """``None`` where the ordinary count with those options did best."""
    rule: Rule
