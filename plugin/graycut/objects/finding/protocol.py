"""What a finder is. Whatever it yields is filtered, measured and classified in the same way."""

from collections.abc import Callable, Sequence
from typing import Protocol

from graycut.core.arrays import Array
from graycut.objects.candidates import Candidates, Review
from graycut.objects.fields import Field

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
