"""Which of the last dialog's values still mean the same for the image at hand."""

from collections.abc import Iterator
from typing import NamedTuple

from graycut.filters.stains import STAIN_NAMES
from graycut.menu.fields import Field, Values
from graycut.methods.choosing import TYPED

FOR_IMAGE = Field("for_image", "text", "", "The kind of image that the values were chosen for.")
"""Only in the remembered line: no dialog shows it, and no macro has it."""

_OF_THE_VALUES = ("threshold", "positive_threshold", "spot_threshold", "min_contrast")
_OF_THE_CHANNELS = (
    *("channels", "measure", "positive", "positive_by", "positive_method", "spots", "ring"),
    *("spot_diameter", "stain", "background", "model", "inside", "project", "find"),
)
_OF_A_TYPED_THRESHOLD = ("method", "classes", "object_classes", "refine_edges")
_IN_UNITS = ("diameter", "min_size", "max_size", "ring", "spot_diameter")
_IN_PIXELS = ("smooth", "flatten", "flatten_by", "radius")


class ImageKind(NamedTuple):
    pixels: str
    """The bit depth and the number of channels, and for colour whether the background is light."""
    unit: str
    pixel_size: str
    depth: str
    """2D or 3D: an area is no volume."""

    def __str__(self) -> str:
        return "|".join(self)

    @classmethod
    def read(cls, text: str) -> "ImageKind":
        return cls(*[*text.split("|"), "", "", ""][:4])


def naming_stains(given: Values) -> set[str]:
    """The values that name a stain, and those that are in its densities."""
    markers = ("stain", "positive", "measure", "spots")
    names = {name for name in markers if any(stain in given.get(name, "") for stain in STAIN_NAMES)}
    if "stain" in names and given.get("method") == TYPED:
        names |= {"threshold", *_OF_A_TYPED_THRESHOLD}
    if "positive" in names:
        names |= {"positive_threshold", "positive_by"}
    return names.intersection(given)


def out_of_date(given: Values, then: ImageKind, now: ImageKind) -> set[str]:
    def names() -> Iterator[str]:
        if then.pixels != now.pixels:
            yield from (*_OF_THE_VALUES, *_OF_THE_CHANNELS)
            if given.get("method") == TYPED:
                yield from _OF_A_TYPED_THRESHOLD
        if then.unit != now.unit:
            yield from _IN_UNITS
        if (then.unit, then.pixel_size) != (now.unit, now.pixel_size):
            yield from _IN_PIXELS
        if then.depth != now.depth:
            yield from ("min_size", "max_size")

    stale = set(names()).intersection(given)
    if "min_size" in stale:  # It had taken the place of this.
        stale.add("drop_specks")
    if "ring" in stale and given.get("positive_by", "").startswith("ring"):
        stale |= {"positive_by", "positive_threshold"}
    if "spot_diameter" in stale:  # A spot's height depends on it.
        stale.add("spot_threshold")
    return stale.intersection(given)
