"""The real menu scripts, under real Jython and ImageJ, with the real resident process."""

import json
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import tifffile

from graycut.demo import write_demo_image
from helpers import cli_rows_here, run, spots, write_menu_samples

JYTHON = Path(__file__).parent / "jython"
SCENARIOS = re.findall(
    r"\w+", (JYTHON / "scenarios.py").read_text().split("SCENARIOS = [")[1].split("]")[0]
)


@pytest.fixture(scope="module")
def work(imagej_command, display, tmp_path_factory):
    """The folder that the scenarios have worked in."""
    folder = tmp_path_factory.mktemp("menu work")
    write_menu_samples(folder)
    (folder / "in [1] put").mkdir()
    for seed in range(2):
        tifffile.imwrite(folder / "in [1] put" / f"{seed}.tif", spots(seed=seed)[0])
    done = run(
        imagej_command(JYTHON / "scenarios.py", folder),
        env={"DISPLAY": display, "TMPDIR": folder / "tmp"},
    )
    (folder / "console.txt").write_text(done.stdout + done.stderr)
    assert done.returncode == 0, done.stdout + done.stderr
    return folder


def test_no_trace_reaches_the_console(work):
    assert "Traceback" not in (work / "console.txt").read_text()


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_scenario(work, scenario):
    failure = json.loads((work / "outcomes.json").read_text())["outcomes"][scenario]
    assert not failure, failure


def test_the_menus_masks_equal_the_clis(work):
    cli_rows_here(work / "nuclei.tif", "-o", work / "cli", "--background", "dark")
    expected = tifffile.imread(work / "cli/nuclei_mask.tif")
    assert np.array_equal(tifffile.imread(work / "menu_mask.tif"), expected)
    assert np.array_equal(tifffile.imread(work / "replayed_mask.tif"), expected)
    cli_rows_here(
        work / "edited.tif",
        "-o",
        work / "cli2",
        "--channel",
        "2",
        "--scope",
        "plane",
        "--classes",
        "3",
    )
    assert np.array_equal(
        tifffile.imread(work / "menu_labels.tif"), tifffile.imread(work / "cli2/edited_labels.tif")
    )


def test_the_resident_process_ends_with_imagej_and_leaves_no_files(work):
    pid = json.loads((work / "outcomes.json").read_text())["resident"]
    assert not Path(f"/tmp/.java_pid{pid}").exists()
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(pid)
        psutil.wait_procs([process], timeout=10)
        assert process.status() == psutil.STATUS_ZOMBIE
    assert not [
        path
        for path in (work / "tmp").iterdir()
        if not path.name.startswith(("jffi", "jna", "ImageJ-"))
    ]


def test_a_recorded_line_replays_headless(imagej_command, tmp_path):
    write_demo_image(tmp_path)
    done = run(imagej_command(JYTHON / "headless.py", tmp_path, headless=True), env={"DISPLAY": ""})
    (row,) = cli_rows_here(
        tmp_path / "demo_nuclei.tif", "-o", tmp_path / "cli", "--method", "yen", "--objects"
    )
    assert f"RESULT {row['threshold_1']} {row['objects']}" in done.stdout, done.stdout + done.stderr
    assert "CORRECTED 2 2" in done.stdout, done.stdout + done.stderr
    assert np.array_equal(
        tifffile.imread(tmp_path / "mask.tif"),
        tifffile.imread(tmp_path / "cli/demo_nuclei_mask.tif"),
    )
