"""FITS: each image in the file is a series, with its first row at the bottom, as ImageJ shows it."""

import itertools
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Image, ImageInfo, Position, Scale, check_size
from graycut.errors import InputError
from graycut.readers.file_checks import truncated
from graycut.readers.protocol import DataSet
from graycut.readers.rescaled_image import (
    Rescale,
    RescaledImage,
    check_reaches,
    read_at,
    read_plane,
    straight_line,
    unzipped,
)

_BLOCK = 2880
_CARD = re.compile(r"([\w-]+) *= *(?:'([^']*)'|([^/]*))")
_DTYPES = {8: "u1", 16: ">i2", 32: ">i4", 64: ">i8", -32: ">f4", -64: ">f8"}


class _Unit(NamedTuple):
    """A header, and where its data start."""

    cards: dict[str, str]
    start: int

    def number(self, key: str, default: float) -> float:
        return float(self.cards.get(key, "").upper().replace("D", "E") or default)

    @property
    def sizes(self) -> list[int]:
        return [int(self.cards[f"NAXIS{axis + 1}"]) for axis in range(int(self.cards["NAXIS"]))]

    @property
    def end(self) -> int:
        count = abs(math.prod(self.sizes)) if self.sizes else 0
        count = (count + abs(int(self.number("PCOUNT", 0)))) * abs(int(self.number("GCOUNT", 1)))
        return self.start + count * abs(int(self.cards["BITPIX"])) // 8

    @property
    def is_image(self) -> bool:
        is_array = self.cards.get("XTENSION", "IMAGE") == "IMAGE"
        return is_array and len(self.sizes) > 1 and all(self.sizes)


def is_fits(head: bytes) -> bool:
    return re.match(rb"SIMPLE +=", head) is not None


@contextmanager
def open_fits(path: Path) -> Iterator[DataSet]:
    with unzipped(path) as stream:
        try:
            every = list(_units(stream, path))
            units = [unit for unit in every if unit.is_image]
            images = [_image(stream, path, unit, n, len(units)) for n, unit in enumerate(units)]
        except InputError:
            raise
        except (KeyError, ValueError) as error:
            raise InputError(f"{path} is damaged: its FITS header is wrong at {error}.") from None
        if any(unit.cards.get("ZIMAGE") == "T" for unit in every):
            raise InputError(
                f"{path} is a tile-compressed FITS, which graycut cannot decode; funpack unpacks it."
            )
        if not images:
            raise InputError(f"{path} is a FITS file of tables, groups or spectra, with no image.")
        yield DataSet(len(images), images.__getitem__, _correction(units))


def _units(stream: IO[bytes], path: Path) -> Iterator[_Unit]:
    at = 0
    while (block := read_at(stream, at, _BLOCK, path)).startswith((b"SIMPLE", b"XTENSION")):
        cards: dict[str, str] = {}
        while True:
            if len(block) < _BLOCK:
                raise truncated(path)
            at += _BLOCK
            lines = [block[n : n + 80].decode("latin-1").rstrip() for n in range(0, _BLOCK, 80)]
            for line in itertools.takewhile("END".__ne__, lines):
                if card := _CARD.match(line):
                    cards.setdefault(card[1], (card[2] or card[3] or "").strip())
            if "END" in lines:
                break
            block = read_at(stream, at, _BLOCK, path)
        unit = _Unit(cards, at)
        if unit.is_image:
            check_size(str(path), unit.sizes[0], unit.sizes[1], math.prod(unit.sizes[2:]))
            check_reaches(stream, unit.end, path)
        yield unit
        at = -(-unit.end // _BLOCK) * _BLOCK


def _image(stream: IO[bytes], path: Path, unit: _Unit, series: int, count: int) -> Image:
    width, height, slices, *others = [*unit.sizes, 1]
    dtype = np.dtype(_DTYPES[int(unit.cards["BITPIX"])])
    # FITS has no unsigned types: it stores them less half their range.
    half = 2 ** (8 * dtype.itemsize - 1)
    is_unsigned = (
        dtype.kind == "i"
        and "BLANK" not in unit.cards
        and (unit.number("BSCALE", 1), unit.number("BZERO", 0)) == (1, half)
    )
    info = ImageInfo(
        name=path.name,
        path=str(path),
        dtype=np.dtype(f"u{dtype.itemsize}") if is_unsigned else dtype,
        height=height,
        width=width,
        slices=slices,
        frames=math.prod(others),
        series=series + 1,
        series_count=count,
        scale=_scale(unit),
    )

    def read(position: Position) -> Array:
        start = unit.start + info.stack_index(position) * height * width * dtype.itemsize
        plane = read_plane(stream, start, (height, width), dtype, path)[::-1]
        return plane.astype(info.dtype) ^ info.dtype.type(half) if is_unsigned else plane

    return RescaledImage(info, read, None if is_unsigned else _rescale(unit, dtype.kind != "f"))


def _rescale(unit: _Unit, is_integer: bool) -> Rescale | None:
    slope, intercept = unit.number("BSCALE", 1) or 1, unit.number("BZERO", 0)
    if not (is_integer and unit.cards.get("BLANK")):
        return straight_line(slope, intercept)
    blank = int(unit.cards["BLANK"])
    return lambda stored: np.where(stored == blank, np.nan, stored * float(slope) + intercept)


def _scale(unit: _Unit) -> Scale:
    width, height = abs(unit.number("CDELT1", 0)), abs(unit.number("CDELT2", 0))
    name = unit.cards.get("CUNIT1")
    if not (width and height and name) or unit.cards.get("CUNIT2", name) != name:
        return Scale()
    depth = abs(unit.number("CDELT3", 0)) if unit.cards.get("CUNIT3") == name else 0
    return Scale(width, height, depth or 1.0, name)


def _correction(units: list[_Unit]) -> str:
    first = units[0]
    bits = int(first.cards["BITPIX"])
    if len(units) > 1 or math.prod(first.sizes[3:]) > 1:
        return "every image of a FITS file is now read"
    if "BLANK" in first.cards:
        return "blank FITS pixels are now left out"
    if any(key in first.cards for key in ("CDELT1", "CDELT2", "CDELT3", "CTYPE1")):
        return "a FITS pixel size now counts only with its unit"
    if bits in (32, 64, -64) or (bits == -32 and _rescale(first, False)):
        return "FITS values are no longer rounded to 32-bit floats"
    return ""
