"""Runs that are killed, interrupted, doubled, or spread over a cluster that loses a worker."""

import math
import os
import random
import signal
import subprocess
import time

import psutil
import pytest

import graycut
from graycut.imagej.setup.runtime import jvm_is_running
from helpers import GRAYCUT, PATIENCE, cli, cli_here, complaints, table, wait_until

KILLED = -signal.SIGKILL if os.name == "posix" else signal.SIGTERM
"""The exit status that psutil's kill leaves."""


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
    names = os.listdir(output) if output.exists() else ()  # noqa: PTH208 - polled, so it must be cheap
    return sum(name.endswith("_mask.tif") for name in names)


def wait_for_more_masks(process, output, count, at_most=math.inf):
    end = time.monotonic() + at_most
    wait_until(lambda: masks(output) > count or time.monotonic() > end, process)


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_ended(processes):
    wait_until(lambda: all(map(has_ended, processes)))


def test_twenty_kills_lose_and_double_nothing(experiment, tmp_path):
    folder, out, flags = experiment(600), tmp_path / "out", ["--no-plot"]
    chance = random.Random(0)
    for attempt in range(20):
        process = start(folder, out, *flags, "--workers", "2" if attempt % 3 else "1")
        # Counted in files, so that a quick machine does not finish early.
        if attempt % 4:
            wait_for_more_masks(process, out, masks(out) + chance.randrange(8))
        else:  # Some fall in the start-up.
            wait_for_more_masks(process, out, masks(out), at_most=chance.uniform(0, 0.7))
        workers = process.children(recursive=True)
        if attempt % 2:  # As a power cut would.
            for worker in workers:
                worker.kill()
        process.kill()
        process.communicate()
        assert process.returncode == KILLED
        assert_ended(workers)
    assert 0 < masks(out) < 600
    for output in (out, tmp_path / "unbroken"):
        assert cli("segment", folder, "-o", output, *flags, "--workers", "2").returncode == 0
    assert outcome(out) == outcome(tmp_path / "unbroken")
    assert len(outcome(out)[0]) == 600


@pytest.mark.skipif(os.name != "posix", reason="Windows cannot aim Ctrl+C at one process group")
@pytest.mark.parametrize("workers", ["1", "2"])
def test_ctrl_c_stops_and_a_second_run_is_kept_out(experiment, tmp_path, workers):
    folder, out = experiment(300), tmp_path / "out"
    process = start(folder, out, "--workers", workers)
    wait_for_more_masks(process, out, 3)
    process.suspend()  # Or it might finish while the second run starts.
    try:
        with pytest.raises(graycut.OutputError, match="Another run"):
            graycut.batch(folder, out)
        children, before = process.children(), masks(out)
    finally:
        process.resume()
    os.killpg(process.pid, signal.SIGINT)
    _, said = process.communicate(timeout=PATIENCE)
    assert process.returncode == 130
    assert complaints(said) == ["Stopped. Run the same command again to resume."]
    assert_ended(children)
    assert masks(out) < before + 50
    assert all(
        (out / row["output"]).is_file() and not row["error"] for row in table(out / "results.csv")
    )


def test_a_worker_that_dies_is_replaced(experiment, tmp_path):
    folder, out = experiment(200), tmp_path / "out"
    process = start(folder, out, "--no-plot", "--workers", "2")
    wait_for_more_masks(process, out, 3)
    process.children()[0].kill()
    process.communicate(timeout=PATIENCE)
    assert (process.returncode, len(table(out / "results.csv")), masks(out)) == (0, 200, 200)


def test_dask_with_a_killed_worker_equals_the_local_run(experiment, tmp_path):
    distributed = pytest.importorskip("distributed")
    folder, options = experiment(60), {"pool": True, "plot": False, "imagej": "embedded"}
    graycut.batch(folder, tmp_path / "local", workers=1, **options)
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def kill_one_midway(stage, done, total):
            if stage == "Segmenting" and done == 10:
                psutil.Process(victims.pop()).kill()

        graycut.batch(
            folder, tmp_path / "dask", scheduler=client, progress=kill_one_midway, **options
        )
        assert not victims and any(client.run(jvm_is_running).values())
        by_address = cli_here(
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


def test_a_finished_run_leaves_no_half_written_file_of_a_dead_worker(experiment, tmp_path, java):
    left = tmp_path / "out/.0123456789abcdef.graycut-part"

    def leave_one(stage, done, total):
        left.write_bytes(b"II*")

    result = graycut.batch(experiment(2), left.parent, plot=False, progress=leave_one)
    assert result.done == 2 and not left.exists()
