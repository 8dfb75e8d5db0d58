"""Data sets of several files, and files that change under a run."""

import os
from contextlib import contextmanager

import numpy as np
import pytest
import tifffile
from split_files import write_split

import graycut
from graycut.readers import opening
from graycut.readers.protocol import ImageFile
from helpers import spots, table

LEAN = {"plot": False, "counts": False, "report": False}
NAMES = ["a.ome.tif", "a_1.ome.tif", "a_2.ome.tif"]
STACK = np.stack([spots(low=20 + 9 * n, seed=n)[0] for n in range(3)])


def images(folder):
    return [(row["image"], int(row["pixels"])) for row in table(folder / "results.csv")]


def dim(path):
    """Halve the bytes of the first plane, in place."""
    with tifffile.TiffFile(path, is_ome=False) as file:
        start, size = file.pages.first.dataoffsets[0], file.pages.first.nbytes
    with path.open("r+b") as stream:
        stream.seek(start)
        halved = np.frombuffer(stream.read(size), np.uint8) // 2
        stream.seek(start)
        stream.write(halved)


@pytest.mark.parametrize(
    ("given", "workers"), [([0, 1, 2], 1), ([2, 1, 0], 2), ([2, 1], 1), ([2], 1)]
)
def test_a_split_ome_tiff_is_done_once(tmp_path, given, workers):
    files = write_split(tmp_path / "in", NAMES, STACK)
    inputs, first = [files[n] for n in given], files[min(given)]
    result = graycut.batch(inputs, tmp_path / "out", workers=workers, **LEAN)
    assert (result.done, len(result.rows)) == (1, 1)
    assert result.parts == {str(path): str(first) for path in inputs if path != first}
    assert images(tmp_path / "out") == [(first.name, STACK.size)]
    for others in (files, files[1]):
        again = graycut.batch(others, tmp_path / "out", **LEAN)
        assert (again.done, again.skipped, again.rows) == (0, 1, result.rows)
    assert len(list((tmp_path / "out").glob("*.tif"))) == 1


@pytest.mark.parametrize("pool", [False, True])
def test_a_change_in_any_file_of_a_data_set_is_noticed(tmp_path, pool):
    files, out = write_split(tmp_path / "in", NAMES, STACK), tmp_path / "out"
    graycut.batch(files[0], out, "iterative", pool=pool, **LEAN)
    dim(files[2])
    repeated = graycut.repeat(out, tmp_path / "again")
    assert repeated.changed == [str(files[2])]
    resumed = graycut.batch(files[0], out, "iterative", pool=pool, **LEAN)
    assert resumed.redone == {str(files[0]): "its companion a_2.ome.tif has changed"}
    expected = graycut.threshold(np.stack([*STACK[:2], STACK[2] // 2]), "iterative").thresholds
    assert (resumed.rows[0]["threshold_1"],) == expected


def test_a_data_set_counts_once_in_a_pool_and_may_move(tmp_path):
    write_split(tmp_path / "in", NAMES, STACK)
    bright = np.arange(2000).reshape(40, 50).astype(np.uint8)
    tifffile.imwrite(tmp_path / "in/b.tif", bright)
    expected = graycut.threshold(np.stack([*STACK, bright]), "iterative").thresholds
    assert expected != graycut.threshold(np.stack([*STACK, *STACK, bright]), "iterative").thresholds
    result = graycut.batch(tmp_path / "in", tmp_path / "out", "iterative", pool=True, **LEAN)
    assert (result.done, result.pooled_thresholds) == (2, {1: expected})
    moved = (tmp_path / "in").rename(tmp_path / "moved")
    assert graycut.batch(moved, tmp_path / "out", "iterative", pool=True, **LEAN).skipped == 2


class IndexReader:
    """A format, like several vendors', whose index names TIFFs that know nothing of it."""

    def accepts(self, source):
        return isinstance(source, ImageFile) and source.path.suffix == ".oif"

    def files(self, source):
        return [source.path, *map(source.path.with_name, source.path.read_text().split())]

    @contextmanager
    def open(self, source):
        stack = np.stack([tifffile.imread(path) for path in self.files(source)[1:]])
        with opening.open_source(stack, "ZYX") as (_, data_set):
            yield opening.DataSet(1, data_set.image)

    def versions(self):
        return {}


@pytest.mark.parametrize("pool", [False, True])
def test_files_that_open_alone_give_way_to_their_index(tmp_path, monkeypatch, pool):
    monkeypatch.setattr(opening, "READERS", (IndexReader(), *opening.READERS))
    folder, out = tmp_path / "in", tmp_path / "out"
    folder.mkdir()
    for number, plane in enumerate(STACK):
        tifffile.imwrite(folder / f"plane{number}.tif", plane)
    (folder / "z.oif").write_text("plane0.tif plane1.tif")
    for expected in ((2, 0), (0, 2)):
        result = graycut.batch(folder, out, "iterative", pool=pool, workers=1, **LEAN)
        assert (result.done, result.skipped) == expected
        assert images(out) == [("plane2.tif", 2000), ("z.oif", 4000)]
        assert sorted(path.name for path in out.glob("*.tif")) == ["plane2_mask.tif", "z_mask.tif"]
        if pool:
            assert result.pooled_thresholds == {1: graycut.threshold(STACK, "iterative").thresholds}


@pytest.mark.parametrize("change", ["rewritten", "replaced", "cut", "companion"])
def test_a_file_that_changes_while_it_is_read_is_not_done(tmp_path, change):
    if change == "replaced" and os.name == "nt":
        pytest.skip("Windows lets nobody replace a file that is being read")
    path = tmp_path / "a.tif"

    def start():
        if change == "companion":
            return write_split(tmp_path, NAMES, STACK)[0]
        tifffile.imwrite(path, STACK, imagej=True, metadata={"axes": "ZYX"})
        return path

    def meddle():
        if change == "replaced":
            tifffile.imwrite(tmp_path / "new", STACK // 2, imagej=True, metadata={"axes": "ZYX"})
            (tmp_path / "new").replace(path)
        elif change == "cut":
            os.truncate(path, 3000)
        else:
            dim(path if change == "rewritten" else tmp_path / NAMES[2])

    with pytest.raises(graycut.InputError, match=r"\.tif changed while it was being read"):
        graycut.segment(start(), progress=lambda done, _: done == 1 and meddle())
    result = graycut.batch(
        start(), tmp_path / "out", progress=lambda _, done, n: 0 < done < 0.2 and meddle(), **LEAN
    )
    assert "changed while it was being read" in result.rows[0]["error"]
    assert (result.done, list((tmp_path / "out").glob("*.tif"))) == (0, [])
    assert graycut.batch(start(), tmp_path / "out", **LEAN).done == 1


def test_a_file_that_changes_after_it_was_pooled_is_not_done(experiment, tmp_path):
    folder = experiment(2)

    def meddle(stage, done, total):
        if (stage, done) == ("Segmenting", 0):
            dim(folder / "t1.tif")

    result = graycut.batch(folder, tmp_path / "out", pool=True, progress=meddle, **LEAN)
    assert result.done == 1
    assert "changed after it was pooled" in result.failures[str(folder / "t1.tif")]
