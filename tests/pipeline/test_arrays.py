import pickle

import numpy as np
import pytest
import tifffile
import xarray

import graycut
from graycut import InputError, OptionError
from graycut.segmentation import pipeline, store
from helpers import python, spots, table

HYPERSTACK = (
    spots((2, 3, 2, 40, 50), dtype=np.uint16)[0] + 100 * np.arange(12).reshape(2, 3, 2, 1, 1)
).astype(np.uint16)


def test_arrays_start_no_jvm_and_importing_compiles_nothing():
    python("""
        import sys, graycut, graycut.cli
        assert not {"numba", "jpype", "scyjava", "imagej"} & set(sys.modules)
        import numpy
        graycut.segment(numpy.arange(10**6).reshape(1000, 1000) % 99, classes=3).rows
        assert "numba" in sys.modules and "jpype" not in sys.modules
    """)


def test_compiled_code_is_cached_and_the_first_run_says_so(tmp_path):
    code = """
        import logging, sys, numpy, graycut
        logging.basicConfig(level="INFO", stream=sys.stdout)
        graycut.threshold(numpy.arange(10**5).astype("u2"))
    """
    assert "Compiling" in python(code, env={"NUMBA_CACHE_DIR": tmp_path})
    assert python(code, env={"NUMBA_CACHE_DIR": tmp_path}) == ""


@pytest.mark.parametrize(("scope", "rows"), [("plane", 12), ("stack", 4), ("series", 2)])
def test_each_scope_has_a_row_and_thresholds_of_its_own(scope, rows):
    result = graycut.segment(HYPERSTACK, scope=scope)
    assert (len(result.rows), result.labels.shape) == (rows, HYPERSTACK.shape)
    for row in result.rows:
        part = tuple(
            slice(None) if row[axis] is None else row[axis] - 1 for axis in ("t", "z", "channel")
        )
        assert (row["threshold_1"],) == graycut.threshold(HYPERSTACK[part]).thresholds
        assert np.array_equal(result.mask[part], HYPERSTACK[part] > row["threshold_1"])


def test_named_axes_and_chosen_channels():
    result = graycut.segment(HYPERSTACK.transpose(3, 4, 2, 0, 1), axes="YXCTZ", channels=2)
    assert [row["channel"] for row in result.rows] == [2, 2]
    assert np.array_equal(
        result.mask.transpose(3, 4, 2, 0, 1), graycut.segment(HYPERSTACK).mask[:, :, 1:]
    )


def test_a_colour_array_is_never_pooled_in_silence():
    colour = np.stack([spots(low=low, high=low + 50)[0] for low in (10, 80, 150)], axis=-1)
    for run in (graycut.threshold, graycut.segment):
        assert "channel_axis" in run(colour).warnings[0]
    expected = [graycut.threshold(colour[..., c]).thresholds for c in range(3)]
    assert [r.thresholds for r in graycut.threshold(colour, channel_axis=-1)] == expected
    assert [
        r.thresholds
        for r in graycut.segment(xarray.DataArray(colour, dims=("row", "col", "ch"))).results
    ] == expected


def test_masked_pixels_take_no_part():
    pixels, truth = spots()
    hidden = np.zeros(pixels.shape, bool)
    hidden[:, :20] = True
    masked = np.ma.masked_array(np.where(hidden, 255, pixels), hidden)
    assert graycut.threshold(masked) == graycut.threshold(pixels[:, 20:])
    assert np.array_equal(graycut.segment(masked).mask, truth & ~hidden)
    assert graycut.threshold(truth).thresholds == (0,)


def test_a_label_image_gives_a_threshold_for_each_region():
    pixels, truth = spots()
    pixels[:, 25:] //= 4
    regions = np.where(np.indices(pixels.shape)[1] < 25, 7, 900)
    regions[:5] = 0
    result = graycut.segment(pixels, regions=regions)
    assert [(row["region"], row["pixels"]) for row in result.rows] == [("7", 875), ("900", 875)]
    assert np.array_equal(result.mask, truth)
    assert np.array_equal(graycut.segment(pixels, "local-otsu", regions=regions).mask, truth)


def test_a_blank_plane_among_others_is_background_on_a_light_ground():
    stack = np.stack([spots()[0], np.full((40, 50), 9, np.uint8)])
    result = graycut.segment(stack, classes=3, background="light", scope="plane")
    assert not result.mask[1].any()
    assert np.array_equal(result.mask, result.labels != 2)
    assert (result.class_means()[1] == 9).all()


def test_typed_thresholds():
    pixels = np.array([[0.1, 0.2, 5, 9]], np.float32)
    result = graycut.segment(pixels, thresholds=["5", "0,1"])
    assert (result.thresholds, result.labels.tolist()) == ((0.1, 5), [[0, 1, 1, 2]])
    assert result.rows[0]["method"] == "manual"
    beyond = graycut.segment(spots()[0], thresholds=[-3, 95.5, 1e30])
    assert [bool(c.count) for c in beyond.classes] == [False, True, True, False]
    assert "A class is empty" in beyond.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "otsy"}, "Did you mean otsu"),
        ({"classes": 1}, "at least 2"),
        ({"classes": 256}, "at most 255"),
        ({"classes": 2.5}, "whole number"),
        ({"method": "iterative", "classes": 3}, "at most 2 classes"),
        ({"method": "peaks", "classes": "auto"}, "cannot choose the number"),
        ({"method": "peaks", "log_counts": True}, "no option 'log_counts'"),
        ({"radius": 5}, "no option 'radius'"),
        ({"method": "tiles", "tile_method": "peaks", "ties": "average"}, "no option 'ties'"),
        ({"method": "sauvola", "intensity_range": (9, 1)}, "lower value"),
        ({"method": "sauvola", "radius": (1, 2, 3), "scope": "plane"}, "scope stack"),
        ({"background": "black"}, "dark, light"),
        ({"thresholds": ["1,234"]}, "ambiguous; write 1234 or 1.234"),
        ({"thresholds": [np.nan]}, "finite"),
        ({"thresholds": [5, 5]}, "twice"),
        ({"thresholds": [5], "method": "yen"}, "not both"),
        ({"thresholds": [5], "log_counts": True}, "typed thresholds"),
        ({"min_size": 5}, "objects"),
        ({"surface": True}, "local method"),
        ({"axes": "ZYX"}, "2 axes"),
    ],
)
def test_bad_options_are_refused_with_their_cause(options, message):
    with pytest.raises(OptionError, match=message):
        graycut.segment(spots()[0], **options)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: graycut.segment(np.zeros((0, 4))), "no pixels"),
        (lambda: graycut.segment(np.zeros((2, 2), complex)), "real numbers"),
        (lambda: graycut.segment(None), "NoneType"),
        (lambda: graycut.segment([[1, 2], [3]]), "rectangular"),
        (lambda: graycut.segment(np.array([0, 1e300])), "overflows"),
        (lambda: graycut.segment(spots()[0], roi=np.ones((3, 3))), r"shape \(3, 3\)"),
        (lambda: graycut.segment(spots()[0], channels=2), "no channel 2"),
        (lambda: graycut.Histogram([1, -1]), "negative"),
        (lambda: graycut.Histogram([0.5, 0.5]), "whole"),
        (lambda: graycut.Histogram(*np.histogram([1, 2])), "centres"),
        (lambda: graycut.Histogram([1, 1], [2, 1]), "rise"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_labels_past_the_memory_limit_go_through_a_nameless_file(tmp_path, monkeypatch):
    tifffile.imwrite(tmp_path / "a.tif", HYPERSTACK, imagej=True)
    monkeypatch.setattr(store, "MEMORY_LIMIT", 0)
    monkeypatch.setattr(pipeline, "KEPT_LEVELS", 50)
    steps = []
    result = graycut.segment(
        tmp_path / "a.tif", scope="plane", progress=lambda *step: steps.append(step)
    )
    assert isinstance(result.labels, np.memmap)
    assert np.array_equal(result.mask, graycut.segment(HYPERSTACK, scope="plane").mask)
    assert steps[-1] == (24, 24)
    result.save(tmp_path / "out")
    assert np.array_equal(tifffile.imread(tmp_path / "out/a_mask.tif") > 0, result.mask)
    assert len(table(tmp_path / "out/results.csv")) == 12


@pytest.mark.parametrize("method", ["yen", "tiles"])
def test_a_result_can_be_pickled(method):
    result = graycut.segment(HYPERSTACK, method, roi=np.tri(*HYPERSTACK.shape[-2:], 20))
    copy = pickle.loads(pickle.dumps(result))
    assert copy.rows == result.rows
    assert np.array_equal(copy.class_means(), result.class_means(), equal_nan=True)


@pytest.mark.parametrize(
    ("source", "cause"), [("a\0b", "not a name"), (["a.tif"], "graycut.batch")]
)
def test_what_is_no_image_says_why(source, cause):
    with pytest.raises(graycut.InputError, match=cause):
        graycut.segment(source)
