"""Spots, backgrounds and grades through a batch."""

import csv
import json

import numpy as np
import pytest
import tifffile

import graycut
from helpers import cli_here
from marked_cells import Cells, column

FOCI = {"control": np.zeros(25, int), "treated": np.arange(25) % 7}
ON = {"control": np.zeros(25), "treated": np.arange(25) < 10}
NUCLEI = {"channels": 1, "background": "dark", "method": "otsu", "objects": True, "workers": 1}


@pytest.fixture(scope="module")
def wells(tmp_path_factory):
    """The treated well has the brighter background."""
    folder = tmp_path_factory.mktemp("wells")
    for seed, name in enumerate(FOCI):
        cells = Cells(seed)
        own = np.where(ON[name], 900, np.linspace(300, 360, 25) - 30 * seed)
        marker = 100 + 300 * seed + cells.stained(own, 200)
        image = cells.image(marker, cells.foci(FOCI[name]))
        tifffile.imwrite(folder / f"{name}.tif", image, imagej=True, metadata={"axes": "CYX"})
    return folder


def table(path):
    with path.open(encoding="utf-8", newline="") as text:
        return list(csv.DictReader(text))


@pytest.mark.parametrize("how", ["own", "pool", "positives", "controls"])
def test_foci_come_back_and_the_run_resumes_and_repeats(how, wells, tmp_path):
    options = {
        "own": {},
        "pool": {"pool": True},
        "positives": {"pool": "positives"},
        "controls": {"controls": [wells / "control.tif"]},
    }[how] | {"spots": 3, **NUCLEI}
    rows = graycut.batch(wells, tmp_path / "a", **options).rows
    assert column(rows, "c3_spots").tolist() == [0, FOCI["treated"].sum()]
    assert len(set(column(rows, "c3_spot_threshold"))) == (2 if how == "own" else 1)
    spots, objects = (table(tmp_path / "a" / name) for name in ("spots.csv", "objects.csv"))
    parents = [(spot["image"], spot["parent"]) for spot in spots]
    assert all(parents.count((o["image"], o["object"])) == int(o["c3_spots"]) for o in objects)
    assert {spot["format_version"] for spot in spots} == {"1"}
    whose = {"own": "each image", "controls": "the control images"}.get(how, "all images")
    assert f"a threshold chosen from {whose} to lie" in (tmp_path / "a/report.html").read_text(
        "utf-8"
    )
    assert graycut.batch(wells, tmp_path / "a", **options).skipped == 2
    graycut.repeat(tmp_path / "a/run.json", tmp_path / "b", workers=1)
    assert table(tmp_path / "b/spots.csv") == spots


def test_spots_as_the_objects_share_a_pooled_threshold(wells, tmp_path):
    rows = graycut.batch(
        wells, tmp_path, "spots", find="spots", channels=3, pool=True, workers=1
    ).rows
    assert column(rows, "objects").tolist() == [0, FOCI["treated"].sum()]
    assert rows[0]["spot_threshold"] == rows[1]["spot_threshold"]


def test_a_brighter_well_is_warned_of_and_the_net_mean_is_right(wells, tmp_path):
    options = {"positive": 2, "controls": [wells / "control.tif"], **NUCLEI}
    control, treated = graycut.batch(wells, tmp_path / "a", **options).rows
    assert (
        treated["c2_positive_share"] == 1 and "in the pool, and 15 of the 25" in treated["warnings"]
    )
    assert "background in c2" not in control["warnings"]
    rows = graycut.batch(wells, tmp_path / "b", positive_by="net_mean", **options).rows
    assert column(rows, "c2_positive_count").tolist() == [0, 10]


def test_the_command_grades_by_the_ratio(wells, tmp_path):
    flags = (
        "--channel 1 --ring 6 --positive 2=1,0/3,5/6 --positive-by ring_ratio --json --workers 1"
    )
    done = cli_here("count", wells, "-o", tmp_path, *flags.split())
    assert done.returncode == 0, done.stderr
    assert column(json.loads(done.stdout), "c2_h_score").tolist() == [100, 140]
    report = (tmp_path / "report.html").read_text("utf-8")
    assert "graded from 0 to 3 by the thresholds 1.0, 3.5, 6" in report


def test_a_spots_table_of_the_user_is_kept_and_ours_goes_with_its_run(wells, tmp_path):
    (tmp_path / "spots.csv").write_text("mine\n")
    with pytest.raises(graycut.GraycutError, match=r"spots\.csv was not written by graycut"):
        graycut.batch(wells, tmp_path, spots=3, **NUCLEI)
    graycut.batch(wells, tmp_path, spots=3, overwrite=True, excel=True, **NUCLEI)
    assert (tmp_path / "spots_excel.csv").exists()
    graycut.batch(wells, tmp_path, overwrite=True, **NUCLEI)
    assert not list(tmp_path.glob("*spots*"))
