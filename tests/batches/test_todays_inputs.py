"""The tables describe the files that are there today, each once, and no result is lost."""

import json
import logging
import os
import shutil
import unicodedata
from pathlib import Path

import numpy as np
import pytest
import tifffile

import graycut
from helpers import cli_here, link, table

LEAN = {"plot": False, "counts": False, "report": False, "workers": 1, "objects": True}
PATTERN = "{well}_s{site}.tif"
STORED = Path(__file__).parents[1] / "project/stored/0.2.0"


def write(path, objects, light=200):
    pixels = np.full((12, 60), 10, np.uint8)
    for number in range(objects):
        pixels[4:8, 6 * number + 1 : 6 * number + 5] = light
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    tifffile.imwrite(path, pixels)


@pytest.fixture(autouse=True)
def plate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, objects in {"A01_s1": 1, "A01_s2": 2, "B02_s1": 4}.items():
        write(f"exp/in/{name}.tif", objects)


def run(inputs="exp/in", out="exp/out", **options):
    return graycut.batch(inputs, out, **{"pattern": PATTERN, **LEAN, **options})


def totals(out="exp/out", ending=""):
    """The objects in each of the three tables."""

    def rows(name):
        path = Path(out, f"{name}{ending}.csv")
        lines = [line.split(";") for line in path.read_text("utf-8-sig").splitlines()]
        return [dict(zip(lines[0], x, strict=False)) for x in lines[1:]] if ending else table(path)

    sums = (sum(int(row["objects"] or 0) for row in rows(n)) for n in ("results", "summary"))
    return {*sums, len(rows("objects"))}


def files(out="exp/out", names="*"):
    return {path: path.read_bytes() for path in Path(out).glob(names) if path.is_file()}


def names(paths):
    return [Path(path).name for path in paths]


def test_a_deleted_file_leaves_every_table_and_returns_without_work(caplog):
    options = {"excel": True, "report": True}
    run(**options)
    outputs = files(names="A01_s2*")
    shutil.move("exp/in/A01_s2.tif", "exp")
    result = run(**options)
    assert totals() == totals(ending="_excel") == {5} == {sum(r["objects"] for r in result.rows)}
    assert result.left_out == {str(Path.cwd() / "exp/in/A01_s2.tif"): "it is gone"}
    assert "A01_s2.tif is left out of the tables: it is gone" in caplog.text
    page = Path("exp/out/report.html").read_text("utf-8")
    assert 'A01_s2.tif","it is gone"]' in page and '"name":"A01_s2.tif"' not in page
    again = graycut.repeat("exp/out", "again")
    assert (again.failures, again.changed, totals("again")) == ({}, [], {5})
    shutil.move("exp/A01_s2.tif", "exp/in")
    result = run(**options)
    assert (result.done, result.left_out, totals()) == (0, {}, {7})
    assert files(names="A01_s2*") == outputs


@pytest.mark.parametrize("keep", [False, True])
def test_a_renamed_file_is_counted_once(keep):
    run()
    for old, new in (("s1", "s01"), ("s01", "s01"), ("s01", "s1")):
        Path(f"exp/in/B02_{old}.tif").rename(f"exp/in/B02_{new}.tif")
        result = run(keep_missing=keep)
        assert (totals(), result.rows[-1]["image"]) == ({7}, f"B02_{new}.tif")
        assert ["another name" in reason for reason in result.left_out.values()] == [True]


def test_a_renamed_subfolder_gives_its_rows_the_new_name():
    run("exp", "out", recursive=True)
    Path("exp/in").rename("exp/treated")
    run("exp", "out", recursive=True)
    assert [row["image"][:8] for row in table(Path("out/results.csv"))] == ["treated/"] * 3


def test_raw_data_may_be_deleted_as_it_is_done():
    run()
    shutil.rmtree("exp/in")
    write("exp/day2/A01_s1.tif", 8)
    result = run("exp/day2", keep_missing=True)
    assert (totals(), len(result.kept), result.kept) == ({15}, 3, result.earlier)
    run("exp/day2")
    assert totals() == {8}
    shutil.rmtree("exp/day2")
    graycut.repeat("exp/out", "exp/out", keep_missing=True)
    graycut.repeat("exp/out", "exp/out")
    assert totals() == {15}


@pytest.mark.parametrize("channel", [1, 2])
def test_a_kept_image_outlasts_the_first_of_its_files_to_go(channel):
    for name in ("A01_w1", "A01_w2", "B01_w1", "B01_w2"):
        write(f"two/{name}.tif", 3)
    options = {"pattern": "{well}_w{channel}.tif", "channels": 1, "keep_missing": True}
    run("two", **options)
    Path(f"two/B01_w{channel}.tif").unlink()
    result = run("two", **options)
    assert (result.failures, len(result.kept), len(result.rows), totals()) == ({}, 1, 2, {6})


def test_files_that_were_not_named_stay_and_that_is_said(caplog):
    caplog.set_level(logging.INFO, "graycut")
    Path("exp/in/C03_s1.tif").touch()
    run()
    write("exp/in/A01_s2.tif", 3)
    result = run("exp/in/B02_s1.tif")
    assert (totals(), len(result.rows), result.left_out) == ({7}, 1, {})
    assert names(result.earlier) == ["A01_s1.tif", "A01_s2.tif", "C03_s1.tif"]
    assert "A01_s1.tif and 2 more from earlier runs" in caplog.text
    assert "A01_s2.tif has changed and was not named" in caplog.text


@pytest.mark.parametrize("options", [{}, {"pool": True}, {"overwrite": True}])
def test_an_unmounted_drive_changes_nothing(options):
    run(**options)
    before = files()
    Path("exp/in").rename("unmounted")
    with pytest.raises(graycut.InputError, match="nor does any other input"):
        run(**options)
    with pytest.raises(graycut.InputError, match="nor does any other input"):
        graycut.repeat("exp/out", "exp/out", overwrite="overwrite" in options)
    assert files() == before


@pytest.mark.parametrize("pool", [False, True])
def test_one_of_two_drives_may_be_away_while_its_files_are_named(pool):
    write("drive/C03_s1.tif", 8, light=90)
    inputs = ["exp/in", "drive/C03_s1.tif"]
    run(inputs, pool=pool)
    outputs = files(names="C03*")
    Path("drive").rename("unmounted")
    result = run(inputs, pool=pool)
    assert (names(result.left_out), len(result.rows), totals()) == (["C03_s1.tif"], 3, {7})
    Path("unmounted").rename("drive")
    assert "C03_s1.tif" not in names(run(inputs, pool=pool).redone)
    assert files(names="C03*") == outputs and len(table(Path("exp/out/results.csv"))) == 4


def test_a_pool_loses_a_deleted_file_unless_it_is_kept():
    without = run(out="three", pool=True).pooled_thresholds
    write("exp/in/C03_s1.tif", 9, light=30)
    options = {"pool": True}
    whole = run(**options).pooled_thresholds
    Path("exp/in/C03_s1.tif").unlink()
    for _ in range(2):
        result = run(**options, keep_missing=True)
        assert (result.pooled_thresholds, result.done, names(result.kept)) == (
            whole,
            0,
            ["C03_s1.tif"],
        )
    assert run(**options).pooled_thresholds == without != whole
    (reason,) = run(**options, keep_missing=True).left_out.values()
    assert "other pooled thresholds" in reason and totals() == {7}
    assert Path("exp/out/C03_s1_mask.tif").exists()


def hard_linked(old, new):
    """As on a disk that takes both spellings for one."""
    if not Path(new).exists():
        shutil.copytree(old, new, copy_function=os.link)


@pytest.mark.parametrize(
    ("other", "make"),
    [
        ("link", lambda old, new: link(new, old)),
        ("exp/../Köln", lambda old, new: None),
        ("KÖLN", hard_linked),
        (unicodedata.normalize("NFD", "Köln"), hard_linked),
    ],
)
def test_two_spellings_of_a_path_are_one_input(other, make):
    Path("exp/in").rename("Köln")
    make("Köln", other)
    images = [row["image"] for row in run(["Köln", other]).rows]
    assert images == ["A01_s1.tif", "A01_s2.tif", "B02_s1.tif"]
    result = run(other)
    assert (result.done, result.skipped, result.earlier, totals()) == (0, 3, [], {7})
    run("Köln", "pooled", controls=f"{other}/A01_s1.tif")
    assert run(other, "pooled", controls="Köln/A01_s1.tif").skipped == 3


def test_a_link_to_an_input_is_not_counted_beside_it(caplog):
    link("exp/in/A00_s1.tif", "B02_s1.tif")
    assert [group["well"] for group in run().groups] == ["A01", "B02"]
    assert "A00_s1.tif is the same file as" in caplog.text


def test_outputs_are_no_inputs_under_another_spelling():
    link("link", "exp/in")
    for _ in range(2):
        assert len(run("link", "exp/in", pattern=None).rows) == 3


def test_a_record_that_holds_a_file_twice_counts_it_once():
    shutil.copytree("exp/in", "exp/link")
    run(["exp/in", "exp/link"])
    shutil.rmtree("exp/link")
    link("exp/link", "in")
    assert len(graycut.repeat("exp/out", "exp/out").left_out) == 3 and totals() == {7}


def test_a_run_recorded_with_other_slashes_resumes():
    run()
    record = json.loads(Path("exp/out/run.json").read_text())
    for item in record["inputs"]:
        item["path"] = item["path"].replace(os.sep, "/" if os.sep == "\\" else "\\")
    Path("exp/out/run.json").write_text(json.dumps(record))
    assert (run().skipped, totals()) == (3, {7})


def plain_copy(old, new):
    shutil.copytree(old, new, copy_function=shutil.copyfile)


@pytest.mark.parametrize("carry", [shutil.move, plain_copy])
@pytest.mark.parametrize(
    ("option", "name"),
    [
        ("roi", "masks/B02_s1.tif"),
        ("regions", "masks/B02_s1.tif"),
        ("outlines", "masks/B02_s1.tif"),
        ("outlines", "masks/{name}"),
        ("controls", "masks"),
        ("controls", "in/B02_s1.tif"),
    ],
)
def test_an_experiment_resumes_elsewhere_with_its_other_files(option, name, carry):
    Path("exp/masks").mkdir()
    for path in Path("exp/in").iterdir():
        tifffile.imwrite(f"exp/masks/{path.name}", tifffile.imread(path) // 100)
    run(**{option: Path.cwd() / "exp" / name})
    before = totals()
    carry("exp", "new")
    result = run("new/in", "new/out", **{option: Path.cwd() / "new" / name})
    assert (result.done, result.skipped, totals("new/out")) == (0, 3, before)
    Path("new").rename("third")
    result = graycut.repeat("third/out", "third/out")
    assert (result.done, result.skipped, result.changed) == (0, 3, [])
    assert all(Path(row["source"]).exists() for row in result.rows)


def test_other_controls_of_the_same_name_are_refused():
    write("other/A01_s1.tif", 5)
    run(controls="exp/in/A01_s1.tif")
    with pytest.raises(graycut.OptionError, match="pool was"):
        run(controls="other/A01_s1.tif")


def test_a_move_takes_along_the_files_that_changed_or_were_not_named():
    run()
    Path("exp/in").rename("moved")
    write("moved/A01_s1.tif", 3)
    result = run("moved/B02_s1.tif")
    assert (result.skipped, result.left_out, len(result.earlier)) == (1, {}, 2)
    assert (run("moved").rows[0]["output"], totals()) == ("A01_s1_mask.tif", {9})


def test_a_copy_of_the_inputs_takes_over_or_is_named(caplog):
    run()
    shutil.copytree("exp/in", "backup")
    assert (run("backup").skipped, totals()) == (3, {7})
    plain_copy("exp/in", "unsure")
    run("unsure")
    assert "the tables hold both (3 such in all)" in caplog.text


def test_a_folder_of_an_earlier_revision_follows_the_same_rules(caplog):
    shutil.copytree(STORED, "old")
    record = Path("old/out/run.json")
    record.write_text(record.read_text().replace("ROOT", (Path.cwd() / "old").as_posix()))

    def wells(folder, **options):
        graycut.repeat(f"{folder}/out", f"{folder}/out", **options)
        tables = (table(Path(folder, f"out/{n}.csv")) for n in ("results", "objects", "summary"))
        return [sorted({row["well"] for row in rows}) for rows in tables]

    outputs = files("old/out", "p_B02*.tif")
    Path("old/in/p_B02_w2.tif").rename("away.tif")
    assert wells("old") == [["A01"]] * 3
    assert "pooled thresholds stay too" in caplog.text
    assert wells("old", keep_missing=True) == [["A01", "B02"]] * 3
    assert files("old/out", "p_B02*.tif") == outputs
    Path("away.tif").rename("old/in/p_B02_w2.tif")
    Path("old").rename("new")
    assert wells("new", keep_missing=False) == [["A01", "B02"]] * 3


def test_the_console_says_what_the_tables_lack_or_keep():
    command = "segment", "exp/in", "-o", "exp/out", "--no-report", "--no-plot"
    cli_here(*command)
    Path("exp/in/A01_s2.tif").unlink()
    said = cli_here(*command)
    assert "2 already done, 1 left out of the tables" in said.stdout and not said.returncode
    assert "use --keep-missing." in said.stderr
    said = cli_here(*command, "--keep-missing")
    assert "1 gone but kept" in said.stdout and len(table(Path("exp/out/results.csv"))) == 3
