"""Spots, rings, grades and dishes, from the images to the summary, the conditions and the report."""

import numpy as np
import pytest
import tifffile
from plates import QUICK

import graycut
from helpers import table

pytestmark = pytest.mark.usefixtures("java")

GROUND, CYTOPLASM = 100, 300
WELLS = {"A01": 0, "A02": 0, "B01": 2, "B02": 4}
"""The foci in each nucleus of the first site. The second has one more, unless there are none."""
SITES = {1: (4, 9, 600), 2: (9, 12, 1200)}
"""The number of nuclei, their radius and their mean in channel 2. They differ, so weights matter."""


def cells(nuclei, radius, marker, foci, seed):
    y, x = np.mgrid[:168, :168]
    dy, dx, is_there = y % 56 - 28, x % 56 - 28, y // 56 * 3 + x // 56 < nuclei
    nucleus, cell = (is_there & (np.hypot(dy, dx) < r) for r in (radius, radius + 8))
    cell &= (x > 56) | (y > 56) | (foci != 4)  # One cell has no cytoplasm.
    spots = np.zeros(y.shape)
    for sy, sx in [(0, 0), (5, 0), (-5, 0), (0, 5), (0, -5)][:foci]:
        spots += 1500 * is_there * np.exp(-((dy - sy) ** 2 + (dx - sx) ** 2) / 2.4)
    second = np.where(nucleus, marker, np.where(cell, CYTOPLASM, GROUND))
    planes = [GROUND + 2000 * nucleus, second, GROUND + 100 * nucleus + spots]
    return np.random.default_rng(seed).normal(planes, 8).astype(np.uint16)


@pytest.fixture(scope="module")
def plate(tmp_path_factory):
    root = tmp_path_factory.mktemp("plate")
    (root / "in").mkdir()
    for seed, (well, foci) in enumerate(WELLS.items()):
        for site, facts in SITES.items():
            pixels = cells(*facts, foci and foci + site - 1, seed)
            path = root / f"in/{well}_s{site}.tif"
            tifffile.imwrite(path, pixels, imagej=True, metadata={"axes": "CYX"})
    (root / "layout.csv").write_text(",1,2\nA,untreated,untreated\nB,irradiated,irradiated")
    options = {
        "channels": 1,
        "thresholds": 1000,
        "spots": 3,
        "ring": 3,
        "layout": root / "layout.csv",
    }
    options |= {"positive": {2: [400, 900, 2000], 3: 1000}, "pool": "positives", "objects": True}
    return graycut.batch(
        root / "in", root / "out", pattern="{well}_s{site}.tif", **options, **QUICK
    )


def test_a_wells_numbers_are_those_of_all_its_objects(plate):
    objects = table(plate.folder / "objects.csv")
    assert sorted(row["c2_ring_objects"] for row in plate.groups) == [12, 13, 13, 13]
    for row in plate.groups:
        own = [each for each in objects if each["well"] == row["well"]]

        def column(name, own=own):
            return np.array([float(each[name]) for each in own if each[name]])

        means = "c2_mean", "c2_background", "c2_net_mean", "c2_ring_mean", "c2_ring_ratio"
        wanted = {name: column(name).mean() for name in means} | {
            "median_area": np.median(column("area")),
            "objects_area": column("area").sum(),
            "c3_spots": column("c3_spots").sum(),
            "c3_spots_per_object": column("c3_spots").mean(),
            "c2_h_score": 100 * (4 + 2 * 9) / 13,
            "c2_ring_objects": len(column("c2_ring_ratio")),
            "c2_grade_1_count": 4,
            "c2_grade_2_share": 9 / 13,
            "c2_pos_c3_neg_count": 13,
        }
        assert {name: row[name] for name in wanted} == pytest.approx(wanted)


def test_the_conditions_give_the_known_answers(plate, visit):
    means = {(row["condition"], row["measure"]): row["mean"] for row in plate.conditions}
    assert means["untreated", "c3_spots_per_object"] == 0
    assert means["irradiated", "c3_spots_per_object"] == pytest.approx(3 + 9 / 13)
    assert means["irradiated", "c3_spots_per_image"] == pytest.approx((3 * 13 + 9) / 2)
    assert means["untreated", "c2_ring_ratio"] == pytest.approx((4 * 2.5 + 9 * 5.5) / 13, rel=0.03)
    page = visit(plate.folder)
    assert page.input_value("#compared") == page.input_value("#measure") == "c2 H-score"
    for choice in ("#compared", "#measure"):
        offered = set(page.locator(f"{choice} option").all_text_contents())
        assert {"c3 spots per object", "c2+ c3− in %", "c2 grade 2 in %"} <= offered
    assert "c2 H-score: 169.2" in page.inner_text("#measures") and page.is_visible("#spots")


def test_dishes_of_two_sizes_add_up_by_their_area(tmp_path, visit):
    (tmp_path / "in").mkdir()
    y, x = np.mgrid[-150:150, -150:150]
    for site, (radius, reach) in enumerate([(135, 2), (100, 1)], 1):
        is_colony = np.hypot((y + 15) % 30 - 15, (x + 15) % 30 - 15) < 5
        is_colony &= np.maximum(abs(y), abs(x)) < 30 * reach + 15
        pixels = 20 + 60 * (np.hypot(y, x) < radius) + 120 * is_colony
        pixels = np.random.default_rng(site).normal(pixels, 3).astype(np.uint8)
        tifffile.imwrite(tmp_path / f"in/amp_s{site}.tif", pixels)
    options = {"inside": "dish", "objects": True, "pattern": "{drug}_s{site}.tif", **QUICK}
    run = graycut.batch(tmp_path / "in", tmp_path / "out", **options)
    (row,), area = run.groups, sum(own["inside_area"] for own in run.rows)
    assert (row["objects"], row["inside_area"]) == (25 + 9, area)
    assert row["objects_per_area"] == pytest.approx(34 / area)
    assert row["stained_share"] == pytest.approx(34 * 69 / area)
    assert "Objects per pixel²" in visit(run.folder).locator("#compared option").all_text_contents()
