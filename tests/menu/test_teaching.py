"""Teach Objects: from the panel's requests to the marks, the model and its files."""

import base64
import json
import uuid
import zipfile
from pathlib import Path

import numpy as np
import pytest
import tifffile
from forms import Dialog, encoded

import graycut
from graycut.imagej.setup.runtime import java
from graycut.learning import notebook_file
from graycut.learning.lessons import centres_of
from graycut.learning.pages import patch_of, pixels_of
from graycut.menu import teach_picture
from graycut.menu.server import Server
from graycut.models.model import digest_of, taught_of
from helpers import run
from learning.rods import rods

FIRST, OTHER = rods(0, side=6), rods(1, side=6)
WHOLE = [[0, 0], [500, 500]]


class Panel(Dialog):
    def __init__(self, folder, pixels, **image):
        self.folder, self.steps_left = folder, 10**6
        super().__init__("teach", pixels, **image)

    def ask(self, **request):
        if request["do"] == "describe":
            return {"columns": []}
        return super().ask(**request)

    def fetch(self, question):
        if "rois" not in question:
            return super().fetch(question)
        self.steps_left -= 1
        return [b"1"] if self.steps_left >= 0 else []

    def press(self, action, show=("marks", "found"), **details):
        self.state = self.ask(
            do="teach", action=action, folder=str(self.folder), show=show, **details
        )
        assert "error" not in self.state, self.state
        return self.state

    def do(self, action, **details):
        assert "problem" not in self.press(action, **details), self.state["problem"]
        return self.state

    def open_image(self, pixels, title="other.tif"):
        other = Panel(self.folder, pixels)
        self.pixels, self.luts, self.session = other.pixels, other.luts, uuid.uuid4().hex
        self.facts = other.facts | {"title": title}
        return self.do("look")

    def restart(self):
        self.server = Server(self)
        return self.do("look")

    def painted(self, what):
        return np.frombuffer(self.blobs[0], np.uint8).reshape(self.pixels.shape[3:]) == what

    @property
    def words(self):
        return " ".join(self.state["lines"])


def sent(roi):
    return base64.b64encode(encoded(roi)).decode()


def square(left, top, side=10):
    return sent(java("ij.gui.Roi")(left, top, side, side))


def outlines(labels, plane=0):
    found = []
    for number in range(1, labels.max() + 1):
        mask = java("ij.process.ByteProcessor")(labels.shape[1], len(labels))
        for y, x in np.argwhere(labels == number).tolist():
            mask.set(x, y, 255)
        mask.setThreshold(255, 255)
        roi = java("ij.plugin.filter.ThresholdToSelection")().convert(mask)
        roi.setPosition(plane)
        found.append(sent(roi))
    return found


@pytest.fixture
def panel(tmp_path):
    return Panel(tmp_path / "kept", FIRST.pixels)


@pytest.fixture(scope="module")
def in_python():
    within = np.s_[:130, :]
    return graycut.learn(graycut.Example(FIRST.pixels, outlines=FIRST.labels, within=within))


def test_outlines_in_a_box_give_pythons_model_and_count(panel, in_python, tmp_path):
    panel.do("box", points=[[129, 155], [-4, -4]])
    count = int((FIRST.centres[:, 0] < 130).sum())
    assert panel.do("take", rois=outlines(FIRST.labels))["pages"] == [
        f"{count} in 1 box: cells.tif"
    ]
    assert panel.do("learn")["headline"] == "18 objects"
    assert (
        f"Score {in_python.score:.2f}" in panel.state["score"]
        and in_python.warnings[0] in panel.words
    )
    assert "ordinary" not in panel.words

    counted = graycut.count(OTHER.pixels, model=in_python)
    assert panel.open_image(OTHER.pixels)["headline"] == f"{len(counted.objects)} objects"
    shown = counted.object_labels[panel.painted(teach_picture.FOUND)]
    assert set(shown) == set(range(1, len(counted.objects) + 1))

    kept = Path(panel.do("count")["options"].removeprefix("model=").strip("[]"))
    recorded = json.loads(panel.state["quoted"])
    panel.do("save", text=str(tmp_path / "my rods"))
    saved, marks = tmp_path / "my rods.graycut", tmp_path / "my rods.graycut-marks"
    assert digest_of(graycut.Model.load(saved)) == digest_of(in_python)
    assert panel.do("count")["options"] == f"model=[{saved}]"

    assert panel.restart()["is_learnt"] and panel.state["headline"]
    assert not panel.do("new")["has_model"] and not panel.state["pages"]
    assert kept.read_bytes() == saved.read_bytes()
    kept.unlink()
    panel.press("macro", text=recorded)
    assert kept.read_bytes() == saved.read_bytes()
    assert digest_of(graycut.learn(marks)) == digest_of(in_python)

    assert len(panel.do("open", text=str(saved))["pages"]) == 1
    panel.open_image(FIRST.pixels, "renamed.tif")
    assert (panel.painted(teach_picture.FILL) <= (FIRST.labels > 0)).all()
    assert panel.painted(teach_picture.FILL).any()


def test_clicks_on_two_images_and_a_box_of_background(panel):
    panel.do("box", points=WHOLE)
    clicks = np.rint(FIRST.centres).astype(int).tolist()
    for click in [*clicks, clicks[0]]:
        panel.do("click", points=[click])
    assert panel.state["examples"].startswith("18 examples")
    panel.open_image(OTHER.pixels)
    assert "No mark in 1 box" in " ".join(panel.do("box", points=[[0, 0], [5, 100]])["lines"])
    panel.steps_left = 0
    panel.ask(do="teach", action="learn", folder=str(panel.folder), show=[])
    assert not panel.do("look")["has_model"] and panel.state["can_undo"]
    panel.steps_left = 10**6
    assert panel.do("learn")["headline"].startswith("18 objects")
    empty = graycut.Example(OTHER.pixels, points=[], within=np.s_[:6, :101])
    model = graycut.learn([graycut.Example(FIRST.pixels, points=clicks), empty])
    assert Path(panel.do("count")["options"][6:].strip("[]")).read_bytes() == model._content

    panel.do("box", points=WHOLE)
    panel.do("click", points=[np.rint(OTHER.centres[0]).astype(int).tolist()])
    assert panel.do("take_found")["examples"].startswith("36 examples")
    assert not panel.state["is_learnt"] and "press Learn again" in panel.state["score"]


def test_marks_are_erased_undone_and_found_again(panel):
    def examples(action, **details):
        return int(panel.do(action, **details)["examples"].split()[0])

    assert "Draw a box first" in panel.press("learn")["problem"]
    assert examples("outline", rois=[square(20, 20)]) == 0
    assert "Not used: 1 mark outside" in panel.words
    assert examples("box", points=[[10, 10], [99, 99]]) == 1
    assert examples("outline", rois=[square(21, 21)]) == 1  # Drawn again.
    assert examples("outline", rois=[square(29, 21)]) == 2
    assert examples("click", points=[[25, 25]]) == 2
    assert (
        examples("click", points=[[70, 70]]) == 3 and "the 1 object that you clicked" in panel.words
    )
    assert "either separate objects" in panel.press("area", rois=[square(50, 50)])["problem"]
    assert examples("outline", rois=[square(65, 65)]) == 3 and "click" not in panel.words
    assert examples("erase", points=[[25, 25]]) == 2
    assert "no mark here" in panel.press("erase", points=[[50, 50]])["problem"]
    assert "at least 3" in panel.press("learn")["problem"]
    assert examples("erase", points=[[50, 102]]) == 0 and not panel.state["boxes"]
    assert examples("undo") == 2
    assert examples("forget", number=0) == 0 and not panel.blobs
    assert examples("undo") == 2 and examples("undo") == 3
    before = panel.blobs
    assert panel.restart()["examples"].startswith("3 examples") and panel.blobs == before


def test_a_stack_takes_each_planes_outlines_and_is_one_image(tmp_path):
    panel = Panel(tmp_path, np.array([FIRST.pixels, OTHER.pixels, FIRST.pixels + 1])[:, None])
    rois = outlines(FIRST.labels, 1) + outlines(OTHER.labels, 2)
    for z in (1, 2):
        panel.facts["position"] = [1, z, 1]
        panel.do("box", points=WHOLE)
        panel.do("take", rois=rois)
    assert panel.state["pages"] == [f"18 in 1 box: cells.tif, slice {z}" for z in (1, 2)]
    assert panel.do("learn")["headline"] == "54 objects" and "this slice shows 18" in panel.words
    model = graycut.Model.load(panel.do("count")["options"][6:].strip("[]"))
    assert (taught_of(model).images, taught_of(model).examples) == (1, 36)


@pytest.mark.parametrize("kind", ["rgb", "composite"])
def test_colours_and_channels_are_learnt_as_in_python(tmp_path, kind):
    dark = (255 - FIRST.pixels // 6).astype(np.uint8)
    channels = np.array([dark, dark // 2, np.full_like(dark, 200) - OTHER.pixels // 9], np.uint8)
    path, chosen = tmp_path / "cells.tif", None if kind == "rgb" else 2
    if kind == "rgb":
        red, green, blue = channels.astype(np.int32)
        panel = Panel(tmp_path, red << 16 | green << 8 | blue)
        tifffile.imwrite(path, np.moveaxis(channels, 0, 2), photometric="rgb")
    else:
        panel = Panel(tmp_path, channels, unit=("micron", 0.5))
        panel.do("channel", number=2)
        sizes = {"resolution": (2, 2), "metadata": {"axes": "CYX", "unit": "micron"}}
        tifffile.imwrite(path, channels, imagej=True, **sizes)
    panel.do("box", points=WHOLE)
    panel.do("take", rois=outlines(FIRST.labels))
    model = graycut.learn(graycut.Example(path, outlines=FIRST.labels, channels=chosen))
    assert Path(panel.do("count")["options"][6:].strip("[]")).read_bytes() == model._content
    assert panel.state["headline"] == f"{len(graycut.count(path, model=model).objects)} objects"
    if kind == "rgb":
        assert panel.open_image(FIRST.pixels)["headline"] == "No count"
        assert "learnt from 3 channels" in panel.words


def test_a_painted_area_for_which_the_ordinary_count_is_kept(tmp_path):
    pixels = np.random.default_rng(0).normal(60, 5, (100, 100)).astype(np.uint8)
    places = [(10, 10), (55, 15), (12, 60), (60, 62)]
    for x, y in places:
        pixels[y : y + 25, x : x + 25] += 100
    panel = Panel(tmp_path, pixels)
    panel.do("box", points=WHOLE)
    for x, y in places:
        panel.do("area", rois=[square(x, y, 25)])
    covered = graycut.count(pixels, model=panel.do("count")["options"][6:].strip("[]")).mask.mean()
    assert panel.state["headline"] == f"{covered:.1%} covered" and abs(covered - 0.25) < 0.04
    assert panel.state["examples"] == "4 painted patches"
    assert "The ordinary count was kept" in panel.words and "ordinary" in panel.state["score"]


def test_other_files_are_neither_read_nor_replaced(panel, tmp_path):
    panel.do("box", points=WHOLE)
    kept = Path(panel.do("new")["note"].removeprefix("The earlier marks are kept as ")[:-1])
    notebook, other = notebook_file.load(kept), tmp_path / "notes.graycut-marks"
    other.write_text("My notes")
    with pytest.raises(graycut.GraycutError, match="choose another name"):
        notebook_file.save(notebook, other)
    assert "holds no marks" in panel.press("open", text=str(other))["problem"]
    other.write_bytes(kept.read_bytes()[:-50])
    assert "damaged" in panel.press("open", text=str(other))["problem"]
    with zipfile.ZipFile(other, "w") as archive:
        archive.writestr("marks.json", '{"format_version": 2}')
    assert "later graycut" in panel.press("open", text=str(other))["problem"]
    assert "No such file" in panel.press("open", text=str(tmp_path / "lost.graycut"))["problem"]


def test_a_patch_holds_its_pixels():
    places = np.array(np.nonzero(np.random.default_rng(0).random((9, 7)) < 0.6))
    assert np.array_equal(pixels_of(patch_of(places)), places)


def test_teaching_with_the_mouse_records_and_replays(imagej_command, display, tmp_path):
    first = rods(2, scale=2)
    tifffile.imwrite(tmp_path / "first.tif", first.pixels)
    tifffile.imwrite(tmp_path / "other.tif", rods(3, scale=2, side=6).pixels)
    counted = graycut.count(first.pixels, split=False).object_labels
    centres = np.rint(centres_of(counted)).astype(int)
    centres = centres[centres[:, 0] < 208]
    is_rod = first.labels[*centres.T] > 0
    places = {"rods": int(is_rod.sum()), "blobs": centres[~is_rod, ::-1].tolist()}
    places["a_rod"] = centres[is_rod][0, ::-1].tolist()
    (tmp_path / "places.json").write_text(json.dumps(places))

    script = Path(__file__).parent / "jython" / "teaching.py"
    done = run(imagej_command(script, tmp_path), env={"DISPLAY": display})
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stdout + done.stderr
    outcome = json.loads((tmp_path / "outcome.json").read_text())
    assert outcome["counts"] == [64, 18, 18], outcome["macro"]
    assert Path(outcome["model"]).read_bytes() == (tmp_path / "first.graycut").read_bytes()
