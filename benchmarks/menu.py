"""The menu command on a 2048² 16-bit image, with the resident process warm. Needs a display."""

import json
import subprocess
import tempfile
from pathlib import Path

import tifffile

from graycut.demo import nuclei
from graycut.imagej.setup.installations import find_installation
from graycut.menu.launching import java_command
from measure import COMPARISON, print_machine, print_table, within

HERE = Path(__file__).resolve().parent
SCRIPT = HERE / "jython" / "menu_times.py"


def times_in(installation, work):
    properties = {
        "graycut.tests": str(HERE.parent / "tests" / "menu" / "jython"),
        "graycut.work": str(work),
        "user.home": str(work),  # The user's own preferences stay as they are.
        "imagej.updater.disableAutocheck": "true",
    }
    script = ["-port0", "--run", SCRIPT] if installation.kind == "fiji" else ["-B", SCRIPT]
    subprocess.run([*java_command(installation, properties), *script], check=True)
    return json.loads((work / "times.json").read_text())


def rows(work):
    tifffile.imwrite(work / "nuclei.tif", nuclei(2048, 2048))
    for installation in dict.fromkeys([find_installation("embedded"), find_installation()]):
        times = times_in(installation, work)
        where = "Fiji" if installation.kind == "fiji" else "ImageJ"
        for name, key, target in (
            ("Preview update", "preview", 3),
            ("Command, mask and table", "command", 10),
            ("Command, with plot and counts too", "everything", 10),
        ):
            yield within(f"{name}, in {where}", "ImageJ", (times[key], times["peer"]), target)
        commands = times["command"], times["peer_commands"]
        yield within(f"Command, mask and table, in {where}", "ImageJ's commands", commands)


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        print_table(COMPARISON, list(rows(Path(folder))))
