"""Another meaning for the axes along which an image's planes are stored."""

import math
from dataclasses import dataclass

Place = tuple[int, int, int]
"""A frame, a slice and a channel, from zero."""


@dataclass(frozen=True)
class Renaming:
    """Each of the three has an entry for each axis, the slowest first. A letter may recur."""

    lengths: tuple[int, ...]
    read_as: str
    meant: str

    def length(self, letter: str) -> int:
        return math.prod(
            n for n, own in zip(self.lengths, self.meant, strict=True) if own == letter
        )

    def as_read(self, place: Place) -> Place:
        return self._converted(place, self.meant, self.read_as)

    def as_meant(self, place: Place) -> Place:
        return self._converted(place, self.read_as, self.meant)

    def _converted(self, place: Place, old: str, new: str) -> Place:
        rest, found = dict(zip("TZC", place, strict=True)), dict.fromkeys("TZC", 0)
        indices = []
        for letter, length in zip(old[::-1], self.lengths[::-1], strict=True):
            rest[letter], index = divmod(rest[letter], length)
            indices.append(index)
        for letter, length, index in zip(new, self.lengths, indices[::-1], strict=True):
            found[letter] = found[letter] * length + index
        return found["T"], found["Z"], found["C"]
