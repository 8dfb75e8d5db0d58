"""A dish or a section is found, and the rows describe what is inside it."""

import json
import pickle

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import graycut
from drawn_specimens import DISHES, SECTIONS, dish, section
from graycut.core import images, tiles
from graycut.core.images import Position
from graycut.specimens.areas import Area
from helpers import cli_here

FLUORESCENT = {"levels": (100, 180, 1500), "dtype": np.uint16, "noise": 8}
STAINED = {"channel_axis": -1, "stain": "hematoxylin"}
COUNT_DISH = {"inside": "dish", "background": "dark"}


def found_in(result, **position):
    return result.plan.inside.sample(Position(**position), *map(np.arange, result.layout.shape[3:]))


@pytest.mark.parametrize("name", DISHES)
def test_a_dish_gives_its_colonies_and_none_of_its_rim(name):
    drawing, options = DISHES[name]
    pixels, agar, count = dish(**drawing)
    result = graycut.count(pixels, inside="dish", pixel_size=0.2, unit="mm", **options)
    (row,), found = result.rows, found_in(result)
    assert (row["objects"], row["doubtful"]) == (count, False)
    assert not (found & ~agar).any() and found.sum() > 0.93 * agar.sum()
    assert row["inside_area"] == pytest.approx(found.sum() * 0.04)
    assert row["objects_per_area"] == pytest.approx(count / row["inside_area"])
    assert row["stained_share"] == pytest.approx(result.mask.sum() / found.sum())


@pytest.mark.parametrize(
    ("drawing", "said", "doubtful"),
    [
        ({"slant": 0.75}, "25% narrower", False),
        ({"centres": [(250, 100)]}, "cuts off 19% of the dish", True),
        ({"radius": 900}, "No round dish", True),
        ({"radius": 900, "count": 15, "colony": 22}, "No round dish", True),
    ],
)
def test_an_awkward_dish_is_counted_with_a_warning(drawing, said, doubtful):
    pixels, agar, count = dish(**drawing)
    (row,) = graycut.count(pixels, **COUNT_DISH).rows
    assert (row["objects"], row["doubtful"]) == (count, doubtful)
    assert said in row["warnings"] and row["inside_area"] == pytest.approx(agar.sum(), rel=0.06)


def test_each_well_gets_a_row_in_reading_order():
    centres = [(y + x // 60, x) for y in (150, 340) for x in (490, 110, 300)]
    pixels, _, count = dish(90, radius=80, colony=3, centres=centres)
    result = graycut.count(pixels, **COUNT_DISH)
    assert [row["region"] for row in result.rows] == [f"well {n}" for n in range(1, 7)]
    assert len(result.objects) == count
    for own in result.objects:
        assert own["region"] == f"well {1 + 3 * (own['y'] > 250) + int(own['x'] // 200)}"


def test_glare_makes_the_count_doubtful():
    pixels, _, count = dish(12)
    for row in (120, 200, 380):
        pixels[row : row + 4, 250:330] = 200
    options = COUNT_DISH | {"split": False}
    assert "3 of the" in graycut.count(pixels, **options).rows[0]["doubt"]
    (row,) = graycut.count(pixels, min_circularity=0.6, **options).rows
    assert "not round" not in row["warnings"] and count - 2 <= row["objects"] <= count


@pytest.mark.parametrize("is_shapeless", [True, False])
def test_faint_objects_are_reflections_only_where_some_are_shapeless(is_shapeless):
    pixels, _, count = dish(8, noise=1, seed=3)
    faint, (y, x) = np.zeros(pixels.shape, bool), np.indices(pixels.shape)
    for row in (130, 250, 370):
        width = 30 if is_shapeless else 5
        faint |= np.hypot((y - row) / (3 if is_shapeless else 5), (x - 300) / width) <= 1
    assert pixels[faint].max() < 100
    pixels[faint] += 27
    options = {"thresholds": 110, "inside": "dish", "split": False}
    assert len(graycut.count(pixels, drop_specks=False, **options).objects) == count + 3
    (row,) = graycut.count(pixels, **options).rows
    assert row["objects"] == count + 3 * (not is_shapeless)
    assert ("taken for reflections" in row["warnings"]) == is_shapeless


def test_an_empty_slide_takes_part_in_a_pool(tmp_path, java):
    tifffile.imwrite(tmp_path / "a.tif", section(0, pieces=[], **FLUORESCENT)[0])
    tifffile.imwrite(tmp_path / "b.tif", section(**FLUORESCENT)[0])
    options = {"method": "auto", "objects": True, "pool": True, "inside": "tissue", "workers": 1}
    result = graycut.batch(sorted(tmp_path.glob("*.tif")), tmp_path / "out", **options)
    assert [row["objects"] for row in result.rows] == [0, 150]


def test_a_reflection_along_a_cut_dish_is_no_frame():
    pixels, _, count = dish(60, centres=[(150, 300)])
    pixels[:50] += 25
    assert len(graycut.count(pixels, **COUNT_DISH).objects) == count


def test_regions_and_outlines_keep_to_the_dish():
    pixels, _, count = dish()
    whole = graycut.count(pixels, **COUNT_DISH)
    regions = 1 + (np.indices(pixels.shape)[1] >= 300)
    regions[:20, :20] = 3
    left, right, corner = graycut.count(pixels, regions=regions, **COUNT_DISH).rows
    assert left["inside_area"] + right["inside_area"] == whole.rows[0]["inside_area"]
    assert (corner["inside_area"], corner["objects"], corner["objects_per_area"]) == (0, 0, None)
    (row,) = graycut.count(pixels, roi=regions == 1, **COUNT_DISH).rows
    assert row["inside_area"] == left["inside_area"]
    outlines = whole.object_labels.copy()
    outlines[:9, :9] = 999
    assert len(graycut.count(pixels, outlines=outlines, inside="dish").objects) == count


def test_each_frame_has_its_own_dish_and_a_result_can_be_pickled():
    frames = [dish(n, centres=[(250, x)])[0] for n, x in ((10, 250), (20, 350))]
    result = pickle.loads(pickle.dumps(graycut.count(np.array(frames), axes="TYX", **COUNT_DISH)))
    assert [row["objects"] for row in result.rows] == [10, 20]
    assert np.argwhere(found_in(result, t=1)).mean(0) == pytest.approx([250, 350], abs=1)


@pytest.mark.parametrize("name", SECTIONS)
def test_a_section_gives_its_area(name):
    drawing, options = SECTIONS[name]
    pixels, tissue, count = section(**drawing)
    result = graycut.count(pixels, inside="tissue", **options)
    assert (found_in(result) != tissue).sum() < 0.01 * tissue.sum()
    assert len(result.objects) == count


@pytest.mark.parametrize(
    ("drawing", "options", "value"), [({}, STAINED, 0), ({}, STAINED, 255), (FLUORESCENT, {}, 0)]
)
def test_padding_is_not_tissue_and_not_glass(drawing, options, value):
    pixels, tissue, _ = section(**drawing)
    pixels[:, :60] = pixels[370:] = value
    (row,) = graycut.segment(pixels, inside="tissue", **options).rows
    assert row["inside_area"] == pytest.approx(tissue.sum(), rel=0.01)
    assert "padding" in row["warnings"] and "objects_per_area" not in row


@pytest.mark.parametrize(("drawing", "options"), [({"uneven": 0.2}, STAINED), (FLUORESCENT, {})])
def test_an_empty_slide_keeps_its_row(drawing, options):
    pixels = section(0, pieces=[], **drawing)[0]
    (row,) = graycut.count(pixels, inside="tissue", **options).rows
    assert (row["objects"], row["inside_area"], row["stained_share"]) == (0, 0, None)
    assert row["doubt"].startswith("No tissue was found")


def test_nuclei_alone_outline_the_tissue():
    pixels, tissue, count = section(250, **FLUORESCENT | {"levels": (100, 100, 1500)})
    (row,) = graycut.count(pixels, inside="tissue").rows
    assert row["objects"] == count and "drawn round them" in row["warnings"]
    assert (
        0.85 < row["inside_area"] / tissue.sum() <= 1
    )  # No nucleus lies within 7 pixels of the edge.


def test_a_stack_gives_the_volume_of_its_tissue():
    drawn = [
        section(n, pieces=[(100, 100, r)], shape=(200, 200), **FLUORESCENT)
        for n, r in ((0, 0), (0, 50), (20, 80), (0, 50))
    ]
    stack = np.array([own[0] for own in drawn])
    sizes = {"axes": "ZYX", "pixel_size": 0.5, "z_step": 3}
    (row,) = graycut.count(stack, thresholds=800, inside="tissue", **sizes).rows
    volume = sum(own[1].sum() for own in drawn) * 0.75
    assert row["inside_volume"] == pytest.approx(volume, rel=0.01)
    assert row["objects_per_volume"] == pytest.approx(20 / volume, rel=0.01)


def test_a_slide_by_tiles_gives_what_whole_planes_give(tmp_path, monkeypatch, java):
    pixels, tissue, _ = section()
    tifffile.imwrite(tmp_path / "a.tif", pixels.repeat(3, 0).repeat(3, 1), tile=(128, 128))
    whole = graycut.segment(tmp_path / "a.tif", inside="tissue", background="light")
    monkeypatch.setattr(images, "LARGE_PLANE_PIXELS", 1000)
    monkeypatch.setattr(images, "MAX_PLANE_PIXELS", 10**6)
    monkeypatch.setattr(tiles, "PIECE_PIXELS", 2**16)
    tiled = graycut.segment(tmp_path / "a.tif", inside="tissue", background="light")
    assert tiled.plan.by_tiles and np.array_equal(tiled.labels, whole.labels)
    assert tiled.rows[0]["inside_area"] == whole.rows[0]["inside_area"]
    assert tiled.rows[0]["inside_area"] == pytest.approx(9 * tissue.sum(), rel=0.01)


def test_a_pooled_batch_saves_outlines_that_imagej_reads(tmp_path, java):
    (tmp_path / "in").mkdir()
    for count in (0, 30):
        stack = np.array([dish(count, noise=noise)[0] for noise in (1, 2)])
        tifffile.imwrite(tmp_path / f"in/{count}.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    flags = "--inside", "dish", "--project", "mean", "--background", "dark", "--pool"
    done = cli_here("count", tmp_path / "in", "-o", tmp_path / "out", "--json", *flags)
    rows = json.loads(done.stdout)
    assert [row["objects"] for row in rows] == [0, 30]
    (again,) = graycut.segment(stack[0], roi=tmp_path / "out/30_inside.zip").rows
    assert again["pixels"] == rows[1]["inside_area"]
    report = (tmp_path / "out/report.html").read_text("utf-8")
    assert "inside its rim" in report and "mean intensity projection" in report


def test_compare_keeps_to_the_dish():
    pixels = dish()[0]
    (row,) = graycut.compare(pixels, "otsu", **COUNT_DISH).rows
    assert (
        row["foreground_fraction"] == graycut.segment(pixels, **COUNT_DISH).rows[0]["stained_share"]
    )
    assert row["foreground_fraction"] < 0.04


@pytest.mark.parametrize("inside", ["dish", "tissue"])
@pytest.mark.parametrize("shape", [(1, 1), (3, 900), (60, 60)])
@pytest.mark.parametrize("value", [0, 7, np.nan])
def test_a_blank_image_has_neither(inside, shape, value):
    (row,) = graycut.count(np.full(shape, value, np.float32), inside=inside).rows
    assert row["objects"] == 0 and row["doubt"].startswith(("No round dish", "No tissue"))


def test_a_real_plate(java, data):
    (row,) = graycut.count(data / "kinds/colonies/00.jpg", **COUNT_DISH).rows
    assert row["objects"] == pytest.approx(243, rel=0.1) and not row["doubtful"]


@given(arrays(bool, (4, 5)), st.integers(1, 4), st.integers(1, 5))
def test_an_area_holds_the_pixels_of_its_blocks(mask, step, stride):
    pixels = mask.repeat(step, 0).repeat(step, 1)[: 3 * step + 1, : 4 * step + 1]
    taken = (np.arange(0, side, stride) for side in pixels.shape)
    sample = Area.of_blocks(mask, step, pixels.shape).sample(*taken)
    assert np.array_equal(sample, pixels[::stride, ::stride])
