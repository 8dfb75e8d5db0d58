"""Peak memory on a 4.3 GB Zarr volume with deep chunks, and on a 512 MB Dask array.

Each threshold must equal Otsu's, worked out in fractions from counts that NumPy took while the
pixels were made. Needs 12 GB of disk.
"""

import csv
import os
import shutil
import sys
import tempfile
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import zarr

from graycut.demo import nuclei
from measure import GRAYCUT, duration, print_machine, print_table, run_watched, verdict

SHAPE = 512, 2048, 2048
DASK = """
import dask.array as da, numpy as np
def block(block_id):
    noise = np.random.default_rng(block_id).integers(0, 400, (64, 256, 256), np.uint16)
    noise[:, :80] += np.uint16(300 + 20 * sum(block_id))
    return noise
source = da.map_blocks(block, chunks=((64,) * 4, (256,) * 4, (256,) * 4), meta=np.empty(0, "u2"))
"""


def exact_otsu(counts):
    """The threshold, and the pixels above it."""
    counts = counts.tolist()
    pixels, total = sum(counts), sum(value * count for value, count in enumerate(counts))
    below = weight = 0
    best = Fraction(0), None, None
    for value, count in enumerate(counts):
        below, weight = below + count, weight + value * count
        if count and below < pixels:
            between = Fraction((total * below - weight * pixels) ** 2, below * (pixels - below))
            if between > best[0]:
                best = between, value, pixels - below
    return best[1:]


def write_volume(path, chunks):
    """Nuclei that drift and brighten with depth, so that no slice has the volume's threshold."""
    array = zarr.create_array(path, shape=SHAPE, chunks=chunks, dtype=np.uint16)
    plane, counts = nuclei(*SHAPE[1:]), np.zeros(2**16, np.int64)
    for first in range(0, SHAPE[0], chunks[0]):
        for top in range(0, SHAPE[1], chunks[1]):
            rows, slices = slice(top, top + chunks[1]), range(first, first + chunks[0])
            block = np.stack([np.roll(plane[rows], 3 * z, 1) + np.uint16(z // 2) for z in slices])
            array[first : slices.stop, rows] = block
            for part in block:
                counts += np.bincount(part.ravel(), minlength=2**16)
    return counts


def watched(command):
    """With CPU time for the seconds, which depends little on what else the machine does."""
    before = os.times()
    usage, after = run_watched(command, interval=0.05), os.times()
    return replace(usage, seconds=sum(after[2:4]) - sum(before[2:4]))


def row(source, work, usage, peer):
    memory, goal = f"{usage.peak_bytes / 1e6:.0f} MB", verdict("under 1 GB", usage.peak_bytes < 1e9)
    return (
        source,
        work,
        memory,
        duration(usage.seconds),
        f"{usage.seconds / peer.seconds:.1f}",
        goal,
    )


def python(*lines):
    return watched([sys.executable, "-c", "\n".join(lines)])


def calls(name, opening, counts):
    """Rows for the two functions. Returns the peer, which only reads each chunk once."""
    threshold, above = exact_otsu(counts)
    peer = python(
        opening,
        "from graycut.core.chunks import as_chunked",
        "array = as_chunked(source)",
        "for box in array.blocks(): array.read(box)",
    )
    for function, check in (("threshold", "True"), ("segment", "result.mask[-1].any()")):
        usage = python(
            opening,
            f"import graycut; result = graycut.{function}(source)",
            f"assert (result.thresholds, result.classes[1].count) == (({threshold},), {above})",
            f"assert {check}",
        )
        yield row(name, f"`{function}`", usage, peer)
    return peer


def rows(folder):
    made = {}
    exec(DASK, made)
    blocks = (block.compute().ravel() for block in made["source"].blocks.ravel())
    yield from calls("512 MB Dask", DASK, sum(np.bincount(b, minlength=2**16) for b in blocks))
    path, out = folder / "volume.zarr", folder / "out"
    for chunks in ((64, 256, 256), (512, 64, 64)):
        counts, name = write_volume(path, chunks), f"4.3 GB Zarr, {' × '.join(map(str, chunks))}"
        opening = f"import zarr; source = zarr.open_array({str(path)!r}, mode='r')"
        peer = yield from calls(name, opening, counts)
        command = [*GRAYCUT, "segment", path, "-o", out, "--zarr", "--imagej", "embedded"]
        usage = watched(command)
        with (out / "results.csv").open(encoding="utf-8") as table:
            (result,) = csv.DictReader(table)
        mask = zarr.open_array(out / "volume_mask.ome.zarr/0", mode="r")
        marked = sum(np.count_nonzero(mask[z : z + 16]) for z in range(0, SHAPE[0], 16))
        assert (int(result["threshold_1"]), marked) == exact_otsu(counts)
        yield row(name, "`graycut segment --zarr`", usage, peer)
        shutil.rmtree(path)
        shutil.rmtree(out)


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        heading = (
            "Source, chunks",
            "Work",
            "Peak memory",
            "CPU time",
            "Ratio to reading once",
            "Target",
        )
        print_table(heading, rows(Path(scratch)))
