"""The first count after pip, with nothing compiled, and the first click in Fiji to a preview.

The click is timed from outside, by watching the screen, so run this under
`xvfb-run -s "-screen 0 1400x950x24"`. Name the rows to run, or none for both: pip, click.
"""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import tifffile
from PIL import ImageGrab

import graycut
from graycut.demo import nuclei
from graycut.imagej.setup.installations import find_installation
from graycut.menu.launching import java_command
from measure import COMPARISON, GRAYCUT, print_machine, print_table, within
from menu import PAUSE, installed_copy

ROUNDS = 3
# A macro, since a script would load its language before the click. A menu calls doCommand too.
MACRO = """
open("{work}/nuclei.tif");
setLocation(0, 300);
File.saveString("", "{work}/ready");
while (!File.exists("{work}/click")) wait(10);
doCommand("Count Objects");
"""
WITHIN_THE_IMAGE = 50, 420, 450, 750


def count(work):
    """Wall and CPU seconds of the whole command."""
    command = [*GRAYCUT, "count", work / "nuclei.tif", "-o", work / "out", "--overwrite"]
    before, started = os.times(), time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started, sum(os.times()[2:4]) - sum(before[2:4])


def wait_until(is_so, fiji):
    deadline = time.monotonic() + 90
    while not is_so():
        if fiji.poll() is not None or time.monotonic() > deadline:
            raise SystemExit("Fiji showed no preview.")
        time.sleep(0.05)


def shows_colour():
    """The image is grey, and the preview is not."""
    return (np.ptp(np.asarray(ImageGrab.grab(WITHIN_THE_IMAGE)), axis=2) > 60).sum() > 200


def cpu_seconds(process):
    return sum(sum(each.cpu_times()[:2]) for each in [process, *process.children(True)])


def click(installation, work):
    """Wall and CPU seconds, in a Fiji that has just started."""
    for name in ("ready", "click"):
        (work / name).unlink(missing_ok=True)
    (work / "click.ijm").write_text(MACRO.format(work=work.as_posix()))
    properties = {"user.home": str(work), "imagej.updater.disableAutocheck": "true"}
    # Fiji looks there for one that is running, and would hand the macro to it.
    properties["java.io.tmpdir"] = tempfile.mkdtemp(dir=work)
    command = java_command(installation, properties)
    command = [word for word in command if not word.startswith("-Dgraycut.library")]
    command += ["-port0", "-macro", str(work / "click.ijm")]
    fiji = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        wait_until((work / "ready").exists, fiji)
        time.sleep(PAUSE)
        assert not shows_colour()
        before, started = cpu_seconds(fiji), time.perf_counter()
        (work / "click").touch()
        wait_until(shows_colour, fiji)
        return time.perf_counter() - started, cpu_seconds(fiji) - before
    finally:
        fiji.kill()
        fiji.wait()


def medians(pairs):
    return tuple(map(statistics.median, zip(*pairs, strict=True)))


def row(name, peer, ours, theirs, target):
    cpu = f"{ours[1]:.1f} s against {theirs[1]:.1f} s"
    return *within(name, peer, (ours[0], theirs[0]), target), cpu, f"{psutil.getloadavg()[0]:.1f}"


def rows(work, names):
    tifffile.imwrite(work / "nuclei.tif", nuclei())
    if "pip" in names:
        os.environ["NUMBA_CACHE_DIR"] = str(work / "compiled")
    first = count(work)
    if "pip" in names:
        later = medians(count(work) for _ in range(ROUNDS))
        yield row("The first count, with nothing compiled", "a later one", first, later, 4)
    if "click" in names:
        if (found := find_installation()).kind != "fiji":
            raise SystemExit("No Fiji was found; set FIJI_HOME.")
        installation = installed_copy(found, work)
        click(installation, work)  # Compiles what only the preview needs.
        clicks, counts = zip(
            *((click(installation, work), count(work)) for _ in range(ROUNDS)), strict=True
        )
        name = "The first click in Fiji, to a preview"
        yield row(name, "graycut count", medians(clicks), medians(counts), 1.5)


if __name__ == "__main__":
    compileall.compile_dir(Path(graycut.__file__).parent, quiet=1)  # As pip does when it installs.
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        heading = *COMPARISON, "CPU time", "Load"
        print_table(heading, rows(Path(folder), sys.argv[1:] or ("pip", "click")))
