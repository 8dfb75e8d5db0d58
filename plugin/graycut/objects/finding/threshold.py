"""Objects from a threshold's foreground: connected, and then split where they touch."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from graycut.core.arrays import Array
from graycut.objects.candidates import Candidates, Review
from graycut.objects.checking.counts import review
from graycut.objects.connecting import connect
from graycut.objects.fields import Field
from graycut.objects.finding.protocol import Limit
from graycut.objects.finding.shaping import Foreground, Shaping
from graycut.objects.sizes import Size


@dataclass(frozen=True)
class ThresholdFinder:
    foreground: Foreground
    sign: Callable[[Field], int]
    """As in ``Surroundings``."""
    shaping: Shaping
    known_size: Callable[[Field], Size | None] = lambda field: None
    """That of the typical object, where a field is too small a part of the image to tell."""
    columns = ()

    def find(self, fields: Sequence[Field], limit: Limit) -> list[Candidates]:
        clumps, first = self._connected(fields, limit), fields[0]
        size = self.known_size(first)
        return self.shaping.shaped(clumps, self.foreground, self.sign(first), limit, size)

    def typical(self, fields: Sequence[Field]) -> Size | None:
        clumps = self._connected(fields, lambda more: None)
        return self.shaping.typical(clumps, self.foreground, self.sign(fields[0]))

    def _connected(self, fields: Sequence[Field], limit: Limit) -> list[Candidates]:
        clumps = []
        for field in fields:
            mask = functools.partial(self.foreground, field)
            fill = field.inside if self.shaping.fill_holes else None
            shapes = connect(mask, field.slices, fill, spare_ground=self.shaping.needs_size)
            clumps.append(Candidates(field, shapes))
            limit(len(shapes))
        return clumps

    def review(self, found: Sequence[Candidates], kept: Sequence[Array]) -> Review | None:
        return review(found, kept, self.sign(found[0].field), self.shaping.split)

    def warnings(self) -> Sequence[str]:
        return ()
