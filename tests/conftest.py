import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import graycut
from graycut.imagej.setup import runtime
from graycut.imagej.setup.installations import find_installation

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=int(os.environ.get("GRAYCUT_EXAMPLES", "100")),
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Tests in this process use the embedded ImageJ; those marked `fiji` start processes of their own.
FOUND = find_installation()
runtime.plan_start(runtime.StartPlan("embedded", headless=True))

HERE = Path(__file__).resolve().parent
SHARED_DATA = HERE.parents[1] / "shared" / "data"


def pytest_runtest_setup(item):
    if os.name == "nt" and item.path.name == "test_report.py" and "out" in item.fixturenames:
        pytest.skip('Windows allows no <, >, ? or " in the names that this report shows')


@pytest.fixture(scope="session")
def data():
    """The folder of public test images, which is kept outside the project."""
    folder = Path(os.environ.get("GRAYCUT_DATA", SHARED_DATA))
    if not folder.is_dir():
        pytest.skip(f"the public test images are not in {folder}; set GRAYCUT_DATA")
    return folder


@pytest.fixture(scope="session")
def fiji():
    """The folder of the Fiji that graycut finds."""
    if FOUND.kind != "fiji":
        pytest.skip("no Fiji was found; set FIJI_HOME or put one at ~/Fiji.app")
    return Path(FOUND.location)


@pytest.fixture(scope="session")
def java():
    """Java classes by name, from the real embedded ImageJ."""
    graycut.connect()
    return runtime.java


@pytest.fixture(scope="session")
def display():
    """The name of an X display of the tests' own, with a window manager if one is installed."""
    if sys.platform != "linux":
        pytest.skip("Java draws on an X display only on Linux")
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1400x950x24", "-noreset"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    name, started = f":{server.stdout.readline().strip()}", [server]
    if shutil.which("openbox"):
        started.append(
            subprocess.Popen(
                ["openbox"], env=os.environ | {"DISPLAY": name}, stderr=subprocess.DEVNULL
            )
        )
        time.sleep(0.5)
    yield name
    for process in reversed(started):
        process.terminate()
        process.wait()
    server.stdout.close()
