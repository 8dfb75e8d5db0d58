"""The dialogs' fields for the pixel size, the Z step, the unit and the axes."""

import numpy as np
import pytest
from forms import Dialog

from graycut.imagej.rois import decode_roi

pytestmark = pytest.mark.usefixtures("java")
TYPED = {"pixel_size", "z_step", "unit", "axes"}


@pytest.fixture
def stack():
    """Two slices of three channels; the nth plane has n squares of 6 x 6 pixels."""
    pixels = np.zeros((6, 40, 80), np.uint8)
    for index, plane in enumerate(pixels):
        for number in range(index + 1):
            plane[10:16, 4 + 12 * number : 10 + 12 * number] = 200
    return pixels.reshape(2, 3, 40, 80)


@pytest.mark.parametrize("command", ["segment", "count", "compare", "batch"])
def test_every_dialog_has_them_under_more(command, stack):
    dialog = Dialog(command, None if command == "batch" else stack)
    assert all(dialog.specs[name]["more"] for name in TYPED)
    assert set(dialog.layout["visible"]) >= TYPED


def test_a_typed_size_is_previewed_recorded_and_not_remembered(stack):
    dialog = Dialog("count", stack[0, 0], unit=("inch", 0.01))
    assert "print resolution" in dialog.set(threshold="100")
    status = dialog.set(pixel_size="0,5")
    assert "median area 9 µm²" in status and "print resolution" not in status
    assert dialog.answer["labels"]["min_size"] == "Smallest area (µm²)"
    recorded = dialog.run()
    assert "pixel_size" not in dialog.answer["options"] and "threshold" in dialog.answer["options"]
    replay = Dialog("count", stack[0, 0], unit=("inch", 0.01))
    replay.run(recorded)
    assert dict(replay.content("rows")[0])["foreground_area"] == 9


def test_the_dialog_follows_typed_axes_and_outlines_land_on_the_windows_planes(stack):
    dialog = Dialog("count", stack)
    dialog.set(threshold="100", axes="CTYX")
    assert dialog.offered("channels") == ["all", "1", "2"]
    assert "volumes" not in dialog.answer["visible"]
    dialog.set(channels="2")
    assert dialog.scroll(z=2, c=2).startswith("5 objects in channel 2, frame 2")
    dialog.run()
    (blobs,) = [item[3] for item in dialog.items if item[0] == "rois"]
    places = [(r.getZPosition(), r.getCPosition()) for r in (decode_roi(b, "") for b in blobs)]
    assert places == [(2, 1)] * 4 + [(2, 2)] * 5 + [(2, 3)] * 6


def test_half_typed_axes_are_explained_and_can_be_finished(stack):
    dialog = Dialog("segment", stack)
    assert "must have 4 letters" in dialog.set(axes="TYX") and not dialog.answer["valid"]
    assert "`" not in dialog.answer["status"]
    dialog.set(axes="TCYX")
    assert dialog.answer["valid"]


def test_compare_swaps_the_axes_once_and_hands_them_to_segment(stack):
    dialog = Dialog("compare", stack)
    dialog.set(axes="CZYX", channels="2", pixel_size="2")
    dialog.run(interactive=True)
    otsu = next(row for row in map(dict, dialog.content("table")) if row["method"] == "otsu")
    assert otsu["foreground_fraction"] == pytest.approx(15 * 36 / (3 * 40 * 80))
    segment = Dialog("segment", stack, dialog.content("tiles")["options"])
    assert [segment.values[name] for name in ("axes", "pixel_size")] == ["CZYX", "2"]
