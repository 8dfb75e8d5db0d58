"""Dialogs that stay open while the user works, and recordings replayed in a new ImageJ."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import tifffile
from foci import foci_image

from graycut.demo import write_demo_image
from helpers import run, spots

JYTHON = Path(__file__).parent / "jython"
SCENARIOS = re.findall(
    r"\w+", (JYTHON / "dialogs.py").read_text().split("SCENARIOS = [")[1].split("]")[0]
)
RECORDED_CALLS = {
    "segment.ijm": ["open", "run", "run"],
    "moved.ijm": ["open", "open", "selectImage", "Stack.setPosition", "makeSelection", "run"],
    "count.ijm": ["open", "run"],
    "foci.ijm": ["open", "run"],
    "typed.ijm": ["open", "run"],
    "compare.ijm": ["open", "run"],
    "batch.ijm": ["run"],
}


def play(imagej_command, display, script, folder):
    done = run(imagej_command(JYTHON / script, folder), env={"DISPLAY": display})
    console = done.stdout + done.stderr
    assert done.returncode == 0 and "Traceback" not in console, console
    return json.loads((folder / "outcomes.json").read_text())["outcomes"]


@pytest.fixture(scope="module")
def work(route, tmp_path_factory):
    folder = tmp_path_factory.mktemp("dialogs")
    write_demo_image(folder).rename(folder / "nuclei.tif")
    steps = np.random.default_rng(0).integers(0, 50, (3, 2, 60, 80), np.uint8)
    for z in range(3):
        steps[z, 0, : 10 * (z + 1), :10] = 200
        steps[z, 1, 10:30, 5 : 15 * (z + 1)] = 150
    tifffile.imwrite(folder / "steps.tif", steps, imagej=True, metadata={"axes": "ZCYX"})
    tifffile.imwrite(folder / "foci.tif", foci_image(), imagej=True, metadata={"axes": "CYX"})
    (folder / "input").mkdir()
    for name in ("small.tif", "input/a.tif"):
        tifffile.imwrite(folder / name, spots()[0])
    return folder


@pytest.fixture(scope="module")
def outcomes(imagej_command, display, work):
    return play(imagej_command, display, "dialogs.py", work)


@pytest.fixture(scope="module")
def replays(imagej_command, display, work, outcomes):
    (work / "output").rename(work / "recorded output")
    return play(imagej_command, display, "replay.py", work)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_scenario(outcomes, scenario):
    assert not outcomes[scenario], outcomes[scenario]


@pytest.mark.parametrize("name", RECORDED_CALLS)
def test_our_windows_leave_no_lines_in_the_recorder(work, outcomes, name):
    lines = (work / name).read_text().splitlines()
    assert [line.split("(")[0] for line in lines] == RECORDED_CALLS[name], lines


@pytest.mark.parametrize("name", [*RECORDED_CALLS, "script.py"])
def test_the_whole_recording_replays_to_the_same_pixels_and_rows(work, replays, name):
    assert not replays[name], replays[name]
    recorded, replayed = (
        json.loads((work / f"{name}.{kind}").read_text()) for kind in ("recorded", "replayed")
    )
    assert recorded["rows"] and replayed == recorded


def test_a_replayed_batch_writes_the_same_mask(work, replays):
    masks = [next((work / name).rglob("a_mask.tif")) for name in ("output", "recorded output")]
    assert np.array_equal(*map(tifffile.imread, masks))
