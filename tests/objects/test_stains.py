"""Colour deconvolution, on slides painted with known amounts of each stain."""

import numpy as np
import pytest
import tifffile
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image as Picture
from scipy import ndimage
from skimage import color
from skimage.filters import threshold_otsu

import graycut
from graycut.core.images import Position
from graycut.errors import InputError, OptionError
from graycut.filters.stains import STAIN_NAMES, parse_stain, stain_views
from graycut.readers.arrays import ArrayImage
from graycut.readers.opening import raw_images

H, E, DAB = (0.650, 0.704, 0.286), (0.072, 0.990, 0.105), (0.268, 0.570, 0.776)
HUES = {"published": H, "purple": (0.42, 0.88, 0.2), "cyan": (0.78, 0.56, 0.28)}
GLASS = (238, 232, 225)


def layout():
    """Nuclei, those of them that are positive, and tissue, which leaves a strip of glass."""
    y, x = np.mgrid[:160, :200]
    tissue = x >= 40
    nuclei = tissue & (np.hypot(y % 20 - 10, x % 20 - 10) < 6)
    return nuclei, nuclei & ((y // 20 + x // 20) % 3 == 0), tissue


NUCLEI, POSITIVE, TISSUE = layout()
NEGATIVE, STROMA = NUCLEI & ~POSITIVE, TISSUE & ~NUCLEI
TEXTURE = 1 + 1.5 * ndimage.gaussian_filter(np.random.default_rng(0).normal(size=NUCLEI.shape), 2)


def paint(*stains, white=GLASS, noise=0.0):
    density = sum(np.multiply.outer(amount, hue / np.linalg.norm(hue)) for hue, amount in stains)
    light = np.array(white) * 10.0**-density
    return light + np.random.default_rng(1).normal(0, noise, light.shape)


def photo(*stains, white=GLASS):
    return paint(*stains, white=white, noise=1.5).round().clip(0, 255).astype(np.uint8)


def views(pixels, stain, measured=(), **axes):
    return stain_views(ArrayImage(pixels, **(axes or {"channel_axis": -1})), stain, measured)


def unmix(pixels, stain, measured=()):
    return {name: view.plane(Position()) for name, view in views(pixels, stain, measured).items()}


def dice(density, truth):
    mask = density > threshold_otsu(density)
    return 2 * (mask & truth).sum() / (mask.sum() + truth.sum())


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (" Haematoxylin", "hematoxylin"),
        ("EOSIN", "eosin"),
        ("DAB", "dab"),
        ("0.65, 0.70, 0.29; .27 .57 .78;", "0.65,0.7,0.29;0.27,0.57,0.78"),
        ([1, 2, 3], "1.0,2.0,3.0"),
        (np.eye(3), "1.0,0.0,0.0;0.0,1.0,0.0;0.0,0.0,1.0"),
    ],
)
def test_a_stain_has_one_text(value, text):
    assert parse_stain(value) == text == parse_stain(text)


@pytest.mark.parametrize(
    "value",
    ["", "pas", "stain1", None, 3, {}, "1,2", "1,,2,3", "1,2,3;4,5", "nan,1,1", np.ones((4, 3))],
)
def test_other_values_are_refused(value):
    with pytest.raises(OptionError, match="hematoxylin, eosin, dab, or one to three vectors"):
        parse_stain(value)


@pytest.mark.parametrize(
    ("value", "cause"),
    [("0,0,0", "above zero"), ("1,2,3;2,4,6", "told apart"), ("1,0,0;0,1,0;1,1,0", "told apart")],
)
def test_useless_vectors_are_refused(value, cause):
    with pytest.raises(OptionError, match=cause):
        parse_stain(value)


@pytest.mark.parametrize(
    ("stain", "name"), [("dab", "stain1"), ("1,2,3", "stain2"), ("1,2,3", "dab")]
)
def test_a_measured_stain_must_be_in_the_basis(stain, name):
    assert name in STAIN_NAMES
    with pytest.raises(OptionError, match=f"the stains to measure are .* not '{name}'"):
        views(photo((H, NUCLEI)), stain, [name])


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 2**32 - 1), st.integers(1, 3))
def test_own_vectors_give_back_the_amounts(seed, count):
    random = np.random.default_rng(seed)
    vectors = (random.uniform(0, 0.6, (3, 3)) + np.eye(3))[:count]
    amounts = random.uniform(0.1, 0.6, (count, *TISSUE.shape)) * TISSUE
    text, names = parse_stain(vectors), STAIN_NAMES[3 : 3 + count]
    found = unmix(paint(*zip(vectors, amounts, strict=True)), text, names)
    np.testing.assert_allclose([found[name] for name in names], amounts, atol=1e-3)
    np.testing.assert_array_equal(found[text], found["stain1"])


@pytest.mark.parametrize("matrix", [color.rgb_from_hed, color.rgb_from_hdx[:2]])
def test_own_vectors_agree_with_scikit_image(matrix):
    vectors = matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
    pixels = np.random.default_rng(2).integers(1, 250, (60, 60, 3), np.uint8)
    pixels[:20] = 255
    square = np.vstack([vectors, np.cross(*vectors[:2])])[:3]
    # Its unit is six decades, and it clips at zero.
    expected = 6 * color.separate_stains(pixels, np.linalg.inv(square))
    found = unmix(pixels, parse_stain(vectors), STAIN_NAMES[3 : 3 + len(vectors)])
    for n in range(len(vectors)):
        np.testing.assert_allclose(found[f"stain{n + 1}"].clip(0), expected[..., n], atol=1e-3)


@pytest.mark.parametrize("hue", HUES)
@pytest.mark.parametrize("eosin", [E, (0.2, 0.9, 0.38), (0.03, 0.9, 0.42)])
def test_hematoxylin_and_eosin_come_apart_in_any_hue(hue, eosin):
    slide = photo((HUES[hue], 0.8 * NUCLEI), (eosin, 0.7 * STROMA * TEXTURE))
    found = unmix(slide, "hematoxylin", ["eosin"])
    assert dice(found["hematoxylin"], NUCLEI) > 0.99
    assert found["hematoxylin"][NUCLEI].mean() == pytest.approx(0.8, abs=0.04)
    assert found["eosin"][NUCLEI].mean() == pytest.approx(0, abs=0.04)
    assert found["eosin"][STROMA].mean() == pytest.approx(0.7, abs=0.1)


@pytest.mark.parametrize("hue", HUES)
@pytest.mark.parametrize("amount", [0, 0.1, 0.3, 1.0])
@pytest.mark.parametrize("white", [GLASS, (250, 225, 185), (170, 175, 185)])
def test_dab_reads_the_same_on_every_slide(hue, amount, white):
    counterstain = 0.5 * NUCLEI * TEXTURE + 0.06 * TISSUE
    slide = photo((HUES[hue], counterstain), (DAB, amount * POSITIVE), white=white)
    found = unmix(slide, "hematoxylin", ["dab"])
    assert found["dab"][POSITIVE].mean() == pytest.approx(amount, abs=0.03)
    assert found["dab"][NEGATIVE].mean() == pytest.approx(0, abs=0.03)
    assert dice(found["hematoxylin"], NUCLEI) > 0.97


@pytest.mark.parametrize("brown", [DAB, (0.17, 0.47, 0.87)])
def test_hematoxylin_is_told_from_dab_unasked(brown):
    slide = photo((H, 0.5 * NUCLEI), (brown, 0.9 * STROMA * TEXTURE))
    found = unmix(slide, "hematoxylin")["hematoxylin"]
    assert dice(found, NUCLEI) > 0.99
    assert found[STROMA].mean() == pytest.approx(0, abs=0.05)


def test_eosin_is_not_read_as_dab():
    slide = photo((H, 0.8 * NUCLEI), ((0.15, 0.9, 0.4), 0.7 * STROMA))
    assert abs(unmix(slide, "dab")["dab"][STROMA].mean()) < 0.03


@pytest.mark.parametrize("stain", [E, DAB])
def test_hematoxylin_is_not_fitted_onto_another_stain(stain):
    found = unmix(photo((stain, 0.7 * TISSUE * TEXTURE)), "hematoxylin")["hematoxylin"]
    assert abs(found[TISSUE].mean()) < 0.03


def test_white_is_the_glass_despite_padding():
    slide = photo((H, 0.6 * NUCLEI), white=(215, 212, 210))
    slide[:10], slide[-10:] = 255, 0
    assert views(slide, "dab")["dab"].info.conversion.endswith("white (215 212 210)")


def test_without_glass_the_white_is_assumed_and_says_so():
    slide = photo((H, 0.6 * NUCLEI), (E, 0.4 * TEXTURE), white=(240, 240, 240))[:, 40:]
    view = views(slide, "eosin")["eosin"]
    assert "assumed" in view.info.conversion
    assert view.plane(Position())[STROMA[:, 40:]].mean() == pytest.approx(0.4, abs=0.04)


@pytest.mark.parametrize("level", [0, 128, 255, np.nan])
@pytest.mark.parametrize("size", [1, 30])
def test_a_blank_picture_gives_one_level(level, size):
    view = views(np.full((size, size, 3), level), "hematoxylin")["hematoxylin"]
    counted = view.count(Position(), view.info.everywhere().crop(Position()))
    assert (len(counted), counted.non_finite) == ((0, size**2) if np.isnan(level) else (1, 0))


SLIDE = photo((H, 0.5 * NUCLEI), (DAB, 0.6 * POSITIVE))


@pytest.mark.parametrize(
    ("pixels", "axes"),
    [
        (SLIDE.astype(np.uint16) * 16, "YXC"),
        (SLIDE.astype(np.int32), "YXC"),
        (SLIDE / np.float32(255), "YXC"),
        (np.moveaxis(SLIDE, -1, 0), "CYX"),
        (np.dstack([SLIDE, np.full_like(SLIDE[..., 0], 255)]), "YXC"),
        (np.stack([SLIDE] * 11), "ZYXC"),
    ],
)
def test_every_form_of_array_gives_the_same_densities(pixels, axes):
    view = views(pixels, "dab", axes=axes)["dab"]
    info = view.info
    assert (info.array_axes, info.channels, info.value_unit) == (axes.replace("C", ""), 1, "OD")
    last = view.plane(Position(z=info.slices - 1))
    np.testing.assert_allclose(last, unmix(SLIDE, "dab")["dab"], atol=0.005)


@pytest.mark.parametrize("name", ["rgb.png", "alpha.png", "palette.png", "48.tif", "composite.tif"])
def test_every_form_of_file_gives_the_same_densities(name, tmp_path):
    path, indexed = tmp_path / name, Picture.fromarray(SLIDE).quantize(200)
    pixels = np.array(indexed.convert("RGB"))
    if name == "48.tif":
        tifffile.imwrite(path, pixels.astype(np.uint16) * 257, photometric="rgb")
    elif name == "composite.tif":
        tifffile.imwrite(path, np.moveaxis(pixels, -1, 0), imagej=True, metadata={"axes": "CYX"})
    else:
        indexed.convert({"rgb": "RGB", "alpha": "RGBA", "palette": "P"}[path.stem]).save(path)
    for raw in raw_images(path):
        found = stain_views(raw, "dab", [])["dab"].plane(Position())
    np.testing.assert_allclose(found, unmix(pixels, "dab")["dab"], atol=1e-3)


def test_pixels_without_data_stay_so_and_do_not_set_the_white():
    pixels = np.ma.masked_array(SLIDE.astype(float), mask=False)
    pixels[:20] = 999
    pixels[:20, :, 1] = np.ma.masked
    pixels[30, 5, 0], pixels[30, 6, 2] = np.nan, np.inf
    view = views(pixels, "dab")["dab"]
    assert view.info.conversion.endswith("white (238 232 225)")
    assert np.flatnonzero(~view.unmasked(Position()).all(axis=1)).tolist() == list(range(20))
    assert np.argwhere(np.isnan(view.plane(Position()))).tolist() == [[30, 5], [30, 6]]


def test_the_selection_carries_over():
    raw = ArrayImage(SLIDE, channel_axis=-1)
    raw.selection = raw.info.everywhere()
    assert stain_views(raw, "dab", [])["dab"].selection is raw.selection


@pytest.mark.parametrize(
    ("stain", "marker", "counterstain"),
    [("hematoxylin", "dab", 0.5), ("0.65,0.70,0.29;0,0.45,0.89", "stain2", 0.05)],
)
def test_count_gives_the_positive_nuclei(stain, marker, counterstain):
    slide = photo((H, 0.5 * NEGATIVE + counterstain * POSITIVE), (DAB, 0.8 * POSITIVE))
    (row,) = graycut.count(slide, channel_axis=-1, stain=stain, positive=marker).rows
    assert row["objects"] == ndimage.label(NUCLEI)[1]
    assert row[f"{marker}_positive_count"] == ndimage.label(POSITIVE)[1]


def immunostained(share, kept, diffuse):
    """A slide whose positive nuclei keep a part of their hematoxylin, and how many they are."""
    labels, count = ndimage.label(NUCLEI)
    random = np.random.default_rng(3)
    chosen = random.permutation(count)[: round(share * count)] + 1
    positive = np.isin(labels, chosen)
    blue, brown = random.uniform([[0.4], [0.4]], [[0.6], [1.1]], (2, count + 1))[:, labels]
    counterstain = blue * NUCLEI * np.where(positive, kept, 1) * TEXTURE + 0.05 * TISSUE
    dab = brown * positive + diffuse * TISSUE * TEXTURE
    blurred = (ndimage.gaussian_filter(amount, 0.8) for amount in (counterstain, dab))
    return photo(*zip((H, DAB), blurred, strict=True)), len(chosen)


@pytest.mark.parametrize("method", ["auto", "otsu"])
@pytest.mark.parametrize("diffuse", [0, 0.15])
@pytest.mark.parametrize(
    ("share", "kept"), [(0, 1), *((s, k) for s in (0.05, 0.32, 0.9, 1) for k in (1, 0.2, 0))]
)
def test_positive_nuclei_count_whatever_hematoxylin_they_keep(share, kept, diffuse, method):
    slide, positives = immunostained(share, kept, diffuse)
    # With one population, only a typed threshold can say which it is.
    positive = "dab" if 0 < share < 1 else {"dab": 0.25}
    options = {"stain": "hematoxylin", "positive": positive, "method": method}
    (row,) = graycut.count(slide, channel_axis=-1, **options).rows
    assert (row["objects"], row["dab_positive_count"]) == (64, positives)
    assert row["dab_positive_share"] == positives / 64
    assert "with the dab above" in row["conversion"]


def test_dab_stands_in_for_hematoxylin_only_to_find_positives():
    slide, positives = immunostained(0.32, 0, 0)
    options = {"channel_axis": -1, "stain": "hematoxylin"}
    (row,) = graycut.count(slide, measure="dab", **options).rows
    assert row["objects"] == 64 - positives
    assert row["conversion"].startswith("optical density of hematoxylin;")
    both = graycut.count(slide, positive="dab", measure="hematoxylin", **options)
    assert sum(each["hematoxylin_mean"] < 0.15 for each in both.objects) == positives


def test_dab_around_the_nuclei_does_not_join_them():
    slide = photo((H, 0.5 * NUCLEI), (DAB, 0.7 * STROMA * TEXTURE))
    (row,) = graycut.count(slide, channel_axis=-1, stain="hematoxylin", positive={"dab": 0.25}).rows
    assert (row["objects"], row["dab_positive_count"]) == (64, 0)
    assert "hematoxylin alone" in row["conversion"]


def test_one_population_is_divided_only_with_a_warning():
    slide, _ = immunostained(0, 1, 0.15)
    (row,) = graycut.count(slide, channel_axis=-1, stain="hematoxylin", positive="dab").rows
    assert row["dab_positive_count"] == 0 or "two populations" in str(row["warnings"])


@pytest.mark.parametrize("channels", [1, 2, 5])
def test_other_images_are_refused(channels):
    with pytest.raises(InputError, match=f"need a colour image.* has {channels} channel"):
        views(np.ones((9, 9, channels)), "dab")


@pytest.mark.parametrize(("name", "least"), [("monuseg", 0.73), ("dsb_histology", 0.77)])
def test_otsu_finds_the_nuclei_of_real_slides(data, name, least):
    scores = []
    for path in sorted((data / "labelled" / name).glob("*.png")):
        found = unmix(np.array(Picture.open(path)), "hematoxylin")["hematoxylin"]
        scores.append(dice(found, tifffile.imread(path.with_name(f"{path.stem}_labels.tif")) > 0))
    assert np.mean(scores) > least


@pytest.mark.parametrize("vectors", [(H, DAB), (H, E, DAB), (HUES["cyan"], DAB)])
def test_typed_vectors_find_the_nuclei_that_dab_has_taken_over(vectors):
    pixels = photo((vectors[0], 0.6 * NEGATIVE + 0.1 * POSITIVE + 0.04), (DAB, 0.7 * POSITIVE))
    dab = f"stain{len(vectors)}"
    (row,) = graycut.count(pixels, channel_axis=-1, stain=vectors, positive={dab: 0.25}).rows
    assert row["objects"] == ndimage.label(NUCLEI)[1]
    assert row[f"{dab}_positive_count"] == ndimage.label(POSITIVE)[1]


@pytest.mark.parametrize("trace", [0.01, 0.03])
@pytest.mark.parametrize("density", [0, 0.15, 0.7])
def test_a_trace_of_dab_is_no_stain_with_or_without_positive_nuclei(trace, density):
    pixels = photo((H, 0.1 * TISSUE + 0.5 * NUCLEI), (DAB, trace * TISSUE + density * POSITIVE))
    result = graycut.segment(pixels, "auto", channel_axis=-1, stain="dab")
    assert np.mean(result.mask != (POSITIVE & (density > 0))) < 0.03
    assert ndimage.label(result.mask)[1] == (ndimage.label(POSITIVE)[1] if density else 0)


@pytest.mark.parametrize("turn", [np.flipud, np.fliplr, lambda plane: plane.swapaxes(0, 1)])
def test_a_turned_slide_has_the_same_densities(turn):
    pixels = np.tile(photo((H, 0.6 * NUCLEI * TEXTURE), (E, 0.3 * STROMA * TEXTURE)), (3, 2, 1))
    own, turned = (unmix(p, "hematoxylin")["hematoxylin"] for p in (pixels, turn(pixels)))
    np.testing.assert_allclose(turned, turn(own), atol=1e-6)
