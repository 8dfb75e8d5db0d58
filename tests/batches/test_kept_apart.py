"""Plates, days, times and acquisitions are not added up in silence."""

import json
import shutil
import unicodedata

import numpy as np
import pytest
import tifffile
from plates import QUICK

import graycut
from helpers import table

pytestmark = pytest.mark.usefixtures("java")


def count(root, files, pattern, **options):
    """``files`` has each file's number of squares."""
    for name, objects in files.items():
        pixels = np.full((12, 80), 100, np.uint16)
        for square in range(objects):
            pixels[4:8, 2 + 8 * square : 6 + 8 * square] = 900
        (root / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(root / "in" / name, pixels)
    options = {"thresholds": 500, "objects": True, "check": False, **QUICK, **options}
    return graycut.batch(root / "in", root / "out", pattern=pattern, recursive=True, **options)


def cells(rows, names):
    return [tuple(row[name] for name in names.split()) for row in rows]


def mapped(run, names):
    page = (run.folder / "report.html").read_text("utf-8")
    about, _ = json.JSONDecoder().raw_decode(page[page.index('{"about":') + len('{"about":') :])
    return cells(about["plates"]["wells"], names)


def test_any_field_but_the_site_keeps_wells_apart(tmp_path):
    files = {
        "BR1_A01_x_s1.tif": 2,
        "BR1_A01_x_s2.tif": 1,
        "BR2_A01_y_s1.tif": 9,
        "BR2_A02_z_s1.tif": 4,
    }
    pattern = "{barcode}_{well}_{drug}_s{site}.tif"
    run = count(tmp_path, files, pattern)
    assert cells(run.groups, "well barcode objects warnings") == [
        ("A01", "BR1", 3, ""),
        ("A01", "BR2", 9, ""),
        ("A02", "BR2", 4, ""),
    ]
    assert mapped(run, "plate") == [("barcode BR1",), ("barcode BR2",), ("barcode BR2",)]
    added = count(tmp_path, {}, pattern, group_by="well").groups[0]
    assert (added["objects"], added["pooled_over"]) == (12, "barcode drug site")


def test_many_days_are_layers_of_one_plate(tmp_path):
    files = {f"A01_day{day}.tif": 1 for day in range(25)}
    (tmp_path / "in").mkdir()
    (tmp_path / "in/A02_day3.tif").write_bytes(b"broken")
    wells = mapped(count(tmp_path, files, "{well}_day{day}.tif"), "name plate layer")
    assert wells == [*(("A01", "", f"day {day}") for day in range(25)), ("A02", "", "day 3")]


@pytest.mark.parametrize(
    ("pattern", "one", "other", "origins"),
    [
        ("{well}_s{site}.tif", "mon/A01_s1", "tue/A1_s2", ("mon", "tue")),
        ("{well}_s{site}.tif", "mon/A01/A01_s1", "tue/A01/A01_s1", ("mon", "tue")),
        ("{drug}_s{site}.tif", "mon/taxol_s1", "tue/taxol_s1", ("mon", "tue")),
        ("{name}_t{t}.tif", "mon/a_t1", "tue/a_t1", ("mon", "tue")),
        ("{well}.tif", "p-A01", "p_A01", ("p-", "p_")),
    ],
)
def test_folders_and_prefixes_stay_apart(tmp_path, pattern, one, other, origins):
    run = count(tmp_path, {f"{one}.tif": 2, f"{other}.tif": 5}, pattern)
    assert cells(run.groups, "origin objects") == list(zip(origins, (2, 5), strict=True))


def test_wells_that_group_by_adds_up_say_so(tmp_path):
    files = {"mon/A01.tif": 2, "tue/A01.tif": 5}
    (row,) = count(tmp_path, files, "{well}.tif", group_by="well").groups
    assert row["objects"] == 7 and "wells that differ in origin" in row["warnings"]
    run = count(tmp_path, {}, "{well}.tif", group_by="origin")
    assert cells(run.groups, "origin objects") == [("mon", 2), ("tue", 5)]


@pytest.mark.parametrize(
    ("pattern", "one", "other"),
    [
        ("{well}_s{site}.tif", "B02_s01.tif", "B02_s1.tif"),
        ("{well}_s{site}.tif", "B02_s1.tif", "B2_s1.tif"),
        ("{well}_s{site}", "B02_s1.tif", "B02_s1.tiff"),
        ("*_{well}_s{site}.tif", "BR1_B02_s1.tif", "BR2_B02_s1.tif"),
    ],
)
def test_two_files_for_one_site_are_reported(tmp_path, caplog, pattern, one, other):
    files = {one: 2, other: 2, one.replace("B02", "C03"): 1, other.replace("s1", "s2"): 1}
    twins, sound = count(tmp_path, files, pattern).groups
    said = f"{one} and {other} are each well B02, site"
    assert said in twins["warnings"] and caplog.text.count(said) == 1 and not sound["warnings"]


@pytest.mark.parametrize(
    ("labels", "hours"),
    [
        (["0", "24", "48"], None),
        (["001", "006", "011"], None),
        (["0.5", "2", "10"], None),
        (["00d00h00m", "00d04h30m", "01d00h00m"], [0, 4.5, 24]),
        (["0", "30min", "2h"], [0, 0.5, 2]),
        (["2023y12m31d_22h00m", "2024y01m01d_02h00m", "2024y01m02d_02h30m"], [0, 4, 28.5]),
    ],
)
def test_times_reach_every_table(tmp_path, labels, hours):
    files = {f"VID1_A1_1_{label}.tif": n for n, label in enumerate(labels, 1)}
    run = count(tmp_path, files, "{well}_{site}_{t}.tif")
    for name in ("results", "summary"):
        rows = table(run.folder / f"{name}.csv")
        assert cells(rows, "t t_label objects") == [
            (str(n), label, str(n)) for n, label in enumerate(labels, 1)
        ]
        assert [float(row["t_hours"]) for row in rows if "t_hours" in row] == (hours or [])
    assert [row["t_label"] for row in table(run.folder / "objects.csv")] == [
        label for n, label in enumerate(labels, 1) for _ in range(n)
    ]
    assert mapped(run, "layer") == [(f"t {label}",) for label in labels]


def test_z_positions_reach_the_objects_in_their_order(tmp_path):
    run = count(tmp_path, {"a_z-1.5.tif": 1, "a_z0.tif": 1, "a_z-3.tif": 1}, "{name}_z{z}.tif")
    assert cells(table(run.folder / "objects.csv"), "z z_label") == [
        ("1", "-3"),
        ("2", "-1.5"),
        ("3", "0"),
    ]


def test_frames_of_one_number_and_different_times_are_not_added(tmp_path):
    times = {"A01": ("0h", "4h"), "A02": ("00h", "8h"), "A03": ("0h", "12h")}
    files = {f"x_{well}_{t}.tif": 2 for well, own in times.items() for t in own}
    run = count(tmp_path, files, "{drug}_{well}_{t}.tif", group_by="drug")
    assert cells(run.groups, "t_hours objects") == [(0, 6), (4, 2), (8, 2), (12, 2)]


def test_the_summary_of_an_earlier_release_gains_the_times(tmp_path):
    run = count(tmp_path, {"A01_t0.tif": 1, "A01_t24.tif": 2}, "{well}_t{t}.tif")
    journal = run.folder / ".graycut/journal.jsonl"
    entry = json.loads(journal.read_text())
    for row in entry["rows"]:
        del row["t_label"]
    journal.write_text(json.dumps(entry) + "\n")
    run = count(tmp_path, {}, "{well}_t{t}.tif")
    assert (run.skipped, cells(run.groups, "t_label objects")) == (1, [("0", 1), ("24", 2)])


def test_a_name_is_one_however_its_accents_are_stored(tmp_path):
    apart = unicodedata.normalize("NFD", "Köln_Öl_s1_grün.tif")
    files = {apart: 2, "Köln_Öl_s2_grün.tif": 3}
    run = count(tmp_path, files, "Köln_{drug}_s{site}_{channel}.tif", channels="grün")
    assert cells(run.groups, "images objects") == [(2, 5)]


def test_incell_channels_go_by_their_names(tmp_path):
    files = {"A - 01(fld 1 wv 390 - Blue).tif": 3, "A - 01(fld 1 wv 473 - Green1).tif": 1}
    options = {"channels": "390 - Blue", "positive": "473 - Green1=500"}
    run = count(tmp_path, files, "{well}(fld {site} wv {channel}).tif", **options)
    assert cells(run.groups, "objects c2_positive_count") == [(3, 1)]


@pytest.mark.parametrize("is_listed", [True, False])
@pytest.mark.parametrize("given", ["p.zarr", "p.zarr/*/*", "?.zarr/*/*"])
def test_acquisitions_stay_apart(tmp_path, is_listed, given):
    pytest.importorskip("zarr")
    from zarr_inputs import edit, write_plate

    def number_images(ome):
        for number, image in enumerate(ome["well"]["images"]):
            image["acquisition"] = number

    plate = write_plate(tmp_path / "p.zarr")
    for well in ("A/1", "B/10"):
        edit(plate / well, number_images)
    if is_listed:
        edit(plate, lambda ome: ome["plate"].update(acquisitions=[{"id": 0}, {"id": 1}]))
    shutil.copytree(plate, tmp_path / "q.zarr")
    run = graycut.batch(tmp_path / given, tmp_path / "out", objects=True, check=False, **QUICK)
    origins = ["p.zarr, ", "q.zarr, "] if "?" in given else [""]
    assert cells(run.groups, "well acquisition objects") == len(origins) * [
        ("A01", "0", 1),
        ("A01", "1", 2),
        ("B10", "0", 3),
        ("B10", "1", 4),
    ]
    assert set(mapped(run, "plate")) == {(f"{o}acquisition {n}",) for o in origins for n in "01"}
