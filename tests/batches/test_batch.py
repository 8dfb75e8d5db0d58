import hashlib
import json
import shutil

import numpy as np
import pytest
import tifffile
from PIL import Image

import graycut
from graycut import InputError, OptionError, OutputError
from graycut.batches.inputs.finding import read_list
from helpers import cli_here, spots, table

LEAN = {"plot": False, "counts": False}


def write(path, seed=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(spots(low=40 + seed, seed=seed)[0]).save(
        path, "PNG" if path.suffix == ".png" else "TIFF"
    )
    return path


def outputs(result):
    return {row["image"]: row["output"] for row in result.rows}


def test_a_folder_tree_is_mirrored_and_clutter_passed_over(tmp_path):
    folder = tmp_path / "in [1]"
    for seed, name in enumerate(["a.png", "a.tif", "B.TIF", "t10.tiff", "t2.tif", "sub/a.tif"]):
        write(folder / name, seed)
    for name in ("Thumbs.db", ".DS_Store", "._a.tif", "notes.txt"):
        (folder / name).write_text("clutter")
    for _ in range(2):
        result = graycut.batch(folder, folder / "out", recursive=True)
        assert list(outputs(result).items()) == [
            ("B.TIF", "B_mask.tif"),
            ("a.png", "a_mask.tif"),
            ("a.tif", "a_tif_mask.tif"),
            ("t2.tif", "t2_mask.tif"),
            ("t10.tiff", "t10_mask.tif"),
            ("sub/a.tif", "sub/a_mask.tif"),
        ]
    assert (result.done, result.skipped, result.failures) == (0, 6, {})
    assert graycut.batch(folder, tmp_path / "flat", **LEAN).done == 5
    assert graycut.batch(folder / "**/a.*", tmp_path / "pattern", **LEAN).done == 3


def test_names_that_differ_only_in_case_get_outputs_that_differ_in_more(tmp_path):
    for seed, name in enumerate(["a.tif", "A.TIF"]):
        write(tmp_path / "in" / name, seed)
    if (tmp_path / "in/a.tif").samefile(tmp_path / "in/A.TIF"):
        pytest.skip("this disk takes names that differ only in case for one")
    result = graycut.batch(tmp_path / "in", tmp_path / "out", plot=False)
    assert outputs(result) == {"A.TIF": "A_mask.tif", "a.tif": "a_tif_mask.tif"}


def test_the_same_name_in_two_folders(tmp_path):
    result = graycut.batch(
        [write(tmp_path / "x/a.tif"), write(tmp_path / "y/a.tif")], tmp_path / "out"
    )
    assert outputs(result) == {"x/a.tif": "x/a_mask.tif", "y/a.tif": "y/a_mask.tif"}
    later = graycut.batch([write(tmp_path / n / "a.tif") for n in "z"], tmp_path / "out")
    assert outputs(later) == {"a.tif": "a_mask.tif"}
    assert outputs(graycut.batch(write(tmp_path / "w/a.tif"), tmp_path / "out")) == {
        "a.tif": "a_tif_mask.tif"
    }
    assert len(table(tmp_path / "out/results.csv")) == 4


def test_results_beside_the_inputs_overwrite_none_and_are_not_inputs(tmp_path):
    write(tmp_path / "a.tif")
    own = write(tmp_path / "a_mask.tif", 1).read_bytes()
    for _ in range(2):
        result = graycut.batch(tmp_path, tmp_path, recursive=True)
        assert outputs(result) == {"a.tif": "a_tif_mask.tif", "a_mask.tif": "a_mask_mask.tif"}
    assert (tmp_path / "a_mask.tif").read_bytes() == own


def test_a_bad_file_gets_a_row_and_is_tried_again(experiment, tmp_path):
    folder = experiment(3)
    (folder / "t1.tif").write_bytes(b"")
    result = graycut.batch([folder, tmp_path / "typo.tif"], tmp_path / "out", **LEAN)
    errors = [row["error"].split(" ", 1)[-1] for row in table(tmp_path / "out/results.csv")]
    assert (errors, len(result.failures)) == (["", "is empty.", "", "does not exist."], 2)
    write(folder / "t1.tif")
    assert graycut.batch(folder, tmp_path / "out", **LEAN).done == 1
    assert [row["error"] for row in table(tmp_path / "out/results.csv")] == [""] * 3


def test_running_again_does_only_what_is_missing_or_changed(experiment, tmp_path):
    folder, out = experiment(5), tmp_path / "out"
    graycut.batch(folder, out, **LEAN)
    (out / "t0_mask.tif").unlink()
    tifffile.imwrite(folder / "t1.tif", tifffile.imread(folder / "t1.tif") + 5)
    (folder / "t2.tif").touch()
    write(folder / "t9.tif")
    result = graycut.batch(folder, out, **LEAN)
    assert (result.done, result.skipped) == (3, 3)
    assert result.rows[1]["threshold_1"] == graycut.segment(folder / "t1.tif").thresholds[0]
    moved = graycut.batch(folder.rename(tmp_path / "moved"), out, **LEAN)
    assert (moved.done, len(table(out / "results.csv"))) == (0, 6)
    assert graycut.batch(tmp_path / "moved", out).done == 6
    assert (out / "t0_histogram.png").is_file()


def test_different_options_never_mix(experiment, tmp_path):
    folder, out = experiment(2), tmp_path / "out"
    graycut.batch(folder, out, ties="lowest", **LEAN)
    assert graycut.batch(folder, out, **LEAN).skipped == 2
    with pytest.raises(OptionError, match="classes was 2, now 3"):
        graycut.batch(folder, out, classes=3, **LEAN)
    graycut.batch(folder / "t0.tif", out, classes=3, overwrite=True, **LEAN)
    assert [path.name for path in out.glob("*.tif")] == ["t0_labels.tif"]
    assert len(table(out / "results.csv")) == 1
    with pytest.raises(OutputError, match="batch's results"):
        graycut.segment(folder / "t0.tif").save(out)


def test_a_changed_roi_file_counts_as_another_option(experiment, tmp_path):
    folder, roi = experiment(1), write(tmp_path / "roi.png")
    graycut.batch(folder, tmp_path / "out", roi=roi, **LEAN)
    write(roi, 1)
    with pytest.raises(OptionError, match="roi was a file with"):
        graycut.batch(folder, tmp_path / "out", roi=roi, **LEAN)


def test_someone_elses_results_are_not_replaced(experiment, tmp_path):
    (tmp_path / "results.csv").write_text("mine\n")
    with pytest.raises(OutputError, match="another folder"):
        graycut.batch(experiment(1), tmp_path)


@pytest.mark.parametrize("options", [{}, {"method": "min-error", "classes": 3}, {"workers": 2}])
def test_pooling_equals_thresholding_all_pixels_together(tmp_path, options):
    rng, stacks = np.random.default_rng(0), []
    for number in range(4):
        stacks.append(rng.gamma(2 + number, [[[30]], [[90]]], (3, 2, 20, 30)).astype(np.uint16))
        tifffile.imwrite(tmp_path / f"{number}.tif", stacks[-1], imagej=True)
    method = {name: value for name, value in options.items() if name != "workers"}
    for name, members, pool in (
        ("all", 4, {"pool": True}),
        ("some", 2, {"controls": tmp_path / "[01].tif"}),
    ):
        result = graycut.batch(tmp_path, tmp_path / name, **pool, **options, **LEAN)
        expected = graycut.threshold(np.stack(stacks[:members]), channel_axis=2, **method)
        assert result.pooled_thresholds == {1: expected[0].thresholds, 2: expected[1].thresholds}
        assert [row["threshold_1"] for row in result.rows] == [
            r.thresholds[0] for r in expected
        ] * 4
        last = result.rows[-1]
        assert (last["method"], last["details"]) == (expected[0].method, "pooled=true")
        assert last["class_0_count"] == (stacks[-1][:, 1] <= last["threshold_1"]).sum()


def test_a_new_file_moves_the_pooled_threshold_for_all(experiment, tmp_path):
    folder, out = experiment(2), tmp_path / "out"
    before = graycut.batch(folder, out, pool=True, **LEAN).pooled_thresholds
    assert graycut.batch(folder, out, pool=True, **LEAN).skipped == 2
    tifffile.imwrite(tmp_path / "bright.tif", spots(low=400, high=950, dtype=np.uint16)[0])
    after = graycut.batch(tmp_path / "bright.tif", out, pool=True, **LEAN).pooled_thresholds
    assert after != before
    assert [row["threshold_1"] for row in table(out / "results.csv")] == [str(after[1][0])] * 3


def test_what_cannot_be_pooled_is_refused(experiment, tmp_path):
    folder = experiment(2)
    with pytest.raises(InputError, match="A control cannot be used"):
        graycut.batch(folder, tmp_path / "out", controls=tmp_path / "typo.tif")
    write(folder / "8-bit.tif")
    with pytest.raises(InputError, match="differ in bit depth"):
        graycut.batch(folder, tmp_path / "out2", pool=True)


def test_a_run_is_repeated_from_its_record(experiment, tmp_path):
    folder = experiment(3)
    first = graycut.batch(folder, tmp_path / "one", "sauvola", radius=(4, 9), k=0.1, **LEAN)
    record = json.loads((tmp_path / "one/run.json").read_text())
    assert (record["format_version"], record["versions"][0]["imagej"]) == (1, "1.54p")
    assert (
        record["inputs"][0]["sha256"]
        == hashlib.sha256((folder / "t0.tif").read_bytes()).hexdigest()
    )
    shutil.copy(folder / "t0.tif", folder / "t2.tif")
    done = cli_here("repeat", tmp_path / "one/run.json", "-o", tmp_path / "two", "--json")
    assert f"{folder / 't2.tif'} has changed" in done.stderr
    assert json.loads(done.stdout)[1]["options"] == first.rows[1]["options"] == "radius=4x9 k=0.1"
    assert (tmp_path / "one/t1_mask.tif").read_bytes() == (
        tmp_path / "two/t1_mask.tif"
    ).read_bytes()
    (tmp_path / "one/run.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="later graycut"):
        graycut.repeat(tmp_path / "one", tmp_path / "three")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_list_as_people_type_it(tmp_path, encoding):
    (tmp_path / "list.txt").write_bytes(
        '# plate 1\r\n "a b.tif" \r\n\r\n/data/é.tif'.encode(encoding)
    )
    assert read_list(tmp_path / "list.txt") == [tmp_path / "a b.tif", tmp_path / "/data/é.tif"]


def test_no_series_is_given_from_a_file_that_changed(tmp_path):
    path = write(tmp_path / "a.tif")
    series = graycut.segment_series(path, progress=lambda *step: write(path, 1))
    with pytest.raises(InputError, match="changed while it was being read"):
        next(series)
