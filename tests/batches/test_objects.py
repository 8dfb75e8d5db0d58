import csv
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile

import graycut
from graycut.cli.terminal import print_batch
from graycut.errors import OutputError

QUICK = {"channels": 1, "plot": False, "counts": False, "workers": 1}


def write_cells(path, positives, slices=1, bright=900):
    """36 squares, of which the first are bright in channel 2."""
    random = np.random.default_rng(positives)
    pixels = random.normal(100, 3, (slices, 2, 100, 100))
    for number in range(36):
        y, x = 5 + 15 * (number // 6), 5 + 15 * (number % 6)
        pixels[:, 0, y : y + 9, x : x + 9] += 900
        marker = random.normal(bright if number < positives else 100, 12)
        pixels[:, 1, y : y + 9, x : x + 9] += marker
    path.parent.mkdir(exist_ok=True)
    tifffile.imwrite(path, pixels.astype(np.uint16), imagej=True, metadata={"axes": "ZCYX"})


def table(path):
    with path.open(encoding="utf-8") as text:
        return list(csv.DictReader(text))


def about(folder):
    page = (folder / "report.html").read_text("utf-8")
    return json.loads(page.split('type="application/json">')[1].split("</script>")[0])["about"]


def test_one_table_holds_planes_and_volumes_through_a_stop_and_a_change(tmp_path):
    write_cells(tmp_path / "in/a.tif", 10)
    write_cells(tmp_path / "in/b.tif", 20, slices=3)
    out, options = tmp_path / "out", QUICK | {"volumes": True, "positive": 2}

    def stop(stage, done, total):
        if done > 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        graycut.batch(tmp_path / "in", out, progress=stop, **options)
    assert [row["image"] for row in table(out / "objects.csv")] == ["a.tif"] * 36
    write_cells(tmp_path / "in/a.tif", 5)
    graycut.batch(tmp_path / "in", out, **options)
    rows, own = (
        table(out / "objects.csv"),
        table(out / "a_objects.csv") + table(out / "b_objects.csv"),
    )
    assert all(one.items() <= row.items() for one, row in zip(own, rows, strict=True))
    assert {(r["area"], r["volume"], r["format_version"]) for r in rows} == {
        ("81.0", "", "1"),
        ("", "243.0", "1"),
    }
    assert sum(row["c2_positive"] == "1" for row in rows) == 25
    report = about(out)
    assert sorted(sum(own["counts"]) for own in report["distributions"]) == [36, 36, 72]
    assert "in each plane or in 3D" in report["methods"]
    assert "particle analyser" not in report["methods"]
    graycut.batch(tmp_path / "in", out, overwrite=True, **QUICK)
    assert not (out / "objects.csv").exists()


def test_a_users_own_table_is_kept(tmp_path):
    write_cells(tmp_path / "a.tif", 10)
    (tmp_path / "out").mkdir()
    (tmp_path / "out/objects.csv").write_text("mine")
    with pytest.raises(OutputError, match="not written by graycut"):
        graycut.batch(tmp_path / "a.tif", tmp_path / "out", objects=True, **QUICK)
    graycut.batch(tmp_path / "a.tif", tmp_path / "out", overwrite=True, **QUICK)
    assert (tmp_path / "out/objects.csv").read_text() == "mine"


def test_a_run_of_the_first_release_gets_the_table(tmp_path):
    shutil.copytree(Path(__file__).parent / "made_by_0.1.0/sound", tmp_path, dirs_exist_ok=True)
    out = tmp_path / "results"
    record = json.loads((out / "run.json").read_text())
    run = graycut.batch(tmp_path / "in", out, **record["options"], **record["outputs"])
    pairs = zip(table(out / "stack_objects.csv"), table(out / "objects.csv"), strict=True)
    assert run.skipped == 1
    assert all(own.items() <= row.items() for own, row in pairs)
    assert "particle analyser" in about(out)["methods"]


@pytest.mark.parametrize("method", [{}, {"thresholds": 500}, {"method": "auto"}])
def test_a_pool_has_one_threshold_for_the_positives(tmp_path, method):
    for name, positives in {"a": 0, "b": 36, "c": 12}.items():
        write_cells(tmp_path / f"in/{name}.tif", positives)

    def run():
        return graycut.batch(
            tmp_path / "in", tmp_path / "out", pool=True, positive=2, **QUICK, **method
        )

    rows = run().rows
    pooled = json.loads((tmp_path / "out/run.json").read_text())["pooled"]["positives"]["1"]["c2"]
    assert [row["c2_positive_count"] for row in rows] == [0, 36, 12]
    assert {row["c2_positive_threshold"] for row in rows} == {pooled["threshold"]}
    assert not any("population" in row["warnings"] for row in rows)
    assert run().skipped == 3
    write_cells(tmp_path / "in/d.tif", 30, bright=170)
    moved = run()
    assert moved.done == 4
    assert len({row["c2_positive_threshold"] for row in moved.rows} - {pooled["threshold"]}) == 1


def test_negative_controls_stay_negative(tmp_path):
    write_cells(tmp_path / "in/a.tif", 0)
    write_cells(tmp_path / "in/b.tif", 36)
    control, out = tmp_path / "in/a.tif", tmp_path / "out"
    run = graycut.batch(tmp_path / "in", out, controls=control, positive=2, **QUICK)
    assert [row["c2_positive_count"] for row in run.rows] == [0, 36]
    assert "99th percentile" in about(out)["methods"]


def test_the_terminal_leads_with_the_counts(tmp_path, capsys):
    write_cells(tmp_path / "a.tif", 9)
    options = QUICK | {"positive": {2: 500}}
    print_batch(graycut.batch(tmp_path / "a.tif", tmp_path / "some", **options), False, {})
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[1:3] == ["objects 36", "c2 positive 9 (25.0%) above 500"]
    print_batch(
        graycut.batch(tmp_path / "a.tif", tmp_path / "none", max_size=5, **options), False, {}
    )
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[1:4] == ["objects 0", "c2 positive 0", "dropped 36 too large"]


def test_compare_scores_objects_only_against_labels():
    y, x = np.mgrid[:60, :130]
    truth = np.zeros(y.shape, np.uint8)
    for number, centre in enumerate((25, 50, 100), 1):
        truth[np.hypot(y - 30, x - centre) < 14] = number
    image = np.where(truth, 200, 20).astype(np.uint8)

    def row(known, **options):
        return graycut.compare(image, "otsu", truth=known, **options).rows[0]

    assert row(truth, split=True)["object_f1"] == 1
    assert (row(truth)["objects"], row(truth)["dice"]) == (2, 1)
    assert "object_f1" not in row(image > 100)
