"""From one image's dialog to a folder of conditions, and settings in a file."""

import json
import re

import numpy as np
import pytest
import tifffile
from forms import Dialog

import graycut
from graycut.batches import foresight
from graycut.imagej.buffers import to_java_bytes
from graycut.imagej.setup.runtime import java
from graycut.segmentation.settings import Settings


def field_of(positives, gain=1):
    """Nine nuclei in channel 2. Channel 1 marks some, and has a focus in each."""
    y, x = np.indices((120, 120))
    pixels = np.random.default_rng(positives).normal(100, 3, (2, 120, 120))
    for n in range(9):
        away = np.hypot(y - 20 - 40 * (n // 3), x - 20 - 40 * (n % 3))
        pixels[1] += 900 * (away < 9)
        pixels[0] += gain * (600 if n < positives else 60) * (away < 9) + 900 * np.exp(
            -(away**2) / 4
        )
    return pixels.astype(np.uint16)


@pytest.fixture
def experiment(tmp_path):
    for name, positives in {"control/a": 2, "control/b": 3, "treated/c": 6, "treated/d": 8}.items():
        (path := tmp_path / "exp" / f"{name}.tif").parent.mkdir(parents=True, exist_ok=True)
        tifffile.imwrite(path, field_of(positives), imagej=True, metadata={"axes": "CYX"})
    return tmp_path / "exp"


def handed(command, line, path, **facts):
    window = {"path": str(path), "dimensions": [120, 120, 2, 1, 1], "pixel": [1, 1, 1]}
    window |= {"unit": "pixel", "has_selection": False, "is_edited": False, "corrected": 0}
    text = json.dumps({"command": command, "line": line, "window": window | facts})
    return Dialog("batch", remembered=text)


def table(dialog, title):
    (rows,) = (item[2] for item in dialog.items if item[1].startswith(title))
    return list(map(dict, rows))


def test_one_image_leads_to_two_conditions_with_nothing_typed_twice(experiment):
    count = Dialog("count", field_of(2))
    count.set(channels="2", positive="1", pixel_size="0.5", ring="2", spots="1", exclude_edges=True)
    count.set(positive_threshold="300 900")
    folder = handed("count", count.press("folder")["to_folder"], experiment / "control/a.tif")
    status = folder.set()
    assert status.startswith("Found 2 images, and no conditions") and "cannot take" not in status
    assert "To compare control with treated, press “Folder Above”" in status
    folder.press("above")
    assert folder.set().startswith("Found 4 images in 2 conditions: control (2), treated (2).")
    assert folder.values["output"] == f"{experiment}_results"
    line = folder.run(interactive=True)
    (sent,) = (item[3][0] for item in folder.items if item[0] == "plot")
    plot = java("ij.gui.Plot")(None, java("java.io.ByteArrayInputStream")(to_java_bytes(sent)))
    assert plot.getLabel("x") == "{control,treated}"
    dots = [value for n in (0, 1) for value in plot.getDataObjectArrays(n)[1]]
    assert dots == pytest.approx([100 * n / 9 for n in (2, 3, 6, 8)], rel=1e-5)
    options = {"channels": 2, "positive": {1: [300, 900]}, "pixel_size": 0.5, "ring": 2, "spots": 1}
    (expected,) = graycut.count(experiment / "control/a.tif", exclude_edges=True, **options).rows
    row = next(row for row in table(folder, "Batch") if row["image"] == "control/a.tif")
    for name in (
        "objects",
        "c1_positive_count",
        "c1_h_score",
        "c1_spots",
        "c1_ring_mean",
        "median_area",
    ):
        assert row[name] == pytest.approx(expected[name]), name
    shown = table(folder, "Conditions")
    assert [(row["condition"], row["measure"], row["mean"]) for row in shown[:2]] == [
        ("control", "c1_h_score", pytest.approx(100 * 2.5 / 9)),
        ("treated", "c1_h_score", pytest.approx(100 * 7 / 9)),
    ]
    folder.run(line)
    assert "4 already done" in folder.content("log") and table(folder, "Conditions") == shown
    assert folder.items[-1][0] == "plot"  # A recorded close() must find it.
    folder.run(line.replace(" condition_plot", ""))
    assert folder.items[-1][0] == "log"


@pytest.mark.parametrize(
    "changes",
    [
        {"method": "yen", "split": False, "fill_holes": False, "min_size": "20", "check": False},
        {"threshold": "400", "max_size": "900", "min_circularity": "0.3", "measure": "1"},
        {"find": "spots", "channels": "1", "spot_diameter": "4"},
        {"method": "sauvola", "radius": "30", "smooth": "1", "background": "dark"},
        {"inside": "tissue", "positive": "1", "positive_by": "net_mean", "diameter": "18"},
    ],
)
def test_the_batch_gets_the_very_settings_of_the_dialog(experiment, changes):
    def settings(dialog):
        ((_, form),) = dialog.server._open.values()
        return Settings.parse(**form.options(form.applicable(dialog.values)))

    count = Dialog("count", field_of(2))
    count.set(**{"channels": "2"} | changes)
    folder = handed("count", count.press("folder")["to_folder"], experiment / "control/a.tif")
    assert "cannot take" not in folder.set()
    assert settings(folder) == settings(count)


def test_segment_s_threshold_comes_along(experiment):
    segment = Dialog("segment", field_of(2))
    segment.set(channels="2", threshold="444")
    folder = handed("segment", segment.press("folder")["to_folder"], experiment / "control/a.tif")
    folder.set()
    folder.run()
    assert [(row["channel"], row["threshold_1"]) for row in table(folder, "Batch")] == [
        (2, 444)
    ] * 2


def test_a_scale_that_is_only_in_the_window_comes_along(experiment):
    path = experiment / "control/a.tif"
    folder = handed("count", "channels=2 max_size=100", path, pixel=[0.5, 0.5, 1], unit="micron")
    assert "scale is not that of its file" in folder.set()
    folder.run()
    assert [row["objects"] for row in table(folder, "Batch")] == [9, 9]  # Each has 249 pixels.


@pytest.mark.parametrize(
    ("line", "facts", "said"),
    [
        ("each_roi", {}, "choose the file as “Regions”"),
        ("", {"has_selection": True}, "The selection does not come along"),
        ("outlines=manager", {}, "fill in “Saved outlines”"),
        ("", {"corrected": 3}, "corrections by hand will not be in the batch"),
        ("", {"is_edited": True}, "changes that are not saved"),
        ("", {"dimensions": [120, 120, 1, 2, 1]}, "other dimensions than its file"),
        ("sharpen=3", {}, "A batch cannot take: sharpen=3."),
    ],
)
def test_what_stays_behind_is_named(experiment, line, facts, said):
    folder = handed("count", f"channels=2 table rois {line}", experiment / "control/a.tif", **facts)
    assert said in folder.set() and folder.answer["doubtful"]


def test_saved_corrections_become_a_template(experiment):
    image = experiment / "control/a.tif"
    labels = graycut.count(image, channels=2).object_labels.squeeze().astype(np.uint8)
    tifffile.imwrite(saved := image.with_name("a_fixed.tif"), labels * (labels > 2))
    folder = handed("count", f"channels=2 outlines=[{saved}]", image, corrected=2)
    assert "for lack of a file of their own outlines or regions: b.tif." in folder.set()
    assert folder.values["outlines"] == "{stem}_fixed.tif"
    folder.run()
    assert {row["image"]: row["objects"] for row in table(folder, "Batch")}["a.tif"] == 7


def test_outlines_that_are_not_named_after_their_image_get_a_warning(experiment, tmp_path):
    tifffile.imwrite(saved := tmp_path / "labels.tif", np.ones((120, 120), np.uint8))
    folder = handed("count", f"channels=2 outlines=[{saved}]", experiment / "control/a.tif")
    assert "The same outlines go onto every image" in folder.set()
    assert folder.values["outlines"] == str(saved)


def test_compared_conditions_share_the_marker_s_threshold_unless_that_is_refused(experiment):
    folder = handed("count", "channels=2 positive=1", experiment / "control/a.tif")
    folder.set()
    assert not folder.values["pool_positives"]
    assert "share the marker's threshold" in folder.set(input=str(experiment))
    assert folder.values["recursive"] and folder.values["pool_positives"]
    assert "tick “One marker threshold for all”" in folder.set(pool_positives=False)
    folder.set(exclude_edges=True)
    assert not folder.values["pool_positives"]


def test_the_conditions_that_are_announced_are_those_of_the_run(experiment, tmp_path):
    (layout := tmp_path / "layout.csv").write_text("image,drug\nc,taxol\na,DMSO\nd,taxol\nz,DMSO\n")
    folder = Dialog("batch")
    status = folder.set(input=str(experiment), layout=str(layout), channels="2")
    assert status.startswith("Found 4 images in 2 conditions: taxol (2), DMSO (1).")
    assert "not being in the layout: b.tif." in status and "tick “One threshold for all”" in status
    folder.run()
    shown = table(folder, "Conditions")[:2]
    assert [(row["condition"], row["n"]) for row in shown] == [("taxol", 2), ("DMSO", 1)]
    assert "which have no images: z." in folder.content("log")


def test_mistakes_are_named_by_their_field_before_ok(experiment, monkeypatch):
    folder = Dialog("batch")
    folder.set(input=str(experiment))
    assert "only with “Subfolders too”" in folder.set(recursive=False)
    assert not folder.answer["valid"]
    assert "“Conditions from” names drug" in folder.set(recursive=True, conditions="drug")
    assert "choose the “Input folder”" in folder.set(conditions="", input=f"{experiment}x")
    monkeypatch.setattr(foresight, "_MOST_FILES", 3)
    assert (
        "listed after OK" in folder.set(input=str(experiment), channels="2")
        and folder.answer["valid"]
    )


@pytest.mark.parametrize("command", ["segment", "count", "batch"])
def test_no_refusal_calls_a_field_by_its_name_in_the_code(command, experiment):
    dialog = Dialog(command, None if command == "batch" else field_of(2)[:, :40, :40])
    start = {"input": str(experiment), "task": "count"} if command == "batch" else {}
    dialog.set(**start)
    start, refusals = dict(dialog.values), []
    for name in (name for name in dialog.answer["visible"] if dialog.specs[name]["kind"] == "text"):
        for text in ("-7", "what?", "1e30", "3"):
            dialog.values = dict(start)
            status = dialog.set(**{name: text})
            refusals += [] if dialog.answer["valid"] else [status]
    assert len(refusals) > 15
    for status in set(refusals):
        words = re.sub(r"“.*?”|'.*?'|/\S+", "", status)
        assert not re.search(
            r"^[a-z]+ |`|--\w|\b[a-z]+_[a-z]+\b", words.removeprefix("cells.tif")
        ), status


def test_a_model_comes_along(experiment, tmp_path):
    image = experiment / "control/a.tif"
    labels = graycut.count(image, channels=2).object_labels.squeeze()
    graycut.learn([graycut.Example(field_of(2)[1], outlines=labels)]).save(
        model := tmp_path / "a.graycut"
    )
    count = Dialog("count", field_of(2), f"channels=2 model=[{model}]")
    count.set()
    folder = handed("count", count.press("folder")["to_folder"], image)
    assert "cannot take" not in folder.set()
    folder.run()
    (expected,) = graycut.count(image, channels=2, model=model).rows
    row = table(folder, "Batch")[0]
    assert (row["objects"], row["options"]) == (9, expected["options"]) and "model=" in row[
        "options"
    ]


def test_a_time_course_is_plotted_as_a_line_for_each_condition(tmp_path):
    for name, positives in {"wt_1": 1, "wt_2": 3, "ko_1": 2, "ko_2": 8}.items():
        tifffile.imwrite(tmp_path / f"{name}.tif", field_of(positives), imagej=True)
    folder = Dialog("batch")
    folder.set(input=str(tmp_path), pattern="{genotype}_{day}.tif", task="count", channels="2")
    folder.set(positive="1", positive_threshold="400", output=str(tmp_path / "out"))
    folder.run(interactive=True)
    (sent,) = (item[3][0] for item in folder.items if item[0] == "plot")
    plot = java("ij.gui.Plot")(None, java("java.io.ByteArrayInputStream")(to_java_bytes(sent)))
    days, shares = plot.getDataObjectArrays(0)[:2]
    assert (list(days), list(shares)) == ([1, 2], pytest.approx([200 / 9, 800 / 9], rel=1e-5))


def test_a_failed_run_names_the_field_and_keeps_every_entry(experiment):
    folder = Dialog("batch")
    folder.set(input=str(experiment), channels="2", excel=True, positive_threshold="7")
    folder.run()
    folder = Dialog("batch", remembered=json.dumps({"values": folder.values}))
    assert "or tick “Replace earlier results”" in folder.set(method="yen")
    error = folder.ask(do="run", values=folder.values, black_background=True)["error"]
    assert error.endswith("replace them with “Replace earlier results”.")
    again = Dialog("batch", remembered=json.dumps({"values": folder.values}))
    again.set()
    assert again.values == folder.values and again.values["positive_threshold"] == "7"


def test_a_line_that_an_earlier_release_remembered_fills_the_dialog():
    line = "input=/a output=/b task=count method=yen classes=2 channels=1 split=false pool plot"
    values = Dialog("batch", remembered=line).values
    assert [values[n] for n in ("method", "split", "pool", "counts")] == ["yen", False, True, False]
    assert values["condition_plot"]


def test_settings_are_saved_loaded_and_reset(experiment, tmp_path):
    count, file = Dialog("count", field_of(2)), tmp_path / "mine.json"
    count.set()
    fresh = dict(count.values)
    count.set(channels="2", method="yen", split=False, positive="1", rois=False, pixel_size="0,5")
    count.set(positive_threshold="300")
    chosen = dict(count.values)
    count.press("save", file)
    count.press("reset")
    count.set()
    assert count.values == fresh
    assert not count.press("load", file)["warning"]
    count.set()
    assert count.values == chosen

    folder = Dialog("batch")
    folder.set(input=str(experiment), pattern="{n}.tif")
    assert not folder.press("load", file)["warning"]
    folder.set()
    names = ("task", "split", "pixel_size", "input", "pattern", "recursive")
    assert [folder.values[n] for n in names] == [
        "count",
        False,
        "0,5",
        str(experiment),
        "{n}.tif",
        True,
    ]
    folder.press("save", file)
    assert "input" not in json.loads(file.read_text())["options"]
    count.press("reset")
    assert not count.press("load", file)["warning"]
    count.set()
    assert count.values == chosen | {"rois": True}

    warning = Dialog("count", field_of(2)[1]).press("load", file)["warning"]
    assert "channels=2" in warning and "yen" not in warning


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"\x89PNG\xff\0", "is not a file of graycut settings"),
        (b"[1]", "is not a file of graycut settings"),
        (b'{"format_version": 1, "roi_sha256": {}}', "a batch's record"),
        (b'{"format": "graycut settings", "format_v', "are damaged"),
        (b'{"format": "graycut settings", "format_version": 1, "options": []}', "are damaged"),
        (b'{"format": "graycut settings", "format_version": 2}', "a later graycut"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused_and_no_foreign_one_replaced(tmp_path, content, said):
    (file := tmp_path / "a.json").write_bytes(content)
    folder = Dialog("batch")
    assert said in folder.press("load", file)["error"]
    folder.press("save", file)
    assert (file.read_bytes() == content) == (b"graycut settings" not in content)


def test_settings_find_the_model_that_moved_with_them(tmp_path):
    (tmp_path / "cells.graycut").touch()
    options = {"model": "C:\\lab\\cells.graycut"}
    content = {"format": "graycut settings", "format_version": 1, "command": "count"}
    (file := tmp_path / "a.json").write_text(json.dumps(content | {"options": options}))
    assert Dialog("batch").press("load", file)["set"]["model"] == str(tmp_path / "cells.graycut")


def test_a_compared_count_is_the_one_that_count_objects_gives():
    compare = Dialog("compare", field_of(2)[:, :60])
    compare.set(channels="2")
    compare.run(interactive=True)
    tiles, rows = (
        compare.content("tiles"),
        {row["method"]: row for row in table(compare, "Methods")},
    )
    assert tiles["command"] == "count" and rows["iterative"]["looks_like"] == "auto"
    assert len(tiles["methods"]) < len(rows) / 2
    for method in tiles["methods"][1:]:
        count = Dialog("count", field_of(2)[:, :60], f"{tiles['options']} method={method}")
        count.set()
        count.run()
        assert dict(count.content("rows")[0])["objects"] == rows[method]["objects"], method
    compare.run("channels=2")
    assert "objects" not in table(compare, "Methods")[0]
