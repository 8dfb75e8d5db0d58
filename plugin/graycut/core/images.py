"""An image as the pipeline sees it: facts, and planes that are read on demand."""

from __future__ import annotations

import functools
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from graycut._support.threads import share
from graycut.core.arrays import Array, Bools, both
from graycut.core.histogram import Histogram, widened
from graycut.core.plane_labels import PlaneLabels
from graycut.core.renaming import Renaming
from graycut.core.tallies import Tally, count_pixels
from graycut.errors import InputError

MAX_PLANE_PIXELS = 2**29
"""Four bytes a pixel must fit a Java array."""
MAX_TILED_PIXELS = 2**35
"""Of a plane that goes tile by tile. Its labels take a byte a pixel on disk."""
LARGE_PLANE_PIXELS = 2**26
"""Above this, a plane goes tile by tile wherever it can."""
MAX_PLANES = 1_000_000

Box = tuple[slice, slice]
"""Rows and columns, each with a start and a stop."""

_BAND_PIXELS = 2**20
_SUFFIX = re.compile(r"(\.ome)?\.[a-z]\w{1,4}(\.gz)?$", re.IGNORECASE)


class Position(NamedTuple):
    """One plane of a hyperstack, counted from zero."""

    t: int = 0
    z: int = 0
    channel: int = 0


class Crop(NamedTuple):
    """The part of a plane that a region covers: a box, and the pixels in it that count."""

    box: tuple[slice, slice]
    inside: Bools | None = None


@dataclass(frozen=True)
class Region:
    """A ROI. ``crop`` gives ``None`` for a plane that the region does not touch."""

    name: str
    crop: Callable[[Position], Crop | None]


@dataclass(frozen=True)
class Scale:
    """The spatial and temporal calibration, with the meaning of ImageJ's ``Calibration``."""

    pixel_width: float = 1.0
    pixel_height: float = 1.0
    pixel_depth: float = 1.0
    unit: str = "pixel"
    y_unit: str | None = None
    z_unit: str | None = None
    frame_interval: float = 0.0
    time_unit: str = "sec"
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    invert_y: bool = False
    centre_shift: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """In pixels, how far an OME-Zarr level's translation lies from the origin."""
    knows_depth: bool = field(default=False, compare=False)
    """Whether a depth of 1 is a measurement too. Elsewhere it stands for none."""

    @property
    def has_depth(self) -> bool:
        return self.knows_depth or self.pixel_depth not in (0, 1)

    @property
    def pixel_area(self) -> float:
        return self.pixel_width * self.pixel_height

    @property
    def z_step(self) -> float | None:
        """The distance between slices in pixel widths; ``None`` where the depth is just the default."""
        is_given = self.has_depth and self.pixel_depth > 0 and self.z_unit is None
        return self.pixel_depth / self.pixel_width if is_given else None

    def locate(self, x: float, y: float, height: int) -> tuple[float, float]:
        """Pixel coordinates in calibrated units, as ImageJ reports them."""
        x_origin, y_origin, _ = self.origin
        rows = (y_origin or height - 1) - y if self.invert_y else y - y_origin
        return (x - x_origin) * self.pixel_width, rows * self.pixel_height

    @property
    def area_unit(self) -> str:
        return f"{self.unit}*{self.y_unit}" if self.y_unit else f"{self.unit}^2"


@dataclass(frozen=True)
class Display:
    """How a channel appears on screen."""

    inverted: bool = False
    """Whether higher stored values look darker."""
    display_range: tuple[float, float] | None = None
    follows_first_plane: bool = False
    """Whether, without a display range, that of the first plane serves all, as in a stack's window."""


@dataclass(frozen=True, kw_only=True)
class ImageInfo:
    """Everything about an image but its pixels."""

    name: str
    dtype: np.dtype[Any]
    """The type in which the pixels are stored."""
    height: int
    width: int
    frames: int = 1
    slices: int = 1
    channels: int = 1
    path: str = ""
    series: int = 1
    series_count: int = 1
    series_name: str = ""
    """What stands for the series in the names of its outputs, where that is not its number."""
    fields: Mapping[str, str] = field(default_factory=dict)
    """Where the image is in its experiment, such as ``well`` and ``site``: columns of the tables."""
    plane_labels: PlaneLabels = field(default_factory=PlaneLabels)
    scale: Scale = Scale()
    calibration: Array | None = None
    """The value of each stored 8- or 16-bit integer, where they differ."""
    value_unit: str = ""
    displays: tuple[Display, ...] = ()
    conversion: str = ""
    """What was done to get grey values, for the results table."""
    warnings: tuple[str, ...] = ()
    samples: int = 1
    """Above 1, each run of this many channels is one picture: red, green, blue and any others."""
    palette: Array | None = None
    """Shaped (3, indices): the colour that each stored value stands for."""
    array_axes: str = ""
    """The axes of the user's array, in its own order; empty for any other source."""
    knows_axes: bool = False
    """Whether the user named the axes, which are then not questioned."""
    renaming: Renaming | None = None
    """How the axes that the user named lie to those that were read."""
    unnamed_axes: tuple[int, ...] = ()
    """The lengths of the axes that were joined into Z for want of their names."""
    converted_from: str = ""
    """The unit in which the file gives its sizes, where ImageJ or the user chose another."""
    coordinates: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)
    """By the letter of each of an xarray's axes: its name, and its coordinate if it has one.

    In place of that, ``...`` asks for one that follows the scale."""
    tile: tuple[int, int] | None = None
    """The height and width of the pieces of a plane, where ``stored_box`` reads them one by one."""
    level: int = 0
    pyramid: tuple[tuple[int, int], ...] = ()
    """The height and width of each level, from 0. Known above level 0, and for a large plane."""
    full_slices: int = 0
    """The slices of level 0, for a format whose other levels may have fewer."""

    @property
    def labels(self) -> PlaneLabels:
        return self.plane_labels.fitting(self.slices, self.frames)

    @property
    def is_large(self) -> bool:
        return self.height * self.width > LARGE_PLANE_PIXELS

    @property
    def is_past_limit(self) -> bool:
        """Whether a plane of a file is too large to be read whole."""
        return self.height * self.width > MAX_PLANE_PIXELS

    @property
    def shrinkage(self) -> tuple[float, float]:
        """How many pixels of level 0 one pixel spans, down and across."""
        height, width = self.pyramid[0] if self.level else (self.height, self.width)
        return height / self.height, width / self.width

    @property
    def is_colour(self) -> bool:
        return self.samples > 1 or self.palette is not None

    @property
    def shape(self) -> tuple[int, int, int, int, int]:
        return self.frames, self.slices, self.channels, self.height, self.width

    @property
    def stem(self) -> str:
        return without_suffix(self.name)

    @property
    def plane_count(self) -> int:
        return self.frames * self.slices * self.channels

    @property
    def axes(self) -> str:
        """ImageJ's order, less the axes of length one."""
        lengths = {"T": self.frames, "Z": self.slices, "C": self.channels}
        return "".join(axis for axis, length in lengths.items() if length > 1) + "YX"

    @property
    def is_hyperstack(self) -> bool:
        return len(self.axes) > 3

    @property
    def value_dtype(self) -> np.dtype[Any]:
        return self.dtype if self.calibration is None else self.calibration.dtype

    @functools.cached_property
    def values_fall(self) -> bool:
        """Whether the calibration gives higher stored values lower values, as optical density does."""
        if self.calibration is None:
            return False
        finite = self.calibration[np.isfinite(self.calibration)]
        return bool(len(finite) and finite[-1] < finite[0])

    def display(self, channel: int) -> Display:
        return self.displays[min(channel, len(self.displays) - 1)] if self.displays else Display()

    def objects_high(self, channel: int, background: str | None) -> bool:
        """Whether the objects are the high values, given the background as seen on screen."""
        if background is None:
            return True
        return (background == "dark") != (self.display(channel).inverted != self.values_fall)

    def stored_value(self, threshold: float) -> float:
        """The stored value that lies at a calibrated threshold, on the side of the lower class."""
        if self.calibration is None:
            return threshold
        below = np.flatnonzero(self.calibration <= threshold)
        if not len(below):
            return len(self.calibration) if self.values_fall else -1
        highest = below[self.calibration[below] == self.calibration[below].max()]
        return int(highest[0 if self.values_fall else -1])

    def middle(self, channel: int) -> Position:
        """The plane that best stands for a channel."""
        return Position(self.frames // 2, self.slices // 2, channel)

    def stack_index(self, position: Position) -> int:
        """The plane's place in ImageJ's channel, Z, time order, from zero."""
        return (position.t * self.slices + position.z) * self.channels + position.channel

    def everywhere(self) -> Region:
        whole = Crop((slice(0, self.height), slice(0, self.width)))
        return Region("", lambda position: whole)


class Image(ABC):
    """A source of planes. Use it in a ``with`` block, which releases its file."""

    def __init__(
        self, info: ImageInfo, selection: Region | None = None, resident: bool = False
    ) -> None:
        self._info = info
        self.selection = selection
        """The ROI that is drawn on the image."""
        self.resident = resident
        """Whether the pixels are in memory already, so that their labels will fit there too."""

    @property
    def info(self) -> ImageInfo:
        return self._info

    @abstractmethod
    def stored_plane(self, position: Position) -> Array:
        """The pixels as they are stored, not to be changed."""

    def stored_box(self, position: Position, box: tuple[slice, slice]) -> Array:
        """Part of a stored plane. An image with a ``tile`` reads no more than it must."""
        return self.stored_plane(position)[box]

    def plane(self, position: Position) -> Array:
        """The pixels in calibrated values, not to be changed."""
        stored = self.stored_plane(position)
        return stored if self.info.calibration is None else self.info.calibration[stored]

    def visit_bands(
        self, position: Position, box: tuple[slice, slice], visit: Callable[[slice, Array], None]
    ) -> None:
        """Call ``visit(rows, pixels)``, from several threads, on bands that cover the box.

        ``rows`` count from the top of the box. The calibrated pixels last for that call only.
        """
        pixels = self.plane(position)[box]

        def work(bands: Iterator[slice]) -> None:
            for rows in bands:
                visit(rows, pixels[rows])

        share(work, len(pixels), piece=_BAND_PIXELS // max(1, pixels.shape[1]) + 1)

    def unmasked(self, position: Position) -> Bools | None:
        """The pixels that hold data at all; ``None`` if every one does."""
        return None

    def unmasked_box(self, position: Position, box: Box) -> Bools | None:
        """Part of ``unmasked``, as ``stored_box`` is of the plane."""
        unmasked = self.unmasked(position)
        return None if unmasked is None else unmasked[box]

    def is_acquired(self, position: Position) -> bool:
        """False for a plane that the dimensions imply but the microscope never took."""
        return True

    def count(self, position: Position, crop: Crop) -> Histogram:
        """The occupied levels in the crop, in calibrated values."""
        stored = self.count_stored(position, crop)
        if self.info.calibration is None:
            return stored
        values = widened(self.info.calibration[stored.values])
        finite = np.isfinite(values)
        # Merging sorts the levels and joins those that the calibration maps to one value.
        tally = Tally()
        tally.add(Histogram.trusted(stored.counts[finite], values[finite]))
        lost = int(stored.counts[~finite].sum())
        tally.add(Histogram.trusted(stored.counts[:0], values[:0], non_finite=lost))
        return tally.total()

    def count_stored(self, position: Position, crop: Crop) -> Histogram:
        return self.count_plane(self.stored_plane(position), crop)

    def count_plane(self, plane: Array, crop: Crop) -> Histogram:
        """Count one of this image's planes, or one that a view made of them."""
        return count_pixels(plane[crop.box], crop.inside)

    def close(self) -> None:  # noqa: B027 - most images hold nothing open
        """Release the file behind the image."""

    def __enter__(self) -> Image:
        return self

    def __exit__(self, *failure: object) -> None:
        self.close()


class Declined(Exception):
    """The file may be sound, but it takes another reader. The message completes "<file> ..."."""


def needs_fiji(name: str, obstacle: str) -> InputError:
    return InputError(
        f"{name} {obstacle}; Fiji opens microscope formats with Bio-Formats, "
        "so point graycut at a Fiji with --imagej PATH, FIJI_HOME or graycut.connect(PATH)."
    )


def valid_pixels(plane: Array, crop: Crop) -> Bools | None:
    """The pixels of a crop's box that are inside it and finite; ``None`` if all are."""
    if plane.dtype.kind != "f":
        return crop.inside
    finite = np.isfinite(plane[crop.box])
    return both(crop.inside, None if finite.all() else finite)


def without_suffix(name: str) -> str:
    return _SUFFIX.sub("", name) or name


def check_size(
    name: str, width: int, height: int, planes: int = 1, *, read_whole: bool = True
) -> None:
    """Refuse a file's dimensions before any memory is set aside for them."""
    if width <= 0 or height <= 0:
        raise InputError(f"{name} is damaged: its header gives a size of {width} x {height}.")
    if read_whole and width * height > MAX_PLANE_PIXELS:
        raise InputError(
            f"{name} is too large: its planes have {width} x {height} pixels, "
            f"and the limit is {MAX_PLANE_PIXELS:,} a plane."
        )
    if planes > MAX_PLANES:
        raise InputError(
            f"{name} is too large: it has {planes:,} planes, and the limit is {MAX_PLANES:,}."
        )
