"""A histogram that puts off sorting its pixels until someone reads its levels."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from graycut._support.threads import share
from graycut.core.arrays import Array
from graycut.core.histogram import Histogram

PIECE = 2**18


class DeferredHistogram(Histogram):
    """Until ``count`` has run it keeps a copy of the pixels, since their owner may change them."""

    __slots__ = ("_count", "pixels")

    def __init__(self, flat: Array, count: Callable[[Array], Histogram]) -> None:
        pixels = np.empty_like(flat)

        def copy(pieces: Iterator[slice]) -> None:
            with np.errstate(invalid="ignore"):
                for piece in pieces:
                    np.add(flat[piece], 0, pixels[piece])  # Adding zero turns -0.0 into 0.0.

        share(copy, len(flat), piece=PIECE)
        self.pixels: Array | None = pixels
        self._count = count

    def __getattr__(self, name: str) -> Any:
        """Python asks here only for a slot that is still empty."""
        if name not in Histogram.__slots__:
            raise AttributeError(name)
        if (pixels := self.pixels) is not None:
            counted = self._count(pixels)
            for slot in Histogram.__slots__:
                setattr(self, slot, getattr(counted, slot))
            self.pixels = None
        return getattr(self, name)

    def occupied(self) -> Histogram:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        arrays = self.counts, self.values, self.means, self.scatter
        return Histogram.trusted, (*arrays, self.non_finite)
