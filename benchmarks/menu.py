"""The first dialog after a restart, then the warm command on a 2048² 16-bit image. Needs a display."""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import tifffile

from graycut.demo import nuclei
from graycut.imagej.setup.installations import find_installation
from graycut.menu.installing import install
from graycut.menu.launching import java_command
from measure import COMPARISON, GRAYCUT, median_seconds, print_machine, print_table, within

HERE = Path(__file__).resolve().parent
SCRIPT = HERE / "jython" / "menu_times.py"
PAUSE = 3
"""The seconds between ImageJ's start and the first click."""


def times_in(installation, work):
    properties = {
        "graycut.tests": str(HERE.parent / "tests" / "menu" / "jython"),
        "graycut.work": str(work),
        "graycut.pause": str(PAUSE),
        "user.home": str(work),  # The user's own preferences stay as they are.
        "imagej.updater.disableAutocheck": "true",
    }
    command = java_command(installation, properties)
    if installation.kind == "fiji":  # It runs what was installed, as when a user starts Fiji.
        command = [word for word in command if not word.startswith("-Dgraycut.library")]
    script = ["-port0", "--run", SCRIPT] if installation.kind == "fiji" else ["-B", SCRIPT]
    subprocess.run([*command, *script], check=True)
    return json.loads((work / "times.json").read_text())


def installed_copy(fiji, work):
    for name in ("jars", "plugins"):
        shutil.copytree(Path(fiji.location, name), work / "Fiji" / name)
    install(work / "Fiji")
    return find_installation(work / "Fiji")


def rows(work):
    tifffile.imwrite(work / "nuclei.tif", nuclei(2048, 2048))
    tifffile.imwrite(work / "small.tif", nuclei())
    segment = [*GRAYCUT, "segment", work / "small.tif", "--imagej", "embedded"]
    segment += ["-o", work / "out", "--overwrite"]

    def first_dialog(name, times):
        whole = median_seconds(lambda: subprocess.run(segment, check=True, capture_output=True), 3)
        return within(name, "graycut segment", (times["first_dialog"], whole), 1.5)

    for installation in dict.fromkeys([find_installation("embedded"), find_installation()]):
        where = "Fiji" if installation.kind == "fiji" else "ImageJ"
        if where == "Fiji":
            installation = installed_copy(installation, work)
        times = times_in(installation, work)
        yield first_dialog(f"First dialog, {PAUSE} s after a restart, in {where}", times)
        for name, key, target in (
            ("Preview update", "preview", 3),
            ("Command, mask and table", "command", 10),
            ("Command, with plot and counts too", "everything", 10),
        ):
            yield within(f"{name}, in {where}", "ImageJ", (times[key], times["peer"]), target)
        for size, key in (("640 x 512", "small"), ("2048²", "nuclei")):
            pair = times[f"correction_{key}"], times[f"count_{key}"]
            yield within(f"A correction, {size}, in {where}", "its count", pair, 0.25)
        commands, target = (times["command"], times["peer_commands"]), 2 * (where == "Fiji")
        yield within(f"Command, mask and table, in {where}", "ImageJ's commands", commands, target)


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        print_table(COMPARISON, list(rows(Path(folder))))
