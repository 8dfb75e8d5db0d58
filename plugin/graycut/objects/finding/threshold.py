"""Objects from a threshold's foreground: connected, and then split where they touch."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from graycut.core.arrays import Array
from graycut.objects.checking.counts import review
from graycut.objects.connecting import connect
from graycut.objects.fields import Field
from graycut.objects.finding.protocol import Candidates, Limit, Review
from graycut.objects.finding.shaping import Foreground, Shaping


@dataclass(frozen=True)
class ThresholdFinder:
    foreground: Foreground
    sign: Callable[[Field], int]
    """As in ``Surroundings``."""
    shaping: Shaping
    columns = ()

    def find(self, fields: Sequence[Field], limit: Limit) -> list[Candidates]:
        clumps = []
        for field in fields:
            mask = functools.partial(self.foreground, field)
            fill = field.inside if self.shaping.fill_holes else None
            shapes = connect(mask, field.slices, fill, spare_ground=self.shaping.needs_size)
            clumps.append(Candidates(field, shapes))
            limit(len(clumps[-1].shapes))
        return self.shaping.shaped(clumps, self.foreground, self.sign(fields[0]), limit)

    def review(self, found: Sequence[Candidates], kept: Sequence[Array]) -> Review | None:
        return review(found, kept, self.sign(found[0].field), self.shaping.split)

    def warnings(self) -> Sequence[str]:
        return ()
