"""Backgrounds, rings, grades and combinations give back what was put in."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import graycut
from graycut.segmentation.markers import parse_positives, read_positives
from marked_cells import Cells, column

BOTH = pytest.mark.parametrize(("side", "slices"), [(5, 1), (3, 17)], ids=["2D", "3D"])


@BOTH
def test_ratios_come_back_on_an_uneven_background(side, slices):
    cells = Cells(0, side, slices)
    ratios, ground = np.resize([0.5, 1, 2, 4], cells.count), 200 + cells.glow(400)
    image = cells.image(ground + cells.stained(600 * ratios, 600))
    s = graycut.count(image, measure=2, ring=6, **cells.options)
    true = ratios[cells.index_of(s.objects)]
    assert column(s.objects, "c2_ring_ratio") == pytest.approx(true, rel=0.03)
    under = [ground[0, int(each["y"]), int(each["x"])] for each in s.objects]
    assert column(s.objects, "c2_background") == pytest.approx(under, abs=20)
    assert s.rows[0]["c2_ring_ratio"] == pytest.approx(ratios.mean(), rel=0.02)
    assert s.rows[0]["c2_ring_objects"] == cells.count
    size = "volume" if slices > 1 else "area"
    assert s.rows[0][f"objects_{size}"] == pytest.approx(column(s.objects, size).sum())
    assert s.rows[0][f"median_{size}"] == np.median(column(s.objects, size))


def test_a_ring_and_the_background_enter_no_neighbour_not_even_a_dropped_one():
    labels = np.zeros((60, 80), int)
    labels[20:35, 20:35], labels[20:35, 38:50], labels[35:40, 22:27] = 1, 2, 3
    marker = np.random.default_rng(0).normal(100, 3, labels.shape) + 5000 * (labels > 0)
    s = graycut.count(marker, outlines=labels, measure=1, ring=4, min_size=50)
    free = np.argwhere(labels == 0)
    away = np.array([cdist(free, np.argwhere(labels == n)).min(1) for n in (1, 2, 3)])
    for number, found in enumerate(s.objects):
        is_own = (away.argmin(0) == number) & (away.min(0) <= 4)
        assert found["c1_ring_mean"] == pytest.approx(marker[tuple(free[is_own].T)].mean(), abs=0.1)
        assert found["c1_background"] == pytest.approx(100, abs=1)
        assert found["c1_ring_ratio"] is None
    assert len(s.objects) == 2 and "2 of the 2 objects have no ring ratio" in s.rows[0]["warnings"]


def test_the_background_of_a_dark_stain_is_the_light_ground():
    cells = Cells()
    image = cells.rng.poisson(2000 - cells.stained(1200, 400))[0]
    outlines = (cells.nuclei * (cells.owner + 1))[0]
    (row,) = graycut.count(image, outlines=outlines, background="light", measure=1, ring=6).rows
    assert row["c1_background"] == pytest.approx(2000, rel=0.005)
    assert row["c1_ring_ratio"] == pytest.approx(3, rel=0.03)


@pytest.mark.parametrize(
    ("by_mean", "by_net"), [(2, 2), ({2: 300}, {2: 100})], ids=["chosen", "typed"]
)
def test_a_glow_on_negative_cells_is_warned_of_and_the_net_mean_is_right(by_mean, by_net):
    cells = Cells(side=7)
    image = cells.image(100 + cells.glow(300))
    (row,) = graycut.count(image, positive=by_mean, **cells.options).rows
    assert row["c2_positive_share"] > 0.2 and "background in c2 is uneven" in row["warnings"]
    (row,) = graycut.count(image, positive=by_net, positive_by="net_mean", **cells.options).rows
    assert row["c2_positive_count"] == 0


@BOTH
def test_grades_and_combinations(side, slices):
    cells = Cells(1, side, slices)
    grades, is_on = np.arange(cells.count) % 4, np.arange(cells.count) % 3 == 0
    graded = 100 + cells.glow(500) + cells.stained(np.array([60, 320, 640, 1200])[grades])
    image = cells.image(graded, 100 + cells.glow(500) + cells.stained(30 + 270 * is_on))
    positive = {2: [200, 400, 800], 3: None}
    s = graycut.count(image, positive=positive, positive_by="net_mean", **cells.options)
    (row,), order = s.rows, cells.index_of(s.objects)
    assert column(s.objects, "c2_grade").tolist() == grades[order].tolist()
    assert column(s.objects, "c3_positive").tolist() == is_on[order].tolist()
    assert row["c2_h_score"] == pytest.approx(100 * grades.mean())
    assert [row[f"c2_grade_{n}_count"] for n in range(4)] == np.bincount(grades).tolist()
    assert row["c2_pos_c3_neg_count"] == np.count_nonzero((grades > 0) & ~is_on)
    assert row["c2_neg_c3_pos_count"] == np.count_nonzero((grades == 0) & is_on)


def test_an_even_background_gives_no_warning():
    cells = Cells()
    image = cells.image(100 + cells.stained(30 + 270 * (np.arange(25) % 2), 20))
    assert graycut.count(image, positive=2, **cells.options).rows[0]["warnings"] == ""


def test_a_field_without_objects_has_empty_cells():
    image = np.zeros((2, 40, 40), np.uint8)
    s = graycut.count(image, axes="CYX", channels=1, ring=3, spots=2, positive="2=1/2")
    names = "c2_h_score", "c2_ring_ratio", "c2_spots_per_object", "c2_spot_threshold", "median_area"
    assert [s.rows[0][name] for name in names] == [None] * 5 and s.spots == []


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *(
            (f"2={text}", "c2=200/400/800")
            for text in ("200/400/800", "200,400,800", "200, 400, 800")
        ),
        ("2=[20, 40,5]", "c2=20/40.5"),
        ("2=200 400 800 3", "c2=200/400/800;c3"),
        ("dab=0,2/0,4;2=350,5", "dab=0.2/0.4;c2=350.5"),
        ("dab=0.2,0.4,3=7", "dab=0.2/0.4;c3=7"),
        ({2: "1,5 2,5"}, "c2=1.5/2.5"),
    ],
)
def test_typed_grades(typed, meant):
    assert read_positives(typed) == meant == read_positives(meant)


@pytest.mark.parametrize(
    ("typed", "words"),
    [("2=200,400", "ambiguous"), ("2=1,5,2,5", "must rise"), ("2=4/4", "must rise")],
)
def test_unclear_grades_are_refused(typed, words):
    with pytest.raises(graycut.GraycutError, match=words):
        parse_positives(typed)


def test_unstained_cells_have_no_ratio():
    cells = Cells()
    (row,) = graycut.count(
        cells.image(300 + cells.glow(0)), measure=2, ring=6, **cells.options
    ).rows
    assert (row["c2_ring_objects"], row["c2_ring_ratio"]) == (0, None)


def test_a_thin_ring_of_noise_gives_no_ratio():
    y, x = np.mgrid[:160, :160] % 20 - 10
    marker = np.random.default_rng(0).normal(100, 5, y.shape)
    s = graycut.count(marker, outlines=np.hypot(y, x) < 6, measure=1, ring=2)
    assert [own["c1_ring_ratio"] for own in s.objects] == [None] * 64
