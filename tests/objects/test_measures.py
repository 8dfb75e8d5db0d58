"""Measures against the real Analyze Particles and scikit-image's regionprops."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from skimage.io import imread
from skimage.measure import label, regionprops

from graycut.core.images import Scale
from graycut.imagej.buffers import to_processor
from graycut.objects.measures import (
    MEASURES,
    measure_in_plane,
    measure_in_volume,
    measure_intensities,
)
from graycut.objects.shapes import Shapes

IMAGEJ_COLUMNS = {
    **{"area": "Area", "x": "X", "y": "Y", "perimeter": "Perim.", "circularity": "Circ."},
    **{"feret": "Feret", "min_feret": "MinFeret", "solidity": "Solidity"},
    **{"major": "Major", "minor": "Minor", "angle": "Angle"},
    **{"bbox_x": "BX", "bbox_y": "BY", "bbox_width": "Width", "bbox_height": "Height"},
}
SCALES = [
    Scale(),
    Scale(0.325, 0.325, 2.0, "µm", origin=(3.0, -7.5, 1.5)),
    Scale(0.5, 0.503, 0.1, "µm", invert_y=True),
    Scale(0.2, 0.7, 3.0, "mm"),
]
masks = arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=14), fill=st.nothing())
volumes = arrays(
    np.uint8,
    array_shapes(min_dims=3, max_dims=3, max_side=6),
    elements=st.integers(0, 4),
    fill=st.nothing(),
)


def analyze_particles(java, mask, scale):
    processor = to_processor(mask.astype(np.uint8) * 255)
    processor.setThreshold(255.0, 255.0, 2)
    imp = java("ij.ImagePlus")("mask", processor)
    calibration = imp.getCalibration()
    calibration.pixelWidth, calibration.pixelHeight = scale.pixel_width, scale.pixel_height
    calibration.xOrigin, calibration.yOrigin, _ = scale.origin
    calibration.setUnit(scale.unit)
    calibration.setInvertY(scale.invert_y)
    table, kinds = java("ij.measure.ResultsTable")(), java("ij.measure.Measurements")
    wanted = kinds.AREA | kinds.CENTROID | kinds.PERIMETER | kinds.SHAPE_DESCRIPTORS
    wanted |= kinds.FERET | kinds.ELLIPSE | kinds.RECT
    java("ij.plugin.filter.ParticleAnalyzer")(0, wanted, table, 0.0, np.inf).analyze(imp, processor)
    return {
        name: np.array(
            table.getColumnAsDoubles(table.getColumnIndex(theirs)) if table.size() else []
        )
        for name, theirs in IMAGEJ_COLUMNS.items()
    }


def assert_equals_imagej(java, mask, scale):
    ours = measure_in_plane(Shapes.of_labels(label(mask, connectivity=2)), scale, len(mask))
    for name, expected in analyze_particles(java, mask, scale).items():
        if name in ("major", "minor"):  # ImageJ's 0 stands for no value.
            expected[expected == 0] = np.nan
        np.testing.assert_allclose(ours[name], expected, rtol=1e-8, atol=1e-9, err_msg=name)


def in_our_order(labels):
    """The labels renumbered by first pixel."""
    found = [n for n in dict.fromkeys(labels.ravel().tolist()) if n]
    numbers = np.zeros(int(labels.max()) + 1, np.int32)
    numbers[found] = np.arange(1, len(found) + 1)
    return numbers[labels]


def assert_volumes_equal_regionprops(labels, scale):
    ours = measure_in_volume(Shapes.of_labels(labels), scale, labels.shape[1])
    steps = np.array([scale.pixel_depth, scale.pixel_height, scale.pixel_width])
    regions = regionprops(in_our_order(labels), spacing=steps)
    assert len(regions) == len(ours["pixels"])
    for index, region in enumerate(regions):
        z, y, x = region.centroid + (0.5 - np.array(scale.origin[::-1])) * steps
        _, top, left = (region.bbox[:3] - np.array(scale.origin[::-1])) * steps
        expected = {
            "bbox_x": left,
            "bbox_y": (labels.shape[1] - 1) * scale.pixel_height - top if scale.invert_y else top,
            "bbox_width": region.image.shape[2] * scale.pixel_width,
            "bbox_height": region.image.shape[1] * scale.pixel_height,
            "pixels": region.num_pixels,
            "volume": region.area,
            "x": x,
            "y": (labels.shape[1] - 1) * scale.pixel_height - y if scale.invert_y else y,
            "z_centroid": z,
            "equivalent_diameter": region.equivalent_diameter_area,
            "first_slice": region.bbox[0] + 1,
            "last_slice": region.bbox[3],
        }
        assert {name: column[index] for name, column in ours.items()} == pytest.approx(expected)


def assert_intensities_equal_regionprops(labels, image):
    shapes = Shapes.of_labels(labels)
    values = shapes.values(image.reshape(-1, *image.shape[-2:]).__getitem__)
    before = values.copy()
    ours = measure_intensities(shapes, values)
    regions = regionprops(in_our_order(labels), image.astype(np.float64))
    inside = [region.image_intensity[region.image] for region in regions]
    expected = {
        "mean": [region.intensity_mean for region in regions],
        "median": [np.median(pixels) for pixels in inside],
        "min": [region.intensity_min for region in regions],
        "max": [region.intensity_max for region in regions],
        "std": [region.intensity_std for region in regions],
        "sum": [pixels.sum() for pixels in inside],
    }
    for name, column in expected.items():
        np.testing.assert_allclose(ours[name], column, rtol=1e-10, atol=1e-9, err_msg=name)
    np.testing.assert_array_equal(values, before)


@given(masks, st.sampled_from(SCALES))
def test_small_masks_equal_imagej(java, mask, scale):
    assert_equals_imagej(java, mask, scale)


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("share", [0.15, 0.35, 0.42, 0.7])
def test_noise_equals_imagej(java, share, scale):
    """Specks, diagonal chains, and sprawling objects with holes and islands."""
    assert_equals_imagej(java, np.random.default_rng(1).random((200, 230)) < share, scale)


def test_mirrored_objects_equal_imagej(java):
    """Their ellipse lies along an axis or a diagonal, where rounding decides the most."""
    tiles = np.random.default_rng(2).random((300, 9, 9)) < 0.45
    tiles = [tiles | tiles[:, ::-1], tiles | tiles[:, :, ::-1], tiles | tiles.swapaxes(1, 2)]
    mask = np.pad(np.concatenate(tiles), ((0, 0), (1, 0), (0, 0))).reshape(-1, 9)
    assert_equals_imagej(java, mask, Scale())


def test_a_nucleus_whose_axes_imagej_rounds_equals_imagej(java, data):
    labels = tifffile.imread(data / "labelled" / "bbbc039" / "bbbc039_C23_s2_labels.tif")
    assert_equals_imagej(java, labels > 0, Scale())


@pytest.mark.parametrize("kind", ["bbbc039", "monuseg", "emps_dark_particles", "worms_brightfield"])
def test_true_labels_equal_imagej_and_regionprops(java, data, kind):
    path = min((data / "labelled" / kind).glob("*_labels.tif"))
    labels = tifffile.imread(path)
    image = imread(next(path.parent.glob(path.name.replace("_labels.tif", ".*"))))
    assert labels.any()
    assert_equals_imagej(java, labels > 0, SCALES[1])
    assert_intensities_equal_regionprops(labels, image if image.ndim == 2 else image[..., 0])


@given(arrays(np.uint8, (7, 8), elements=st.integers(0, 3), fill=st.nothing()))
def test_touching_objects_measure_as_they_do_alone(kinds):
    labels = in_our_order(label(kinds, connectivity=2))
    together = measure_in_plane(Shapes.of_labels(labels), Scale(), 7)
    for index in range(labels.max()):
        alone = measure_in_plane(Shapes.of_labels(labels == index + 1), Scale(), 7)
        assert {k: v[index] for k, v in together.items()} == {k: v[0] for k, v in alone.items()}


def test_an_object_in_pieces_has_all_their_borders_and_one_hull():
    labels = np.zeros((6, 7), int)
    labels[0, 0] = labels[0, 6] = labels[5, 0] = labels[5, 6] = 1
    found = measure_in_plane(Shapes.of_labels(labels), Scale(), 6)
    assert found["perimeter"] == pytest.approx([4 * 8**0.5])
    assert found["feret"] == pytest.approx([np.hypot(6, 7)])
    assert found["min_feret"] == pytest.approx([6])
    assert found["solidity"] == pytest.approx([4 / 42])


@given(volumes, st.sampled_from(SCALES))
def test_small_volumes_equal_regionprops(labels, scale):
    assert_volumes_equal_regionprops(labels, scale)


@pytest.mark.parametrize("kind", ["embryo_3d", "stardist_3d"])
def test_true_volumes_equal_regionprops(data, kind):
    path = min((data / "labelled" / kind).glob("*_labels.tif"))
    labels = tifffile.imread(path)
    assert_volumes_equal_regionprops(labels, SCALES[1])
    image = tifffile.imread(path.with_name(path.name.replace("_labels", "")))
    assert_intensities_equal_regionprops(labels, image)


@pytest.mark.parametrize("dtype", [bool, ">u2", "i2", "u8", "f2", "f8"])
@given(labels=volumes, seed=st.integers(0, 99))
def test_intensities_equal_regionprops(dtype, labels, seed):
    rng = np.random.default_rng(seed)
    if np.dtype(dtype).kind in "iu":
        limits = np.iinfo(dtype)
        native = np.dtype(dtype).newbyteorder("=")
        image = rng.integers(limits.min, limits.max, labels.shape, native, endpoint=True)
    else:
        image = rng.normal(size=labels.shape).round(seed % 3)
    assert_intensities_equal_regionprops(labels, image.astype(dtype))


def test_nan_and_infinite_pixels_are_left_out():
    shapes = Shapes.of_labels(np.array([[1, 1, 1, 1, 2, 3, 3, 3]]))
    values = np.array([np.nan, -1, np.nan, -5, np.nan, 1, np.inf, 2], np.float32)
    expected = {
        "mean": [-3, np.nan, 1.5],
        "median": [-3, np.nan, 1.5],
        "min": [-5, np.nan, 1],
        "max": [-1, np.nan, 2],
        "std": [2, np.nan, 0.5],
        "sum": [-6, np.nan, 3],
    }
    np.testing.assert_equal(measure_intensities(shapes, values), expected)


def test_a_small_deviation_survives_a_large_offset():
    shapes = Shapes.of_labels(np.ones((1, 2), int))
    assert measure_intensities(shapes, np.array([1e12, 1e12 + 2]))["std"] == [1]


@pytest.mark.parametrize("objects", [0, 1])
@pytest.mark.parametrize(("dimensions", "measure"), [(2, measure_in_plane), (3, measure_in_volume)])
def test_the_declared_measures_are_those_returned(objects, dimensions, measure):
    labels = np.full((2, 2), objects, np.uint8)
    shapes = Shapes.of_labels(labels)
    found = measure(shapes, Scale(1, 1, 1), 2)
    found |= measure_intensities(shapes, shapes.values(lambda z: labels))
    declared = [(m.name, [m.type] * objects) for m in MEASURES if dimensions in m.dimensions]
    assert [(name, list(map(type, cells.tolist()))) for name, cells in found.items()] == declared


def test_the_manual_defines_every_measure():
    manual = (Path(__file__).parents[2] / "docs" / "measures.md").read_text(encoding="utf-8")
    assert [m.name for m in MEASURES if f"`{m.name}`" not in manual] == []
