"""What a finder is. Whatever it yields is filtered, measured and classified in the same way."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from graycut.core.arrays import Array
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


Limit = Callable[[int], None]
"""Is told of each further number of objects, and raises an error when they are too many."""


class Finder(Protocol):
    @property
    def columns(self) -> Sequence[str]:
        """The names of its candidates' columns."""

    def find(self, fields: Sequence[Field], limit: Limit) -> list[Candidates]:
        """The objects in each of the fields that make one row of the results."""

    def warnings(self) -> Sequence[str]:
        """What the user must know of the whole image, once all its fields have been searched."""
