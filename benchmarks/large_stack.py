"""Memory and time of the command on stacks of 0.4 to 4 GB, and an output past 4 GB.

Needs 15 GB of disk.
"""

import shutil
import tempfile
from itertools import repeat
from pathlib import Path

import numpy as np

import graycut
from graycut.core.images import ImageInfo
from graycut.demo import nuclei
from graycut.imagej.buffers import to_numpy
from graycut.imagej.setup.runtime import java
from graycut.output.tiffs import write_tiff
from measure import GRAYCUT, duration, print_machine, print_table, run_watched, verdict

DEEP = nuclei(2048, 2048)


def segment(folder, plane, slices):
    shutil.rmtree(folder / "out", ignore_errors=True)
    info = ImageInfo(name="stack", dtype=plane.dtype, height=2048, width=2048, slices=slices)
    write_tiff(folder / "stack.tif", info, repeat(plane, slices), plane.dtype)
    return run_watched(
        [*GRAYCUT, "segment", folder / "stack.tif", "-o", folder / "out", "--imagej", "embedded"]
    )


def rows(folder):
    first = None
    for plane, slices in (
        (DEEP, 48),
        (DEEP, 144),
        (DEEP, 480),
        ((DEEP >> 4).astype(np.uint8), 1050),
    ):
        usage, size = segment(folder, plane, slices), plane.nbytes * slices / 1e9
        first = first or usage.seconds / size
        in_step = usage.seconds / size / first
        goals = verdict("under 1 GB", usage.peak_bytes < 1e9), verdict("in step", in_step < 1.25)
        memory = f"{usage.peak_bytes / 1e6:.0f} MB"
        yield (
            f"{size:.1f} GB, {8 * plane.itemsize}-bit",
            duration(usage.seconds),
            f"{in_step:.2f}",
            memory,
            "; ".join(goals),
        )
    graycut.connect("embedded", headless=True)
    stack = (
        java("ij.plugin.FileInfoVirtualStack")
        .openVirtual(str(folder / "out/stack_mask.tif"))
        .getStack()
    )
    last = to_numpy(stack.getProcessor(slices).getPixels())
    assert np.array_equal(last, 255 * graycut.segment(plane).labels.ravel())


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        print_table(
            ("Stack", "Time", "Time per GB, relative to the first row", "Peak memory", "Target"),
            rows(Path(scratch)),
        )
    print("The last mask, of 4.4 GB, reopens in ImageJ with its last plane intact.")
