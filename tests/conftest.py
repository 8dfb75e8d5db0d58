import gc
import os
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import graycut
from graycut._support.threads import core_count
from graycut.imagej.setup import runtime
from graycut.imagej.setup.installations import find_installation
from helpers import wait_until

# Importing and compiling make millions of objects that last; by default they are walked over and over.
gc.set_threshold(50_000, 20, 20)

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

MOST_WORKERS = 4
# These start first, so that no worker is left alone with one of them at the end. While one
# worker waits on the interruptions, another fills Numba's cache with what most later files need.
LONGEST = (
    "test_interruptions.py",
    "test_every_method.py",
    "test_stage.py",
    "test_menu.py",
    "test_dialogs.py",
    "test_start_up.py",
    "test_install_and_show.py",
    "test_results.py",
    "test_starting.py",
    "test_docs.py",
    "test_compiling.py",
    "test_window_kernels.py",
    "test_plates.py",
)


def pytest_xdist_auto_num_workers(config):
    """One a core, but none for a single file."""
    named = {Path(argument.split("::")[0]) for argument in config.args}
    files = len(named) if all(path.is_file() for path in named) else MOST_WORKERS
    workers = min(core_count(), files, MOST_WORKERS)
    return workers if workers > 1 else 0


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "fiji" in item.fixturenames:
            item.add_marker("fiji")
    yield
    places = {name: place for place, name in enumerate(LONGEST)}
    items.sort(key=lambda item: places.get(item.path.name, len(places)))


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def surroundings():
    """What the tests' child processes inherit."""
    with pytest.MonkeyPatch.context() as patch:
        # A child that is told of no ImageJ fails, where it might have found an installed Fiji.
        patch.setenv("FIJI_HOME", str(HERE / "a test must name its ImageJ"))
        # Or each child would compile graycut's source again, and spin up threads that it never uses.
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        # A background job ignores Ctrl+C, and so would its children.
        if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        yield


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
def display(tmp_path_factory):
    """The name of an X display of the tests' own, with a window manager if one is installed."""
    if sys.platform != "linux":
        pytest.skip("Java draws on an X display only on Linux")
    if not shutil.which("Xvfb"):
        pytest.skip("Xvfb is not installed")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1400x950x24", "-noreset"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    name, started = f":{server.stdout.readline().strip()}", [server]
    if shutil.which("openbox"):
        ready = tmp_path_factory.mktemp("display") / "ready"
        command = ["openbox", "--startup", shlex.join(["touch", str(ready)])]
        started.append(
            subprocess.Popen(command, env=os.environ | {"DISPLAY": name}, stderr=subprocess.DEVNULL)
        )
        wait_until(ready.exists, started[-1])
    yield name
    for process in reversed(started):
        process.terminate()
        process.wait()
    server.stdout.close()
