"""Splits work that releases the GIL over one shared thread pool.

Numba's own parallel layer is not used: it aborts when callers run it from several threads.
"""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

R = TypeVar("R")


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
    others = [_pool().submit(work, edges[part], edges[part + 1]) for part in range(1, parts)]
    return [work(0, edges[1]), *(future.result() for future in others)]


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(core_count(), thread_name_prefix="graycut")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # A child inherits no threads.
