"""What each release stored still opens. The files under ``stored`` are never regenerated."""

import json
import math
import shutil
from pathlib import Path

import pytest
import tifffile

import graycut
from graycut.objects.matching import object_f1
from helpers import table

STORED = Path(__file__).parent / "stored"


@pytest.fixture
def old_run(tmp_path):
    """That of release 0.1.0, whose inputs are made here."""
    (tmp_path / "in").mkdir()
    (tmp_path / "out/.graycut").mkdir(parents=True)
    for number in range(2):
        pixels = bytes([10, 20, 30, 200, 210, 220, 15 + number, 205])
        (tmp_path / f"in/{number}.pgm").write_bytes(b"P5 4 2 255\n" + pixels)
        shutil.copy(STORED / "version1" / f"{number}_mask.tif", tmp_path / "out")
    for name in ("run.json", "results.csv", ".graycut/journal.jsonl"):
        text = (STORED / "version1" / Path(name).name).read_text()
        (tmp_path / "out" / name).write_text(text.replace("ROOT", tmp_path.as_posix()))
    return tmp_path / "out"


def assert_same_rows(old, new, apart_from=()):
    for before, after in zip(old, new, strict=True):
        kept = {name: cell for name, cell in before.items() if not name.endswith(apart_from)}
        if "source" in kept:  # Windows spells ROOT's slashes the other way.
            assert Path(kept.pop("source")) == Path(after["source"])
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


@pytest.fixture(params=sorted(STORED.glob("*.*.*")), ids=lambda folder: folder.name)
def whole_run(request, tmp_path):
    """A counted plate as its release left it, with its inputs. ROOT stands for their folder."""
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)
    for pattern in ("*.csv", "run.json", ".graycut/journal.jsonl"):
        for path in tmp_path.glob(f"out/{pattern}"):
            path.write_bytes(path.read_bytes().replace(b"ROOT", tmp_path.as_posix().encode()))
    return tmp_path / "out"


def tables_of(folder):
    return [table(folder / f"{name}.csv") for name in ("results", "objects", "summary")]


def test_a_stored_plate_resumes_with_its_tables_whole(whole_run):
    before, result = tables_of(whole_run), graycut.repeat(whole_run, whole_run)
    assert (result.skipped, result.done) == (2, 0) and all(before)
    for old, new in zip(before, tables_of(whole_run), strict=True):
        assert_same_rows(old, new)


@pytest.mark.parametrize("whole_run", [STORED / "0.3.0"], indirect=True, ids=["0.3.0"])
def test_stored_conditions_and_spots_resume_whole(whole_run):
    paths = [whole_run / "conditions.csv", whole_run / "spots.csv"]
    before = list(map(table, paths))
    assert graycut.repeat(whole_run, whole_run).skipped == 2 and all(before)
    for old, path in zip(before, paths, strict=True):
        assert_same_rows(old, table(path))


@pytest.mark.parametrize("whole_run", [STORED / "0.2.0"], indirect=True, ids=["0.2.0"])
def test_a_stored_plate_takes_no_results_of_a_later_revision(whole_run, caplog):
    graycut.repeat(whole_run, whole_run)
    assert "made by revision 2 and are kept" in caplog.text
    (whole_run / "p_B02_mask.tif").unlink()
    before = {path: path.read_bytes() for path in whole_run.glob("*.*") if path.is_file()}
    with pytest.raises(graycut.OptionError, match=r"p_B02_mask.tif is missing.*revision was 2"):
        graycut.repeat(whole_run, whole_run)
    assert before == {path: path.read_bytes() for path in before}
    assert graycut.repeat(whole_run, whole_run, overwrite=True).done == 2


@pytest.fixture
def new_run(whole_run, tmp_path):
    return graycut.repeat(whole_run, tmp_path / "new").folder


def scale_pooled_floats(folder, factor):
    """As if the run had been made where its pool came out a little otherwise."""

    def scaled(value):
        return json.loads(json.dumps(value), parse_float=lambda text: float(text) * factor)

    record = json.loads((folder / "run.json").read_text())
    record["pooled"] = scaled(record["pooled"]) | {
        "members": "",
        "contents": "",
    }  # So it is recounted.
    (folder / "run.json").write_text(json.dumps(record))
    journal = folder / ".graycut/journal.jsonl"
    entries = map(json.loads, journal.read_text().splitlines())
    journal.write_text(
        "".join(json.dumps(e | {"wanted": scaled(e["wanted"])}) + "\n" for e in entries)
    )
    return record["pooled"]


@pytest.mark.parametrize("ulps", [-3, 8])
def test_a_pool_that_was_rounded_otherwise_stands_and_serves_the_rest(new_run, ulps):
    stored = scale_pooled_floats(new_run, 1 + ulps * math.ulp(1))
    (new_run / "p_B02_mask.tif").unlink()
    result = graycut.repeat(new_run, new_run)
    assert (result.skipped, result.done) == (1, 1)
    now = json.loads((new_run / "run.json").read_text())["pooled"]
    assert (now["channels"], now["positives"]) == (stored["channels"], stored["positives"])
    assert result.rows[1]["c2_positive_threshold"] == stored["positives"]["1"]["c2"]["threshold"]


def test_a_pool_that_moved_by_a_billionth_is_a_change(new_run):
    scale_pooled_floats(new_run, 1 + 1e-9)
    result = graycut.repeat(new_run, new_run)
    assert list(result.redone.values()) == ["the pooled thresholds have changed"] * 2


def test_a_stored_plate_repeats_to_the_same_objects(whole_run, tmp_path):
    result = graycut.repeat(whole_run, tmp_path / "again")
    assert (result.done, result.changed) == (2, [])
    for path in whole_run.glob("*_objects.tif"):
        # A later revision may move an outline, but not find another object.
        assert (
            object_f1([[(tifffile.imread(path), tifffile.imread(result.folder / path.name))]]) == 1
        )
    names = "well", "objects", "c2_positive_count"
    old, new = (
        [[row[n] for n in names] for row in tables_of(f)[2]] for f in (whole_run, result.folder)
    )
    assert old == new
