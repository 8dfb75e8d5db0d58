"""Whole commands, start-up included: one small image, and folders of 1,000 and 10,000 files.

Name the rows to run, or none for all: one, masks, default, count, scaling.
ImageJ's macro needs a display; xvfb-run provides one.
"""

import argparse
import compileall
import csv
import functools
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile

import graycut
from graycut.demo import nuclei
from graycut.imagej.setup import maven
from graycut.imagej.setup.installations import EMBEDDED_IMAGEJ, find_installation
from graycut.imagej.setup.java_home import find_java
from measure import (
    COMPARISON,
    GRAYCUT,
    duration,
    faster,
    flush_disk,
    print_machine,
    print_table,
    race,
    run_watched,
    seconds,
    verdict,
    within,
)

LEAN = ("--no-plot", "--no-counts", "--no-report")

BARE_SCRIPT = f"""
import sys, scyjava
scyjava.config.set_java_constraints(fetch="auto")
scyjava.config.endpoints.append("{EMBEDDED_IMAGEJ}")
scyjava.config.enable_headless_mode()
assert scyjava.jimport("ij.IJ").openImage(sys.argv[1]).getWidth()
"""

MACRO = """
folders = split(getArgument(), "|");
names = getFileList(folders[0]);
setBatchMode(true);
for (i = 0; i < names.length; i++) {
    open(folders[0] + names[i]);
    setAutoThreshold("Otsu dark");
    getThreshold(lower, upper);
    run("Convert to Mask");
    saveAs("Tiff", folders[1] + names[i]);
    setResult("image", i, names[i]);
    setResult("threshold", i, lower);
    close();
}
saveAs("Results", folders[1] + "results.csv");
"""

# It measures about what graycut's table has, with the intensities taken from the raw image.
COUNTING_MACRO = """
folders = split(getArgument(), "|");
names = getFileList(folders[0]);
setBatchMode(true);
for (i = 0; i < names.length; i++) {
    open(folders[0] + names[i]);
    run("Duplicate...", "title=mask");
    run("Gaussian Blur...", "sigma=2");
    setAutoThreshold("Otsu dark");
    run("Convert to Mask");
    run("Watershed");
    run("Set Measurements...", "area mean standard min centroid perimeter fit shape feret's "
        + "integrated median display redirect=" + names[i]);
    run("Analyze Particles...", "size=10-Infinity");
    saveAs("Tiff", folders[1] + names[i]);
    close("*");
}
saveAs("Results", folders[1] + "results.csv");
"""


def fill(folder, count):
    folder.mkdir()
    images = [nuclei(520, 696, seed) for seed in range(20)]
    for number in range(count):
        tifffile.imwrite(folder / f"{number}.tif", images[number % 20] + number // 20)
    return folder


def call(*command):
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


def table(path):
    with path.open(encoding="utf-8", newline="") as text:
        return list(csv.DictReader(text))


class Workspace:
    """One folder of inputs, and the latest outputs of each side."""

    def __init__(self, scratch, files):
        self.scratch, self.files = scratch, files
        self.inputs = fill(scratch / "inputs", files)
        self.ours, self.theirs = scratch / "ours", scratch / "theirs"

    def command(self, verb, inputs, *flags):
        return [*GRAYCUT, verb, inputs, "-o", self.ours, "--imagej", "embedded", *flags]

    def race(self, verb, flags, macro, rounds):
        """The median time of each side. They take turns, each into an empty folder."""
        (script := self.scratch / "loop.ijm").write_text(macro)
        java = find_java(find_installation("embedded")).executable
        peer = [java, "-jar", maven.fetch_jar(EMBEDDED_IMAGEJ), "-port0", "-batch", script]
        sides = {
            self.ours: self.command(verb, self.inputs, *flags),
            self.theirs: [*peer, f"{self.inputs}/|{self.theirs}/"],
        }
        empty(self.ours)
        call(*self.command(verb, self.inputs / "0.tif", *flags))  # Numba compiles once a machine.
        times = {output: [] for output in sides}
        for _ in range(rounds):
            for output, command in sides.items():
                empty(output)
                times[output].append(seconds(functools.partial(call, *command), flush_disk))
        return tuple(map(np.median, times.values()))

    def check(self, *endings):
        """Each side wrote every file, and their masks mostly agree."""
        rows = table(self.ours / "results.csv")
        assert len(rows) == self.files and not any(row["error"] for row in rows)
        for ending in ("_mask.tif", *endings):
            assert len(list(self.ours.glob(f"**/*{ending}"))) == self.files, ending
        assert len(list(self.theirs.glob("*.tif"))) == self.files
        for number in (0, self.files - 1):
            ours = tifffile.imread(self.ours / f"{number}_mask.tif") > 0
            theirs = tifffile.imread(self.theirs / f"{number}.tif") > 0
            assert (ours & theirs).sum() > 0.8 * (ours | theirs).sum()

    def check_pictures(self):
        assert len(list((self.ours / "report_files").iterdir())) == self.files
        assert (self.ours / "report.html").is_file()


def empty(folder):
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()


def one(workspace, rounds):
    image = workspace.inputs / "0.tif"
    times = race(
        lambda: call(*workspace.command("segment", image)),
        lambda: call(sys.executable, "-c", BARE_SCRIPT, image),
        2 * rounds,
        0,
        lambda: empty(workspace.ours),
    )
    return within("`graycut segment` of one image, all outputs", "a script that opens it", times, 2)


def masks(workspace, rounds):
    times = workspace.race("segment", LEAN, MACRO, rounds)
    workspace.check()
    assert len(table(workspace.theirs / "results.csv")) == workspace.files
    work = f"{workspace.files:,} files of 696 x 520, masks and table"
    return faster(work, "ImageJ macro loop", times, 1.2)


def default(workspace, rounds):
    times = workspace.race("segment", (), MACRO, rounds)
    workspace.check("_histogram.png", "_histogram.csv")
    workspace.check_pictures()
    work = f"{workspace.files:,} files, with plots, counts and the report"
    return faster(work, "the same loop, without those", times, 0.6)


def count(workspace, rounds):
    times = workspace.race("count", (), COUNTING_MACRO, rounds)
    workspace.check("_objects.csv", "_objects.tif", "_RoiSet.zip", "_histogram.png")
    workspace.check_pictures()
    ours, theirs = table(workspace.ours / "objects.csv"), table(workspace.theirs / "results.csv")
    assert 0.9 < len(ours) / len(theirs) < 1.1, (len(ours), len(theirs))
    assert float(theirs[0]["StdDev"]) > 0  # The mask would give none.
    work = f"`graycut count` of {workspace.files:,} files, all outputs"
    return faster(work, "macro with blur, Watershed and Analyze Particles", times, 1.2)


RACES = {row.__name__: row for row in (one, masks, default, count)}


def scaling(workspace):
    def usage(folder):
        empty(workspace.ours)
        return run_watched(workspace.command("segment", folder, *LEAN))

    small, large = (
        usage(workspace.inputs),
        usage(fill(workspace.scratch / "more", 10 * workspace.files)),
    )
    time, memory = large.seconds / small.seconds, large.peak_bytes / small.peak_bytes
    print_table(
        ("", f"{workspace.files:,} files", f"{10 * workspace.files:,} files", "Ratio", "Target"),
        [
            (
                "Time",
                duration(small.seconds),
                duration(large.seconds),
                f"{time:.1f}x",
                verdict("linear", time < 11),
            ),
            (
                "Peak memory, all processes",
                *(f"{u.peak_bytes / 1e6:.0f} MB" for u in (small, large)),
                f"{memory:.2f}x",
                verdict("flat", memory < 1.15),
            ),
        ],
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*")
    parser.add_argument("--files", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=5)
    asked, known = parser.parse_args(), [*RACES, "scaling"]
    if unknown := set(asked.rows) - set(known):
        parser.error(f"there is no row {unknown.pop()}; choose from {', '.join(known)}")
    names = asked.rows or known
    compileall.compile_dir(Path(graycut.__file__).parent, quiet=2)  # As pip does on installing.
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        workspace = Workspace(Path(folder), asked.files)
        if races := [RACES[name] for name in names if name in RACES]:
            print_table(COMPARISON, (row(workspace, asked.rounds) for row in races))
        if "scaling" in names:
            scaling(workspace)


if __name__ == "__main__":
    main()
