"""Count Objects up to OK: its headline, histogram, sources of objects and what it remembers."""

import itertools

import numpy as np
import pytest
import tifffile
from foci import FOCI, foci_image
from forms import RAMP, Dialog, encoded
from test_forms import PATCH, STACK, box, packed, slide

import graycut
from graycut.imagej.rois import decode_roi
from graycut.menu import count_extras, overlays, previews

pytestmark = pytest.mark.usefixtures("java")

MARKED = foci_image()


def row_after_ok(dialog, macro=None):
    line = dialog.run(macro)
    return line, dict(dialog.content("rows")[0])


def outlines_of(dialog, run):
    """As they are in the Manager after OK."""
    (blobs,) = [item[3] for item in dialog.items if item[0] == "rois"]
    rois = [decode_roi(blob, "") for blob in blobs]
    is_3d = len({str(roi.getName()) for roi in rois}) < len(rois)
    for roi in rois:
        roi.setName(f"#{roi.getName()}{f'_z{roi.getZPosition()}' * is_3d} {run}")
        roi.setProperty("graycut", "object")
    return rois


def test_foci_per_nucleus_are_the_same_in_the_dialog_the_row_a_macro_and_python():
    expected = graycut.count(MARKED, axes="CYX", channels=3, spots=1)
    dialog = Dialog("count", MARKED, unit=("micron", 0.25))
    assert "50 spots in channel 1" in dialog.set(channels="3", spots="1")
    headline = dialog.answer["headline"]
    assert (headline["count"], headline["answers"]) == ("25 objects", "2.00 spots per object")
    drawn = dialog.marked()
    for spot in expected.spots:
        y, x = int(spot["y"]), int(spot["x"])
        assert drawn[y - 3, x] and drawn[y, x + 3]
    for each in expected.objects[::6]:
        said = dialog.point(each["x"], each["y"])
        assert said.startswith(f"Object {each['object']}: area {each['area'] / 16:.3g} µm²")
        assert said.endswith(f"spots {each['c1_spots']}.")
    assert dialog.point(0, 0) == dialog.point(-3, 9999) == ""
    line, row = row_after_ok(dialog)
    replayed = row_after_ok(Dialog("count", MARKED, unit=("micron", 0.25)), line)[1]
    assert row["c1_spots"] == replayed["c1_spots"] == expected.rows[0]["c1_spots"] == FOCI.sum()


def test_a_drag_classifies_anew_without_counting_again(monkeypatch):
    dialog = Dialog("count", MARKED)
    dialog.set(channels="3", positive="2")
    before = dialog.answer["histogram"]
    assert sum(before["counts"]) == 25 and len(before["lines"]) == 1
    with monkeypatch.context() as patch:
        patch.setattr(previews, "run_job", None)
        status = dialog.set(drag=880.123)
        assert dialog.values["positive_threshold"] == "880" and "(5 of 25" in status
        assert dialog.answer["histogram"] == before | {"lines": [880]}
        dialog.set(positive_threshold="300 500 700")
        dialog.set(drag=870)
        assert dialog.values["positive_threshold"] == "300 500 870"
    assert dialog.answer["headline"]["answers"] == "80.0% positive, H-score 160"
    assert row_after_ok(dialog)[1]["c2_h_score"] == pytest.approx(160)


@pytest.mark.parametrize("by", ["net_mean", "median", "ring_mean", "ring_ratio"])
def test_every_measure_classifies_as_in_python(by, java):
    dialog = Dialog("count", MARKED)
    dialog.rois = [box(java, 0, 0, 280, 168), box(java, 0, 168, 280, 112)]
    dialog.set(channels="3", positive="2", ring="5", positive_threshold="1", each_roi=True)
    status = dialog.set(positive_by=by)
    options = {"channels": 3, "positive": 2, "ring": 5, "positive_by": by, "regions": dialog.rois}
    rows = graycut.count(MARKED, axes="CYX", **options).rows
    assert f"({sum(row['c2_positive_count'] for row in rows)} of 25" in status


def test_classifying_by_spots_counts_them_and_drags_in_whole_numbers():
    dialog = Dialog("count", MARKED)
    dialog.set(channels="3", positive="1", positive_by="spots")
    assert dialog.values["spots"] == "1" and dialog.answer["histogram"]["counts"] == [5] * 5
    assert "(10 of 25, spots above 2)" in dialog.set(drag=2.6)


def test_spots_and_rings_are_drawn_where_they_were_measured():
    counted = graycut.count(MARKED, axes="CYX", channels=3, spots=1, ring=4, pixel_size=0.5)
    rois = count_extras.rois(counted, ["magenta", "yellow", "cyan"])
    assert [str(roi.getName()) for roi in rois] == ["ring"] * 25 + ["spots"]
    circles = decode_roi(encoded(rois[-1]), "")
    assert all(circles.contains(int(spot["x"] * 2), int(spot["y"] * 2)) for spot in counted.spots)
    assert circles.getStatistics().pixelCount == pytest.approx(50 * np.pi * 3**2, rel=0.1)
    grown = count_extras.Extras(counted).rings(counted.plan.groups[0].positions[0])
    means = [MARKED[0][(grown == n) & (counted.object_labels[0] == 0)].mean() for n in range(1, 26)]
    assert means == pytest.approx([each["c1_ring_mean"] for each in counted.objects])


def test_the_headline_names_what_was_dropped():
    (row,), dialog = (
        graycut.count(PATCH, exclude_edges=True, min_size=300).rows,
        Dialog("count", PATCH),
    )
    dialog.set(exclude_edges=True, min_size="300")
    small, edge = row["dropped_too_small"], row["dropped_on_edge"]
    assert dialog.answer["headline"]["aside"] == f"Dropped: {small} too small, {edge} on edges."


def test_wells_are_outlined_and_not_called_a_selection():
    y, x = np.indices((240, 460))
    wells = np.hypot(y - 120, x % 230 - 115) < 100
    colonies = np.hypot(y % 80 - 40, x % 230 - 115) < 6
    pixels = np.random.default_rng(0).normal(20 + wells * (60 + 120 * colonies), 2).astype(np.uint8)
    dialog = Dialog("count", pixels)
    assert dialog.set(inside="dish").startswith("6 objects in 2 wells")
    edge = np.hypot(y - 120, x % 230 - 115)[dialog.overlay()[..., 2] == 255]
    assert len(edge) > 1000 and 85 < edge.min() < edge.max() < 101


def test_a_projection_is_counted_in_areas_on_any_slice():
    expected = graycut.count(STACK, axes="ZCYX", channels=1, project="max")
    dialog = Dialog("count", STACK)
    dialog.set(project="max", preview="fill")
    assert "the projection, median area" in dialog.scroll(z=3)
    assert np.array_equal(dialog.marked(), expected.object_labels.squeeze() > 0)
    assert row_after_ok(dialog)[1]["objects"] == len(expected.objects)


def test_a_volume_is_in_voxels_only_if_the_z_step_is_one_pixel():
    pixels = np.zeros((6, 1, 40, 40), np.uint8)
    pixels[1:5, 0, 10:20, 10:20] = 200
    dialog = Dialog("count", pixels)
    assert "median volume 400 voxels." in dialog.set(threshold="100")
    dialog.facts["fields"]["pixelDepth"] = 2.0
    assert "median volume 800 pixels³ (400 voxels)." in dialog.set()
    assert dialog.answer["labels"]["min_size"] == "Smallest volume (pixels³)"


def test_a_blank_unit_is_pixels():
    assert Dialog("count", PATCH, unit=(" ", 1.0)).specs["min_size"]["label"].endswith("(pixels)")


def test_objects_come_from_an_open_label_image_or_a_file(tmp_path):
    labels = np.zeros(PATCH.shape, np.uint16)
    labels[5:25, 5:25], labels[5:25, 25:40], labels[60:62, 60:62] = 7, 8, 9
    dialog = Dialog("count", PATCH)
    dialog.others, dialog.facts["others"] = {"my labels": labels}, ["my labels"]
    assert dialog.set(method="otsu", outlines="my labels").startswith("3 objects")
    assert {"method", "split"} <= set(dialog.answer["disabled"])
    labels[60:62, 60:62] = 0
    assert dialog.set().startswith("2 objects")
    line, row = row_after_ok(dialog)
    assert row["objects"] == row_after_ok(dialog, line)[1]["objects"] == 2
    assert "outlines" not in dialog.answer["options"]
    tifffile.imwrite(tmp_path / "a b.tif", labels)
    assert row_after_ok(dialog, f"outlines=[{tmp_path / 'a b.tif'}]")[1]["objects"] == 2
    dialog.others = {}
    assert "no open image and no file my labels" in dialog.set() and not dialog.answer["valid"]


@pytest.mark.parametrize("pixels", [PATCH, STACK], ids=["plane", "stack"])
def test_the_manager_s_objects_count_once_after_two_runs(pixels, java):
    dialog = Dialog("count", pixels)
    count = int(row_after_ok(dialog)[1]["objects"])
    dialog.rois = [*outlines_of(dialog, "cells"), *outlines_of(dialog, "cells (run 2)")]
    dialog.rois.append(box(java, 0, 0, 3, 3))
    dialog.rois[-1].setPosition(1, 1, 1)
    dialog.selection = dialog.rois[-1:]
    assert dialog.set(outlines="manager").startswith(f"{count + 1} objects")
    assert row_after_ok(dialog, "channels=1 outlines=manager")[1]["objects"] == count + 1
    dialog.rois += outlines_of(dialog, "cells (run 3)")
    assert dialog.set().startswith(f"{count + 1} objects")


def test_each_roi_takes_this_image_s_latest_objects_and_those_added_by_hand(java):
    dialog = Dialog("count", PATCH)
    count = int(row_after_ok(dialog)[1]["objects"])
    other, first, second = (outlines_of(dialog, run) for run in ("wt", "cells", "cells (run 2)"))
    split, dialog.rois = outlines_of(dialog, "C1-cells"), first
    dialog.run("each_roi threshold=900 split=false min_size=1")
    within = outlines_of(dialog, "cells (run 2)")[:1]
    for rois, regions in (
        ([*first, *second, *other], count),
        ([*other, *first, box(java, 0, 0, 20, 20)], count + 1),
        ([*first, box(java, 0, 0, 120, 90)], 1),
        (split, count),
        ([*first, *within], count),
    ):
        dialog.rois = rois
        dialog.run("each_roi method=otsu table")
        assert len(dialog.content("rows")) == regions
    dialog.rois = other
    assert "another image (wt)" in dialog.set(each_roi=True) and not dialog.answer["valid"]


def test_a_model_counts_in_its_own_channel_as_in_python(tmp_path):
    labels = graycut.count(MARKED, axes="CYX", channels=3).object_labels[0]
    model = graycut.learn([graycut.Example(MARKED, outlines=labels, channel_axis=0, channels=3)])
    model.save(path := tmp_path / "my nuclei.graycut")
    expected = graycut.count(MARKED, axes="CYX", model=path)
    opened, chosen = Dialog("count", MARKED, f"model=[{path}]"), Dialog("count", MARKED)
    chosen.set(method="otsu", smooth="1")
    chosen.set(model=str(path))
    for dialog in (opened, chosen):
        dialog.set(preview="fill")
        assert dialog.answer["headline"]["aside"].startswith("By the model my nuclei.graycut.")
        assert np.array_equal(dialog.marked(), expected.object_labels.squeeze() > 0)
        line, row = row_after_ok(dialog)
        assert row["objects"] == row_after_ok(dialog, line)[1]["objects"] == 25


def test_histology_starts_light_and_offers_its_stains():
    section = slide()
    section[:, :100] = 240 * (section[:, :100, :1] / 240) ** np.array([0.5, 1.07, 1.45])
    dialog = Dialog("count", packed(section))
    assert dialog.values["background"] == "light" and not dialog.specs["stain"]["more"]
    assert "This looks like hematoxylin and dab" in dialog.set()
    assert dialog.specs["stain"]["choice_labels"] == [
        *("none", "hematoxylin (seen here)", "eosin", "dab (seen here)")
    ]
    assert Dialog("count", packed(255 - slide())).values["background"] != "light"


def test_only_what_still_holds_is_taken_to_another_kind_of_image():
    first = Dialog("count", packed(slide()))
    chosen = {"stain": "hematoxylin", "positive": "dab", "positive_threshold": "0.2"}
    first.set(**chosen, diameter="25", exclude_edges=True, threshold="0.1")
    first.run()
    remembered = first.answer["options"]
    same = Dialog("count", packed(slide()[::-1]), remembered)
    assert same.values == first.values
    other = Dialog("count", MARKED, remembered, unit=("micron", 0.25))
    assert other.values == Dialog("count", MARKED).values | {"exclude_edges": True}
    assert "another kind: “Stain”" in other.set() and other.answer["valid"]
    scaled = Dialog("count", packed(slide()), remembered, unit=("micron", 0.25))
    assert scaled.values == first.values | {"diameter": ""}
    brightfield = Dialog("count", np.moveaxis(slide(), -1, 0) * np.uint16(200))
    brightfield.run("stain=hematoxylin")
    for pixels, stain in ((brightfield.pixels, "hematoxylin"), (MARKED, "none")):
        assert Dialog("count", pixels, brightfield.answer["options"]).values["stain"] == stain
    earlier_release = Dialog("count", MARKED, "stain=hematoxylin positive=dab split table")
    assert earlier_release.values["stain"] == earlier_release.values["positive"] == "none"


def test_refusals_name_the_fields():
    dialog = Dialog("count", MARKED)
    assert dialog.set(ring="3") == (
        "“Ring width” (under More) needs a channel or stain to measure; "
        "name one in “Also measure in” (under More)."
    )
    assert "“Smallest area”" in dialog.set(ring="", min_size="9", max_size="3")
    assert "/no/min_size/a.graycut" in dialog.set(max_size="", model="/no/min_size/a.graycut")


@pytest.mark.parametrize("hue", list(itertools.product((0, 1), repeat=3))[1:])
def test_outlines_show_and_differ_to_every_eye(hue):
    image = np.outer(hue, RAMP)
    first, second = (
        overlays.as_seen(np.array([overlays.MARKS[name]]))
        for name in overlays.marks_for_objects(image)[:2]
    )
    assert np.linalg.norm(first - second, axis=2).min() > 250
    assert np.linalg.norm(first - overlays.as_seen(image.T), axis=2).min() > 100
