"""What can be simulated of Windows, and a cluster on which one file kills its worker."""

import errno
import itertools
import math
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import graycut
from graycut._support.files import write_bytes
from graycut.batches.inputs.finding import find_inputs
from graycut.batches.running import executors
from graycut.imagej.setup.runtime import StartPlan
from graycut.readers.file_checks import check_readable
from helpers import link


def hold_open(monkeypatch, held, tries=math.inf):
    """Windows neither renames, replaces nor removes a file that Excel has open."""
    refused = itertools.count()

    def refusing(real):
        def call(*paths, **options):
            if held in map(Path, paths) and next(refused) < tries:
                error = PermissionError(errno.EACCES, "Access is denied")
                error.winerror = 32
                raise error
            return real(*paths, **options)

        return call

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ["results.csv", "t1_histogram.csv"])
@pytest.mark.parametrize("again", [{"overwrite": True, "classes": 3}, {"means": True}])
def test_a_batch_discards_nothing_while_an_output_is_open(
    experiment, tmp_path, monkeypatch, name, again
):
    folder, out = experiment(2), tmp_path / "out"
    graycut.batch(folder, out, plot=False)
    before = contents(out)
    hold_open(monkeypatch, out / name)
    with pytest.raises(graycut.OutputError, match=f"{name}: it is open in another program"):
        graycut.batch(folder, out, plot=False, **again)
    assert {path for path, _ in before.items() ^ contents(out).items()} <= {out / "run.json"}
    monkeypatch.undo()
    assert graycut.batch(folder, out, plot=False).skipped == 2


@pytest.mark.parametrize("name", ["results.csv", "t0_histogram.csv"])
def test_saving_changes_nothing_while_an_output_is_open(experiment, tmp_path, monkeypatch, name):
    path, out = experiment(1) / "t0.tif", tmp_path / "out"
    graycut.segment(path).save(out, plot=False)
    before, other = contents(out), graycut.segment(path, thresholds=[305])
    hold_open(monkeypatch, out / name)
    with pytest.raises(graycut.OutputError, match=f"{name}: it is open in another program"):
        other.save(out, plot=False)
    assert contents(out) == before


def test_a_file_that_a_virus_scanner_holds_for_a_moment_is_written(tmp_path, monkeypatch):
    hold_open(monkeypatch, tmp_path / "results.csv", tries=3)
    write_bytes(tmp_path / "results.csv", b"count")
    assert contents(tmp_path) == {tmp_path / "results.csv": b"count"}


def test_a_path_that_is_too_long_for_windows_is_named_as_the_cause(tmp_path, monkeypatch):
    deep = tmp_path.joinpath(*["a folder of an experiment"] * 10, "a.tif")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        for attempt in (check_readable, lambda path: write_bytes(path, b"")):
            with pytest.raises(graycut.GraycutError, match="only 259 characters"):
                attempt(deep)
        with pytest.raises(graycut.InputError, match=r"does not exist\.$"):
            check_readable(tmp_path / "a.tif")


def test_a_match_of_a_pattern_that_cannot_be_reached_is_not_left_out(experiment, tmp_path):
    link(experiment(1) / "t1.tif", "on another disk.tif")
    found = find_inputs(tmp_path / "in/*.tif", tmp_path / "out", recursive=False)
    assert [one.name for one in found] == ["t0.tif", "t1.tif"]


def test_workers_get_a_process_group_on_windows(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(subprocess, "Popen", lambda command, **options: options)
    options = executors._Worker(None, 1)._start()
    assert options["creationflags"] == 0x200 and "start_new_session" not in options


def test_a_folder_gives_every_format_that_is_read(tmp_path):
    images = "a.apng a.avif a.j2k a.jfif a.jpe a.nii a.NII.gz a.ome a.ome.btf a.ome.xml a.webp"
    for name in (*images.split(), "a.txt", "a.csv", "a.xml", "a.tar.gz", "a.companion.ome"):
        (tmp_path / name).touch()
    found = find_inputs(tmp_path, tmp_path / "out", False)
    assert {item.name for item in found} == set(images.split())


def test_on_dask_a_file_that_kills_its_worker_fails_alone():
    distributed = pytest.importorskip("distributed")
    dask = pytest.importorskip("dask")

    @dataclass
    class Task:
        number: int

        def run(self):
            if self.number == 0:
                os._exit(1)
            return "done"

        def failed(self, cause):
            return cause

    settings = {"allowed-failures": 0, "worker-saturation": float("inf")}
    with (
        dask.config.set({f"distributed.scheduler.{k}": v for k, v in settings.items()}),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        plan = StartPlan("embedded", headless=True, gateway=False, silent=True)
        answers = list(executors.run_on_dask(map(Task, range(30)), client, plan))
    assert sorted(task.number for task, _ in answers) == list(range(30))
    assert [(t.number, "worker died" in a) for t, a in answers if a != "done"] == [(0, True)]
