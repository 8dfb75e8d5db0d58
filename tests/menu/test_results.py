"""What a command leaves in ImageJ's tables, ROI Manager and windows, through real macros."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile

from graycut.demo import write_demo_image
from helpers import run, spots

SCRIPT = Path(__file__).parent / "jython" / "results.py"
SCENARIOS = re.findall(r"@scenario\ndef (\w+)", SCRIPT.read_text())


@pytest.fixture(scope="module")
def outcomes(imagej_command, display, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    write_demo_image(folder).rename(folder / "nuclei.tif")
    tifffile.imwrite(
        folder / "hyperstack.tif", spots((2, 3, 2, 40, 50), dtype=np.uint16)[0], imagej=True
    )
    done = run(imagej_command(SCRIPT, folder), env={"DISPLAY": display, "TMPDIR": folder / "tmp"})
    console = done.stdout + done.stderr
    assert done.returncode == 0 and "Traceback" not in console, console
    return json.loads((folder / "outcomes.json").read_text())


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_scenario(outcomes, scenario):
    assert not outcomes[scenario], outcomes[scenario]
