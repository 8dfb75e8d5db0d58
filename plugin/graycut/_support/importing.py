"""Shortens the start of a process that is graycut's own, and holds no user's script."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quick_imports() -> Iterator[None]:
    """Modules live as long as the process, so searching them for garbage is time lost."""
    # Or the threads of NumPy's BLAS would spin at its import, with nothing to do.
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
