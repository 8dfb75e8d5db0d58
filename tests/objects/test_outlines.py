"""Runs against the pixels that they stand for, and outlines as the real ImageJ reads them."""

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy.ndimage import binary_fill_holes
from skimage.measure import label

from graycut.core.images import Scale
from graycut.imagej.buffers import to_numpy
from graycut.imagej.rois import decode_roi
from graycut.objects.measures import measure_in_plane
from graycut.objects.shapes import Shapes
from graycut.output.rois import encode_outlines

volumes = st.integers(1, 4).flatmap(
    lambda most: arrays(
        np.uint8,
        array_shapes(min_dims=3, max_dims=3, max_side=7),
        elements=st.integers(0, most),
        fill=st.nothing(),
    )
)


def numbers_by_first_pixel(labels):
    return list(dict.fromkeys(labels[labels > 0].tolist()))


def pixels_of(roi):
    bounds, mask = roi.getBounds(), roi.getMask()
    inside = to_numpy(mask.getPixels()).reshape(mask.getHeight(), mask.getWidth())
    return np.argwhere(inside) + np.array([bounds.y, bounds.x])


def assert_rois_are_the_objects(labels, corner=(0, 0)):
    own = Shapes.of_labels(labels)
    y, x = corner
    shapes = Shapes(own.z, own.y + y, own.start + x, own.stop + x, own.firsts)
    rois = [decode_roi(content, "") for content in encode_outlines(shapes, 98, lambda z: (z + 1,))]
    sections = [
        (str(number), z + 1, np.argwhere(plane == value) + corner)
        for number, value in enumerate(numbers_by_first_pixel(labels), 98)
        for z, plane in enumerate(labels)
        if value in plane
    ]
    for roi, (name, position, pixels) in zip(rois, sections, strict=True):
        assert (roi.getName(), roi.getPosition()) == (name, position)
        np.testing.assert_array_equal(pixels_of(roi), pixels)
    return rois


@given(volumes, st.data())
def test_runs_hold_the_pixels_of_their_objects(labels, data):
    shapes, order = Shapes.of_labels(labels), numbers_by_first_pixel(labels)
    image = np.arange(labels.size, dtype=np.uint16).reshape(labels.shape)
    assert shapes.pixels.tolist() == [(labels == n).sum() for n in order]
    assert shapes.values(image.__getitem__).tolist() == [
        v for n in order for v in image[labels == n]
    ]

    kept = data.draw(arrays(bool, len(order)))
    painted, expected = np.zeros((2, *labels.shape), np.int32)
    for z, plane in enumerate(painted):
        shapes.select(kept).paint(plane, z, 5)
    for number, value in enumerate(np.array(order)[kept], 5):
        expected[labels == value] = number
    np.testing.assert_array_equal(painted, expected)


@given(volumes)
def test_imagej_fills_each_roi_to_the_objects_pixels(java, labels):
    assert_rois_are_the_objects(labels)


@pytest.mark.parametrize("far", [0, 32_750, 60_515, 65_520, 1_000_000])
@pytest.mark.parametrize("share", [0.3, 0.6])
def test_rois_far_from_the_corner(java, far, share):
    labels = label(np.random.default_rng(3).random((1, 40, 40)) < share, connectivity=2)
    assert_rois_are_the_objects(labels, (far, 0))
    assert_rois_are_the_objects(labels, (0, far))


@pytest.mark.parametrize(("width", "tooth"), [(40_000, 1000), (70_000, 1000), (32_800, 2)])
def test_objects_too_wide_or_too_jagged_for_16_bits(java, width, tooth):
    comb = np.ones((1, 2, width), np.uint8)
    comb[0, 0, ::tooth] = 0
    assert_rois_are_the_objects(comb.swapaxes(1, 2))
    if tooth > 2:  # ImageJ takes long to fill a row that crosses many edges.
        assert_rois_are_the_objects(comb)


@pytest.mark.parametrize("kind", ["bbbc039", "worms_brightfield", "stardist_3d"])
def test_rois_of_true_labels(java, data, kind):
    labels = tifffile.imread(min((data / "labelled" / kind).glob("*_labels.tif")))
    assert assert_rois_are_the_objects(labels.reshape(-1, *labels.shape[-2:])[:20])


def test_objects_without_holes_are_polygons_that_measure_as_in_the_table(java):
    mask = binary_fill_holes(np.random.default_rng(4).random((60, 60)) < 0.35)
    labels = label(mask, connectivity=2)
    rois = assert_rois_are_the_objects(labels[None])
    assert {str(roi.getTypeAsString()) for roi in rois} == {"Traced"}
    perimeters = measure_in_plane(Shapes.of_labels(labels), Scale(), 60)["perimeter"]
    assert [roi.getLength() for roi in rois] == pytest.approx(perimeters)


@pytest.mark.parametrize("has_hole", [False, True])
def test_positions_in_a_hyperstack_and_in_a_single_plane(java, has_hole):
    labels = np.ones((2, 3, 3), int)
    labels[:, 1, 1] = not has_hole
    shapes = Shapes.of_labels(labels)
    rois = [decode_roi(c, "") for c in encode_outlines(shapes, 1, lambda z: (3, z + 1, 70_000))]
    places = [(roi.getCPosition(), roi.getZPosition(), roi.getTPosition()) for roi in rois]
    assert places == [(3, 1, 70_000), (3, 2, 70_000)]
    roi = decode_roi(encode_outlines(shapes, 1, lambda z: (0,))[0], "")
    assert (roi.getPosition(), roi.hasHyperStackPosition()) == (0, False)
    assert roi.getTypeAsString() == ("Composite" if has_hole else "Traced")
