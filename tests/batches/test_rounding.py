"""Rounding in the last digits is no change to a stored run."""

import json
import math
import shutil

import pytest

import graycut
from graycut.batches.stored.rounding import is_same, keeping_stored

QUICK = {"plot": False, "counts": False, "report": False, "workers": 1}


@pytest.mark.parametrize(
    ("new", "stored", "same"),
    [
        (93.59773783412487, 93.5977378341249, True),
        ({"cut": (0.1 + 0.2, math.nan)}, {"cut": [0.3, math.nan]}, True),
        ("c2=0.30000000000000004", "c2=0.3", True),
        ("c3=0.30000000000000004", "c2=0.3", False),
        ("/scans/1700000000.123456.tif", "/scans/1700000000.123457.tif", False),
        (2**60, 2**60 + 1, False),
        (1 + 2**-23, 1.0, False),
        (2e-20, 1e-20, False),
        ([1.0], [1.0, 2.0], False),
        ({"a": 1.0}, {"a": 1.0, "b": 2.0}, False),
    ],
)
def test_only_rounding_is_passed_over(new, stored, same):
    assert is_same(new, stored) == same


def test_a_real_change_leaves_the_other_stored_numbers_standing():
    assert keeping_stored({"a": 0.1 + 0.2, "b": 2.5}, {"a": 0.3, "b": 2.0}) == {"a": 0.3, "b": 2.5}


def test_a_computed_option_resumes_with_its_stored_value(experiment, tmp_path):
    folders = experiment(2), tmp_path / "out"
    graycut.batch(folders[0] / "t0.tif", folders[1], thresholds=[600.1], **QUICK)
    result = graycut.batch(*folders, thresholds=[math.nextafter(600.1, 0)], **QUICK)
    assert (result.skipped, result.done) == (1, 1)
    assert json.loads((result.folder / "run.json").read_text())["options"]["thresholds"] == [600.1]
    with pytest.raises(graycut.OptionError, match="other options"):
        graycut.batch(*folders, thresholds=[600.100001], **QUICK)


def test_a_copied_experiment_keeps_its_pool_without_counting_again(experiment, tmp_path):
    def stages(root):
        seen = set()
        folders = root / "in", root / "out"
        graycut.batch(*folders, pool=True, progress=lambda stage, *_: seen.add(stage), **QUICK)
        return seen

    experiment(3)
    assert stages(tmp_path) == {"Pooling", "Segmenting"}
    shutil.copytree(tmp_path / "in", tmp_path / "copy/in")
    shutil.move(tmp_path / "out", tmp_path / "copy/out")
    shutil.rmtree(tmp_path / "in")
    assert stages(tmp_path / "copy") == set()
    (tmp_path / "copy/in/t2.tif").unlink()
    assert "Pooling" in stages(tmp_path / "copy")
