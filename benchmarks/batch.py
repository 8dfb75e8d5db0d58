"""Whole commands, start-up included: one small image, and folders of 1,000 and 10,000 files.

ImageJ's macro needs a display; xvfb-run provides one.
"""

import itertools
import subprocess
import sys
import tempfile
from pathlib import Path

import tifffile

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


def fill(folder, count):
    folder.mkdir()
    images = [nuclei(520, 696, seed) for seed in range(20)]
    for number in range(count):
        tifffile.imwrite(folder / f"{number}.tif", images[number % 20] + number // 20)
    return folder


def call(*command):
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


def main(scratch):
    outputs = (scratch / f"out{number}" for number in itertools.count())
    thousand = fill(scratch / "thousand", 1000)
    (scratch / "loop.ijm").write_text(MACRO)
    java = find_java(find_installation("embedded")).executable

    def command(inputs, *flags):
        return [*GRAYCUT, "segment", inputs, "-o", next(outputs), "--imagej", "embedded", *flags]

    def macro_loop():
        (output := next(outputs)).mkdir()
        call(
            java,
            "-jar",
            maven.fetch_jar(EMBEDDED_IMAGEJ),
            "-port0",
            "-batch",
            scratch / "loop.ijm",
            f"{thousand}/|{output}/",
        )
        assert len(list(output.iterdir())) == 1001

    one = thousand / "0.tif"
    start_up = race(
        lambda: call(*command(one)), lambda: call(sys.executable, "-c", BARE_SCRIPT, one), 9, 1
    )
    many = race(lambda: call(*command(thousand, *LEAN)), macro_loop, 6, 0, flush_disk)
    print_table(
        COMPARISON,
        [
            within(
                "`graycut segment` of one image, all outputs", "a script that opens it", start_up, 2
            ),
            faster("1,000 files of 696 x 520, masks and table", "ImageJ macro loop", many, 1.5),
        ],
    )
    small, large = (
        run_watched(command(folder, *LEAN)) for folder in (thousand, fill(scratch / "more", 10_000))
    )
    time, memory = large.seconds / small.seconds, large.peak_bytes / small.peak_bytes
    print_table(
        ("", "1,000 files", "10,000 files", "Ratio", "Target"),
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


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
