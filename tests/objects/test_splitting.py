"""Touching objects come apart and single ones stay whole; the kernels equal SciPy's."""

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from skimage.morphology import local_maxima, reconstruction

import graycut
from graycut.objects import boxes, lines
from graycut.objects.layout import Boxes, Space, lay_out
from graycut.objects.shapes import Shapes


def blob(shape, centre, radii, angle=0.0):
    offsets = np.indices(shape) - np.reshape(centre, (-1, *[1] * len(shape)))
    down, across = offsets[-2:].copy()
    offsets[-2] = down * np.cos(angle) - across * np.sin(angle)
    offsets[-1] = down * np.sin(angle) + across * np.cos(angle)
    return np.square(offsets / np.reshape(radii, (-1, *[1] * len(shape)))).sum(0) < 1


def photographed(parts, noise=4):
    light = ndimage.gaussian_filter(100.0 * np.any(parts, axis=0), 0.8)
    return np.random.default_rng(0).normal(20 + light, noise)


def assert_found(result, parts, least=0.8):
    labels = result.object_labels
    assert len(result.objects) == len(parts)
    for part in parts:
        own = labels == np.bincount(labels[part]).argmax()
        assert (own & part).sum() / (own | part).sum() > least


def discs(radius, places, shape=(300, 300)):
    return [blob(shape, np.float64(place), (radius, radius)) for place in places]


@pytest.mark.parametrize(
    ("radius", "apart"), [(6, 1.9), (12, 1.6), (12, 1.9), (30, 1.6), (30, 1.9)]
)
@pytest.mark.parametrize("background", ["dark", "light"])
def test_pairs_chains_and_clusters_come_apart(radius, apart, background):
    step = radius * apart
    places = [(40, 50), (40, 50 + step), *((130, 50 + n * step) for n in range(4))]
    step = radius * 1.95  # Three that overlap more have their thickest point in common.
    places += [(205, 100), (205, 100 + step), (205 + 0.87 * step, 100 + step / 2)]
    parts = discs(radius, places)
    pixels = photographed(parts) * (1 if background == "dark" else -1)
    assert_found(graycut.count(pixels, background=background), parts, 0.7)


@pytest.mark.parametrize("aspect", [2, 3, 6])
@pytest.mark.parametrize("among_round_ones", [False, True])
def test_elongated_objects_stay_whole(aspect, among_round_ones):
    parts = [blob((300, 450), (80, 75 + 150 * n), (10, 10 * aspect), 0.6 * n) for n in range(3)]
    parts += (
        discs(10, [(200 + 40 * (n % 2), 20 + 17 * n) for n in range(24)], (300, 450))
        * among_round_ones
    )
    assert_found(graycut.count(photographed(parts)), parts)


def test_lobed_and_large_objects_stay_whole_among_round_ones():
    parts = discs(14, [(30 + 40 * (n // 7), 30 + 40 * (n % 7)) for n in range(14)])
    parts.append(np.any(discs(11, [(140, 40), (140, 55), (152, 47)]), axis=0))
    parts.append(np.any(discs(11, [(140, 120), (140, 135)]), axis=0))
    parts.append(blob((300, 300), (230.0, 60), (13, 20)) & ~blob((300, 300), (216.0, 60), (8, 6)))
    parts += discs(40, [(220, 220)])
    assert_found(graycut.count(photographed(parts)), parts)


def test_a_dark_line_parts_objects_whose_outline_has_no_neck():
    parts = discs(14, [(40, 40 + 50 * n) for n in range(5)])
    pair, left = blob((300, 300), (150.0, 150), (15, 27)), np.indices((300, 300))[1] < 150
    pixels = photographed([*parts, pair])
    pixels[135:166, 149:151] -= 50 * pair[135:166, 149:151]
    assert_found(graycut.count(pixels, thresholds=45), [*parts, pair & left, pair & ~left])


def test_split_alone_keeps_every_pixel_of_the_mask():
    result = graycut.segment(photographed(discs(12, [(40, 50), (40, 70), (99, 99)])), split=True)
    assert len(result.objects) == 3 and np.array_equal(result.object_labels > 0, result.mask)


def test_diameter_overrides_the_estimate_in_calibrated_units(tmp_path):
    pixels = photographed(discs(12, [(40, 50), (40, 68), (99, 99), (99, 117)])).astype(np.float32)
    scale = {"resolution": (4, 4), "metadata": {"unit": "um"}}
    tifffile.imwrite(tmp_path / "a.tif", pixels, imagej=True, **scale)
    counts = [len(graycut.count(tmp_path / "a.tif", diameter=d).objects) for d in (6, 10)]
    assert counts == [4, 2]


def test_each_object_finds_its_own_edge():
    dim, bright = discs(15, [(50, 50), (150, 150)])
    pixels = ndimage.gaussian_filter(100.0 * dim + 1000.0 * bright, 2)
    areas = [o["pixels"] for o in graycut.count(pixels, thresholds=3, refine_edges=True).objects]
    assert areas == pytest.approx([dim.sum(), bright.sum()], rel=0.15)
    assert graycut.count(pixels, thresholds=3).objects[1]["pixels"] > 1.7 * bright.sum()


@pytest.mark.parametrize("z_step", [1, 3])
def test_balls_come_apart_along_every_axis(tmp_path, z_step):
    places = [(18, 20, 20), (36, 20, 20), (27, 60, 20), (27, 60, 38), (27, 30, 70), (27, 48, 70)]
    shape, steps = (54 // z_step, 80, 90), np.array([z_step, 1, 1])
    parts = [blob(shape, place / steps, 10 / steps) for place in places]
    metadata = {"axes": "ZYX", "spacing": z_step, "unit": "um"}
    tifffile.imwrite(
        tmp_path / "a.tif", np.float32(photographed(parts)), imagej=True, metadata=metadata
    )
    assert_found(graycut.count(tmp_path / "a.tif"), parts, 0.7)


@pytest.mark.parametrize(("name", "labelled"), [("embryo_3d", 16), ("stardist_3d", 51)])
def test_the_nuclei_of_public_volumes(data, name, labelled):
    found = graycut.count(data / f"labelled/{name}/00.tif", background="dark").objects
    assert len(found) == pytest.approx(labelled, rel=0.1)


@st.composite
def clumps(draw):
    """The largest piece of a random mask, laid out."""
    shape = draw(st.tuples(st.sampled_from([1, 1, 2, 5]), st.integers(2, 12), st.integers(2, 12)))
    rng = np.random.default_rng(draw(st.integers(0, 99)))
    mask = rng.random(shape) < 0.75
    mask[0, 0, :2] = False, True
    labels, _ = ndimage.label(mask, np.ones((3, 3, 3)))
    mask = labels == np.bincount(labels[mask]).argmax()
    space = Space(shape, (draw(st.sampled_from([1.0, 2.5])), 1.0, 1.0), shape[0] > 1)
    layout = lay_out(Shapes.of_labels(mask * 1), space, Boxes())
    return mask, space, layout, rng.random(shape, np.float32)


@given(clumps())
def test_distances(clump):
    mask, space, layout, _ = clump
    expected = ndimage.distance_transform_edt(mask, space.spacing)[mask]
    np.testing.assert_allclose(lines.distances(lines.lines_of(layout, space)), expected, 1e-5)
    assert not layout.box.any()


@given(clumps(), st.sampled_from([0.0, 0.7, 1.9, 6.0]), st.booleans())
def test_blurring_is_two_running_means_along_each_stretch(clump, sigma, within):
    mask, space, layout, values = clump
    expected = values * mask
    for axis in range(1 - space.is_volume, 3):
        variance = (sigma / space.spacing[axis]) ** 2 / 2
        places = np.arange(-12, 13)
        widths = np.linspace(0.5, 12, 20001)[:, None]
        windows = (widths + 0.5 - np.abs(places)).clip(0, 1)
        window = windows[np.abs(windows @ places**2 / windows.sum(1) - variance).argmin()]
        for line, inside in zip(*(np.moveaxis(a, axis, -1) for a in (expected, mask)), strict=True):
            for row, own in zip(line, inside, strict=True):
                for (part,) in ndimage.find_objects(ndimage.label(own)[0]):
                    weights = ndimage.convolve1d(own[part] * 1.0, window, mode="constant")
                    for _ in range(2):
                        sums = ndimage.convolve1d(row[part], window, mode="constant")
                        row[part] = sums / (weights if within else window.sum())
    found = lines.blurred(values[mask], lines.lines_of(layout, space), sigma, within=within)
    np.testing.assert_allclose(found, expected[mask], atol=2e-3)


@given(clumps())
def test_hollows_are_filled_to_where_they_spill(clump):
    mask, space, layout, values = clump
    padded = np.pad(values * mask, 1)
    sides = ndimage.generate_binary_structure(3, 1)
    sides[::2] &= space.is_volume
    seed = np.where(np.pad(mask, 1), 1, 0).astype(np.float32)
    expected = reconstruction(seed, padded, "erosion", sides)[1:-1, 1:-1, 1:-1][mask]
    heights = values[mask]
    boxes.fill_basins(*layout, np.ones(1, bool), heights)
    np.testing.assert_array_equal(heights, expected)


@given(clumps())
def test_flooding_gives_a_connected_basin_for_each_summit(clump):
    mask, _, layout, values = clump
    landscape = values[mask] + np.float32(1)
    basins, pairs = np.empty(len(landscape), np.int32), np.empty((3 * len(landscape), 3), np.int32)
    found = boxes.flood(*layout, landscape, np.argsort(-landscape), 0.0, basins, pairs)
    summits = local_maxima(np.pad((values + 1) * mask, 1))[1:-1, 1:-1, 1:-1]
    assert set(basins) == set(np.flatnonzero(summits[mask]))
    named = np.full(mask.shape, -1)
    named[mask] = basins
    assert all(ndimage.label(named == name, np.ones((3, 3, 3)))[1] == 1 for name in set(basins))
    sides = [np.moveaxis(named, axis, 0) for axis in range(3)]
    assert found == sum(((s[1:] != s[:-1]) & (s[1:] >= 0) & (s[:-1] >= 0)).sum() for s in sides)


@given(clumps())
def test_eroding_keeps_the_largest_piece_with_what_it_encloses(clump):
    mask, space, layout, values = clump
    kept = values[mask] > 0.4
    sides = ndimage.generate_binary_structure(3, 1)
    sides[::2] &= space.is_volume
    padded = np.pad(mask, 1)
    gone = ndimage.binary_propagation(~padded, sides, ~np.pad(mask & (values > 0.4), 1))
    pieces, count = ndimage.label(~gone, np.ones((3, 3, 3)))
    boxes.erode(*layout, kept)
    largest = np.bincount(pieces[pieces > 0]).argmax() if count else 0
    assert np.array_equal(kept, (pieces == largest)[padded])
