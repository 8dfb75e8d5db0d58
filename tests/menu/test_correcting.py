"""Corrections by hand, through the menu's process, against Python on the saved file."""

import json
import zipfile

import numpy as np
import pytest
from forms import Dialog
from hypothesis import given, settings
from hypothesis import strategies as st

import graycut
from graycut.demo import crowded_cells
from graycut.objects.finding.corrections import ENTRY

TIMES = ("search_ms", "segmentation_ms", "total_ms")


class Counted:
    def __init__(self, pixels, options="", **facts):
        self.dialog, self.steps = Dialog("count", pixels, **facts), []
        self.dialog.run(options)
        self.said = self.first = self.dialog.content("counted")
        self.rows = list(map(dict, self.dialog.content("rows")))

    def attempt(self, options):
        request = {"count": self.first["count"], "first_new": len(self.first["outlines"]) + 1}
        answer = self.dialog.ask(do="correct", steps=self.steps, options=options, **request)
        if "error" not in answer:
            self.said = self.dialog.content("counted")
            self.steps, self.rows = self.said["steps"], list(map(dict, self.dialog.content("rows")))
        return answer.get("error")

    def correct(self, *steps):
        for step in steps:
            assert self.attempt(step) is None
        return [row["objects"] for row in self.rows]

    def column(self, name, table="objects"):
        cells = dict(self.said["tables"][table])[name]
        if isinstance(cells, int):
            return np.frombuffer(self.dialog.items[-1][3][cells], ">f8").tolist()
        return [cells["all"]] * cells["size"] if isinstance(cells, dict) else cells

    def check_against(self, python):
        for shown, row in zip(self.rows, python.rows, strict=True):
            for name in set(row) - {"image", *TIMES}:
                assert shown[name] == ("" if row[name] is None else row[name]), name
        for name in set(python.objects[0]) - {"image", "outline"}:
            own = ["" if row[name] is None else row[name] for row in python.objects]
            assert self.column(name) == own, name
        assert self.column("outline") == [int(row["outline"]) for row in python.objects]


def squares():
    """Three of 100 pixels, a bar of 300, and one that is too faint for a threshold of 100."""
    pixels = np.full((60, 90), 10, np.uint8)
    pixels[5:15, 5:15] = pixels[5:15, 25:35] = pixels[5:15, 45:55] = pixels[30:40, 5:35] = 200
    pixels[40:50, 60:70] = 60
    return pixels


PLAIN = "threshold=100 split=false"


@pytest.mark.parametrize(
    ("step", "areas", "corrected"),
    [
        ("remove=8,8", [100, 100, 300], 1),
        ("remove=[8,8 30,8]", [100, 300], 2),
        ("delete=1,4", [100, 100], 2),
        ("merge=[8,8; 30,8]", [100, 300, 200], 1),
        ("merge=[8,8 50,8]", [300, 300], 1),
        ("split=[15,27 15,43]", [100, 100, 100, 110, 190], 1),
        ("split=[15,33 15,36]", [100, 100, 100, 110, 190], 1),
        ("add=[70,5 79,5 79,9 70,9]", [100, 100, 100, 300, 50], 1),
        ("add=[3,3 16,3 16,16 3,16]", [100, 100, 300, 196], 1),
        ("add=[53,5 64,5 64,14 53,14]", [100, 100, 100, 300, 100], 1),
    ],
)
def test_each_correction_and_its_undo(step, areas, corrected):
    counted = Counted(squares(), PLAIN)
    assert counted.correct(step) == [len(areas)]
    assert counted.column("area") == areas
    assert counted.rows[0]["corrected_by_hand"] == corrected
    assert counted.rows[0]["foreground_area"] == sum(areas)
    assert counted.correct("undo") == [4] and counted.rows[0]["corrected_by_hand"] == 0
    assert counted.column("area") == [100, 100, 100, 300]


def test_a_click_finds_an_edge_or_says_that_there_is_none():
    counted = Counted(squares(), PLAIN)
    counted.correct("add=65,45")
    assert 85 <= counted.column("area")[-1] <= 100 and not counted.said["note"]
    counted.correct("add=75,22")
    assert abs(counted.column("area")[-1] - 100) < 10 and "no clear edge" in counted.said["note"]


def test_a_click_beside_a_bright_object_does_not_follow_its_glow():
    pixels = squares()
    pixels[28:42, 3:37] = np.maximum(pixels[28:42, 3:37], 60)
    pixels[42:50, 15:23] = 60
    counted = Counted(pixels, PLAIN)
    counted.correct("add=19,46")
    assert counted.column("bbox_width")[-1] <= 16 and counted.column("area")[-1] >= 56


def test_a_click_brings_back_what_a_filter_dropped():
    counted = Counted(squares(), f"{PLAIN} min_size=200")
    assert counted.correct("add=8,8") == [2] and counted.column("area") == [300, 100]


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ("remove=80,25", "no object there"),
        ("merge=8,8", "two objects"),
        ("split=[70,2 80,9]", "right across"),
        ("add=8,8", "already"),
        ("add=[70,2 85,2]", "draw right round"),
        ("add=500,2", "outside the image"),
        ("add=[1,2 3]", "cannot read"),
        ("remove=[8,8 @1,2,1]", "not counted"),
        ("undo", "no correction"),
        ("save=cells.tif", ".zip"),
    ],
)
def test_a_refusal_says_why_and_changes_nothing(step, words):
    counted = Counted(squares(), PLAIN)
    assert words in counted.attempt(step)
    assert counted.correct("remove=8,8") == [3]


def test_an_object_outside_the_selection_is_refused():
    from graycut.imagej.setup.runtime import java

    dialog = Dialog("count", squares())
    dialog.selection = [java("ij.gui.Roi")(0, 0, 40, 60)]
    dialog.run(PLAIN)
    request = {"count": dialog.content("counted")["count"], "first_new": 4, "steps": []}
    dialog.selection = []  # The count keeps to the one that it was made with.
    assert "outside the region" in dialog.ask(do="correct", options="add=65,45", **request)["error"]


def test_thresholds_and_neighbours_stay_and_python_agrees(tmp_path):
    pixels = np.asarray(crowded_cells().pixels).astype(np.uint16)
    counted = Counted(pixels, "channels=1 positive=2 ring=3 spots=2 exclude_edges")
    (before,), first = counted.rows, list(map(dict, counted.dialog.items[1][2]))
    positives = [row for row in first if row["c2_positive"]]
    gone = [int(row["object"]) for row in positives[2:]]
    counted.correct("delete=" + ",".join(map(str, gone)))
    (row,) = counted.rows
    for name in ("c2_positive_threshold", "c2_spot_threshold", "c2_spot_diameter"):
        assert row[name] == pytest.approx(before[name], 1e-9)
    assert row["c2_positive_count"] == 2 and "before the count was corrected" in row["warnings"]
    for name in ("c2_net_mean", "c2_ring_mean", "area"):
        kept = [own[name] for own in first if own["object"] not in gone]
        assert counted.column(name) == pytest.approx(kept), name
    x, y = int(first[0]["x"]), int(first[0]["y"])
    counted.correct(f"split=[{x},{y - 2} {x},{y + 2}]", f"save=[{tmp_path / 'a b.zip'}]")
    options = {"channels": 1, "positive": 2, "ring": 3, "spots": 2, "channel_axis": 0}
    python = graycut.count(pixels, outlines=tmp_path / "a b.zip", **options)
    counted.check_against(python)
    assert counted.column("parent", "spots") == [spot["parent"] for spot in python.spots]
    assert python.rows[0]["corrected_by_hand"] == len(gone) + 1
    assert python.rows[0]["objects_before_correction"] == before["objects"]


def test_volumes_are_corrected_whole_and_frames_apart(tmp_path):
    pixels = np.full((2, 5, 1, 60, 90), 10, np.uint8)
    pixels[:, 1:4] = squares()
    counted = Counted(pixels, PLAIN, unit=("micron", 1.0))
    names = list(counted.rows[0])
    assert names.index("median_volume") < names.index("foreground_area")
    assert counted.rows[0]["volume_unit"] == "micron^3"
    assert counted.correct("remove=[8,8 @1,2,2]", "split=[15,27 15,43 @1,3,1]") == [5, 3]
    assert counted.correct("add=[70,5 79,5 79,9 70,9 @1,1,2]") == [5, 4]
    assert "this slice only" in counted.said["note"]
    assert "different planes" in counted.attempt("merge=[30,8 @1,2,1; 50,8 @1,2,2]")
    counted.correct("merge=[72,7 @1,1,2; 50,8 @1,3,2]", f"save=[{tmp_path / 'a.zip'}]")
    assert counted.column("volume") == [300, 300, 300, 330, 570, 300, 900, 350]
    assert [row["corrected_by_hand"] for row in counted.rows] == [1, 3]
    options = {"axes": "TZCYX", "pixel_size": 1, "z_step": 1}
    python = graycut.count(pixels, outlines=tmp_path / "a.zip", **options)
    assert [row["volume"] for row in python.objects] == counted.column("volume")
    assert [row["corrected_by_hand"] for row in python.rows] == [1, 3]


def test_an_area_has_its_own_unit():
    row = dict(Counted(squares(), PLAIN, unit=("micron", 0.5)).dialog.items[1][2][0])
    assert (
        list(row.items())[2:4] == [("area", 25), ("area_unit", "micron^2")]
        and row["unit"] == "micron"
    )


def test_a_batch_and_a_later_session_take_saved_corrections(tmp_path):
    import tifffile

    (tmp_path / "in").mkdir()
    for stem, step in (("a", "remove=8,8"), ("b", "delete=1,2,3,4")):
        tifffile.imwrite(tmp_path / "in" / f"{stem}.tif", squares())
        Counted(squares(), PLAIN).correct(step, f"save=[{tmp_path / 'in' / stem}_corrected.zip]")
    template = str(tmp_path / "in" / "{stem}_corrected.zip")
    rows = graycut.batch(tmp_path / "in", tmp_path / "out", outlines=template, workers=1).rows
    assert [(row["objects"], row["corrected_by_hand"]) for row in rows] == [(3, 1), (0, 4)]
    assert "corrections in all: 5" in (tmp_path / "out" / "report.html").read_text("utf-8")
    again = Counted(squares(), f"outlines=[{tmp_path / 'in' / 'a_corrected.zip'}]")
    assert again.correct("add=8,8") == [4] and again.rows[0]["corrected_by_hand"] == 2


@pytest.mark.parametrize(("record", "words"), [({"version": 2}, "newer"), ({}, "damaged")])
def test_a_record_that_cannot_be_read(tmp_path, record, words):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(ENTRY, json.dumps(record))
    with pytest.raises(graycut.GraycutError, match=words):
        graycut.count(squares(), outlines=tmp_path / "a.zip")


POINTS = st.lists(st.tuples(st.integers(-5, 60), st.integers(-5, 45)), min_size=1, max_size=4)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.sampled_from(["remove", "add", "split", "merge"]), POINTS), max_size=8)
)
def test_objects_never_overlap_and_only_adding_or_removing_changes_the_area(steps):
    counted, area = Counted(squares(), PLAIN), 600
    for kind, points in steps:
        error = counted.attempt(f"{kind}=[{' '.join(f'{x},{y}' for x, y in points)}]")
        assert "fault" not in (error or "")
        (row,) = counted.rows
        assert row["objects_area"] == row["foreground_area"]
        assert row["objects_area"] == area or (kind in ("add", "remove") and not error)
        area = row["objects_area"]
