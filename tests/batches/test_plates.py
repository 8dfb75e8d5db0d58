"""Plates of a file for each channel, from the files to the summary."""

import json
import shutil
import subprocess

import numpy as np
import pytest
import tifffile
from plates import PATTERN, QUICK, WELLS, expected, field, measured, write_plate

import graycut
from graycut.batches.inputs.columns import is_taken
from helpers import GRAYCUT, spots, table, wait_until

pytestmark = pytest.mark.usefixtures("java")

COUNT = {"pattern": PATTERN, "channels": 1, "positive": {2: 300}, **QUICK}


def wells_in(folder):
    return {row["well"]: measured(row) for row in table(folder / "summary.csv")}


@pytest.fixture(scope="module")
def whole_plate(tmp_path_factory):
    return write_plate(tmp_path_factory.mktemp("plate"), WELLS)


def test_96_wells_after_a_kill_and_resume(whole_plate, tmp_path):
    flags = ["--pattern", PATTERN, "-c", "1", "--positive", "2=300", "--workers", "1"]
    flags += ["--no-plot", "--no-counts", "--no-report", "--imagej", "embedded"]
    process = subprocess.Popen([*GRAYCUT, "segment", whole_plate, "-o", tmp_path, *flags])
    wait_until(lambda: len(list(tmp_path.glob("*_mask.tif"))) >= 20, process)
    process.kill()
    process.wait()
    run = graycut.batch(whole_plate, tmp_path, report=False, **COUNT)
    assert run.done and run.skipped and run.done + run.skipped == 192
    assert wells_in(tmp_path) == {well: expected(well) for well in WELLS}
    assert {(r["images"], r["pooled_over"], r["warnings"]) for r in run.groups} == {(2, "site", "")}


def test_96_wells_on_dask(whole_plate, tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.Client(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as client:
        options = COUNT | {"workers": None, "scheduler": client, "imagej": "embedded"}
        graycut.batch(whole_plate, tmp_path, report=False, **options)
    assert wells_in(tmp_path) == {well: expected(well) for well in WELLS}


def test_a_pool_divides_the_positives_of_all_wells_at_once(tmp_path):
    plate, wells = write_plate(tmp_path / "in", ["A01", "H12"]), ("A01", "H12")
    alone = graycut.batch(plate, tmp_path / "alone", **COUNT | {"positive": 2})
    assert "Each image chose its own threshold for c2" in alone.groups[0]["warnings"]
    graycut.batch(plate, tmp_path / "out", pool=True, **COUNT | {"positive": 2})
    assert wells_in(tmp_path / "out") == {well: expected(well) for well in wells}


def test_wells_from_a_reader_need_no_pattern(tmp_path):
    pytest.importorskip("zarr")
    import zarr_inputs

    for name in "ab":
        zarr_inputs.write_plate(tmp_path / f"{name}.zarr", wells=["B/10"])
    run = graycut.batch(tmp_path, tmp_path / "out", channels=1, objects=True, **QUICK)
    assert [(row["origin"], row["well"], row["images"]) for row in run.groups] == [
        (f"{name}.zarr", run.rows[0]["well"], 2) for name in "ab"
    ]
    assert sum(row["objects"] for row in run.groups) == len(table(run.folder / "objects.csv"))
    assert '"place":[1,9]' in (run.folder / "report.html").read_text("utf-8")
    run = graycut.batch(tmp_path / "a.zarr", tmp_path / "clash", pattern="{site}.zarr", **QUICK)
    assert "and the pattern finds a;" in run.rows[0]["error"]


def test_planes_in_files_equal_the_hyperstack(tmp_path):
    pixels = spots((2, 11, 2, 20, 25))[0]
    pixels[:, 9] //= 4  # Cuts the volumes in two, unless z10 is misplaced.
    scale = {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "um"}}
    tifffile.imwrite(tmp_path / "whole.tif", pixels, **scale)
    (tmp_path / "in").mkdir()
    for t, z, c in np.ndindex(pixels.shape[:3]):
        tifffile.imwrite(tmp_path / f"in/d01_t{t}_z{z + 1}_c{c + 1}.TIF", pixels[t, z, c], **scale)
    options = {"channels": 1, "measure": 2, "volumes": True, **QUICK}
    graycut.batch(tmp_path / "whole.tif", tmp_path / "one", **options)
    run = graycut.batch(
        tmp_path / "in", tmp_path / "many", pattern="d{dose}_t{t}_z{z}_c{channel}.tif", **options
    )
    one, many = (table(tmp_path / name / "objects.csv") for name in ("one", "many"))
    same = one[0].keys() - {"image", "source"}
    assert len(one) == 4 and [[r[n] for n in same] for r in one] == [
        [r[n] for n in same] for r in many
    ]
    masks = (tifffile.imread(tmp_path / n) for n in ("one/whole_mask.tif", "many/d01_mask.tif"))
    assert np.array_equal(*masks)
    assert {row["dose"] for row in many + table(run.folder / "results.csv")} == {"01"}
    assert [(r["t"], r["objects"], r["mean_volume"]) for r in run.groups] == [
        (t, 2, 100 * 0.25 * 5) for t in (1, 2)
    ]
    own = {*one[0], *run.rows[0], *run.groups[0]} - {"dose"}
    giving_way = {"min", "bbox_x", "bbox_y", "bbox_width", "bbox_height"}
    assert {name for name in own if not is_taken(name)} == giving_way


def test_members_that_come_go_or_change_redo_their_image(tmp_path, caplog):
    plate, out = write_plate(tmp_path / "in", ["A01", "B12"]), tmp_path / "out"
    first, marker = plate / "p_A01_s1_w1.tif", plate / "p_B12_s2_w2.tif"
    shutil.copy(first, plate / "overview.tif")
    first.rename(tmp_path / "away.tif")
    run = graycut.batch(plate, out, **COUNT)
    assert (run.done, run.unmatched) == (3, [str(plate / "overview.tif")])
    assert "overview.tif does not match" in caplog.text
    assert ["p_A01_s1_w1.tif (channel 1) is missing" in c for c in run.failures.values()] == [True]
    assert [(r["images"], r["failed_images"]) for r in run.groups] == [(1, 1), (2, 0)]

    (tmp_path / "away.tif").rename(first)
    run = graycut.batch(plate, out, **COUNT)
    assert (run.done, run.skipped, run.rows[0]["output"]) == (1, 3, "p_A01_s1_mask.tif")
    assert wells_in(out) == {well: expected(well) for well in ("A01", "B12")}
    again = graycut.repeat(out, tmp_path / "again", workers=1)
    assert (again.groups, again.changed) == (run.groups, [])

    tifffile.imwrite(marker, field("B01", 2)[1])
    assert graycut.repeat(out, tmp_path / "changed", workers=1).changed == [str(marker)]
    run = graycut.batch(plate, out, **COUNT)
    assert (run.done, run.rows[3]["c2_positive_count"]) == (1, 0)
    marker.unlink()
    run = graycut.batch(plate, out, **COUNT)
    assert (run.skipped, len(run.failures), len(table(out / "results.csv"))) == (3, 1, 4)
    assert not (out / "p_B12_s2_mask.tif").exists()


def test_a_new_first_slice_takes_over_its_image(tmp_path):
    for z in (1, 2, 0):
        tifffile.imwrite(tmp_path / f"a_z{z}.tif", spots(seed=z)[0])
        run = graycut.batch(tmp_path, tmp_path, pattern="{name}_z{z}.tif", pool=True, **QUICK)
    assert (len(table(tmp_path / "results.csv")), run.unmatched) == (1, [])
    assert tifffile.imread(tmp_path / "a_mask.tif").shape == (3, 40, 50)


def test_another_pattern_is_refused_or_replaces_all(tmp_path):
    plate, out = write_plate(tmp_path / "in", ["A06"]), tmp_path / "out"
    graycut.batch(plate, out, pool=True, **QUICK)
    with pytest.raises(graycut.OptionError, match="pattern was not set, now"):
        graycut.batch(plate, out, pool=True, pattern=PATTERN, **QUICK)
    run = graycut.repeat(out, out, pattern=PATTERN, overwrite=True, workers=1)
    assert [(row["site"], row["channel"]) for row in table(out / "results.csv")] == [
        (site, channel) for site in "12" for channel in "12"
    ]
    assert run.pooled_thresholds[2][0] < 500 and len(list(out.glob("*_mask.tif"))) == 2
    graycut.batch(plate, out, overwrite=True, **QUICK)
    assert not (out / "summary.csv").exists()


def test_named_channels_in_folders_with_controls(tmp_path):
    plate = write_plate(
        tmp_path / "in", ["H01", "C12"], "{channel}/{well}-{site}.tif", ("Hoechst", "GFP")
    )
    options = {"pattern": "{channel}/{well}-{site}.tif", "recursive": True, **QUICK}
    with pytest.raises(graycut.OptionError, match="makes c1=GFP c2=Hoechst"):
        graycut.batch(plate, tmp_path / "out", channels=1, **options)
    run = graycut.batch(
        plate,
        tmp_path / "out",
        channels="Hoechst",
        positive="GFP",
        controls=plate / "GFP/H01*",
        **options,
    )
    assert (run.groups[0]["well"], run.groups[0]["c1_positive_share"]) == ("C12", 1)
    assert (run.groups[0]["objects"], run.rows[0]["channel_names"]) == (16, "c1=GFP c2=Hoechst")
    recorded = json.loads((run.folder / "run.json").read_text())["inputs"][0]["assembly"]
    assert recorded["files"][1] == {"file": "../Hoechst/C12-1.tif", "place": {"channel": 2}}
    assert graycut.repeat(run.folder, tmp_path / "again", workers=1).groups == run.groups


@pytest.mark.parametrize(
    ("pixels", "options", "words"),
    [
        (np.ones((32, 30), np.uint16), {}, "size (32 x 32 and 30 x 32)"),
        (np.ones((32, 32), np.uint8), {}, "pixel type (uint16 and uint8)"),
        (np.ones((32, 32, 3), np.uint8), {}, "being in colour"),
        (np.ones((2, 32, 32), np.uint16), {"imagej": True}, "holds 2 channels itself"),
        (
            np.ones((32, 32), np.uint16),
            {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "um"}},
            "pixel size (1 x 1 pixel and 0.5 x 0.5",
        ),
    ],
)
def test_a_member_that_differs_is_named(pixels, options, words, tmp_path):
    plate = write_plate(tmp_path / "in", ["A01"])
    tifffile.imwrite(plate / "p_A01_s2_w2.tif", pixels, **options)
    run = graycut.batch(plate, tmp_path / "out", report=False, **COUNT)
    (cause,) = run.failures.values()
    assert run.done == 1 and words in cause and "p_A01_s2_w2.tif" in cause


def test_channels_exported_as_rgb_become_grey(tmp_path):
    for channel in (1, 2):
        tifffile.imwrite(tmp_path / f"a_w{channel}.tif", np.dstack([spots()[0] // channel] * 3))
    (row,) = graycut.batch(
        tmp_path, tmp_path / "out", pattern="{name}_w{channel}.tif", channels=2, **QUICK
    ).rows
    assert (row["threshold_1"], row["conversion"]) == (29, "RGB to grey, (R+G+B)/3")


def test_plates_channels_and_units_stay_apart(tmp_path):
    plate, out = write_plate(tmp_path / "in", ["A06"]), tmp_path / "out"
    write_plate(plate, ["A6"], "q_{well}_s{site}_w{channel}.tif")
    scale = {"imagej": True, "resolution": (2, 2), "metadata": {"unit": "mm"}}
    for channel, plane in enumerate(field("A06", 1), 1):
        tifffile.imwrite(plate / f"q_A6_s3_w{channel}.tif", plane, **scale)
    options = {"pattern": PATTERN, "thresholds": 120, "objects": True, **QUICK}
    groups = graycut.batch(plate, out, **options).groups
    area = expected("A06")[1]
    assert [(r["origin"], r["channel"], r["area_unit"], r["mean_area"]) for r in groups] == [
        *(("p", channel, "pixel^2", area) for channel in (1, 2)),
        *(("q", c, *size) for c in (1, 2) for size in (("mm^2", 2.25), ("pixel^2", area))),
    ]
    run = graycut.batch(plate, out, group_by="site", **options)
    assert (run.done, run.groups[-1]["site"]) == (0, "3")
    assert (run.groups[1]["objects"], run.groups[1]["pooled_over"]) == (8, "origin")
    with pytest.raises(graycut.OptionError, match="the fields are well, site"):
        graycut.batch(plate, out, group_by="drug", **options)


def test_the_users_own_summary_is_kept(tmp_path, caplog):
    plate = write_plate(tmp_path, ["A01"])
    (plate / "summary.csv").write_text("mine,format_version")
    assert graycut.batch(plate, plate, **COUNT).groups
    assert (plate / "summary.csv").read_text().startswith("mine") and "not graycut's" in caplog.text
