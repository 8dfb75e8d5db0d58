"""The object stage through the public API, against SciPy, scikit-image and ImageJ."""

import json
import pickle
import zipfile

import numpy as np
import pytest
import tifffile
from scipy import ndimage
from skimage import measure
from skimage.segmentation import find_boundaries

import graycut
from graycut.demo import alloy, crowded_cells
from graycut.imagej.rois import read_rois
from graycut.objects.found import MAX_OBJECTS
from graycut.segmentation.segmentation import window_items
from helpers import cli_here, imageplus, python, table

INTENSITIES = {"mean": np.mean, "median": np.median, "max": np.max, "std": np.std, "sum": np.sum}


def blobs(shape=(70, 90), seed=0, sigma=1.5):
    """Smooth noise around 100: cut anywhere, it gives objects with holes and on the edges."""
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), sigma)
    return (100 + 25 * field / field.std()).clip(0, 255).astype(np.uint8)


def label(mask):
    return ndimage.label(mask, np.ones((3,) * mask.ndim))[0]


def label_planes(mask):
    within = np.zeros((3, 3, 3))
    within[1] = 1
    return ndimage.label(mask.reshape(-1, *mask.shape[-2:]), within)[0].reshape(mask.shape)


def column(result, name):
    return [row[name] for row in result.objects]


def calibrated(path, pixels, axes, width=0.5, height=0.5, **metadata):
    metadata = {"axes": axes, "unit": "um", **metadata}
    tifffile.imwrite(
        path, pixels, imagej=True, resolution=(1 / width, 1 / height), metadata=metadata
    )
    return path


def disc(shape=(70, 90)):
    y, x = np.indices(shape)
    return np.hypot(y - 33, x - 41) < 30


def assert_objects_are(result, mask):
    expected = label(mask)
    np.testing.assert_array_equal(result.object_labels, expected)
    assert column(result, "pixels") == np.bincount(expected.ravel())[1:].tolist()
    assert result.rows[0]["objects"] == expected.max()


@pytest.mark.parametrize("background", [None, "dark", "light"])
@pytest.mark.parametrize("chosen", [[0], [1], [2], [0, 2], [0, 1]])
@pytest.mark.parametrize("how", [{"classes": 3}, {"thresholds": [90, 115]}])
def test_object_classes_with_a_roi_and_nan(how, chosen, background, tmp_path):
    pixels = blobs().astype(np.float32)
    pixels[30:34, 20:60] = np.nan
    result = graycut.segment(
        pixels, background=background, roi=disc(), object_classes=chosen, objects=True, **how
    )
    valid = disc() & ~np.isnan(pixels)
    expected = np.isin(np.digitize(pixels, result.thresholds, right=True), chosen) & valid
    np.testing.assert_array_equal(result.mask, expected)
    assert_objects_are(result, expected)
    assert result.rows[0]["foreground_area"] == expected.sum()
    assert result.rows[0]["foreground_fraction"] == expected.sum() / valid.sum()
    saved = result.save(tmp_path, stem="a", plot=False)[0]
    np.testing.assert_array_equal(np.isin(tifffile.imread(saved), chosen), expected)
    np.testing.assert_array_equal(tifffile.imread(tmp_path / "a_objects.tif"), label(expected))


@pytest.mark.parametrize("background", ["dark", "light"])
@pytest.mark.parametrize("chosen", [0, 1])
@pytest.mark.parametrize("method", ["otsu", "auto", "sauvola", "tiles"])
def test_one_of_two_classes_is_the_saved_mask(method, chosen, background, tmp_path):
    options = {"method": method, "background": background, "roi": disc()}
    expected = (graycut.segment(blobs(), **options).labels == chosen) & disc()
    result = graycut.segment(blobs(), object_classes=chosen, objects=True, **options)
    assert_objects_are(result, expected)
    assert result.rows[0]["foreground_area"] == expected.sum()
    saved = result.save(tmp_path, plot=False)[0]
    np.testing.assert_array_equal(tifffile.imread(saved), 255 * expected)


@pytest.mark.parametrize("background", ["dark", "light"])
@pytest.mark.parametrize("chosen", [0, 1, 2])
def test_too_few_values_for_the_classes(chosen, background):
    options = {"classes": 3, "object_classes": chosen, "objects": True, "background": background}
    for pixels, expected in (
        (np.full((70, 90), 7, np.uint8), np.zeros((70, 90), bool)),
        (disc().astype(np.uint8), disc() == chosen),
    ):
        result = graycut.segment(pixels, **options)
        np.testing.assert_array_equal(result.mask, expected)
        assert_objects_are(result, expected)
        assert result.rows[0]["foreground_area"] == expected.sum()
        assert result.warnings


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", [(70, 90), (2, 30, 30), (14, 30, 40)])
def test_holes_are_filled_as_scipy_fills_them(shape, seed):
    pixels = blobs(shape, seed, 1)
    for cut in (70, 95, 130):
        result = graycut.segment(pixels, thresholds=cut, fill_holes=True, volumes=True)
        assert_objects_are(result, ndimage.binary_fill_holes(pixels > cut))
        np.testing.assert_array_equal(result.mask, pixels > cut)


def test_a_hole_in_the_roi_is_not_filled():
    roi = np.ones((70, 90), bool)
    roi[30:35, 40:45] = False
    assert_objects_are(
        graycut.segment(disc(), thresholds=0, roi=roi, fill_holes=True), disc() & roi
    )


def test_filters_keep_what_analyze_particles_keeps(java, tmp_path):
    pixels = blobs((150, 200))
    path = calibrated(tmp_path / "a.tif", pixels, "YX")
    filters = {"min_size": 2, "max_size": 15, "exclude_edges": True, "min_circularity": 0.7}
    result = graycut.segment(path, thresholds=120, **filters)

    imp, found = java("ij.IJ").openImage(str(path)), java("ij.measure.ResultsTable")()
    imp.getProcessor().setThreshold(121, 255, 2)
    analyzer, wanted = java("ij.plugin.filter.ParticleAnalyzer"), java("ij.measure.Measurements")
    measures = wanted.AREA | wanted.PERIMETER | wanted.MEAN
    analyzer(analyzer.EXCLUDE_EDGE_PARTICLES, measures, found, 8, 60, 0.7, 1).analyze(imp)
    for ours, theirs in {"area": "Area", "perimeter": "Perim.", "mean": "Mean"}.items():
        np.testing.assert_allclose(column(result, ours), found.getColumn(theirs), rtol=1e-6)

    left = graycut.segment(path, thresholds=120, objects=True).objects
    for name, fails in {
        "too_small": lambda row: row["area"] < 2,
        "too_large": lambda row: row["area"] > 15,
        "on_edge": lambda row: row["on_edge"],
        "not_round": lambda row: row["circularity"] < 0.7,
    }.items():
        assert result.rows[0][f"dropped_{name}"] == sum(map(fails, left)) > 0
        left = [row for row in left if not fails(row)]
    assert result.rows[0]["objects"] == len(left) == result.object_labels.max()


@pytest.mark.parametrize("shape", [(70, 90), (16, 70, 90)])
@pytest.mark.parametrize("kind", ["none", "roi", "regions"])
def test_objects_on_the_edge_of_the_image_or_the_region(shape, kind):
    pixels, inside = blobs(shape, sigma=1), np.ones(shape, bool)
    if kind != "none":
        inside &= disc()
        inside[..., 30:33, 40:43] = inside[:3] = inside[-4:] = False
    where = {} if kind == "none" else {kind: inside.astype(np.uint8)}
    result = graycut.segment(pixels, thresholds=140, volumes=True, exclude_edges=True, **where)
    labels = label((pixels > 140) & inside)
    cut = np.setdiff1d(labels[inside & ~ndimage.binary_erosion(inside)], 0)
    assert_objects_are(result, (labels > 0) & ~np.isin(labels, cut))
    assert result.rows[0]["dropped_on_edge"] == len(cut) > 0


def test_overlapping_regions_each_count_their_own_objects(java):
    pixels, boxes = blobs(), [(5, 5, 50, 40), (30, 20, 55, 45)]
    regions = [java("ij.gui.Roi")(*box) for box in boxes]
    result = graycut.segment(imageplus(pixels), regions=regions, fill_holes=True)
    for row, (x, y, width, height) in zip(result.rows, boxes, strict=True):
        mask = ndimage.binary_fill_holes(pixels[y : y + height, x : x + width] > row["threshold_1"])
        expected = [
            (p.area, *np.add(p.centroid, (y + 0.5, x + 0.5)))
            for p in measure.regionprops(label(mask))
        ]
        own = [
            (o["pixels"], o["y"], o["x"]) for o in result.objects if o["region"] == row["region"]
        ]
        np.testing.assert_allclose(own, expected)
        assert row["objects"] == len(expected)
    assert "overlap" in result.warnings[0]


@pytest.mark.parametrize("scope", ["plane", "stack", "series"])
def test_a_hyperstack_is_numbered_by_its_rows(scope):
    pixels = blobs((2, 3, 3, 30, 40), sigma=(0, 1, 0, 1.5, 1.5))
    result = graycut.segment(pixels, channels=[1, 3], scope=scope, measure=2)
    labels = result.object_labels
    assert len(result.objects) == label_planes(result.mask).max() == labels.max()
    assert sum(row["objects"] for row in result.rows) == labels.max()
    for number, row in enumerate(result.objects, 1):
        t, z = row["t"] - 1, row["z"] - 1
        own = labels[t, z, row["channel"] // 2] == number
        assert (row["object"], row["pixels"]) == (number, own.sum())
        assert row["sum"] == pixels[t, z, row["channel"] - 1][own].sum()
        assert row["c2_sum"] == pixels[t, z, 1][own].sum()
    assert any("each plane" in w for w in result.warnings) == (scope != "plane")
    assert any("all frames" in w for w in result.warnings) == (scope == "series")


def test_volumes_equal_regionprops_with_the_z_step(tmp_path):
    pixels = blobs((2, 9, 2, 30, 40), sigma=(0, 1, 0, 1.5, 1.5))
    path = calibrated(tmp_path / "a.tif", pixels, "TZCYX", spacing=-2.0)  # Taken downwards.
    result = graycut.segment(path, thresholds=125, channels=1, volumes=True, measure=2, min_size=5)
    expected = [
        (t + 1, p.area, *np.add(p.centroid, (1, 0.25, 0.25)), *p.intensity_mean)
        for t, stack in enumerate(pixels)
        for p in measure.regionprops(
            label(stack[:, 0] > 125), np.moveaxis(stack, 1, -1), spacing=(2, 0.5, 0.5)
        )
        if p.area >= 5
    ]
    names = "t", "volume", "z_centroid", "y", "x", "mean", "c2_mean"
    np.testing.assert_allclose(np.transpose([column(result, name) for name in names]), expected)
    assert not any("slices" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("metadata", "depth", "words"),
    [
        ({}, 1, "check that this is the Z step"),
        ({"spacing": 0.0}, 1, "check that this is the Z step"),
        ({"spacing": 500.0, "zunit": "nm"}, 500, "calibrate all axes in one unit"),
    ],
)
def test_a_doubtful_z_step_is_named(metadata, depth, words, tmp_path):
    path = calibrated(tmp_path / "a.tif", blobs((6, 30, 40)), "ZYX", **metadata)
    result = graycut.count(path, thresholds=125)
    assert words in result.rows[0]["warnings"]
    assert column(result, "volume") == [n * depth / 4 for n in column(result, "pixels")]


def test_oblong_pixels_leave_the_ellipse_s_axes_empty(tmp_path):
    path = calibrated(tmp_path / "a.tif", blobs(), "YX", height=0.8)
    result = graycut.segment(path, objects=True)
    result.save(tmp_path / "out", plot=False)
    assert {*column(result, "major"), *column(result, "minor")} == {None}
    assert {row["major"] for row in table(tmp_path / "out/a_objects.csv")} <= {"", "NaN"}


@pytest.mark.parametrize("axes", ["CYX", "YXC", "YCX", "ZYXC", "CZYX", "XCZY"])
def test_other_channels_are_measured_in_any_axis_order(axes):
    pixels = blobs((3, 4, 30, 40), sigma=(0, 1, 1.5, 1.5))
    pixels, own = (pixels, "CZYX") if "Z" in axes else (pixels[:, 0], "CYX")
    given = pixels.transpose([own.index(axis) for axis in axes])
    where = {"axes": axes} if axes[0] == "X" else {"channel_axis": axes.index("C")}
    result = graycut.segment(
        given, thresholds=120, channels=2, measure=[3, 1], volumes=True, **where
    )
    labels = label(pixels[1] > 120)
    assert result.object_labels.shape == result.labels.shape
    np.testing.assert_array_equal(
        result.object_labels, labels[None].transpose([own.index(axis) for axis in axes])
    )
    for prefix, channel in (("c1_", 0), ("", 1), ("c3_", 2)):
        for name, statistic in INTENSITIES.items():
            expected = [statistic(pixels[channel][labels == n + 1]) for n in range(labels.max())]
            np.testing.assert_allclose(column(result, prefix + name), expected)


@pytest.mark.parametrize(
    ("given", "recorded"),
    [
        *[(form, "c2") for form in (2, "2", "c2", "Green", [2], np.int64(2), {2: None})],
        *[(form, "c2=110") for form in ({2: 110}, {"green": "110"}, "2=110", "c2: 110")],
        *[(form, "c2=110.5") for form in ({2: np.float32(110.5)}, "2=110,5")],
        *[(form, "c2;c3") for form in ([2, 3], "2,3", "2 3", np.array([2, 3]))],
        *[(form, "c2=110;c3=90") for form in ("2=110,3=90", "2=110, 3=90", ["2=110", "3=90"])],
        *[(form, "c2=110;c3") for form in ("2=110,blue", "2=110, 3", {2: 110, 3: None})],
        ("2,3=90", "c2;c3=90"),
    ],
)
def test_every_written_form_of_positive(given, recorded):
    result = graycut.segment(blobs((3, 40, 50)), channel_axis=0, channels=1, positive=given)
    (row,) = result.rows
    assert row["options"] == f"positive={recorded}"
    for marker, _, typed in (part.partition("=") for part in recorded.split(";")):
        means = np.array(column(result, f"{marker}_mean"))
        threshold = float(typed) if typed else graycut.threshold(means).thresholds[0]
        if not typed:
            threshold = (means[means <= threshold].max() + means[means > threshold].min()) / 2
        assert row[f"{marker}_positive_threshold"] == threshold
        assert column(result, f"{marker}_positive") == (means > threshold).tolist()
        assert row[f"{marker}_positive_share"] == np.mean(means > threshold)


def test_colours_and_stains_of_an_rgb_file(tmp_path):
    truth = crowded_cells().truth
    truth[find_boundaries(truth)] = 0
    density = np.multiply.outer(0.6 * (truth > 0), (0.65, 0.70, 0.29))
    density += np.multiply.outer(0.7 * ((truth > 0) & (truth <= 24)), (0.27, 0.57, 0.78))
    rgb = np.random.default_rng(0).normal(240 * 10**-density, 2).round().astype(np.uint8)
    tifffile.imwrite(tmp_path / "a.tif", rgb)
    options = {"stain": "hematoxylin", "positive": "DAB", "measure": "blue"}
    of_file = graycut.count(tmp_path / "a.tif", **options)
    assert (of_file.rows[0]["objects"], of_file.rows[0]["dab_positive_count"]) == (96, 24)
    blue = ndimage.mean(rgb[..., 2], of_file.object_labels, np.arange(96) + 1)
    np.testing.assert_allclose(column(of_file, "c3_mean"), blue)
    of_array = graycut.count(rgb, channel_axis=-1, **options)
    np.testing.assert_array_equal(of_array.object_labels.squeeze(), of_file.object_labels)
    assert column(of_array, "dab_mean") == pytest.approx(column(of_file, "dab_mean"))


@pytest.mark.parametrize("volumes", [False, True])
@pytest.mark.parametrize("axes", ["ZYX", "TZCYX"])
def test_labels_table_and_rois_agree(axes, volumes, java, tmp_path):
    pixels = blobs((2, 4, 2, 24, 30) if "T" in axes else (4, 24, 30), sigma=1)
    path = calibrated(tmp_path / "a.tif", pixels, axes, spacing=2.0)
    result = graycut.segment(path, thresholds=120, volumes=volumes, split=True, min_size=1)
    result.save(tmp_path / "out", plot=False)
    labels = tifffile.imread(tmp_path / "out/a_objects.tif")
    np.testing.assert_array_equal(labels, result.object_labels)
    sizes = [int(row["pixels"]) for row in table(tmp_path / "out/a_objects.csv")]
    assert sizes == np.bincount(labels.ravel())[1:].tolist()

    with zipfile.ZipFile(tmp_path / "out/a_RoiSet.zip") as archive:
        names = [name.removesuffix(".roi") for name in archive.namelist()]
    assert len(set(names)) == len(names)
    overlay = java("ij.IJ").openImage(str(tmp_path / "out/a_mask.tif")).getOverlay()
    for rois in ([roi for _, roi in read_rois(tmp_path / "out/a_RoiSet.zip")], overlay.toArray()):
        painted = np.zeros_like(labels)
        for name, roi in zip(names, rois, strict=True):
            place = roi.getTPosition(), roi.getZPosition(), roi.getCPosition()
            place = place if "T" in axes else (roi.getPosition(),)
            number, _, z = name.partition("-z")
            assert z == (f"{place[axes.index('Z')]:04}" if volumes else "")
            for point in roi.getContainedPoints():
                painted[*np.subtract(place, 1), point.y, point.x] = int(number)
        np.testing.assert_array_equal(painted, labels)


def test_only_the_further_steps_open_a_window_of_numbers(java):
    def images(**options):
        items = window_items(graycut.segment(imageplus(blobs(), "a"), **options), {"mask"})
        return [title for kind, title, _ in items if kind == "image"]

    assert images(objects=True, min_size=3) == ["a_mask"]
    assert images(split=True) == ["a_object_labels", "a_mask"]


def test_a_result_is_pickled_whole():
    options = {"channel_axis": 0, "channels": 1, "positive": 2, "roi": disc()}
    result = graycut.count(blobs((2, 3, 70, 90)), thresholds=120, **options)
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.rows, copy.objects) == (result.rows, result.objects)
    np.testing.assert_array_equal(copy.object_labels, result.object_labels)


@pytest.mark.parametrize("shape", [(2, 30, 40), (2, 3, 30, 40), (2, 1, 1)])
@pytest.mark.parametrize("how", [{}, {"thresholds": 50}, {"method": "otsu"}])
def test_no_objects_at_all(shape, how, tmp_path):
    pixels = np.full(shape, 9, np.uint8)
    result = graycut.count(
        pixels, channel_axis=0, channels=1, positive=2, exclude_edges=True, **how
    )
    (row,) = result.rows
    assert (row["objects"], row["c2_positive_count"], row["c2_positive_share"]) == (0, 0, None)
    assert result.objects == [] and not result.object_labels.any()
    result.save(tmp_path, stem="a", plot=False)
    assert "c2_positive" in (tmp_path / "a_objects.csv").read_text("utf-8")


def test_all_objects_can_be_dropped():
    result = graycut.count(blobs((2, 70, 90)), thresholds=120, min_size=1e6, positive=1)
    assert result.objects == [] and result.rows[0]["dropped_too_small"] > 0


@pytest.mark.parametrize("seed", range(3))
def test_the_generated_samples_give_their_known_answers(seed):
    pixels, truth = crowded_cells(seed)
    result = graycut.count(pixels, channel_axis=0, channels=1, positive=2)
    drawn = [truth[int(row["y"]), int(row["x"])] for row in result.objects]
    assert sorted(drawn) == list(range(1, 97))
    assert column(result, "c2_positive") == [number <= 24 for number in drawn]
    pixels, truth = alloy(seed)
    assert np.mean(graycut.segment(pixels, classes=3).labels == truth) > 0.99


COUNTING = {"split", "fill_holes", "refine_edges", "drop_specks", "volumes"}


@pytest.mark.parametrize(
    ("given", "off"),
    [
        *[({name: False}, name) for name in sorted(COUNTING)],
        ({"min_size": 0}, "drop_specks"),
        ({"min_size": 5, "drop_specks": True}, None),
        ({"thresholds": 120}, "refine_edges"),
        ({"thresholds": 120, "refine_edges": True}, None),
        ({"scope": "plane"}, "volumes"),
        ({"method": "yen"}, None),
        ({"method": "otsu", "classes": 3, "object_classes": 0}, None),
    ],
)
def test_count_is_segment_with_defaults_that_give_way(given, off):
    pixels = blobs((3, 40, 50))
    method = {} if "thresholds" in given else {"method": "auto"}
    expected = graycut.segment(pixels, **method | dict.fromkeys(COUNTING - {off}, True) | given)
    result = graycut.count(pixels, **given)
    assert (result.settings, result.objects) == (expected.settings, expected.objects)


def test_the_command_overrides_records_and_repeats(tmp_path):
    path = calibrated(tmp_path / "a.tif", blobs((3, 3, 40, 50)), "ZCYX", spacing=2.0)
    off = [f"--no-{name.replace('_', '-')}" for name in COUNTING - {"split"}]
    flags = "-m yen -c 1 --measure 1 --measure blue --positive 2=101.5 --positive 3 --diameter 4"
    flags += " --max-size 40 --exclude-edges --object-classes 0 --positive-method yen --no-plot"
    first = cli_here("count", path, "-o", tmp_path / "first", *off, *flags.split(), "--json")
    again = cli_here("repeat", tmp_path / "first", "-o", tmp_path / "again", "--json")
    expected = graycut.segment(
        path, "yen", channels=1, measure=[1, 3], positive={2: 101.5, 3: None}, split=True,
        diameter=4, max_size=40, exclude_edges=True, object_classes=0, positive_method="yen",
    )  # fmt: skip
    names = "options", "objects", "c2_positive_count", "c3_positive_threshold", "dropped_on_edge"
    for done, folder in ((first, "first"), (again, "again")):
        assert done.returncode == 0, done.stderr
        (row,) = json.loads(done.stdout)
        assert [row[name] for name in names] == [expected.rows[0][name] for name in names]
        saved = tifffile.imread(tmp_path / folder / "a_objects.tif")
        np.testing.assert_array_equal(saved, expected.object_labels)


def test_counting_an_array_starts_no_java():
    code = """
        import graycut, jpype
        from graycut.demo import nuclei
        print(len(graycut.count(nuclei()).objects), jpype.isJVMStarted())
    """
    assert python(code).split() == ["66", "False"]


def test_the_limits():
    dots = np.zeros((2900, 2900), np.uint8)
    dots[::2, ::2] = 1
    with pytest.raises(graycut.InputError, match=f"more than {MAX_OBJECTS:,} objects"):
        graycut.count(dots, thresholds=0)
    huge = np.broadcast_to(np.uint8(0), (1025, 2048, 2048))
    with pytest.raises(graycut.InputError, match="the limit for volumes"):
        graycut.count(huge, progress=lambda *_: pytest.fail("A plane was read."))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"object_classes": 2}, "of the classes 0 to 1"),
        ({"object_classes": [0, 1]}, "some, not all"),
        ({"object_classes": -1}, "at least 0"),
        ({"object_classes": "dark"}, "object_classes must be a finite number"),
        ({"object_classes": 1, "classes": "auto"}, "fixed number of classes"),
        ({"diameter": 5}, "diameter applies to split"),
        ({"diameter": 0, "split": True}, "diameter must be at least"),
        ({"objects": True, "min_size": 9, "max_size": 3}, "below min_size"),
        ({"min_circularity": 70}, "at most 1"),
        ({"min_circularity": 0.5, "volumes": True}, "turn volumes off"),
        ({"volumes": True, "scope": "plane"}, "not plane"),
        ({"measure": 0}, "at least 1"),
        ({"measure": 2}, "no channel 2"),
        ({"measure": "dapi"}, "Unknown channel or stain 'dapi'"),
        ({"measure": "dab"}, "colour"),
        ({"positive": {1: "high"}}, "threshold for positives must be a finite number"),
        ({"positive": "1=5;1=9"}, "twice"),
        ({"positive": {1: 5}, "positive_method": "yen"}, "without a typed threshold"),
        ({"positive": 1, "positive_method": "sauvola"}, "Unknown positive_method"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(graycut.GraycutError, match=words):
        graycut.segment(blobs((3, 20, 20)), **options)
