"""An image whose axes are what the user says, and not what its file says."""

from collections.abc import Callable
from dataclasses import replace

from graycut.core.arrays import Array
from graycut.core.histogram import Histogram
from graycut.core.images import Box, Crop, Image, ImageInfo, Position, Region
from graycut.core.renaming import Renaming
from graycut.core.views import View
from graycut.errors import InputError

_WORDS = {"T": "frames", "Z": "slices", "C": "channels"}


def with_axes(image: Image, axes: str) -> Image:
    """``axes`` has a letter for each axis that is longer than one, in the order of reading."""
    info = image.info
    if info.samples > 1 and axes.endswith("YXC"):
        axes = f"{axes[:-3]}CYX"
    if not axes.endswith("YX"):
        raise InputError(
            f"The planes of {info.path or info.name} are YX, so axes must end with YX, not be "
            f"{axes}."
        )
    renaming = _renaming(info, axes[:-2])
    return _Renamed(image, renaming) if renaming.lengths else image


def _renaming(info: ImageInfo, letters: str) -> Renaming:
    """The colours of RGB may be named or not, and so may the parts of a Z axis that has several."""
    colours = [("C", info.samples)] if info.samples > 1 else []
    for slices in ((info.slices,), info.unnamed_axes):
        every = [("T", info.frames), *(("Z", n) for n in slices)]
        every.append(("C", info.channels // info.samples))
        stored = [axis for axis in every if axis[1] > 1]
        if len(letters) == len(stored) + len(colours):
            meant = letters
        elif len(letters) == len(stored) or not stored:  # One picture fits any axes.
            meant = letters[: len(stored)] + "C" * len(colours)
        else:
            continue
        stored += colours
        renaming = Renaming(tuple(n for _, n in stored), "".join(a for a, _ in stored), meant)
        if info.plane_count == renaming.length("T") * renaming.length("Z") * renaming.length("C"):
            return renaming
    sizes = (info.frames, info.slices, info.channels)
    has = " and ".join(
        f"{n} {word}" for n, word in zip(sizes, _WORDS.values(), strict=True) if n > 1
    )
    raise InputError(
        f"{info.path or info.name} was read as {info.axes} ({has}), so axes must have "
        f"{len(info.axes)} letters, and {letters}YX has {len(letters) + 2}."
    )


class _Renamed(View):
    def __init__(self, behind: Image, renaming: Renaming) -> None:
        info, self._renaming = behind.info, renaming
        pairs = set(zip(renaming.read_as, renaming.meant, strict=True))
        moved = {letter for pair in pairs if pair[0] != pair[1] for letter in pair}
        if "Z" in moved and info.full_slices not in (0, info.slices):
            raise InputError(
                f"Level {info.level} of {info.name} has fewer slices than level 0, so they cannot "
                "be another axis."
            )
        loses_colour = info.samples > 1 and renaming.meant[-1] != "C"
        warning = f"The colours of this RGB image were taken as {_WORDS[renaming.meant[-1]]}."
        super().__init__(
            behind,
            **{name: renaming.length(letter) for letter, name in _WORDS.items()},
            samples=1 if loses_colour else info.samples,
            displays=info.displays[:1] if "C" in moved else info.displays,
            full_slices=0 if "Z" in moved else info.full_slices,
            coordinates={a: own for a, own in info.coordinates.items() if a not in moved},
            warnings=(*info.warnings, warning) if loses_colour else info.warnings,
            renaming=renaming,
            unnamed_axes=(),
            knows_axes=True,
        )
        if (drawn := behind.selection) is not None:
            self.selection = replace(drawn, crop=self._crop_of(drawn))

    def _crop_of(self, region: Region) -> Callable[[Position], Crop | None]:
        return lambda position: region.crop(self.source_of(position))

    def source_of(self, position: Position) -> Position:
        return Position(*self._renaming.as_read(position))

    def stored_plane(self, position: Position) -> Array:
        return self.behind.stored_plane(self.source_of(position))

    def stored_box(self, position: Position, box: Box) -> Array:
        return self.behind.stored_box(self.source_of(position), box)

    def visit_bands(
        self, position: Position, box: Box, visit: Callable[[slice, Array], None]
    ) -> None:
        self.behind.visit_bands(self.source_of(position), box, visit)

    def count_stored(self, position: Position, crop: Crop) -> Histogram:
        return self.behind.count_stored(self.source_of(position), crop)
