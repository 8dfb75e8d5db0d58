"""Runs that are killed, interrupted, doubled, or spread over a cluster that loses a worker."""

import os
import random
import signal
import subprocess
import time

import psutil
import pytest

import graycut
from graycut.imagej.setup.runtime import jvm_is_running
from helpers import GRAYCUT, cli, table

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def outcome(folder):
    """All that a run leaves, less the times."""
    rows = [
        {k: v for k, v in row.items() if not k.endswith("_ms")}
        for row in table(folder / "results.csv")
    ]
    files = {p.relative_to(folder): p for p in folder.rglob("*") if p.is_file()}
    return (
        rows,
        sorted(files),
        {name: p.read_bytes() for name, p in files.items() if p.suffix == ".tif"},
    )


def start(folder, output, *flags):
    command = [*GRAYCUT, "segment", folder, "-o", output, "--imagej", "embedded", *flags]
    return psutil.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def masks(output):
    return len(list(output.glob("*_mask.tif")))


def wait_for_more_masks(process, output, count):
    deadline = time.monotonic() + 120
    while masks(output) <= count:
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.005)


def assert_ended(processes):
    psutil.wait_procs(processes, timeout=0.2)
    deadline = time.monotonic() + 20
    while any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in processes):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_twenty_kills_lose_and_double_nothing(experiment, tmp_path):
    folder, out, flags = experiment(700), tmp_path / "out", ["--no-plot", "--workers", "2"]
    chance = random.Random(0)
    for attempt in range(20):
        process = start(folder, out, *flags)
        if attempt % 4:
            wait_for_more_masks(process, out, masks(out))
        time.sleep(chance.uniform(0, 0.06 if attempt % 4 else 0.7))  # Some fall in the start-up.
        workers = process.children(recursive=True)
        if attempt % 2:  # As a power cut would.
            for worker in workers:
                worker.kill()
        process.kill()
        process.communicate()
        assert process.returncode == -signal.SIGKILL
        assert_ended(workers)
    assert 0 < masks(out) < 700
    for output in (out, tmp_path / "unbroken"):
        assert cli("segment", folder, "-o", output, *flags).returncode == 0
    assert outcome(out) == outcome(tmp_path / "unbroken")
    assert len(outcome(out)[0]) == 700


@pytest.fixture
def as_in_a_terminal():
    """A background job ignores Ctrl+C, and its children would inherit that."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before or signal.SIG_DFL)


@pytest.mark.usefixtures("as_in_a_terminal")
@pytest.mark.parametrize("workers", ["1", "2"])
def test_ctrl_c_stops_and_a_second_run_is_kept_out(experiment, tmp_path, workers):
    folder, out = experiment(900), tmp_path / "out"
    process = start(folder, out, "--workers", workers)
    wait_for_more_masks(process, out, 3)
    with pytest.raises(graycut.OutputError, match="Another run"):
        graycut.batch(folder, out)
    children, before = process.children(), masks(out)
    os.killpg(process.pid, signal.SIGINT)
    _, said = process.communicate(timeout=60)
    assert (process.returncode, said.strip()) == (
        130,
        "Stopped. Run the same command again to resume.",
    )
    assert_ended(children)
    assert masks(out) < before + 50
    assert all(
        (out / row["output"]).is_file() and not row["error"] for row in table(out / "results.csv")
    )


def test_a_worker_that_dies_is_replaced(experiment, tmp_path):
    folder, out = experiment(150), tmp_path / "out"
    process = start(folder, out, "--no-plot", "--workers", "2")
    wait_for_more_masks(process, out, 3)
    process.children()[0].kill()
    process.communicate(timeout=120)
    assert (process.returncode, len(table(out / "results.csv")), masks(out)) == (0, 150, 150)


def test_dask_with_a_killed_worker_equals_the_local_run(experiment, tmp_path):
    distributed = pytest.importorskip("distributed")
    folder, options = experiment(120), {"pool": True, "plot": False, "imagej": "embedded"}
    graycut.batch(folder, tmp_path / "local", **options)
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one_midway(stage, done, total):
            if stage == "Segmenting" and done == 10:
                os.kill(victims.pop(), signal.SIGKILL)

        graycut.batch(
            folder, tmp_path / "dask", scheduler=client, progress=kill_one_midway, **options
        )
        assert not victims and any(client.run(jvm_is_running).values())
        by_address = cli(
            "segment",
            folder,
            "-o",
            tmp_path / "cli",
            "--pool",
            "--no-plot",
            "--scheduler",
            cluster.scheduler_address,
        )
        assert by_address.returncode == 0, by_address.stderr
    assert outcome(tmp_path / "dask") == outcome(tmp_path / "cli") == outcome(tmp_path / "local")
