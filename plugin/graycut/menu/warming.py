"""Does slow first-time work before the user waits for it."""

import functools
import os
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np

from graycut._support.pipes import take_standard_streams
from graycut.core.arrays import Array
from graycut.demo import crowded_cells, nuclei
from graycut.errors import GraycutError
from graycut.registry import all_methods
from graycut.segmentation.api import count, segment

_TYPES = ("uint16", "uint8", "float32")


def compile_kernels(progress: Callable[[int, int], None]) -> None:
    """Run what the menu offers on small images, so that Numba's cache holds the compiled code."""
    steps = [functools.partial(step, dtype) for dtype in _TYPES for step in _STEPS]
    with warnings.catch_warnings(action="ignore"):
        for done, step in enumerate(steps):
            progress(done, len(steps))
            step()
    progress(len(steps), len(steps))


def _as(pixels: Array, dtype: str) -> Array:
    top = 255 if dtype == "uint8" else 4000
    return np.asarray(pixels * (top / pixels.max())).astype(dtype)


def _threshold(dtype: str) -> None:
    # Small planes and short histograms are left to NumPy, so this one is just large enough.
    pixels = _as(nuclei(1100, 1000), dtype)
    for classes in (2, 3, 5, "auto"):
        segment(pixels, "otsu", classes).rows  # noqa: B018


def _try_methods(dtype: str) -> None:
    pixels = _as(nuclei(200, 200), dtype)
    for name in all_methods():
        if not name.startswith("imagej:"):
            for classes in (2, 3):
                with suppress(GraycutError):  # Not every method makes three classes.
                    segment(pixels, name, classes).labels  # noqa: B018


def _filter(dtype: str) -> None:
    pixels = _as(nuclei(200, 200), dtype)
    segment(pixels, smooth=1)  # Alone, the blur reads the raw type.
    for flatten in (5, 60):
        segment(pixels, smooth=1, flatten=flatten, objects=True)


def _count(dtype: str) -> None:
    cells = _as(crowded_cells().pixels, dtype)
    count(cells, axes="CYX", channels=1, positive=2).object_labels  # noqa: B018
    count(np.stack([cells[0, :150, :150]] * 4), axes="ZYX").object_labels  # noqa: B018


_STEPS = (_threshold, _try_methods, _filter, _count)


def _compile_beside_fiji(done: Path) -> None:
    """Give way to all other work, and end with Fiji. Its next start goes on from there."""
    incoming, _ = take_standard_streams()

    def end_with_fiji() -> None:
        os.read(incoming.fileno(), 1)
        os._exit(0)

    if sys.platform == "win32":
        import ctypes

        this_process, idle = ctypes.c_void_p(-1), 0x40
        ctypes.windll.kernel32.SetPriorityClass(this_process, idle)
    else:
        os.nice(19)
    threading.Thread(target=end_with_fiji, daemon=True).start()
    compile_kernels(lambda done, total: None)
    done.touch()


if __name__ == "__main__":
    _compile_beside_fiji(Path(sys.argv[1]))
