"""The objects of a segmentation: their pixels, and their measures column by column."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, repeat

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Position
from graycut.core.rows import Row
from graycut.objects.shapes import Shapes

MAX_OBJECTS = 2_000_000
"""In one image, before any filter."""


@dataclass(frozen=True)
class SpotBlock:
    """The spots of one marker in a block's objects."""

    marker: str
    parents: Array
    """Each spot's object, as its index in the block."""
    measures: Mapping[str, Array]


@dataclass(frozen=True)
class Block:
    """The objects of one region, in one plane or one Z-stack."""

    first: Position
    """Its first plane in the labels."""
    shapes: Shapes
    place: Row
    """The cells that all its rows share."""
    measures: Mapping[str, Array]
    spots: Sequence[SpotBlock] = ()
    dropped: Shapes | None = None
    """Those that a filter dropped, which a correction may bring back."""


def gathered(blocks: Sequence[Block], column: str) -> Array:
    return np.concatenate([block.measures[column] for block in blocks])


@dataclass(frozen=True)
class FoundObjects:
    columns: Sequence[str]
    blocks: Sequence[Block]
    spot_columns: Sequence[str] = ()
    """Empty unless spots were counted in the objects."""

    @functools.cached_property
    def count(self) -> int:
        return sum(len(block.shapes) for block in self.blocks)

    @property
    def label_type(self) -> type[np.unsignedinteger]:
        return np.uint16 if self.count < 2**16 else np.uint32

    @functools.cached_property
    def rows(self) -> list[Row]:
        return list(self.iter_rows())

    def iter_rows(self) -> Iterator[Row]:
        for number, block in self.numbered():
            cells = {name: _cells(values) for name, values in block.measures.items()}
            cells["object"] = list(range(number, number + len(block.shapes)))
            columns = (cells.get(name) or repeat(block.place.get(name)) for name in self.columns)
            yield from (dict(zip(self.columns, row, strict=True)) for row in zip(*columns))  # noqa: B905

    def numbered(self) -> Iterator[tuple[int, Block]]:
        """Each block that has objects, with the number of its first."""
        numbers = accumulate((len(block.shapes) for block in self.blocks), initial=1)
        return (
            (n, block) for n, block in zip(numbers, self.blocks, strict=False) if len(block.shapes)
        )

    def paint(self, plane: Array, position: Position) -> Array:
        """Write the objects' numbers on one plane of the labels, which holds zeros."""
        for number, block in self._by_plane.get(position, ()):
            block.shapes.paint(plane, position.z, number)
        return plane

    def in_rows(self, rows: Array, width: int, position: Position) -> Array:
        """The objects' numbers on some rising rows of one plane of the labels."""
        out = np.zeros((len(rows), width), self.label_type)
        for number, block in self._by_plane.get(position, ()):
            block.shapes.paint_rows(out, rows, position.z, number)
        return out

    @functools.cached_property
    def _by_plane(self) -> dict[Position, list[tuple[int, Block]]]:
        found: dict[Position, list[tuple[int, Block]]] = {}
        for number, block in self.numbered():
            for z in range(block.first.z, int(block.shapes.z.max()) + 1):
                found.setdefault(block.first._replace(z=z), []).append((number, block))
        return found


def _cells(values: Array) -> list[object]:
    """NaN is a gap."""
    is_gap = values.dtype.kind == "f" and np.isnan(values).any()
    cells: list[object] = (np.where(np.isnan(values), None, values) if is_gap else values).tolist()  # type: ignore[call-overload]
    return cells
