"""What Count Objects and Batch Folder make of a doubtful count."""

import json

import numpy as np
import pytest
import tifffile
from forms import Dialog

import graycut
from doubted import ADVICE, CELLS, NOISE, write_wells
from graycut.menu import batch_results
from graycut.menu.count_form import CountForm
from graycut.output.remarks import with_names

pytestmark = pytest.mark.usefixtures("java")


def names_in(dialog):
    return CountForm(None, dialog.facts, dialog.luts).option_names({})


def test_the_count_comes_first_and_then_the_doubt():
    (row,), dialog = graycut.count(NOISE, method="otsu").rows, Dialog("count", NOISE)
    count, verdict, *rest = dialog.set(method="otsu").splitlines()
    doubt = with_names(row["doubt"], names_in(dialog))
    assert count.startswith(f"{row['objects']:,} object") and dialog.answer["doubtful"]
    assert verdict.startswith("DOUBTFUL") and verdict.endswith(doubt) and "`" not in doubt
    assert doubt[:30] not in " ".join(rest)
    dialog.run()
    assert ", DOUBTFUL" in dialog.content("status")[:40]
    (cells,) = dialog.content("rows")
    assert cells[1:3] == [["objects", row["objects"]], ["doubtful", 1]]
    assert dict(cells)["doubt"] == doubt and "`" not in dict(cells)["warnings"]
    dialog.run("method=otsu rois")
    assert dialog.content("status").endswith(doubt)


def test_a_note_is_no_doubt():
    dialog = Dialog("count", np.stack([CELLS, CELLS]).reshape(2, 1, 1, *CELLS.shape))
    lines = dialog.set(scope="series").splitlines()
    assert lines[1].startswith("The check found nothing amiss") and not dialog.answer["doubtful"]
    assert lines[2] == "Note: The count sums the objects of all frames."


def test_the_doubtful_one_among_regions_is_named(java):
    dialog = Dialog("count", np.hstack([CELLS, NOISE]))
    dialog.rois = [java("ij.gui.Roi")(x, 0, 128, 128) for x in (0, 128)]
    for roi, name in zip(dialog.rois, ("cells", "noise"), strict=True):
        roi.setName(name)
    lines = dialog.set(method="otsu", each_roi=True).splitlines()
    assert lines[1] == "DOUBTFUL in 1 of 2 regions:" and lines[2].startswith("noise: ")


def test_advice_names_the_fields():
    assert with_names(ADVICE, names_in(Dialog("count", CELLS))) == (
        "“Typical diameter” (under More) “Split touching objects” “Smallest area” “Background” "
        "selection “Objects from” “Method” “Blur first” (under More) "
        "“One threshold for all” (in Batch Folder)"
    )


def test_the_check_is_recorded_and_is_on_for_the_lines_of_release_0_2_0():
    dialog = Dialog("count", CELLS)
    assert "amiss" not in dialog.set(check=False)
    off = dialog.run()
    assert "check=false" in off.split() and not Dialog("count", CELLS, off).values["check"]
    old = off.replace(" check=false", "")
    assert Dialog("count", CELLS, old).values["check"]
    for line, verdict in ((off, None), (old, 0), (f"{old} check", 0)):
        dialog.run(line)
        cells = dict(dialog.content("rows")[0])
        assert (cells["objects"], cells.get("doubtful")) == (16, verdict)


def test_batch_folder_shows_the_last_image_first_if_it_is_doubtful(tmp_path, monkeypatch):
    monkeypatch.setattr(batch_results, "MOST_ROWS_SHOWN", 2)
    folders = f"input=[{write_wells(tmp_path / 'in', sound=3)}] output=[{tmp_path / 'out'}]"
    dialog = Dialog("batch")
    dialog.run(f"{folders} task=count method=otsu pattern={{well}}_s{{site}}.tif")
    rows, groups = (list(map(dict, item[2])) for item in dialog.items if item[0] == "table")
    assert [(row["well"], row["doubtful"]) for row in rows] == [("H12", 1), ("A01", 0)]
    assert [(row["well"], row["doubtful_images"]) for row in groups] == [("H12", 1), ("A01", 0)]
    log = dialog.content("log").splitlines()
    assert log[1] == "1 of 4 checked images is doubtful." and log[1] in dialog.content("status")
    assert log[2].startswith("H12_s1.tif: ") and log[2].endswith(rows[0]["doubt"])
    assert "`" not in log[2] + groups[0]["doubt"]


def test_batch_folder_pools_the_marker_s_threshold_alone(tmp_path):
    (tmp_path / "in").mkdir()
    for gain in (1, 2):
        marker = np.where(np.arange(128) < 32 * gain, CELLS, NOISE)
        pixels = np.stack([CELLS * gain, marker])
        tifffile.imwrite(tmp_path / f"in/{gain}.tif", pixels, imagej=True, metadata={"axes": "CYX"})
    dialog = Dialog("batch")
    dialog.set(input=str(tmp_path / "in"), output=str(tmp_path / "out"), task="count", channels="1")
    assert "pool_positives" in dialog.answer["disabled"]
    dialog.set(method="otsu", positive="2", pool_positives=True)
    dialog.run(dialog.run())
    assert "2 already done" in dialog.content("log")
    rows = list(map(dict, dialog.content("table")))
    assert [row["c2_positive_count"] for row in rows] == [4, 8]
    assert rows[0]["c2_positive_threshold"] == rows[1]["c2_positive_threshold"]
    assert rows[1]["threshold_1"] > 1.9 * rows[0]["threshold_1"]
    assert json.loads((tmp_path / "out/run.json").read_text())["pool_only"] == "positives"


def test_batch_folder_names_a_deleted_file_and_can_keep_its_rows(tmp_path):
    folder = write_wells(tmp_path / "in", sound=3)
    line = f"input=[{folder}] output=[{tmp_path / 'out'}] pattern={{well}}_s{{site}}.tif"
    dialog = Dialog("batch")
    dialog.run(line)
    (folder / "H12_s1.tif").unlink()
    dialog.run(line)
    assert "H12_s1.tif is left out of the tables" in dialog.content("log")
    assert "“Keep rows of deleted files” (under More)" in dialog.content("log")
    dialog.run(f"{line} keep_missing")
    assert "1 gone but kept" in dialog.content("status")
    assert "H12" in (tmp_path / "out/summary.csv").read_text()
