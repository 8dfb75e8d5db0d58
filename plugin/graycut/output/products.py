"""Named images and tables: what an outcome yields, and what files and windows both consume."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from numpy.typing import DTypeLike

from graycut.core.arrays import Array, Bytes
from graycut.core.images import Box, ImageInfo
from graycut.core.rows import Row
from graycut.core.statistics import ThresholdResult
from graycut.objects.found import FoundObjects
from graycut.output.declarations import Output
from graycut.output.tables import Columns, rows_in

Plane = tuple[Array, Callable[..., Array] | None]
"""Pixels, and the ufunc that they still have to pass through, which spares a window one copy."""


@dataclass(frozen=True)
class NamedImage:
    output: Output
    layout: ImageInfo
    dtype: DTypeLike
    planes: Callable[[], Iterator[Plane]]
    """In ImageJ's order."""
    lut: Bytes | None = None
    outlines: Sequence[bytes] = ()
    box: Callable[[int, Box], Array] | None = None
    """Finished pixels of part of the plane with an index, where planes are too large to hold."""


@dataclass(frozen=True)
class NamedTable:
    output: Output
    columns: Sequence[str]
    blocks: Callable[[], Iterator[Columns]]
    idle_columns: Sequence[str] = ()
    """Those that say the same in every row, which a window leaves out."""
    most_shown: int | None = None

    def rows(self) -> Iterator[Row]:
        return rows_in(self.columns, self.blocks())


@dataclass(frozen=True)
class NamedRois:
    output: Output
    outlines: Sequence[bytes]
    """Each as the content of a ``.roi`` file."""


@dataclass(frozen=True)
class NamedPolygons:
    output: Output
    found: FoundObjects
    source: ImageInfo
    channels: Sequence[int]


class HistogramPlot(NamedTuple):
    result: ThresholdResult
    title: str
    unit: str
    dark_is_high: bool


@dataclass(frozen=True)
class NamedPlots:
    output: Output
    plots: Callable[[], Iterator[HistogramPlot]]


Product = NamedImage | NamedTable | NamedRois | NamedPolygons | NamedPlots
