"""The dialogs' Python side, through the real server."""

import csv
import itertools

import numpy as np
import pytest
import tifffile
from forms import RAMP, Dialog

import graycut
from graycut.demo import nuclei
from graycut.imagej.setup.runtime import java
from graycut.registry import all_methods, method_option_names

pytestmark = pytest.mark.usefixtures("java")

CELLS = nuclei()
PATCH = np.ascontiguousarray(CELLS[:96, :128])
TWO = np.stack([CELLS, CELLS[::-1] // 3])
STACK = np.stack([TWO[:, z * 8 :, :][:, :160, :200] for z in range(4)])
STEPS = np.tile(np.repeat([10, 100, 200], 4), (8, 1))


def slide():
    """Hematoxylin in every nucleus, and DAB in those on the left."""
    amount = np.clip((CELLS[:200, :300] - 300.0) / 1000, 0, 1)[..., None]
    dab = amount * (np.arange(300) < 150)[:, None]
    light = 240 * 10 ** -(amount * [0.33, 0.35, 0.14] + dab * [0.2, 0.43, 0.58])
    return light.astype(np.uint8)


def packed(rgb):
    return (rgb.astype(np.int32) @ [2**16, 2**8, 1]).astype(np.int32)


KINDS = {
    "8-bit": (PATCH // 16).astype(np.uint8),
    "16-bit": np.stack([STACK[:2, [0, 1, 0], :64, :80]] * 2),
    "float": PATCH.astype(np.float32) / 7,
    "rgb": packed(slide()[:96, :128]),
}


def box(java, *bounds, is_object=False):
    roi = java("ij.gui.Roi")(*bounds)
    if is_object:
        roi.setProperty("graycut", "object")
    return roi


def first_view(dialog):
    return [name for name in dialog.answer["visible"] if not dialog.specs[name]["more"]]


def test_the_first_view_is_short_and_stays():
    dialog = Dialog("segment", TWO[:, :64, :64])
    first = first_view(dialog)
    assert first == [
        *("method", "background", "classes", "threshold", "channels"),
        *("preview", "mask", "table", "objects"),
    ]
    assert dialog.offered("method")[:3] == ["auto", "otsu", "manual"]
    for method in ("auto", "manual", "sauvola"):
        dialog.set(method=method)
        assert first_view(dialog) == first and "classes" in dialog.answer["disabled"]
    dialog.run()
    assert [item[0] for item in dialog.items] == ["rows", "image", "status"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_method_takes_what_is_offered_with_it(kind):
    dialog, tried = Dialog("segment", KINDS[kind]), set()
    start = dict(dialog.values)
    for method in (*all_methods(), "manual"):
        dialog.set(method=method, classes="3")
        assert dialog.answer["valid"], (method, dialog.answer["status"])
        family = method.partition(":")[0]
        if family not in tried:
            tried.add(family)
            own = {"classes", "surface", "set_threshold", *method_option_names()}
            is_main = method in ("auto", "otsu", "manual")
            try_each_choice(dialog, set(dialog.specs) - {"method"} if is_main else own)
        dialog.values = start | {"threshold": dialog.values["threshold"]}


@pytest.mark.parametrize("kind", KINDS)
def test_count_takes_what_it_offers(kind):
    dialog = Dialog("count", KINDS[kind])
    dialog.set()
    try_each_choice(dialog, set(dialog.specs))


NEED_MORE = ("each_roi", "outlines")
"""They need ROIs in the Manager."""


def try_each_choice(dialog, names):
    start, answer = dict(dialog.values), dialog.answer
    for name in sorted(names.intersection(answer["visible"]) - {*answer["disabled"], *NEED_MORE}):
        dialog.answer = answer
        is_switch = dialog.specs[name]["kind"] == "switch"
        choices = [not start[name]] if is_switch else dialog.offered(name)
        for choice in choices[:3] + choices[-1:] if name == "classes" else choices:
            if choice != start[name]:
                status = dialog.set(**{name: choice})
                assert dialog.answer["valid"], (start["method"], name, choice, status)
                dialog.values = dict(start)
                dialog.server._open[dialog.command][1]._shown = dict(start)


def test_tiles_offers_what_its_inner_method_takes():
    dialog = Dialog("segment", PATCH, "method=tiles classes=3 log_counts mask")
    dialog.set(tile_method="imagej:Li")
    assert dialog.answer["valid"] and dialog.offered("classes") == ["2"]
    assert "log_counts" not in dialog.answer["visible"]


def test_the_first_release_s_preferences_load_and_its_macros_keep_their_defaults():
    line = "method=yen classes=3 background=light channels=2 smooth=1.5 ties=average plot counts"
    dialog = Dialog("segment", TWO, line)
    given = dict(word.partition("=")[::2] for word in line.split())
    assert {name: dialog.values[name] for name in given} == {k: v or True for k, v in given.items()}
    assert not dialog.values["mask"]
    assert "Under More: smooth=1.5 ties=average" in dialog.set()
    dialog.run("threshold=400")
    assert np.array_equal(dialog.image() > 0, TWO > 400)
    assert Dialog("segment", TWO, "method=yen").values["mask"]


def test_the_preview_follows_position_selection_and_edits(java):
    dialog = Dialog("segment", STACK.copy())
    whole = graycut.segment(STACK, axes="ZCYX").mask
    for z, c in ((1, 1), (3, 2), (4, 1)):
        dialog.scroll(z=z, c=c)
        assert np.array_equal(dialog.marked(), whole[z - 1, c - 1])
    dialog.selection = [box(java, 0, 0, 100, 80)]
    dialog.set()
    assert dialog.marked()[:80, :100].sum() == dialog.marked().sum() > 0
    before = int(dialog.values["threshold"])
    dialog.pixels += 50
    dialog.facts["revision"] += 1
    dialog.set()
    assert (dialog.values["method"], int(dialog.values["threshold"])) == ("otsu", before + 50)


@pytest.mark.parametrize(
    "options", [{}, {"smooth": "1"}, {"method": "auto"}, {"method": "sauvola", "smooth": "1"}]
)
def test_scrolling_reads_only_what_the_new_plane_needs(options):
    dialog = Dialog("segment", STACK)
    dialog.set(**options)
    dialog.fetched.clear()
    dialog.scroll(z=3)
    neighbours = {2, 6} if options.get("method") == "auto" else set()
    assert set(dialog.fetched) - neighbours == {4}
    assert np.array_equal(
        dialog.marked(), graycut.segment(STACK, axes="ZCYX", **options).mask[2, 0]
    )


def test_a_threshold_that_is_only_out_of_date_is_not_taken_for_a_typed_one():
    dialog = Dialog("segment", TWO)
    dialog.set()
    dialog.facts["position"] = [1, 1, 2]
    dialog.ask(do="preview", values=dialog.values, drag=None)  # OK comes before this is shown.
    dialog.values["table"] = False
    assert dialog.run().startswith("method=otsu")


def test_outlines_survive_zooming_out_and_off_draws_nothing():
    pixels = np.zeros((64, 64), np.uint8)
    pixels[9:42, 9:42] = 200
    dialog = Dialog("segment", pixels)
    for magnification, width in ((2, 1), (0.25, 4)):
        dialog.facts["magnification"] = magnification
        dialog.set(preview="outline")
        expected = pixels > 0
        expected[9 + width : 42 - width, 9 + width : 42 - width] = False
        assert np.array_equal(dialog.marked(), expected)
    dialog.set(preview="off")
    assert len(dialog.blobs) == 1 and "preview" not in dialog.run()
    assert Dialog("segment", pixels, dialog.answer["options"]).values["preview"] == "off"


@pytest.mark.parametrize("hue", list(itertools.product((0, 1), repeat=3))[1:])
def test_the_preview_s_colour_shows_on_the_channel(hue):
    dialog = Dialog("segment", PATCH, lut=np.outer(hue, RAMP).astype(np.uint8).tobytes())
    dialog.set()
    colour = dialog.overlay()[dialog.marked()][0, :3]
    assert np.abs(colour - 255 * np.array(hue)).max() == 255


def test_a_drag_moves_one_channel_s_threshold_and_replays():
    dialog, otsu = Dialog("segment", TWO), graycut.segment(TWO, axes="CYX")
    dialog.set()
    dialog.set(drag=150)
    dialog.set(drag=300)
    first, second = (int(part[3:]) for part in dialog.values["threshold"].split())
    assert first != otsu.results[0].thresholds[0] and second == otsu.results[1].thresholds[0]
    dialog.scroll(c=2)
    assert np.array_equal(dialog.marked(), otsu.mask[1])
    line, masks = dialog.run(), dialog.image()
    assert np.array_equal(masks > 0, [TWO[0] > first, otsu.mask[1]])
    replay = Dialog("segment", TWO)
    replay.run(line)
    assert np.array_equal(replay.image(), masks)


@pytest.mark.parametrize("channels", ["all", "current"])
def test_a_typed_threshold_is_for_the_shown_channel(channels):
    dialog = Dialog("segment", TWO, f"channels={channels} mask")
    dialog.scroll(c=2)
    dialog.set(threshold="300")
    assert (dialog.values["method"], dialog.values["channels"]) == ("manual", "2")
    dialog.set(channels="all")
    assert dialog.values["threshold"] == f"c1={graycut.segment(CELLS).thresholds[0]} c2=300"


def test_the_shown_channel_is_recorded_by_its_number():
    dialog = Dialog("segment", TWO, "channels=current mask")
    dialog.scroll(c=2)
    assert "channels=2" in dialog.run() and "channels=current" in dialog.answer["options"]


def test_each_roi_is_not_remembered_and_skips_earlier_objects(java):
    dialog = Dialog("segment", CELLS, "method=otsu each_roi table")
    dialog.set()
    assert dialog.answer["valid"] and not dialog.values["each_roi"]
    objects = [box(java, 10 * n, 0, 10, 10, is_object=True) for n in range(3)]
    dialog.rois = [*objects, box(java, 100, 100, 200, 200)]
    assert "Skipped 3 ROIs" in dialog.set(each_roi=True)
    assert dialog.marked()[100:300, 100:300].sum() == dialog.marked().sum() > 0
    dialog.run("each_roi table")
    assert "Skipped 3" in dialog.content("status") and "rows" not in dialog.content("status")
    dialog.rois = objects
    assert "regions are the 3 objects" in dialog.set()
    dialog.run("each_roi table")
    assert "first of 3 rows" in dialog.content("status")


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@pytest.mark.parametrize("classes", ["0", "1", "2", "0,1", "1,2"])
def test_the_source_s_threshold_marks_the_object_classes(dtype, classes):
    dialog = Dialog("segment", STEPS.astype(dtype))
    dialog.run(f"classes=3 object_classes={classes} set_threshold")
    low, high = dialog.content("threshold")
    expected = np.isin(STEPS, [(10, 100, 200)[int(n)] for n in classes.split(",")])
    assert np.array_equal((low <= STEPS) & (high >= STEPS), expected)


def test_the_lowest_class_is_recorded_as_objects():
    dialog = Dialog("segment", STEPS.astype(np.uint8))
    dialog.set(classes="3", object_classes="0")
    assert "object_classes=0" in dialog.run()


def test_classes_that_make_no_range_are_refused_before_ok():
    dialog = Dialog("segment", STEPS.astype(np.uint8))
    assert "one range" in dialog.set(classes="3", object_classes="0 2", set_threshold=True)
    assert not dialog.answer["valid"]


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({}, {}),
        ({"threshold": "900"}, {"thresholds": 900}),
        ({"min_size": "150"}, {"min_size": 600}),
        ({"split": False, "exclude_edges": True}, {"split": False, "exclude_edges": True}),
    ],
)
def test_count_gives_the_objects_of_graycut_count(changes, options):
    expected = graycut.count(CELLS, **options)
    dialog = Dialog("count", CELLS, unit=("micron", 0.5))
    status = dialog.set(preview="fill", object_labels=True, **changes)
    area = np.median([row["area"] for row in expected.objects]) / 4
    assert status.startswith(f"{len(expected.objects)} objects, median area {area:.3g} µm²")
    assert dialog.answer["labels"]["min_size"] == "Smallest area (µm²)"
    assert np.array_equal(dialog.marked(), expected.object_labels > 0)
    line = dialog.run()
    assert np.array_equal(dialog.image()[0], expected.object_labels)
    again = Dialog("count", CELLS, dialog.answer["options"], unit=("micron", 0.5))
    assert again.set() == status
    again.run(line)
    assert np.array_equal(again.image()[0], expected.object_labels)


def test_count_says_when_only_a_part_is_counted():
    dialog, box = Dialog("count", CELLS), java("ij.gui.Roi")(0, 0, 80, 80)
    assert "inside" not in dialog.set()
    dialog.selection = [box]
    assert " inside the selection, median" in dialog.set()
    dialog.run()
    assert dialog.content("status").endswith(" inside the selection.")
    dialog.selection, dialog.rois = [], [box]
    assert " inside the ROIs, median" in dialog.set(each_roi=True)


def test_count_opens_what_is_ticked_and_nothing_else():
    dialog = Dialog("count", PATCH)
    dialog.run("")
    assert [item[0] for item in dialog.items] == ["rows", "table", "rois", "counted", "status"]
    off = dict.fromkeys(("split", "fill_holes", "refine_edges", "drop_specks", "volumes"), False)
    dialog.run("object_labels " + " ".join(f"{name}=false" for name in off))
    assert [item[0] for item in dialog.items] == ["image", "counted", "status"]
    assert np.array_equal(dialog.image()[0], graycut.count(PATCH, **off).object_labels)


@pytest.mark.parametrize("volumes", [True, False])
def test_a_stack_is_counted_once_and_shows_ok_s_number(volumes):
    expected = graycut.count(STACK, axes="ZCYX", channels=1, positive=2, volumes=volumes)
    row, dialog = expected.rows[0], Dialog("count", STACK)
    dialog.set(positive="2", volumes=volumes, preview="fill")
    assert dialog.answer["labels"]["min_size"].endswith("(voxels)" if volumes else "(pixels)")
    dialog.fetched.clear()
    status = dialog.scroll(z=3, c=2)
    assert not dialog.fetched and status.startswith(f"{row['objects']} objects in channel 1")
    assert f"{row['c2_positive_share']:.1%} positive" in status
    numbers = expected.object_labels[2, 0]
    is_positive = np.array([False, *(o["c2_positive"] for o in expected.objects)])[numbers]
    assert "Positive: yellow" in status and 0 < is_positive.sum() < np.count_nonzero(numbers)
    assert np.array_equal(dialog.marked(), numbers > 0)
    assert np.array_equal(dialog.marked() & (dialog.overlay()[..., 1] == 255), is_positive)
    dialog.run()
    assert dialog.content("status").startswith(f"graycut: {row['objects']} objects")


def test_outlines_keep_telling_positive_from_negative_after_ok():
    frames = np.stack([STACK, STACK[..., ::-1, :]])
    expected = graycut.count(frames, axes="TZCYX", channels=1, positive=2)
    is_positive = {row["object"]: row["c2_positive"] for row in expected.objects}
    dialog = Dialog("count", frames)
    assert "positive in channel 2" in dialog.set(positive="2")
    dialog.run()
    shown = dialog.content("counted")
    seen = {(is_positive[n], shown["colours"][kind][1]) for n, kind in enumerate(shown["kinds"], 1)}
    assert seen == {(True, 255), (False, 0)}  # Yellow and magenta.


def test_a_later_frame_is_counted_on_its_own():
    frames = np.stack([STACK, STACK[..., ::-1, :] * (np.arange(200) < 120)]).astype(np.uint16)
    expected, dialog = graycut.count(frames, axes="TZCYX", channels=2), Dialog("count", frames)
    dialog.set(channels="2", preview="fill")
    status = dialog.scroll(t=2, z=2)
    assert status.startswith(f"{expected.rows[1]['objects']} objects") and "frame 2" in status
    assert np.array_equal(dialog.marked(), expected.object_labels[1, 1, 0] > 0)


def test_counting_a_plane_does_not_turn_3d_off_for_the_next_stack():
    dialog = Dialog("count", PATCH)
    dialog.run()
    assert Dialog("count", STACK, dialog.answer["options"]).values["volumes"]


def test_count_classes_a_stained_slide():
    options = {"stain": "hematoxylin", "positive": "dab"}
    (row,) = graycut.count(slide(), channel_axis=-1, **options).rows
    status = Dialog("count", packed(slide())).set(**options)
    assert 0 < row["dab_positive_share"] < 1
    assert status.startswith(f"{row['objects']} objects")
    assert f"{row['dab_positive_share']:.1%} positive in dab" in status


def test_batch_counts_or_thresholds_and_offers_its_report(tmp_path):
    (tmp_path / "in").mkdir()
    tifffile.imwrite(tmp_path / "in" / "a.tif", TWO, imagej=True, metadata={"axes": "CYX"})
    dialog = Dialog("batch")
    assert "split" in dialog.answer["disabled"]
    dialog.set(input=str(tmp_path / "in"), output=str(tmp_path / "out"), task="count", channels="1")
    dialog.set(positive="2", positive_threshold="100")
    line = dialog.run(interactive=True)
    assert dialog.items[-1][:3] == ("report", "", str(tmp_path / "out" / "report.html"))
    (expected,) = graycut.count(TWO, axes="CYX", channels=1, positive={2: 100}).rows
    (row,) = rows_in(tmp_path / "out")
    for name in ("method", "objects", "c2_positive_count"):
        assert row[name] == str(expected[name])
    dialog.run(line)
    assert "1 already done" in dialog.content("log") and dialog.items[-1][0] == "log"
    dialog.run(f"input=[{tmp_path / 'in'}] output=[{tmp_path / 'plain'}]")
    assert [(r["method"], r.get("objects") or None) for r in rows_in(tmp_path / "plain")] == [
        ("otsu", None)
    ] * 2


def test_batch_takes_a_pattern_with_named_channels_and_writes_for_excel(tmp_path):
    (tmp_path / "in").mkdir()
    for name, plane in zip(("Hoechst", "GFP"), TWO, strict=True):
        tifffile.imwrite(tmp_path / "in" / f"my plate_B02_{name}.tif", plane)
    dialog = Dialog("batch")
    dialog.set(input=str(tmp_path / "in"), output=str(tmp_path / "out"), task="count")
    dialog.set(pattern="my plate_{well}_{channel}.tif", channels="Hoechst", excel=True)
    dialog.set(positive="GFP", positive_threshold="100")
    dialog.run(dialog.run())
    assert "1 already done" in dialog.content("log")
    (expected,) = graycut.count(TWO, axes="CYX", channels=1, positive={2: 100}).rows
    (row,) = rows_in(tmp_path / "out")
    assert (row["well"], row["c1_positive_count"]) == ("B02", str(expected["c2_positive_count"]))
    assert (tmp_path / "out" / "summary_excel.csv").is_file()


def rows_in(folder):
    with (folder / "results.csv").open(encoding="utf-8-sig") as stream:
        return list(csv.DictReader(stream))
