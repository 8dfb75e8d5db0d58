"""Objects that come from the user's outlines: label images, ROIs and GeoJSON."""

import gzip
import json

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image
from scipy import ndimage
from skimage import measure

import graycut
from graycut.objects.pieces import pieces_of
from graycut.objects.shapes import Shapes
from graycut.readers.outlines.polygons import polygon_runs
from helpers import imageplus, table

PIXELS = np.random.default_rng(0).integers(10, 200, (40, 50)).astype(np.uint8)


def squares(dtype=np.uint16):
    """Two that touch, a single pixel, and a ring."""
    labels = np.zeros((40, 50), dtype)
    labels[5:15, 5:15], labels[5:15, 15:30], labels[0, 49] = 90, 7, 100
    labels[20:35, 20:35] = 12
    labels[24:31, 24:31] = 0
    return labels


def column(result, name):
    return [row[name] for row in result.objects]


def blobs(shape, seed=0):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), 1.2)
    return (100 + 25 * field / field.std()).clip(0, 255).astype(np.uint8)


def polygon(corners, plane=None, **properties):
    geometry = {"type": "Polygon", "coordinates": [[*corners, corners[0]]]}
    return {
        "type": "Feature",
        "geometry": geometry | ({"plane": plane} if plane else {}),
        "properties": properties,
    }


def box(x, y, width, height, **more):
    return polygon([[x, y], [x + width, y], [x + width, y + height], [x, y + height]], **more)


@pytest.mark.parametrize("dtype", ["i1", "u1", ">i2", "u2", "i4", "u4", "i8", "u8", "f4"])
def test_labels_are_kept_as_they_are(dtype):
    result = graycut.count(PIXELS, outlines=squares(dtype))
    assert column(result, "outline") == [7, 12, 90, 100]
    assert column(result, "pixels") == [150, 176, 100, 1]
    assert column(result, "min") == [PIXELS[squares() == n].min() for n in (7, 12, 90, 100)]
    assert np.array_equal(result.mask, squares() > 0)
    row = result.rows[0]
    assert (row["method"], row["objects"], row["foreground_area"]) == ("outlines", 4, 427)
    assert not result.warnings and not any(name.startswith("dropped") for name in row)


def test_numbers_beyond_a_floats_digits_stay_apart():
    labels = np.where(squares() > 0, squares(np.uint64) + np.uint64(2**63), np.uint64(0))
    found = column(graycut.count(PIXELS, outlines=labels), "outline")
    assert found == [2**63 + n for n in (7, 12, 90, 100)]


def test_what_is_asked_for_is_done():
    def pixels(**options):
        result = graycut.count(PIXELS, outlines=squares(), **options)
        return dict(zip(column(result, "outline"), column(result, "pixels"), strict=True))

    assert pixels(fill_holes=True) == {7: 150, 12: 225, 90: 100, 100: 1}
    assert pixels(min_size=120) == {7: 150, 12: 176}
    assert pixels(exclude_edges=True) == pixels(drop_specks=True) == {7: 150, 12: 176, 90: 100}


def test_the_parts_of_a_split_outline_keep_its_number():
    y, x = np.indices((60, 90))
    discs = [np.hypot(y - row, x - at) < 10 for row, at in ((15, 15), (42, 30), (42, 48), (15, 70))]
    labels = np.select(discs, [9, 4, 4, 2])
    image = np.where(labels, 200, 10).astype(np.uint8)
    assert column(graycut.count(image, outlines=labels), "outline") == [2, 4, 9]
    parted = graycut.count(image, outlines=labels, split=True, refine_edges=True)
    assert column(parted, "outline") == [9, 2, 4, 4]


@pytest.mark.parametrize("values", [(False, True), (0, 255), (1, 2), (2, 1)])
def test_a_mask_is_connected(values):
    result = graycut.count(PIXELS, outlines=np.where(squares() > 0, values[1], values[0]))
    assert sorted(column(result, "pixels")) == [1, 176, 250]
    assert bool(result.warnings) == bool(values[0])


def test_a_light_background_has_the_same_mask():
    result = graycut.count(PIXELS, outlines=squares(), background="light")
    assert np.array_equal(result.mask, squares() > 0)
    assert result.rows[0]["foreground_area"] == 427


def test_each_outline_is_one_object_with_the_values_of_all_channels():
    image = np.stack([PIXELS, 255 - PIXELS, PIXELS // 2])
    result = graycut.count(image, axes="CYX", outlines=squares(), positive={2: 150})
    assert len(result.rows) == 1 and len(result.objects) == 4
    assert result.objects[0]["c3_mean"] == pytest.approx(image[2][squares() == 7].mean())
    assert column(result, "c2_positive") == [mean > 150 for mean in column(result, "c2_mean")]


def test_a_plain_stack_of_labels_fits_a_movie(tmp_path, java):
    labels = np.stack([squares(), squares()[::-1], squares() * (squares() < 50)])
    tifffile.imwrite(tmp_path / "masks.tif", labels, photometric="minisblack")
    movie = np.stack([np.stack([PIXELS, PIXELS])] * 3)
    result = graycut.count(movie, axes="TCYX", outlines=tmp_path / "masks.tif")
    assert [row["objects"] for row in result.rows] == [4, 4, 2]


def test_volumes_and_slices():
    stack, labels = np.stack([PIXELS] * 3), np.stack([squares(), squares(), 0 * squares()])
    assert column(graycut.count(stack, outlines=labels), "volume") == [300, 352, 200, 2]
    assert column(graycut.count(stack, outlines=squares()), "volume") == [450, 528, 300, 3]
    assert column(graycut.count(stack, outlines=labels, volumes=False), "z") == [1] * 4 + [2] * 4


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (np.stack([squares(), squares()[::-1, ::-1]]), "numbered on its own"),
        (np.stack([squares(), 2 * squares()]), "single slice"),
        (np.stack([(blobs((40, 50)) > 125) + 2 * (blobs((40, 50)) < 75)] * 2), "classes"),
        (np.stack([squares(np.int16) - (squares() == 0)] * 2), "negative"),
    ],
)
def test_labels_that_mean_something_else_are_pointed_out(labels, words):
    assert words in graycut.count(np.stack([PIXELS] * 2), outlines=labels).rows[0]["warnings"]


@pytest.mark.parametrize("mode", ["P", "RGB"])
def test_colours_of_equal_brightness_are_separate_objects(mode, tmp_path, java):
    picture = Image.fromarray(np.unique(squares(), return_inverse=True)[1].astype(np.uint8), "P")
    picture.putpalette([0, 0, 0, 90, 0, 0, 0, 90, 0, 0, 0, 90, 30, 30, 30])
    picture.convert(mode).save(tmp_path / "labels.png")
    result = graycut.count(PIXELS, outlines=tmp_path / "labels.png")
    assert sorted(column(result, "pixels")) == [1, 100, 150, 176]


def test_an_empty_set_is_an_empty_field(java):
    for nothing in (0 * squares(), [], {"type": "FeatureCollection", "features": []}):
        result = graycut.count(PIXELS, outlines=nothing, measure=1)
        assert (result.rows[0]["objects"], result.objects, result.warnings) == (0, [], ())


def test_regions_take_the_parts_that_lie_in_them():
    halves = 1 + (np.indices((40, 50))[1] >= 25)
    result = graycut.count(PIXELS, outlines=squares(), regions=halves)
    assert [row["objects"] for row in result.rows] == [3, 3]
    cut = [(o["pixels"], o["on_edge"]) for o in result.objects if o["outline"] == 7]
    assert cut == [(100, True), (50, True)]


def test_rois_keep_their_names_and_may_overlap(java, tmp_path):
    rois = [java("ij.gui.OvalRoi")(5, 5, 20, 20), java("ij.gui.Roi")(15, 10, 20, 10)]
    rois[0].setName("=WT/1")
    overlay, imp = java("ij.gui.Overlay")(), imageplus(PIXELS)
    means = []
    for roi in rois:
        overlay.add(roi)
        imp.setRoi(roi.clone())
        means.append(imp.getStatistics().mean)
    imp.deleteRoi()
    for outlines in (rois, overlay):
        result = graycut.count(imp, outlines=outlines)
        assert column(result, "outline") == ["=WT/1", "2"]
        assert column(result, "mean") == pytest.approx(means)
    result.save(tmp_path)
    assert table(tmp_path / "test_objects.csv")[0]["outline"] == "'=WT/1"
    assert len(graycut.count(imp, outlines=imageplus(squares())).objects) == 4


def test_a_forgotten_selection_is_pointed_out(java):
    imp = imageplus(PIXELS)
    imp.setRoi(java("ij.gui.Roi")(0, 0, 14, 20))
    assert "3 of the 4 outlines" in graycut.count(imp, outlines=squares()).warnings[0]


@pytest.mark.parametrize("ending", ["objects.tif", "RoiSet.zip", "objects.geojson"])
@pytest.mark.parametrize(
    ("axes", "options"),
    [
        ("YX", {}),
        ("ZYX", {}),
        ("ZYX", {"volumes": False}),
        ("TYX", {}),
        ("CYX", {"measure": 1}),
        ("CYX", {"channels": [2, 3]}),
        ("ZCYX", {"channels": 2, "positive": {3: 100}}),
        ("TZCYX", {"channels": [1, 3]}),
    ],
)
def test_what_was_written_comes_back(axes, options, ending, tmp_path, java):
    path, pixels = tmp_path / "a.tif", blobs((3,) * (len(axes) - 2) + (45, 60))
    metadata = {"axes": axes, "unit": "um", "spacing": 2}
    tifffile.imwrite(path, pixels, imagej=True, resolution=(2, 2), metadata=metadata)
    first = graycut.count(path, thresholds=108, fill_holes=False, min_size=0, **options)
    first.save(tmp_path / "out", geojson=True, plot=False)
    again = graycut.count(path, outlines=tmp_path / "out" / f"a_{ending}", **options)
    assert len(first.objects) > 15
    assert [int(row.pop("outline")) for row in again.objects] == column(first, "object")
    if "outline_class" in again.objects[0]:
        classes = [row.pop("outline_class") == "Positive" for row in again.objects]
        assert classes == column(first, "c3_positive")
    assert again.objects == first.objects
    assert np.array_equal(again.object_labels, first.object_labels)


def test_the_shared_labels_give_the_measures_of_regionprops(data, java):
    paths = sorted(data.glob("labelled/*/*_labels.tif")) + sorted(data.glob("kinds/*/*_labels.tif"))
    for path in {path.parent: path for path in paths}.values():
        (image,) = path.parent.glob(path.name.replace("_labels.tif", ".*"))
        is_tiff = image.suffix == ".tif"
        pixels = tifffile.imread(image) if is_tiff else np.asarray(Image.open(image))
        labels = tifffile.imread(path)
        pixels = pixels if pixels.shape == labels.shape else pixels[..., 0]
        is_mask = len(np.unique(labels)) == 2
        known = measure.regionprops(measure.label(labels) if is_mask else labels, pixels)
        result = graycut.count(pixels, outlines=path)
        assert column(result, "pixels") == [region.area for region in known], path
        assert column(result, "mean") == pytest.approx([r.intensity_mean for r in known], rel=1e-5)
        assert column(result, "bbox_width") == [r.image.shape[-1] for r in known]


def test_qupaths_detections_are_objects_and_its_annotations_regions(tmp_path):
    tumour = {"name": "Tumor", "color": [200, 0, 0]}
    features = [
        box(0, 0, 30, 40, objectType="annotation", classification=tumour),
        box(2.2, 2.6, 5, 4, objectType="cell", classification={"names": ["Tumor", "Positive"]}),
        box(35, 10, 3, 3, objectType="detection", name="é"),
    ]
    path = tmp_path / "slide.geojson.gz"
    path.write_bytes(gzip.compress(json.dumps(features).encode("utf-8-sig")))
    result = graycut.count(PIXELS, outlines=path)
    found = [(o["outline"], o["outline_class"], o["pixels"], o["bbox_y"]) for o in result.objects]
    assert found == [("1", "Tumor: Positive", 20, 3), ("é", "", 9, 10)]
    (row,) = graycut.count(PIXELS, outlines=path, regions=path).rows
    assert (row["region"], row["pixels"], row["objects"]) == ("Tumor 1", 1200, 1)
    assert graycut.segment(PIXELS, roi=path).rows[0]["pixels"] == 1200


def test_qupath_leaves_out_the_first_plane():
    features = [box(2, 2, 5, 4), box(9, 9, 2, 2, plane={"c": -1, "z": 0, "t": 2})]
    result = graycut.count(np.stack([PIXELS] * 3), axes="TYX", outlines=features)
    assert [row["objects"] for row in result.rows] == [1, 0, 1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"outlines": squares()[1:]}, "is 50 x 39, but array is 50 x 40"),
        ({"outlines": squares() / 4}, "not whole numbers"),
        ({"outlines": [box(60, 2, 5, 5, name="far")]}, "'far' .* lies outside"),
        ({"outlines": {"type": "Point", "coordinates": [1, 2]}}, "a line or a point"),
        ({"outlines": {"shapes": []}}, "does not hold outlines"),
        ({"outlines": [polygon([[1, 1], [2, "x"], [3, 3]])]}, "damaged"),
        ({"outlines": "absent.geojson"}, "Cannot read absent.geojson"),
        ({"outlines": squares(), "thresholds": 5}, "leave out thresholds"),
        ({"outlines": squares(), "method": "yen"}, "leave out the method yen"),
        ({"outlines": squares(), "smooth": 2}, "leave out smooth"),
    ],
)
def test_what_cannot_be_used_is_refused_with_its_cause(options, words):
    with pytest.raises(graycut.GraycutError, match=words):
        graycut.count(PIXELS, **options)


@given(st.integers(0, 2**32), st.integers(3, 9))
def test_polygons_cover_the_pixels_whose_centres_they_hold(seed, corners):
    ring = np.random.default_rng(seed).uniform(-4, 20, (corners, 2))
    found = np.zeros((12, 15), bool)
    for y, start, stop in polygon_runs([[], [ring]], 12, 15)[1].T:
        found[y, start:stop] = True
    assert np.array_equal(found, measure.grid_points_in_poly((12, 15), ring[:, ::-1] - 0.5))


@given(arrays(np.uint8, (2, 5, 7), elements=st.integers(0, 2)), st.booleans())
def test_pieces_are_those_of_a_plain_labelling(labels, diagonal):
    pieces, _ = pieces_of(Shapes.of_labels(labels), diagonal=diagonal)
    known = [np.bincount(measure.label(p, connectivity=1 + diagonal).ravel())[1:] for p in labels]
    assert sorted(pieces.pixels) == sorted(np.concatenate(known))
