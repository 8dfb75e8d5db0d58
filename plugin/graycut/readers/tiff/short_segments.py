"""Finds the strips and tiles that hold too few pixels, which newer tifffiles pad with zeros.

Measuring them takes a second decompression, so it waits for tifffile to log a complaint.
"""

import logging
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

_REVERSED_BITS = 2


class _Complaints(logging.Filter):
    """Counts tifffile's errors in all threads, since it decodes in threads of its own."""

    def __init__(self) -> None:
        super().__init__()
        self.count = self._listeners = 0
        self._lock = threading.Lock()

    def filter(self, record: logging.LogRecord) -> bool:
        with self._lock:
            self.count += record.levelno >= logging.ERROR
            # The damage is about to be reported in one sentence.
            return not (self._listeners and record.funcName == "reshape")

    @contextmanager
    def listening(self, log: logging.Logger) -> Iterator[None]:
        with self._lock:
            self._listeners += 1
            if log.filters[:1] != [self]:  # An earlier filter could hide a record.
                log.filters = [self, *(other for other in log.filters if other is not self)]
        try:
            yield
        finally:
            with self._lock:
                self._listeners -= 1


_complaints = _Complaints()


@contextmanager
def noticing_complaints() -> Iterator[Callable[[], bool]]:
    """Yields what tells whether tifffile may have padded a segment since."""
    log, before = logging.getLogger("tifffile"), _complaints.count
    with _complaints.listening(log):
        yield lambda: _complaints.count > before or not log.isEnabledFor(logging.ERROR)


def is_short(key: Any, index: int, content: bytes | None) -> bool:
    """An empty segment is not short: the file leaves it out on purpose."""
    import imagecodecs
    import tifffile

    if not content or key.compression in tifffile.TIFF.IMAGE_COMPRESSIONS:
        return False
    if key.fillorder == _REVERSED_BITS:
        content = bytes(imagecodecs.bitorder_decode(content))
    _, (_, *corner, _), (*whole, samples) = key.decode(None, index)
    within = np.minimum(whole, np.subtract(key.shaped[1:4], corner)).tolist()
    pixel_bits = int(np.broadcast_to(key.bitspersample, samples).sum())

    def size(depth: int, height: int, width: int) -> int:
        return depth * height * -(-width * pixel_bits // 8)

    room = math.prod(whole) * samples * key.dtype.itemsize
    found = len(tifffile.TIFF.DECOMPRESSORS[key.compression](content, out=room))
    # Some programs store only the part of a tile that lies within the image.
    return found < size(*whole) and found not in (
        size(*within),
        size(within[0], within[1], whole[2]),
    )
