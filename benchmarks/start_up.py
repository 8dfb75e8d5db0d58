"""One small TIFF in a new process, with a Fiji installed and on the embedded ImageJ."""

import compileall
import functools
import subprocess
import sys
import tempfile
from pathlib import Path

import tifffile

import graycut
from graycut.demo import nuclei
from graycut.imagej.setup.installations import find_installation
from measure import COMPARISON, GRAYCUT, faster, print_machine, print_table, race

SCRIPT = """
import sys, graycut
connection = graycut.connect(sys.argv[1], headless=True)
if sys.argv[3:]:
    assert connection.gateway
assert graycut.segment(sys.argv[2]).mask.any()
"""


def process(*command):
    return functools.partial(subprocess.run, command, check=True, capture_output=True)


def rows(fiji, work):
    image = work / "nuclei.tif"
    tifffile.imwrite(image, nuclei())

    def command(imagej):
        options = ["-o", work / "out", "--overwrite", "--imagej", imagej]
        return process(*GRAYCUT, "segment", image, *options)

    def script(imagej, *more):
        return process(sys.executable, "-c", SCRIPT, imagej, image, *more)

    embedded = "the same on the embedded ImageJ"
    times = race(command(fiji), command("embedded"), rounds=6, warm_up=0)
    yield faster("One TIFF from the command line, with a Fiji", embedded, times, 0.7)
    in_python = "One TIFF from Python, with a Fiji"
    yield faster(in_python, embedded, race(script(fiji), script("embedded"), 3, warm_up=0))
    times = race(script(fiji), script(fiji, "gateway"), 3, warm_up=0)
    yield faster(in_python, "the same with PyImageJ's gateway", times)


if __name__ == "__main__":
    if (found := find_installation()).kind != "fiji":
        raise SystemExit("No Fiji was found; set FIJI_HOME.")
    compileall.compile_dir(Path(graycut.__file__).parent, quiet=1)  # As pip does when it installs.
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        print_table(COMPARISON, rows(found.location, Path(folder)))
