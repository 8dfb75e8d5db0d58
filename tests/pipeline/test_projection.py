"""``project`` gives what the same options give on a stack that NumPy has flattened."""

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import graycut
from drawn_specimens import section
from graycut.core import images, tiles
from graycut.core.images import Position
from graycut.core.views import Described
from graycut.filters.projection import Projection
from graycut.menu.previews import Previews
from graycut.readers.opening import raw_images
from graycut.segmentation.pipeline import segment_image
from graycut.segmentation.settings import Settings

KINDS = "max", "mean", "min"


@pytest.fixture
def stack():
    """TZCYX, with a square in each slice, and a marker that is brightest in another slice."""
    pixels = np.random.default_rng(0).integers(90, 110, (2, 3, 2, 40, 60)).astype(np.uint16)
    for z in range(3):
        pixels[:, z, 0, 10:20, 5 + 18 * z : 15 + 18 * z] += 900
        pixels[:, 2 - z, 1, 10:20, 5 + 18 * z : 15 + 18 * z] += 300 * z
    return pixels


@pytest.mark.parametrize("kind", ["max", "mean"])
def test_all_channels_and_frames_are_flattened(stack, kind):
    flat = stack.max(1) if kind == "max" else stack.mean(1).astype(np.float32)
    ours = graycut.count(stack, axes="TZCYX", project=kind, channels=1, measure=2)
    theirs = graycut.count(flat, axes="TCYX", channels=1, measure=2)
    assert len(ours.objects) == 6 and ours.objects == theirs.objects
    assert np.array_equal(ours.object_labels, theirs.object_labels)


@given(
    arrays(np.float32, (3, 2, 4), elements=st.sampled_from([-2, 0, 1, 5, np.nan, np.inf])),
    arrays(bool, (3, 2, 4)),
    st.sampled_from(KINDS),
)
def test_pixels_without_data_are_passed_over(values, hidden, kind):
    image = Projection(next(raw_images(np.ma.array(values, mask=hidden), axes="ZYX")), kind)
    expected = getattr(np.ma.array(values, mask=hidden | ~np.isfinite(values)), kind)(0)
    plane, unmasked = image.plane(Position()), image.unmasked(Position())
    has_data = np.isfinite(plane) & (True if unmasked is None else unmasked)
    assert np.array_equal(has_data, ~np.ma.getmaskarray(expected))
    np.testing.assert_allclose(plane[has_data], expected.compressed(), rtol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_calibrated_values_are_projected(kind):
    stored = np.random.default_rng(0).integers(0, 256, (4, 5, 6), np.uint8)
    table = (np.arange(256, dtype=np.float32) - 200) ** 2
    image = Projection(Described(next(raw_images(stored, axes="ZYX")), calibration=table), kind)
    np.testing.assert_allclose(image.plane(Position()), getattr(table[stored], kind)(0), rtol=1e-6)


def test_a_palette_is_projected_by_its_colours():
    indices = np.array([[[0, 1]], [[1, 2]]], np.uint8)
    palette = np.array([[200, 10, 90]] * 3, np.uint8)
    image = Described(next(raw_images(indices, axes="ZYX")), palette=palette)
    assert segment_image(image, Settings.parse(project="max")).rows[0]["mean"] == 145


def test_a_stain_needs_the_minimum(tmp_path, java):
    picture, _, count = section(30, shape=(160, 160), pieces=[(80, 80, 900)])
    blank = section(0, shape=(160, 160), pieces=[(80, 80, 900)])[0]
    tifffile.imwrite(
        tmp_path / "a.tif", np.array([blank, picture]), imagej=True, metadata={"axes": "ZYXS"}
    )
    rows = {
        kind: graycut.count(tmp_path / "a.tif", stain="hematoxylin", project=kind).rows[0]
        for kind in KINDS
    }
    assert rows["min"]["objects"] == rows["mean"]["objects"] == count
    assert "set `project` to min" in rows["max"]["doubt"] and not rows["min"]["doubtful"]


def test_masks_and_outlines_fit_the_flat_image(stack):
    volume, left = stack[0, :, 0], np.indices((40, 60))[1] < 38
    result = graycut.count(volume, axes="ZYX", project="max", roi=left)
    assert len(result.objects) == 2
    again = graycut.count(volume, axes="ZYX", project="max", outlines=result.object_labels)
    assert [own["mean"] for own in again.objects] == [own["mean"] for own in result.objects]
    with pytest.raises(graycut.GraycutError, match="must fit the flattened image"):
        graycut.count(volume, axes="ZYX", project="max", outlines=(volume > 500).astype(np.uint8))


def test_a_roi_of_any_slice_serves_its_frame(stack, java):
    roi = java("ij.gui.Roi")(0, 0, 38, 40)
    roi.setPosition(1, 3, 2)
    (row,) = graycut.count(stack, axes="TZCYX", project="max", channels=1, regions=[roi]).rows
    assert (row["t"], row["objects"]) == (2, 2)


def test_a_single_slice_stays_as_it_is(stack):
    result = graycut.segment(stack[:, 0, 0], axes="TYX", project="max")
    assert result.mask.shape == (2, 40, 60) and "If its frames are slices" in result.warnings[0]


def test_by_tiles(stack, tmp_path, monkeypatch, java):
    volume = stack[0, :, 0]
    tifffile.imwrite(tmp_path / "a.ome.tif", volume, tile=(16, 16), metadata={"axes": "ZYX"})
    monkeypatch.setattr(images, "LARGE_PLANE_PIXELS", 1000)
    monkeypatch.setattr(images, "MAX_PLANE_PIXELS", 2000)
    monkeypatch.setattr(tiles, "PIECE_PIXELS", 600)
    result = graycut.segment(tmp_path / "a.ome.tif", project="max")
    assert result.plan.by_tiles and np.array_equal(result.mask, volume.max(0) > 500)


def test_a_preview_of_any_slice_shows_the_projection(stack):
    image, shown = next(raw_images(stack, axes="TZCYX")), Position(1, 2, 0)
    plain = Previews(image, Settings.parse(smooth=1, objects=True), 0, None)
    previews = Previews(image, Settings.parse(smooth=1, objects=True, project="max"), 1, plain)
    assert previews.group(shown, None).object_plane(shown).max() == 3
    only = segment_image(image, Settings.parse(smooth=1, project="max"), only=shown)
    assert np.array_equal(previews.plane(shown).label_plane(shown), only.label_plane(shown))
    assert only.label_plane(shown)[15, [10, 28, 46]].all()
