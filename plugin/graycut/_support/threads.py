"""Splits work that releases the GIL over one shared set of threads.

Numba's own parallel layer is not used: it aborts when callers run it from several threads.
"""

import functools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

R = TypeVar("R")
T = TypeVar("T")


def core_count() -> int:
    """The cores this process may use, which on a cluster node is fewer than the machine has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    """``GRAYCUT_THREADS`` if it is set, else one thread a core."""
    limit = os.environ.get("GRAYCUT_THREADS", "")
    return max(1, int(limit)) if limit.isdecimal() else core_count()


def split(work: Callable[[int, int], R], length: int, *, grain: int = 1) -> list[R]:
    """Call ``work(start, stop)`` on parts of ``range(length)``, none shorter than ``grain``.

    The results come back in order. ``work`` must not call ``split`` itself.
    """
    parts = min(thread_count(), length // grain) if length >= 2 * grain else 1
    if parts == 1:
        return [work(0, length)]
    edges = [length * part // parts for part in range(parts + 1)]
    others = [_executor().submit(work, edges[part], edges[part + 1]) for part in range(1, parts)]
    return [work(0, edges[1]), *(future.result() for future in others)]


def share(work: Callable[[Iterator[slice]], R], length: int, *, piece: int) -> list[R]:
    """Call ``work(pieces)`` on each thread; between them they draw every piece of the length once.

    For work of a few milliseconds: a thread that wakes late then just gets fewer pieces.
    """
    # A list's iterator, unlike a generator, may be drawn from by several threads.
    pieces = iter([slice(start, min(start + piece, length)) for start in range(0, length, piece)])
    helpers = min(thread_count(), length // piece) - 1 if length >= 2 * piece else 0
    others = [_executor().submit(work, pieces) for _ in range(helpers)]
    return [work(pieces), *(future.result() for future in others if not future.cancel())]


def each(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """``work`` on each item, in order. It may itself call ``share`` or ``each``."""

    def take(pieces: Iterator[slice]) -> list[tuple[int, R]]:
        return [(piece.start, work(items[piece.start])) for piece in pieces]

    done = dict(pair for part in share(take, len(items), piece=1) for pair in part)
    return [done[index] for index in range(len(items))]


@functools.cache
def _executor() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(core_count(), thread_name_prefix="graycut")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_executor.cache_clear)  # A child inherits no threads.
