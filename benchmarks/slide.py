"""Memory and time of the command on tiled RGB slides, checked against a histogram counted apart.

Name the rows to run, or none for all: segment, count.
Needs 3 GB of disk, and Linux or macOS.
"""

import argparse
import csv
import math
import os
import subprocess
import sys
import tempfile
from collections import Counter
from fractions import Fraction
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile
from scipy.ndimage import gaussian_filter

from measure import GRAYCUT, duration, print_machine, print_table, verdict

TILE, KINDS = 256, 7
TISSUE = 3, 5
"""The range of kinds with separate nuclei. Among bare tiles, the crowded ones would be the objects."""


def encoded_tiles():
    """JPEG tiles, from bare glass to dense blue nuclei and brown stain."""
    rng = np.random.default_rng(0)
    for kind in range(KINDS):
        blobs = gaussian_filter(rng.normal(size=(2, TILE, TILE)), (0, 5, 5))
        blue, brown = (blobs / blobs.std() - 4 + 0.6 * kind).clip(0, 1)[..., None]
        density = blue * [0.65, 0.70, 0.29] + brown * [0.27, 0.57, 0.78]
        light = 240 * 10**-density + rng.normal(0, 2, density.shape)
        yield imagecodecs.jpeg8_encode(light.clip(0, 255).astype(np.uint8), level=70)


def write_slide(path, side, among=(0, KINDS)):
    """Returns the histogram of its grey values, from the few distinct tiles alone."""
    tiles, across = list(encoded_tiles()), math.ceil(side / TILE)
    kinds = np.random.default_rng(1).integers(*among, (across, across))
    tifffile.imwrite(
        path,
        (tiles[kind] for kind in kinds.flat),
        shape=(side, side, 3),
        dtype=np.uint8,
        tile=(TILE, TILE),
        compression="jpeg",
        photometric="ycbcr",
        subsampling=(2, 2),
        description=f"Aperio Image Library\n{side}x{side}|MPP = 0.25",
        metadata=None,
    )
    uses = Counter(
        (kind, min(TILE, side - TILE * y), min(TILE, side - TILE * x))
        for (y, x), kind in np.ndenumerate(kinds)
    )
    counts = np.zeros(256, np.int64)
    for (kind, height, width), times in uses.items():
        grey = np.rint(imagecodecs.jpeg8_decode(tiles[kind])[:height, :width].mean(-1))
        counts += times * np.bincount(grey.astype(int).ravel(), minlength=256)
    return counts.tolist()


def exact_otsu(counts):
    total, mass = sum(counts), sum(value * count for value, count in enumerate(counts))

    def between(threshold):
        low = sum(counts[: threshold + 1])
        low_mass = sum(value * count for value, count in enumerate(counts[: threshold + 1]))
        return Fraction((low_mass * total - mass * low) ** 2, low * (total - low) or 1)

    return max(range(255), key=between)


def run(verb, *arguments):
    """The CPU seconds, and the kernel's own record of the peak, which misses no short spike."""
    command = [*GRAYCUT, verb, *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"This failed: {command}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (
        1024 if sys.platform == "linux" else 1
    )


def foreground_of(path):
    """In small parts, since Linux starts a child's peak memory at this process's."""
    with tifffile.TiffFile(path) as tiff:
        page = tiff.pages[0]
        if page.is_tiled:
            parts = (pixels for pixels, _, _ in page.segments(buffersize=2**20))
        else:
            tiff.filehandle.seek(page.dataoffsets[0])
            parts = (tiff.filehandle.read_array("u1", page.shape[1]) for _ in range(page.shape[0]))
        return sum(int(np.count_nonzero(pixels)) for pixels in parts)


def measure(folder, side, imagej, stain=None):
    slide, out = folder / "slide.svs", folder / f"{side}-{Path(imagej).name}-{stain}"
    counts = write_slide(slide, side)
    options = ("--stain", stain) if stain else ("--background", "light")
    seconds, peak = run("segment", slide, "-o", out, "--imagej", imagej, *options)
    with (out / "results.csv").open(encoding="utf-8") as stream:
        (row,) = csv.DictReader(stream)
    expected = int(row["class_1_count"])
    if not stain:
        threshold = exact_otsu(counts)
        assert float(row["threshold_1"]) == threshold
        expected = sum(counts[: threshold + 1])
    assert foreground_of(out / "slide_mask.tif") == expected
    return (
        f"{side:,}², {stain or 'grey'}",
        "embedded" if imagej == "embedded" else "Fiji",
        duration(seconds),
        f"{peak / 1e6:.0f} MB",
        f"{(out / 'slide_mask.tif').stat().st_size / 1e6:.0f} MB",
        verdict("under 1 GB", peak < 1e9),
    )


def segment(folder):
    cases = [(40_000, "embedded"), (23_000, "embedded"), (40_000, "embedded", "dab")]
    if fiji := os.environ.get("FIJI_HOME"):
        cases.insert(1, (40_000, fiji))
    print_table(
        ("Slide", "ImageJ", "CPU time", "Peak memory", "Mask file", "Target"),
        (measure(folder, *case) for case in cases),
    )


def count(folder, side):
    slide, out = folder / "slide.svs", folder / "counted"
    options = "--imagej", "embedded", "--background", "light"
    write_slide(slide, 2000, TISSUE)
    run("count", slide, "-o", folder / "compiled", *options)  # Numba compiles once a machine.
    write_slide(slide, side, TISSUE)
    seconds, peak = run("count", slide, "-o", out, *options)
    with (out / "results.csv").open(encoding="utf-8") as stream:
        (row,) = csv.DictReader(stream)
    with (out / "objects.csv").open(encoding="utf-8") as stream:
        objects = sum(1 for _ in csv.DictReader(stream))
    assert objects == int(row["objects"]) > 0
    cells = f"{side:,}², grey", f"{objects:,}", duration(seconds), f"{peak / 1e9:.2f} GB"
    print_table(
        ("`count` on a slide", "Objects", "CPU time", "Peak memory", "Target"),
        [(*cells, verdict("under 1.5 GB", peak < 1.5e9))],
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*")
    parser.add_argument("--side", type=int, default=20_000, help="of the slide that is counted")
    asked = parser.parse_args()
    rows = {"segment": segment, "count": lambda folder: count(folder, asked.side)}
    if unknown := set(asked.rows) - set(rows):
        parser.error(f"there is no row {unknown.pop()}; choose from {', '.join(rows)}")
    print_machine()
    for name in asked.rows or rows:
        with tempfile.TemporaryDirectory() as scratch:
            rows[name](Path(scratch))


if __name__ == "__main__":
    main()
