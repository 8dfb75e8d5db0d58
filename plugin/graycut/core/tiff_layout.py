"""How a TIFF's pages make up an image: found out in Python, and followed by the Java readers."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from graycut.core.images import Scale


@dataclass
class TiffLayout:
    """``obstacle`` says why ImageJ cannot be trusted with the file; the rest holds if it is empty."""

    obstacle: str = ""
    pages: list[int] = field(default_factory=list)
    """The full-size pages, which leaves out thumbnails."""
    sizes: dict[str, int] = field(default_factory=dict)
    """The length of each of the axes T, Z and C, the slowest in the file first."""
    is_contiguous: bool = False
    """Whether the planes follow the first without pages of their own, as ImageJ writes them."""
    is_ome: bool = False
    is_inverted: bool = False
    wide_integer: str = ""
    """``int32`` or ``uint32`` for a file that holds those."""
    is_foreign_palette: bool = False
    scale: Scale | None = None
    warnings: tuple[str, ...] = ()

    @property
    def dimensions(self) -> tuple[int, int, int]:
        frames, slices, channels = (self.sizes.get(axis, 1) for axis in "TZC")
        return frames, slices, channels

    def number_of(self, position: Sequence[int]) -> int:
        """Which of the file's planes is at this time, slice and channel."""
        number = 0
        for axis, size in self.sizes.items():
            number = number * size + position["TZC".index(axis)]
        return number
