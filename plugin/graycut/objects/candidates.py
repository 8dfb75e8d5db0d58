"""What a finder yields, and what the check says of it."""

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

from graycut.core.arrays import Array
from graycut.core.doubts import Doubt
from graycut.core.rows import Row
from graycut.objects.fields import Field
from graycut.objects.shapes import Shapes


@dataclasses.dataclass(frozen=True)
class Candidates:
    """The objects of one field, before any filter."""

    field: Field
    shapes: Shapes
    columns: Mapping[str, Array] = dataclasses.field(default_factory=dict)
    """What only the finder knows of each object, for the table."""
    specks: Array | None = None
    """Which are far smaller or fainter than a typical object, if that was asked."""
    spans: Array | None = None
    """Shaped (objects, 2): the fewest and the most objects that each is under other choices."""
    cells: Row = dataclasses.field(default_factory=dict)
    """What the finder chose for the whole row."""


class Review(NamedTuple):
    """How far a row's count can be trusted."""

    stability: float
    """The share of the objects that stay the same under other reasonable choices."""
    low: int
    high: int
    doubts: tuple[Doubt, ...]
