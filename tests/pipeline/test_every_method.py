"""What must hold for every registered method, on the inputs that trip other tools."""

import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

import graycut
from graycut.registry import GlobalMethod, all_methods
from helpers import spots

ALL = list(all_methods())
GLOBAL = [name for name, method in all_methods().items() if isinstance(method, GlobalMethod)]
OWN_GLOBAL = [name for name in GLOBAL if not name.startswith("imagej:")]
MULTI = [name for name in GLOBAL if all_methods()[name].max_classes > 2]
every = pytest.mark.parametrize("method", ALL)


def option_values(option):
    if option.kind == "switch":
        return st.booleans()
    if option.name in ("ties", "bins"):
        return st.sampled_from(option.allowed or (None, 2, 5, 64))
    return st.integers(0, 6) if option.name == "radius" else st.none()


@every
@settings(max_examples=settings.default.max_examples // 2)
@given(st.data())
def test_thresholds_rise_no_class_is_empty_and_counts_match_labels(method, data):
    declared = all_methods()[method]
    dtype, top = data.draw(
        st.sampled_from([("u1", 5), ("u1", 255), ("u2", 65535), ("i2", 999), ("f4", 9999)])
    )
    values = data.draw(st.lists(st.integers(0, top), min_size=1, max_size=40))
    pixels = np.random.default_rng(0).choice(values, (7, 9)).astype(dtype)
    pixels = {"i2": pixels - 100, "f4": pixels / 7 - 3}.get(dtype, pixels)
    classes = data.draw(st.integers(2, min(declared.max_classes, 7)))
    options = {option.name: data.draw(option_values(option)) for option in declared.options}
    background = data.draw(st.sampled_from(["dark", "light"]))
    result = graycut.segment(pixels, method, classes, background, **options)

    counts = [c.count for c in result.classes]
    assert np.bincount(result.labels.ravel(), minlength=len(counts)).tolist() == counts
    assert result.mask.sum() == round(result.rows[0]["foreground_fraction"] * pixels.size)
    assert result.result.variance == pytest.approx(pixels.var(dtype=float), abs=1e-6)
    assert 0 <= result.separability <= 1
    if method in GLOBAL:
        assert list(result.thresholds) == sorted(set(result.thresholds))
        assert np.array_equal(
            result.labels, sum((pixels > t for t in result.thresholds), 0 * result.labels)
        )
        assert all(counts) or "marks every pixel" in result.warnings[0]
    if method in OWN_GLOBAL and not any(
        options.get(o) for o in ("bins", "ignore_black", "ignore_white")
    ):
        assert len(counts) == min(classes, len(np.unique(pixels)))


@every
@pytest.mark.parametrize("background", ["dark", "light"])
@pytest.mark.parametrize("value", [np.uint8(0), np.uint16(999), np.float32(0.1), np.nan])
def test_a_constant_image_has_no_foreground(method, background, value):
    for options in ({}, {"smooth": 1.5, "flatten": 3}):
        result = graycut.segment(np.full((9, 11), value), method, background=background, **options)
        assert (result.thresholds, result.separability) == ((), 0)
        assert not result.mask.any()
        assert "nothing is foreground" in result.warnings[-1]


@pytest.mark.parametrize("method", OWN_GLOBAL)
def test_tiny_histograms(method):
    assert graycut.threshold(np.array([17, 18, 18, 17, 18], np.uint8), method).thresholds == (17,)
    assert graycut.threshold(graycut.Histogram([0, 1, 1]), method).thresholds == (1,)


@pytest.mark.parametrize("method", MULTI)
def test_as_many_classes_as_there_are_values(method):
    pixels = np.array([0, 0, 0.0007, 0.1257])
    assert graycut.threshold(pixels, method, 3).thresholds == (0, 0.0007)
    result = graycut.threshold(pixels, method, 5)
    assert len(result.classes) == 3
    assert any("3 classes instead of 5" in warning for warning in result.warnings)


@pytest.mark.parametrize("method", OWN_GLOBAL)
def test_huge_counts_at_high_levels_do_not_overflow(method):
    counts = np.zeros(65536, np.int64)
    counts[60000:60100] = counts[65436:] = 2**40
    result = graycut.threshold(graycut.Histogram(counts), method)
    assert result.thresholds == (60099,)
    assert result.classes[1].count == 100 * 2**40
    assert result.classes[1].variance == pytest.approx((100**2 - 1) / 12)


@pytest.mark.parametrize(
    "method", [*OWN_GLOBAL, "auto", "tiles", "local-otsu", "niblack", "sauvola"]
)
def test_an_offset_of_33000_changes_nothing(method):
    pixels, _ = spots(dtype=np.uint16)
    assert np.array_equal(
        graycut.segment(pixels + 33000, method).mask, graycut.segment(pixels, method).mask
    )


@every
@pytest.mark.parametrize("background", ["dark", "light"])
def test_nan_and_infinity_are_counted_apart_and_never_foreground(method, background):
    pixels, _ = spots(dtype=np.float32)
    pixels[0, :3] = pixels[15, 20:23] = np.nan, np.inf, -np.inf
    result = graycut.segment(pixels, method, background=background)
    assert not result.mask[~np.isfinite(pixels)].any()
    assert (result.rows[0]["non_finite"], result.rows[0]["pixels"]) == (6, pixels.size - 6)
    assert result.result.mean == pytest.approx(pixels[np.isfinite(pixels)].mean())


@pytest.mark.parametrize("method", GLOBAL)
def test_one_noisy_peak_gets_a_warning(method):
    pixels = np.random.default_rng(0).normal(100, 10, (300, 300)).astype(np.uint8)
    *others, warning = graycut.segment(pixels, method).warnings
    assert "poorly separated: the histogram may have a single peak" in warning
    slivers = ["sliver off a tail" in other for other in others]
    assert slivers == [True] * (method in ("min-error", "otsu-unbalanced"))


def test_small_well_separated_objects_get_no_warning_although_eta_is_low():
    pixels = np.random.default_rng(0).normal(np.repeat([50, 150], [5000, 95000]), 18)
    result = graycut.threshold(pixels)
    assert result.separability < 0.64
    assert not result.warnings


@pytest.mark.parametrize("method", OWN_GLOBAL)
@pytest.mark.parametrize(("option", "padding"), [("ignore_black", 0), ("ignore_white", 4095)])
def test_padding_loses_its_pull(method, option, padding):
    pixels, _ = spots(low=1000, high=1100, dtype=np.uint16)
    padded = np.pad(pixels, 20, constant_values=padding)
    expected = graycut.threshold(pixels, method).thresholds
    assert graycut.threshold(padded, method, **{option: True}).thresholds == expected
    assert graycut.threshold(padded, method, mask=padded != padding).thresholds == expected
    assert graycut.threshold(pixels, method, **{option: True}).thresholds == expected


def read_only(pixels):
    pixels = pixels.copy()
    pixels.flags.writeable = False
    return pixels


FORMS = {
    **{
        t: (lambda p, t=t: p.astype(t))
        for t in ("i1", "i2", "u4", "i8", "u8", "f2", "f8", ">u2", ">f4", "g")
    },
    "strided": lambda p: np.repeat(p, 2, axis=1)[:, ::2],
    "fortran": np.asfortranarray,
    "read-only": read_only,
    "masked": np.ma.masked_array,
    "xarray": lambda p: xarray.DataArray(p, dims=("y", "x")),
    "list": lambda p: p.tolist(),
}


@pytest.mark.parametrize(
    "method", ["otsu", "min-error", "peaks", "yen", "auto", "tiles", "local-otsu"]
)
@pytest.mark.parametrize("form", FORMS)
def test_any_array_gives_the_result_of_a_plain_copy(form, method):
    pixels, _ = spots(low=10, high=100)
    expected, result = graycut.segment(pixels, method), graycut.segment(FORMS[form](pixels), method)
    assert result.thresholds == expected.thresholds
    assert np.array_equal(result.labels, expected.labels)


@every
@pytest.mark.parametrize("shape", [(1, 1), (1, 30), (30, 1), (2, 2), (30,)])
def test_slivers_of_images(method, shape):
    pixels = (np.arange(np.prod(shape)) % 7 * 30).astype(np.uint8).reshape(shape)
    result = graycut.segment(pixels, method)
    assert result.labels.shape == shape
    assert result.result.count == pixels.size


@every
def test_channels_and_a_roi_are_kept_apart(method):
    first, second = spots()[0], spots(low=100, high=220, seed=1)[0]
    roi = np.zeros(first.shape, bool)
    roi[5:35, 5:45] = True
    both = graycut.segment(np.stack([first, second], -1), method, channel_axis=-1, roi=roi)
    spoiled = np.where(roi, second, 255 - second)
    assert np.array_equal(both.mask[..., 1], graycut.segment(spoiled, method, roi=roi).mask)
    assert not both.mask[~roi].any()
    assert [row["pixels"] for row in both.rows] == [roi.sum()] * 2
