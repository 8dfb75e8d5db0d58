"""Files that share their header are told apart, and quick tasks are handed out ahead."""

import os
from dataclasses import dataclass

import numpy as np
import pytest
import tifffile

import graycut
from graycut.batches.running import executors
from graycut.imagej.setup.runtime import StartPlan

PIXELS = np.arange(48, dtype=np.uint16).reshape(6, 8)


def save(path, pixels, size=1.0, **options):
    metadata = {"unit": "um"}
    tifffile.imwrite(
        path, pixels, imagej=True, resolution=(size, size), metadata=metadata, **options
    )
    return path


def row_of(path):
    (row,) = graycut.segment(path).rows
    return {name: value for name, value in row.items() if not name.endswith("_ms")}


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "f4"])
@pytest.mark.parametrize("byteorder", "<>")
def test_files_with_one_header_keep_their_own_pixels(tmp_path, dtype, byteorder):
    first = save(tmp_path / "a.tif", PIXELS.astype(dtype), 4, byteorder=byteorder)
    second = save(tmp_path / "b.tif", (PIXELS * 3).astype(dtype), 4, byteorder=byteorder)
    assert [row_of(path)["mean"] for path in (first, second)] == [23.5, 70.5]


def test_a_file_of_the_same_length_keeps_its_own_scale(tmp_path):
    files = [save(tmp_path / f"{size}.tif", PIXELS, size) for size in (2, 4)]
    assert len({path.stat().st_size for path in files}) == 1
    assert [row_of(path)["foreground_area"] for path in files] == [6, 1.5]


def test_a_truncated_twin_is_refused(tmp_path):
    row_of(whole := save(tmp_path / "a.tif", PIXELS))
    (tmp_path / "b.tif").write_bytes(whole.read_bytes()[:-10])
    with pytest.raises(graycut.InputError, match="truncated"):
        row_of(tmp_path / "b.tif")


@dataclass
class Task:
    number: int

    def run(self, progress=None):
        return os._exit(1) if self.number == 7 else "done"

    def failed(self, cause):
        return cause


def test_of_the_tasks_that_a_dying_worker_held_only_its_own_fails(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.path.dirname(__file__), prepend=os.pathsep)  # noqa: PTH120
    answers = list(executors.run_in_workers(map(Task, range(20)), 1, StartPlan()))
    assert [task.number for task, _ in answers] == list(range(20))
    assert [(t.number, "worker died" in a) for t, a in answers if a != "done"] == [(7, True)]
