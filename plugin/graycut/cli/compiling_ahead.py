"""While a first count compiles the kernels of its threshold, a child compiles those of its objects.

The two share nothing but Numba's cache, so the command does without a child that fails.
"""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from graycut._support.compiled import when_compiling
from graycut._support.threads import thread_count
from graycut.batches.running.processes import own_process_group
from graycut.core.images import Scale
from graycut.demo import nuclei
from graycut.objects import cutting, measures, refining
from graycut.objects.layout import Space
from graycut.objects.shapes import Shapes
from graycut.objects.surroundings import Surroundings


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Starts nothing unless this very process has to compile, and has a second core."""
    children: list[subprocess.Popen[bytes]] = []
    command = os.getpid()

    def start() -> None:
        if not children and os.getpid() == command and thread_count() > 1:
            with suppress(OSError):
                children.append(_start_child())

    when_compiling.append(start)
    try:
        yield
    finally:
        when_compiling.remove(start)
        for child in children:
            child.kill()
            child.communicate()


def _start_child() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"GRAYCUT_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        **own_process_group(sys.platform),
    )


def compile_for_objects() -> None:
    """For 16-bit pixels. Few of these kernels depend on the type, and the command does those."""
    pixels = nuclei(200, 200)
    is_ground = pixels < pixels.mean()
    shapes = Shapes.of_labels(~is_ground * (1 + np.arange(200, dtype=np.int32) // 100))
    space = Space((1, 200, 200), (1.0, 1.0, 1.0), is_volume=False)
    around = Surroundings(space, lambda z: pixels, lambda z: is_ground, sign=1)
    cutting.cut(shapes, around, 8.0)
    refining.trimmed(shapes, around, 8.0)
    # The command has nearly caught up by now, so go against its order.
    measures.measure_intensities(shapes, shapes.values(around.plane))
    measures.measure_in_plane(shapes, Scale(), 200)
    for dtype in (np.int32, np.uint16):
        shapes.paint(np.zeros(pixels.shape, dtype), 0, 1)


def _end_with_the_command() -> None:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_command, daemon=True).start()
    compile_for_objects()
