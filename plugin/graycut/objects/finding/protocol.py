"""What a finder is. Whatever it yields is filtered, measured and classified in the same way."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

from graycut.core.arrays import Array
from graycut.core.doubts import Doubt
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


class Review(NamedTuple):
    """How far a row's count can be trusted."""

    stability: float
    """The share of the objects that stay the same under other reasonable choices."""
    low: int
    high: int
    doubts: tuple[Doubt, ...]


Limit = Callable[[int], None]
"""Is told of each further number of objects, and raises an error when they are too many."""


class Finder(Protocol):
    @property
    def columns(self) -> Sequence[str]:
        """The names of its candidates' columns."""

    def find(self, fields: Sequence[Field], limit: Limit) -> list[Candidates]:
        """The objects in each of the fields that make one row of the results."""

    def review(self, found: Sequence[Candidates], kept: Sequence[Array]) -> Review | None:
        """Tests a row's count. ``kept`` marks the candidates that passed the filters."""

    def warnings(self) -> Sequence[str]:
        """What the user must know of the whole image, once all its fields have been searched."""
