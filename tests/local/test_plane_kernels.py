"""The compiled plane filters and the runs, against SciPy and NumPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from graycut.core import runs
from graycut.filters import planes
from graycut.local.auto.edges import outline, slopes_of

shapes = st.tuples(st.integers(1, 23), st.integers(1, 41))
noise = st.builds(
    lambda shape, seed: np.random.default_rng(seed).random(shape, np.float32),
    shapes,
    st.integers(0, 9),
)


@given(noise, st.integers(0, 30))
def test_filters(plane, radius):
    window = {"size": 2 * radius + 1, "mode": "nearest"}
    mean = ndimage.uniform_filter(plane, **window)
    np.testing.assert_allclose(planes.averaged(plane, radius), mean, atol=1e-6)
    assert np.array_equal(planes.highest(plane, radius), ndimage.maximum_filter(plane, **window))
    assert np.array_equal(planes.opened(plane, radius), ndimage.grey_opening(plane, **window))


@given(noise, st.integers(1, 7))
def test_binning_and_enlarging(plane, size):
    tops, lefts = (range(0, length, size) for length in plane.shape)
    for reduce, peaks in ((np.mean, False), (np.max, True)):
        grid = [[reduce(plane[y : y + size, x : x + size]) for x in lefts] for y in tops]
        np.testing.assert_allclose(planes.binned(plane, size, peaks=peaks), grid, atol=1e-6)
    grid, rows = np.float32(grid), slice(len(plane) // 3, len(plane))
    places = (np.indices(plane.shape) + 0.5) / size - 0.5
    expected = ndimage.map_coordinates(grid, places, order=1, mode="nearest")[rows]
    np.testing.assert_allclose(
        planes.enlarged(grid, size, rows, plane.shape[1]), expected, atol=1e-6
    )


@given(noise, st.booleans())
def test_runs(plane, diagonal):
    classes = (plane * 4).astype(np.uint8)
    labels, count = ndimage.label(np.isin(classes, (1, 2)), np.ones((3, 3)) if diagonal else None)
    found = runs.find_runs(classes, 1, 2, diagonal=diagonal)
    assert found.piece_count == count
    for piece in range(count):
        painted = np.zeros_like(classes)
        runs.paint(painted, found, np.arange(count) == piece, 1)
        own = labels == piece + 1
        assert np.array_equal(painted, own)
        assert runs.holding(classes, found, 2)[piece] == (classes[own] == 2).any()
        assert runs.touching_the_border(found, own.shape)[piece] == (
            own.sum() > own[1:-1, 1:-1].sum()
        )


@given(noise)
def test_slopes_and_outlines(plane):
    down, across = (ndimage.correlate1d(plane, [-0.5, 0, 0.5], a, mode="nearest") for a in (0, 1))
    np.testing.assert_allclose(slopes_of(plane), np.hypot(down, across), atol=1e-6)
    mask = (plane > 0.5).astype(np.uint8)
    padded = np.pad(mask, ((0, 1), (0, 0)), "edge")
    sides = (mask[:, 1:] ^ mask[:, :-1]) + (padded[1:, :-1] ^ mask[:, :-1])
    np.testing.assert_allclose(
        outline(mask, plane), (sides.sum(), (sides * plane[:, :-1]).sum()), 1e-5
    )
