"""What each release stored still opens. The files under ``stored`` are never regenerated."""

import shutil
from pathlib import Path

import pytest

import graycut
from helpers import table

STORED = sorted((Path(__file__).parent / "stored").iterdir())


@pytest.fixture(params=STORED, ids=lambda folder: folder.name)
def old_run(request, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "out/.graycut").mkdir(parents=True)
    for number in range(2):
        pixels = bytes([10, 20, 30, 200, 210, 220, 15 + number, 205])
        (tmp_path / f"in/{number}.pgm").write_bytes(b"P5 4 2 255\n" + pixels)
        shutil.copy(request.param / f"{number}_mask.tif", tmp_path / "out")
    for name in ("run.json", "results.csv", ".graycut/journal.jsonl"):
        text = (request.param / Path(name).name).read_text()
        (tmp_path / "out" / name).write_text(text.replace("ROOT", tmp_path.as_posix()))
    return tmp_path / "out"


def assert_same_rows(old, new, apart_from=()):
    for before, after in zip(old, new, strict=True):
        kept = {name: cell for name, cell in before.items() if not name.endswith(apart_from)}
        assert kept.items() <= after.items()


def test_an_old_run_resumes_with_its_rows_whole(old_run):
    before = table(old_run / "results.csv")
    assert graycut.repeat(old_run, old_run).skipped == 2
    assert_same_rows(before, table(old_run / "results.csv"))


@pytest.mark.parametrize("kept", [0, 100, -1])
def test_an_old_run_does_a_damaged_mask_again(old_run, kept):
    whole = (old_run / "1_mask.tif").read_bytes()
    (old_run / "1_mask.tif").write_bytes(whole[:kept])
    result = graycut.repeat(old_run, old_run)
    assert (result.done, result.skipped) == (1, 1)
    assert (old_run / "1_mask.tif").read_bytes() == whole


def test_an_old_record_repeats_to_the_same_numbers(old_run, tmp_path):
    result = graycut.repeat(old_run, tmp_path / "again")
    assert (result.done, result.changed) == (2, [])
    assert_same_rows(table(old_run / "results.csv"), table(tmp_path / "again/results.csv"), "_ms")
