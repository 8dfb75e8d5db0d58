"""The report in a real browser."""

import json
import os
import re
import shutil

import numpy as np
import pytest
import tifffile
from plates import QUICK, write_labelled, write_plate

import graycut
from doubted import CELLS, write_wells
from helpers import spots, table

HOSTILE = [
    "<b>x.tif",
    "=1+1.tif",
    "<img src=x onerror=alert(1)>.tif",
    "<!--<script>.tif",
    "a#b?c%20 \"'&.tif",
    "細胞\u2028.tif",
]


@pytest.fixture
def out(experiment, tmp_path):
    folder = experiment(8)
    for name in HOSTILE:
        shutil.copy(folder / "t3.tif", folder / name)
    (folder / "<").mkdir()
    shutil.copy(folder / "t3.tif", folder / "</script><i>.tif")
    tifffile.imwrite(folder / "z bright.tif", spots(low=5000, high=9000, dtype=np.uint16)[0])
    tifffile.imwrite(
        folder / "z noise.tif", np.random.default_rng(0).normal(340, 9, (40, 50)).astype(np.uint16)
    )
    (folder / "<u>broken.tif").write_bytes(b"")
    return graycut.batch(folder, tmp_path / "out", "min-error", recursive=True, plot=False).folder


def test_hostile_names_stay_text_and_trouble_comes_first(visit, out):
    page = visit(out)
    names = page.locator("article h3").all_text_contents()
    assert {*HOSTILE, "</script><i>.tif"} <= set(names)
    assert names[:2] == ["z bright.tif", "z noise.tif"]
    assert "Outlier: the threshold" in page.locator("article").first.inner_text()
    assert "<u>broken.tif is empty" in page.locator("#failures").inner_text()
    assert page.locator("article b, article i, #failures u").count() == 0
    assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [240] * 17
    assert page.locator("article svg").count() == 17
    methods = page.locator("#citable").inner_text()
    assert f"graycut {graycut.__version__} and ImageJ 1.54p" in methods and "Kurita T" in methods
    assert "'=1+1.tif" in [row["image"] for row in table(out / "results.csv")]
    if folder := os.environ.get("GRAYCUT_SCREENSHOTS"):
        page.screenshot(path=f"{folder}/report.png", full_page=True)


def test_the_plate_map(visit, tmp_path, java):
    plate, hostile = tmp_path / "in", "<img src=x onerror=alert(1)>"
    write_plate(plate / hostile, ["A1", "C03", "P24"])
    write_plate(plate / "second", ["A06"])
    for path in write_plate(plate / "second", ["E01"]).glob("*E01*"):
        path.rename(str(path).replace("p_E01", "p_Z99"))
    for name in ("C03_s1_w2", "P24_s1_w2", "P24_s2_w2"):
        (plate / hostile / f"p_{name}.tif").unlink()
    pattern = "{plate}/p_{well}_s{site}_w{channel}.tif"
    run = graycut.batch(
        plate, tmp_path / "out", pattern=pattern, recursive=True, positive={2: 300}, **QUICK
    )
    page = visit(run.folder)
    assert page.locator("#plates figcaption").all_text_contents() == [hostile, "second"]
    assert page.locator("#plates .well").count() == 2 * 384 and "Z99" in page.inner_text(
        "#unplaced"
    )

    def well(name):
        return page.locator(f"[data-well={name}]").first

    kinds = [well(name).get_attribute("class") for name in ("A01", "A02", "C03", "P24")]
    assert kinds == ["well valued", "well", "well valued partly", "well failed"]
    assert well("A01").get_attribute("style") == "background: rgb(68, 1, 84);"
    well("C03").hover()
    assert "1 image, 1 failed · Objects: 10 " in page.inner_text("#reading")
    assert "c2 positive in %: 20 " in page.inner_text("#reading")
    page.select_option("#measure", "Objects")
    assert (page.inner_text("#lowest"), page.inner_text("#highest")) == ("10", "12")
    page.select_option("#layer", "channel 2")
    assert "Objects: 2\n" in well("C03").get_attribute("title")
    well("A01").click()
    assert {name[-9:] for name in page.locator("article h3").all_text_contents()} == {
        "A1_s1.tif",
        "A1_s2.tif",
    }


def test_ten_thousand_images_show_a_page_at_a_time(visit, out):
    html = (out / "report.html").read_text()
    (text,) = re.findall(r'type="application/json">(.*?)</script>', html, re.DOTALL)
    data = json.loads(text)
    sample = next(item for item in data["items"] if item["name"] == "t0.tif")
    data["items"] = [
        sample | {"name": f"well {n}.tif", "thresholds": [n % 97]} for n in range(10_000)
    ]
    (out / "report.html").write_text(html.replace(text, json.dumps(data).replace("<", "\\u003c")))
    page = visit(out)
    assert (page.locator("article").count(), page.inner_text("#page")) == (48, "1–48 of 10000")
    page.click("#next")
    assert page.locator("article h3").first.inner_text() == "well 48.tif"
    page.fill("#search", "well 9999")
    assert page.locator("article h3").all_text_contents() == ["well 9999.tif"]
    page.locator("canvas").first.click(position={"x": 60, "y": 150})
    assert int(page.input_value("#search").split()[1][:-4]) < 500


def test_given_outlines_bring_no_talk_of_a_threshold_for_pixels(visit, tmp_path):
    options = {"outlines": "{stem}_cp_masks.png", "channels": 1, "positive": 2, "pool": True}
    page = visit(graycut.batch(write_labelled(tmp_path / "in"), tmp_path / "out", **options).folder)
    assert page.inner_text("#totals") == "48 objects · 12 c2-positive (25.0%)"
    methods = page.inner_text("#methods")
    assert "supplied outlines" in methods and "objects of all images" in methods
    text = page.inner_text("body").replace(page.inner_text("#references"), "")
    assert not re.search("threshold|segmented|η|separated", text, re.IGNORECASE)


def test_doubtful_counts_come_first_and_notes_stay_quiet(visit, tmp_path):
    folder = write_wells(tmp_path / "in", sound=5)
    (folder / "H12_s1.tif").rename(folder / "H12_s<i>`split`.tif")
    frames = np.stack([CELLS, CELLS])
    tifffile.imwrite(folder / "A06_s1.tif", frames, imagej=True, metadata={"axes": "TYX"})
    options = {"pattern": "{well}_s{site}.tif", "scope": "series", **QUICK}
    options |= {"split": True, "fill_holes": True}
    run = graycut.batch(folder, tmp_path / "out", "otsu", **options)
    page, row = visit(run.folder), run.rows[-1]
    assert "1 of 7 checked images is doubtful." in page.inner_text("#summary")
    (listed,) = page.locator("#doubts li").all_text_contents()
    assert listed.startswith(f"H12_s<i>`split`.tif: {row['objects']:,} object")
    assert listed.endswith(row["doubt"].replace("`", ""))
    assert page.locator("article").first.get_attribute("class") == "doubtful"
    assert page.locator("article.doubtful").count() == 1
    assert page.locator("#plates .doubtful").get_attribute("data-well") == "H12"
    noted = page.locator("article", has_text="A06_s1.tif")
    assert noted.locator(".note").inner_text() == "Note: The count sums the objects of all frames."
    assert noted.locator(".warning, .doubt").count() == 0
    methods = page.inner_text("#methods")
    assert "Each count was checked" in methods and "1 of 7 images was marked as doubt" in methods
    if shots := os.environ.get("GRAYCUT_SCREENSHOTS"):
        page.screenshot(path=f"{shots}/report-doubt.png", full_page=True)
    page.select_option("#layer", "t all")
    assert "\n1 with notes\n" in page.locator("[data-well=A06]").get_attribute("title")
    page.click("#doubts a")
    assert page.locator("article").count() == 1

    page = visit(graycut.batch(folder, tmp_path / "off", "otsu", check=False, **options).folder)
    assert "The counts were not checked." in page.inner_text("#summary")
    assert page.is_hidden("#doubted") and "checked" not in page.inner_text("#methods")


@pytest.mark.parametrize("method", ["otsu", "auto"])
@pytest.mark.parametrize("whose", ["all", "the control"])
def test_the_methods_say_that_only_the_positives_were_pooled(visit, tmp_path, method, whose):
    plate = write_plate(tmp_path / "in", ["A06", "B07"])
    controls = None if whose == "all" else sorted(plate.glob("*A06*"))
    options = {"pattern": "{well}_s{site}_w{channel}.tif", "channels": 1, "positive": 2, **QUICK}
    run = graycut.batch(
        plate, tmp_path / "out", method, pool="positives", controls=controls, **options
    )
    methods = visit(run.folder).inner_text("#methods")
    assert "pooled histogram" not in methods and "one estimate" not in methods
    assert ("separately for each channel" in methods) == (method == "otsu")
    assert f"above {run.rows[0]['c2_positive_threshold']:.6g}, chosen" in methods
    assert f"the objects of {whose} images" in methods


@pytest.mark.parametrize(("keep", "section"), [(False, "#absent"), (True, "#kept")])
def test_a_file_that_is_gone_is_named(experiment, tmp_path, visit, keep, section):
    folder, out = experiment(2), tmp_path / "out"
    graycut.batch(folder, out, plot=False)
    (folder / "t1.tif").unlink()
    graycut.batch(folder, out, plot=False, keep_missing=keep)
    listed = visit(out).locator(section)
    assert listed.is_visible() and "t1.tif" in listed.inner_text()
