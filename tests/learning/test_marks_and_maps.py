"""Each form of clicks, and the kernels of a model against plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import graycut
from graycut.learning.examples import open_example
from graycut.models import features
from graycut.objects.from_maps import discs, peaks

POINTS = [[3, 20], [11.5, 4]]


def clicks(points):
    opened = open_example(graycut.Example(np.zeros((16, 30)), points=points), 1)
    return opened.planes[0][2].points.tolist()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("y,x\n3,20\n11.5,4\n", "ascii"),
        ("x;y\r\n20;3\r\n4;11,5\r\n;\r\n", "utf-8-sig"),
        (" \tArea\tX\tY\n1\t0\t20\t3\n2\t0\t4\t11.5", "utf-16"),
        ("index,axis-0,axis-1\n0,3.0,20.0\n1,1.15e1,4\n", "ascii"),
    ],
)
def test_clicks_come_from_tables_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "clicks.csv").write_bytes(text.encode(encoding))
    assert clicks(tmp_path / "clicks.csv") == POINTS


def test_a_table_without_a_heading_is_refused(tmp_path):
    (tmp_path / "clicks.csv").write_text("3,20\n11,4\n")
    with pytest.raises(graycut.InputError, match="heading with the columns x and y"):
        clicks(tmp_path / "clicks.csv")


def test_clicks_come_from_a_point_selection_and_its_file(java, tmp_path):
    roi = java("ij.gui.PointRoi")()
    for y, x in POINTS:
        roi.addPoint(float(x), float(y))
    java("ij.io.RoiEncoder").save(roi, str(tmp_path / "clicks.roi"))
    assert clicks(roi) == clicks(tmp_path / "clicks.roi") == POINTS


@given(st.integers(0, 999), st.integers(1, 12), st.floats(1, 6))
def test_each_pixel_goes_to_the_nearest_disc(seed, count, radius):
    places = np.random.default_rng(seed).uniform(-0.5, (13.5, 19.5), (count, 2))
    distances = cdist(list(np.ndindex(14, 20)), places)
    expected = np.where(distances.min(axis=1) < radius, distances.argmin(axis=1) + 1, 0)
    np.testing.assert_array_equal(discs(places, radius, (14, 20)).ravel(), expected)


def test_a_peak_is_placed_between_pixels():
    y, x = np.indices((20, 20))
    places, _ = peaks(np.exp(-((y - 7.3) ** 2 + (x - 11.8) ** 2) / 12).astype(np.float32), 2, 0.1)
    np.testing.assert_allclose(places, [[7.3, 11.8]], atol=0.03)


@given(st.integers(1, 12), st.integers(1, 12))
def test_slope_and_curvatures_are_those_of_the_hessian(height, width):
    plane, gain = np.random.default_rng(width).random((2, height, width), np.float32)
    padded = np.pad(plane, 1, "edge")

    def at(down, across):
        return padded[1 + down : 1 + down + height, 1 + across : 1 + across + width]

    xy = (at(1, 1) + at(-1, -1) - at(1, -1) - at(-1, 1)) / 4
    hessian = [[at(1, 0) + at(-1, 0) - 2 * plane, xy], [xy, at(0, 1) + at(0, -1) - 2 * plane]]
    least, most = np.linalg.eigvalsh(np.moveaxis(hessian, (0, 1), (2, 3))).transpose(2, 0, 1)
    slope = np.hypot(at(1, 0) - at(-1, 0), at(0, 1) - at(0, -1)) / 2
    plain = gain * [2 * slope, 8 * most, 8 * least]
    expected = plain / np.sqrt(1 + np.abs(plain))
    np.testing.assert_allclose(features._shapes(plane, 1.7, gain), expected, atol=1e-4)


def test_no_feature_changes_when_the_image_is_turned():
    planes, mixture = np.random.default_rng(0).random((2, 30, 40), np.float32), np.array([1, -0.5])
    turned = features.of_image(np.rot90(planes, axes=(1, 2)).copy(), mixture)
    expected = np.rot90(features.of_image(planes, mixture), axes=(1, 2))
    np.testing.assert_allclose(turned, expected, atol=2e-3)
