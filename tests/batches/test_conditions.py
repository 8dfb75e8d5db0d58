"""Conditions, from subfolders, a pattern or a layout, in the tables and in the report."""

import json
import os
import statistics
from xml.etree import ElementTree

import numpy as np
import pytest
import tifffile
from PIL import Image
from plates import QUICK

import graycut
from doubted import write_wells
from helpers import cli_here, table

pytestmark = pytest.mark.usefixtures("java")

POSITIVES = {"control": (0, 1, 2), "treated": (18, 21, 24)}
"""Of 36 nuclei, in three replicates: 2.8% and 58.3%."""
TYPED = {"thresholds": 1000, "objects": True, "check": False, "channels": 1, "positive": {2: 400}}
SITES = "{well}_s{site}.tif"


def write(path, positives, nuclei=36, radius=4, **metadata):
    """``positives`` may be a list, with a number for each frame."""
    y, x = np.mgrid[:84, :84]
    place = y // 14 * 6 + x // 14
    inside = (np.hypot(y % 14 - 7, x % 14 - 7) < radius) & (place < nuclei)
    frames = [
        [200 + 2000 * inside, 100 + 60 * inside + 700 * (inside & (place < count))]
        for count in np.atleast_1d(positives)
    ]
    pixels = np.random.default_rng(nuclei).normal(frames, 8).astype(np.uint16)
    path.parent.mkdir(parents=True, exist_ok=True)
    tifffile.imwrite(path, pixels, imagej=True, metadata={"axes": "TCYX", **metadata})


def run(root, layout=None, **options):
    if layout is not None:
        (root / "layout.csv").write_text(layout, "utf-8")
        options["layout"] = root / "layout.csv"
    return graycut.batch(root / "in", root / "out", recursive=True, **TYPED | QUICK | options)


def cells(result, names, measure="c2_positive_share"):
    rows = (row for row in result.conditions if row["measure"] in (measure, ""))
    return [tuple(row[name] for name in names.split()) for row in rows]


def shoot(page, name):
    if folder := os.environ.get("GRAYCUT_SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name}.png", full_page=True)


@pytest.mark.parametrize(
    ("name", "options", "n_counts"),
    [
        ("{condition}/{n}.tif", {}, "images"),
        ("{condition}_{n}.tif", {"pattern": "{condition}_{n}.tif"}, "images"),
        ("{condition}/{well}/s1.tif", {"pattern": "{well}/s{site}.tif"}, "wells"),
        (
            "{well}_s1.tif",
            {"pattern": SITES, "layout": "Well,Drug\nA1-A3,control\nB1-B3,treated"},
            "wells",
        ),
        (
            "{well}_s1.tif",
            {
                "pattern": SITES,
                "layout": ";1;2;3\nA;control;control;control\nB;treated;treated;treated",
            },
            "wells",
        ),
        (
            "{well}.tif",
            {
                "layout": "file,group\nA01.tif,control\nA02,control\na03,control\n"
                "B01,treated\nB02,treated\nB03,treated"
            },
            "images",
        ),
    ],
)
def test_two_conditions_give_their_known_answers(tmp_path, name, options, n_counts):
    for row, (condition, counts) in zip("AB", POSITIVES.items(), strict=True):
        for n, count in enumerate(counts, 1):
            write(tmp_path / "in" / name.format(condition=condition, n=n, well=f"{row}0{n}"), count)
    result = run(tmp_path, **options, thresholds=None, positive=2, pool="positives")
    assert cells(result, "condition n n_counts warnings") == [
        (c, 3, n_counts, "") for c in POSITIVES
    ]
    for found, counts in zip(cells(result, "mean sd sem"), POSITIVES.values(), strict=True):
        sd = statistics.stdev(counts) / 36
        assert found == pytest.approx((statistics.mean(counts) / 36, sd, sd / 3**0.5))
    assert len(table(result.folder / "conditions.csv")) == len(result.conditions)


def test_sites_make_one_replicate_and_trouble_is_counted(tmp_path, caplog):
    for name, (positives, nuclei, radius) in {
        "A01_s1": (1, 2, 3),
        "A01_s2": (1, 5, 4),
        "A01_s3": (0, 1, 5),
        "A02_s1": (3, 4, 4),
        "A03_s1": (0, 0, 4),
        "H12_s1": (9, 9, 4),
    }.items():
        write(tmp_path / f"in/{name}.tif", positives, nuclei, radius)
    for name in ("A02_s2", "A04_s1", "B01_s1"):
        (tmp_path / f"in/{name}.tif").write_bytes(b"broken")
    result = run(tmp_path, "well,condition\nB1,z\nA1:A5,a", pattern=SITES)
    assert cells(result, "condition n mean failed_replicates failed_images") == [
        ("z", 0, None, 1, 1),
        ("a", 2, (2 / 8 + 3 / 4) / 2, 1, 2),
    ]
    assert cells(result, "n mean", "objects_per_image")[1] == (3, pytest.approx((8 / 3 + 4) / 3))
    assert (result.not_in_layout, result.without_images) == (["H12"], ["A05"])
    assert "not compared: H12." in caplog.text and "have no images: A05." in caplog.text
    assert [row["condition"] for row in result.groups] == ["a", "a", "a", "a", "z", ""]


def test_plates_stay_apart_unless_asked_and_then_it_is_said(tmp_path):
    for plate, count in (("plate1", 9), ("plate2", 18)):
        for well in ("A01", "A02"):
            write(tmp_path / f"in/{plate}/{well}_s1.tif", count)
    layout = "Plate 2\n,1,2\nA,x,y\n\nPlate 1\n,1,2\nA,y,y\n"
    assert cells(run(tmp_path, layout, pattern=SITES), "condition origin n mean") == [
        ("x", "plate2", 1, 0.5),
        ("y", "plate1", 2, 0.25),
        ("y", "plate2", 1, 0.5),
    ]
    together = run(tmp_path, layout, pattern=SITES, conditions="condition")
    _, (n, warning) = cells(together, "n warnings")
    assert (together.done, n) == (0, 3) and "wells that differ in origin" in warning


def test_an_unknown_field_that_groups_the_replicates_is_warned_of(tmp_path):
    for name in ("x_aav_1", "x_aav_2", "x_hiv_3", "y_aav_4", "y_aav_5"):
        write(tmp_path / f"in/{name}.tif", 9)
    (mixed,), (sound,) = cells(run(tmp_path, pattern="{drug}_{virus}_{shot}.tif"), "warnings")
    assert "images that differ in virus;" in mixed and not sound


def test_channels_times_units_and_thresholds_are_not_mixed(tmp_path):
    write(tmp_path / "in/a/1.tif", [9, 18])
    write(tmp_path / "in/a/2.tif", [9, 27], unit="mm")
    write(tmp_path / "in/b/1.tif", [3, 3], nuclei=30)
    result = run(tmp_path, channels=None, thresholds=500, positive=2, pixel_size=None)
    rows = cells(result, "condition channel t area_unit n")
    assert len(set(rows)) == 12 and {row[-1] for row in rows} == {1}
    assert "its own threshold for c2" in result.conditions[0]["warnings"]


def test_a_layout_is_recorded_and_changing_it_segments_nothing(tmp_path):
    for well in ("A01", "A02"):
        write(tmp_path / f"in/{well}_s1.tif", 9)
    layout = "Well,Drug,Dose (µM),Replicate\nA1,taxol,10,1\nA2,taxol,0.5,2"
    first = run(tmp_path, layout, pattern=SITES)
    assert cells(first, "condition dose_µM")[1] == ("taxol, dose_µM 0.5", "0.5")
    (tmp_path / "layout.csv").write_text("well,drug\nA1,x\nA2,x")
    second = graycut.repeat(first.folder, first.folder)
    assert (second.done, second.changed) == (0, [str(tmp_path / "layout.csv")])
    (tmp_path / "layout.csv").unlink()
    assert cells(graycut.repeat(first.folder, tmp_path / "again"), "condition n") == [("x", 2)]
    assert not run(tmp_path, pattern=SITES).conditions
    assert not (first.folder / "conditions.csv").exists()


def test_bad_options_are_refused_before_any_work(tmp_path):
    write(tmp_path / "in/A01_s1.tif", 9)
    with pytest.raises(graycut.OptionError, match=r"Give a pattern with \{well\}"):
        run(tmp_path, "well,drug\nA1,x")
    with pytest.raises(graycut.OptionError, match=r"names dose, .* among drug, well, site, folder"):
        run(tmp_path, "well,drug\nA1,x", pattern=SITES, conditions="dose")
    assert not (tmp_path / "out").exists()


def test_a_layout_named_like_the_table_is_not_replaced(tmp_path, caplog):
    write(tmp_path / "in/a.tif", 9)
    (mine := tmp_path / "in/conditions.csv").write_text("image,condition\na,x")
    result = graycut.batch(tmp_path / "in", tmp_path / "in", layout=mine, **TYPED | QUICK)
    assert mine.read_text() == "image,condition\na,x" and "not graycut's" in caplog.text
    assert cells(result, "condition mean") == [("x", 0.25)]


def test_levels_of_folders_on_the_command_line(tmp_path):
    for name, count in {"10 nM/m1": 9, "10 nM/m2": 27, "0.5 nM/m1": 0, "0.25 nM/m1": 0}.items():
        write(tmp_path / f"in/{name}/a.tif", count)
    words = "count in -o out -r -c 1 --positive 2=400 --conditions folder1".split()  # noqa: SIM905
    lines = [" ".join(s.split()) for s in cli_here(*words, cwd=tmp_path).stdout.splitlines()]
    start = lines.index("c2_positive_share by condition; n counts images:")
    assert lines[start + 2 : start + 5] == [
        "0.25 nM 1 0.0%",
        "0.5 nM 1 0.0%",
        "10 nM 2 50.0% 35.4% 25.0%",
    ]


def test_names_stay_text_in_tables_page_and_saved_plot(tmp_path, visit):
    names = ["1e3", "007", "7", "10 µM", "=1+1", "</script><svg onload=alert(1)>", "a & b\x07"]
    for n in range(len(names)):
        write(tmp_path / f"in/A0{n + 1}_s1.tif", n)
    layout = "well,n\n" + "".join(f"A{n},{name}\n" for n, name in enumerate(names, 1))
    out = run(tmp_path, layout, pattern=SITES, excel=True).folder
    stored = dict.fromkeys(row["given_n"] for row in table(out / "conditions.csv"))
    assert list(stored) == ["'=1+1" if name == "=1+1" else name for name in names]
    assert '\n"=""007""";"=""007""";' in (out / "conditions_excel.csv").read_text("utf-8")
    page = visit(out)
    with page.expect_download() as download:
        page.click("#save")
    assert download.value.suggested_filename == "c2_positive_in_percent.svg"
    svg = ElementTree.parse(download.value.path()).getroot()
    texts = [own.text for own in svg.iterfind(".//{http://www.w3.org/2000/svg}text[@class='name']")]
    assert texts == [name.replace("\x07", "\ufffd") for name in names]
    assert len(svg.findall(".//*[@class='dot']")) == len(names)


def test_the_report_opens_on_the_comparison(tmp_path, visit):
    for row, counts in zip("AB", POSITIVES.values(), strict=True):
        for n, count in enumerate(counts, 1):
            write(tmp_path / f"in/{row}0{n}_s1.tif", count)
    (tmp_path / "in/B02_s2.tif").write_bytes(b"broken")
    result = run(tmp_path, "well,condition\nA1-A3,DMSO\nB1-B3,Taxol 10 µM", pattern=SITES)
    page = visit(result.folder)
    shoot(page, "two-conditions")
    assert page.locator("section:visible").first.get_attribute("id") == "conditions"
    assert page.input_value("#compared") == "c2 positive in %"
    assert page.locator("#plot .tick").all_text_contents() == ["0", "20", "40", "60", "80"]
    last = page.locator("#statistics tr").last.locator("*").all_text_contents()
    assert last == ["Taxol 10 µM", "3", "58.33", "8.333", "4.811", "B02 (in part)"]
    assert (page.locator("#plot .dot").count(), page.locator("#plot .hollow").count()) == (6, 1)
    assert "n is the number of wells" in page.inner_text("#methods")
    page.locator("#plot .dot").last.click()
    assert page.locator("article h3").all_text_contents() == ["B03_s1.tif"]
    picture = Image.open(result.folder / page.get_attribute("article img", "src")).convert("RGB")
    is_filled = (np.asarray(picture)[21::40, 21::40] == (255, 230, 0)).all(axis=2)
    assert is_filled.ravel().tolist() == [n < 24 for n in range(36)]
    page.select_option("#compared", "Objects per image")
    assert page.locator("#statistics td").nth(1).inner_text() == "36"


def test_many_long_names_do_not_collide(tmp_path, visit):
    drugs = ("Staurosporine", "Etoposide + caspase inhibitor", "Camptothecin", "Vehicle (DMSO)")
    names = [f"HeLa Kyoto, {drug}, {dose} µM" for drug in drugs for dose in (0.1, 1, 10)]
    for n, name in enumerate(names):
        for replicate in range(3):
            write(
                tmp_path / f"in/{name}/{replicate}.tif",
                (n % 3 + 1) * (9 - 2 * (n // 3)) + replicate * n % 5,
            )
    page = visit(run(tmp_path).folder)
    shoot(page, "twelve-conditions")
    boxes = [own.bounding_box() for own in page.locator("#plot .name").all()]
    assert (
        len(boxes) == 12 and min(b["x"] for b in boxes) >= page.locator("#plot").bounding_box()["x"]
    )
    assert all(a["y"] + a["height"] < b["y"] for a, b in zip(boxes, boxes[1:], strict=False))  # noqa: RUF007


@pytest.mark.parametrize(("field", "title"), [("{t}", "Time in hours"), ("{hours}h", "Hours")])
def test_a_series_is_a_line_over_time(tmp_path, visit, field, title):
    for drug, rise in (("control", 0.02), ("taxol", 0.55)):
        for replicate in range(3):
            for hours in (0, 12, 24, 48):
                count = round(1 + replicate + rise * hours * (0.9 + 0.1 * replicate))
                write(tmp_path / f"in/{drug}_{replicate}_{hours}h.tif", count)
    page = visit(run(tmp_path, pattern=f"{{drug}}_{{rep}}_{field}.tif").folder)
    shoot(page, "time-series")
    assert page.locator("#plot .line").count() == 2 and page.locator("#plot .dot").count() == 24
    assert page.locator("#plot .tick").all_text_contents()[-1] == "48"
    assert title in page.locator("#plot text").all_text_contents()
    page.select_option("#moment", index=1)
    assert page.locator("#plot .dot").count() == 6
    assert page.locator("#statistics tr").last.locator("td").nth(2).inner_text() == "5.556"
    ticks = page.evaluate("[roundTicks(0.013, 0.31), roundTicks(-7, 1234), logTicks(7, 300)]")
    assert json.dumps(ticks) == json.dumps(
        [
            [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35],
            [-500, 0, 500, 1000, 1500],
            [10, 20, 50, 100, 200],
        ]
    )


def test_a_doubtful_replicate_is_included_and_shown(tmp_path, visit):
    write_wells(tmp_path / "in", sound=3)
    (tmp_path / "layout.csv").write_text("well,condition\nA1-A3,x\nH12,x")
    options = {"pattern": SITES, "layout": tmp_path / "layout.csv", "split": True, **QUICK}
    result = graycut.batch(tmp_path / "in", tmp_path / "out", fill_holes=True, **options)
    assert cells(result, "n doubtful_replicates", "objects_per_image") == [(4, 1)]
    page = visit(result.folder)
    assert page.locator("#plot .hollow").text_content().startswith("H12: ")
    assert page.locator("#statistics td").last.inner_text() == "H12"
