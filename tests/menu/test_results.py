"""What a command leaves in ImageJ's tables, ROI Manager and windows, through real macros."""

import json
import re
from pathlib import Path

import pytest

from helpers import run, write_menu_samples

SCRIPT = Path(__file__).parent / "jython" / "results.py"
SCENARIOS = re.findall(r"@scenario\ndef (\w+)", SCRIPT.read_text())


@pytest.fixture(scope="module")
def outcomes(imagej_command, display, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    write_menu_samples(folder)
    done = run(imagej_command(SCRIPT, folder), env={"DISPLAY": display, "TMPDIR": folder / "tmp"})
    console = done.stdout + done.stderr
    assert done.returncode == 0 and "Traceback" not in console, console
    return json.loads((folder / "outcomes.json").read_text())["outcomes"]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_scenario(outcomes, scenario):
    assert not outcomes[scenario], outcomes[scenario]
