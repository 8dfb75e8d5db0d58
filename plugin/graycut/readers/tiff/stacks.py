"""The images in a TIFF, from tifffile's series: which pages, along which axes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from graycut.core.images import Position

PHOTOS = {"label", "macro", "overview", "thumbnail", "label image", "macro image"}
_UNNAMED = "IQ"
_ROLES = {"T": "T", "Z": "Z", "C": "C", "S": "C", "E": "C", "H": "C", "Y": "Y", "X": "X"}
"""E is wavelength and H lifetime. Along any other axis (position, tile, angle) lie separate images."""


@dataclass(frozen=True)
class Stack:
    """One image. Its pages, laid end to end, make an array of this shape."""

    key: Any
    """The page whose tags hold for all."""
    pages: Sequence[Any]
    """``None`` for a plane that was never acquired."""
    axes: str
    shape: tuple[int, ...]
    offset: int | None = None
    """Where the pixels start, if they are one uncompressed block. Pages may then be left out."""
    name: str = ""
    fixed: dict[int, int] = field(default_factory=dict)
    """The index along each axis that tells this image from its siblings."""
    warnings: tuple[str, ...] = ()

    @property
    def roles(self) -> str:
        """For each axis, which of TZCYX it is part of; a dash if it is fixed."""
        return "".join("Z" if axis in _UNNAMED else _ROLES.get(axis, "-") for axis in self.axes)

    @property
    def depths(self) -> tuple[int, ...]:
        """The lengths of the axes that make up Z."""
        lengths = zip(self.shape, self.roles, strict=True)
        return tuple(n for n, role in lengths if role == "Z" and n > 1)

    @property
    def axes_are_recorded(self) -> bool:
        return '"axes"' in (self.key.shaped_description or "")

    @property
    def page_count(self) -> int:
        return math.prod(self.shape) // int(self.key.size)

    @property
    def leading_axes(self) -> int:
        """How many axes run across the pages; the others lie within one."""
        fits = (
            n for n in range(len(self.shape) + 1) if math.prod(self.shape[:n]) == self.page_count
        )
        return next(fits, 0)

    @property
    def size(self) -> tuple[int, int]:
        return self.length("Y"), self.length("X")

    def length(self, role: str) -> int:
        return math.prod(n for n, own in zip(self.shape, self.roles, strict=True) if own == role)

    def index(self, position: Position) -> tuple[Any, ...]:
        """The index of one plane in the array."""
        rest = dict(zip("TZC", position, strict=True))
        # Samples come last whatever their place in the file, so that one picture's stay together.
        order = sorted(range(len(self.axes)), key=lambda a: (self.axes[a] == "S", a), reverse=True)
        found, roles = dict(self.fixed), self.roles
        for axis in order:
            if (role := roles[axis]) in rest:
                rest[role], found[axis] = divmod(rest[role], self.shape[axis])
        return tuple(found.get(axis, slice(None)) for axis in range(len(self.axes)))

    def page_number(self, position: Position) -> int | None:
        """``None`` where a plane is spread over several pages."""
        number = 0
        for at, length in zip(self.index(position)[: self.leading_axes], self.shape, strict=False):
            if isinstance(at, slice) and length > 1:
                return None
            number = number * length + (0 if isinstance(at, slice) else at)
        return number


def find_stacks(tiff: Any) -> list[Stack]:
    """Thumbnails, pyramid levels and a slide's label and macro photos are left out."""
    if tiff.is_ndpi:  # It marks none of its pages as reduced.
        scans = [stack for stack in _of_pages(tiff) if not is_ndpi_photo(stack.key)]
        return sorted(scans, key=lambda stack: math.prod(stack.size))[-1:]
    found = described_series(tiff)
    described = [_of_series(series, tiff) for series in found]
    if not described or not all(described) or _are_appended_planes(found):
        stacks = _of_pages(tiff)
    else:
        stacks = [stack for stack in described if stack]
    specimens = [s for s in stacks if s.name.lower() not in PHOTOS and not _is_extra(s.key)]
    return [each for stack in specimens or stacks[:1] for each in _separated(stack)]


def described_series(tiff: Any) -> Sequence[Any]:
    """Empty for a file without a description, whose pages tifffile takes as alike after seeing four."""
    try:
        series = tiff.series
    except (LookupError, ValueError, TypeError, RuntimeError):  # The pages may still be sound.
        return ()
    return () if not series or series[0].kind in ("uniform", "generic") else list(series)


def _are_appended_planes(series: Sequence[Any]) -> bool:
    """Planes that were written one call at a time are each a series to tifffile."""
    return len(series) > 1 and all(
        s.kind == "shaped" and s.shape == s.keyframe.shape and s.axes == s.keyframe.axes
        for s in series
    )


def is_ndpi_photo(page: Any) -> bool:
    """Its magnification is negative."""
    return bool(page.is_ndpi and page.tags.valueof(65421, 0) < 0)


def _is_extra(page: Any) -> bool:
    return bool(page.is_reduced or page.is_mask)


def _of_series(series: Any, tiff: Any) -> Stack | None:
    """``None`` where the description does not fit the pages, as after another program saved them."""
    key, axes = series.keyframe, series.axes.upper()
    if axes.count("Y") != 1 or axes.count("X") != 1 or math.prod(series.shape) % key.size:
        return None
    stack = Stack(key, series, axes, tuple(series.shape), series.dataoffset, series.name or "")
    if stack.page_count == 1:
        return stack
    if series.is_truncated or (stack.offset is not None and not tiff.pages.is_multipage):
        fits = stack.offset is not None and stack.offset + series.nbytes <= tiff.filehandle.size
        return stack if fits else None
    try:
        # Some programs borrow ImageJ's description but put a page's tags between the planes.
        if stack.offset is not None and series[1].dataoffsets[0] == stack.offset + key.nbytes:
            return stack
        series[stack.page_count - 1]
    except IndexError:
        return None
    return replace(stack, offset=None)


def _of_pages(tiff: Any) -> list[Stack]:
    """A stack for each size and type of page."""
    alike: dict[object, list[Any]] = {}
    for number in range(len(tiff.pages)):
        page = tiff.pages.get(number)
        if page.size:
            kind = page.shape, page.axes, page.dtype, page.photometric, _is_extra(page)
            alike.setdefault(kind, []).append(page)
    stacks = []
    for pages in alike.values():
        key, start = pages[0], pages[0].dataoffsets[0]
        is_block = all(
            page.is_final and page.dataoffsets[0] == start + number * key.nbytes
            for number, page in enumerate(pages)
        )
        shape = len(pages), *key.shape
        stacks.append(Stack(key, pages, "I" + key.axes, shape, start if is_block else None))
    return stacks


def _separated(stack: Stack) -> Iterator[Stack]:
    if len(unnamed := stack.depths) > 1:
        warning = (
            f"The file does not say what its axes of {' x '.join(map(str, unnamed))} planes are, so "
            "they were taken as one Z-stack; give `axes`, such as ZCYX, to keep channels apart."
        )
        stack = replace(stack, warnings=(warning,))
    apart = [axis for axis, role in enumerate(stack.roles) if role == "-"]
    for index in np.ndindex(*(stack.shape[axis] for axis in apart)):
        yield replace(stack, fixed=dict(zip(apart, index, strict=True)))
