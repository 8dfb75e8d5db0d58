"""The quick ways of writing tables and pictures, each against a plain twin."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from PIL import Image

import graycut
from graycut.demo import nuclei
from graycut.imagej.buffers import to_numpy, unpacked
from graycut.imagej.display import plots
from graycut.output import pictures
from graycut.output.plot_pictures import PALETTE, paint_plot
from graycut.output.png import encode_png
from graycut.output.products import HistogramPlot
from graycut.output.tables import write_columns, write_csv

TEXT = st.text('%s,"=\n é\udc80-1{', max_size=6)
TYPES = st.sampled_from(["?", "u1", "i8", "u8", "f4", "f8"])
COUNTS = st.integers(0, 2**32) | st.integers(0, 11)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.data())
def test_a_table_by_columns_is_the_table_by_rows(tmp_path_factory, data):
    count, folder = data.draw(st.integers(0, 4)), tmp_path_factory.mktemp("tables")
    numbers = arrays(TYPES, count) | arrays("i8", count, elements=COUNTS)
    texts = st.lists(TEXT, min_size=count, max_size=count).map(lambda t: np.array(t, object))
    cells = numbers | texts | TEXT | st.none() | st.booleans() | st.floats() | st.integers()
    block = {"a": data.draw(numbers), **{name: data.draw(cells) for name in "bcd"}}
    rows = [
        {k: v.tolist()[n] if isinstance(v, np.ndarray) else v for k, v in block.items()}
        for n in range(count)
    ]
    write_columns(folder / "quick.csv", "dcabe", [block, block])
    write_csv(folder / "plain.csv", "dcabe", rows * 2)
    assert (folder / "quick.csv").read_bytes() == (folder / "plain.csv").read_bytes()


@pytest.mark.parametrize("unit", ["%", "um"])
def test_a_long_table_keeps_every_row(tmp_path, unit):
    write_columns(tmp_path / "a.csv", ["n", "unit"], [{"n": np.arange(20_000), "unit": unit}])
    assert (tmp_path / "a.csv").read_text().split() == [
        "n,unit",
        *(f"{n},{unit}" for n in range(20_000)),
    ]


@pytest.mark.parametrize("dtype", ["u1", "u2", "i2", "f4"])
@pytest.mark.parametrize("inverted", [False, True])
def test_a_thumbnail_is_stretched_between_its_percentiles(dtype, inverted):
    plane = np.random.default_rng(0).gamma(2, 15, (45, 61)).clip(0, 255).astype(dtype)
    if dtype == "f4":
        plane[0, :3] = np.nan, np.inf, -np.inf
    low, high = np.percentile(plane[np.isfinite(plane)].astype(float), (0.2, 99.8))
    shade = np.nan_to_num((plane - low) / (high - low)).clip(0, 1)
    expected = 255 * (1 - shade if inverted else shade)
    indices = pictures.indexed_thumbnail(plane, None, 61, inverted=inverted)
    saved = Image.open(io.BytesIO(encode_png(indices, pictures.PALETTE))).convert("RGB")
    assert np.abs(np.array(saved) - expected[..., None]).max() <= 1.5


@pytest.mark.parametrize("dark_is_high", [False, True])
@pytest.mark.parametrize("options", [{}, {"method": "min-error", "classes": 3}])
def test_the_saved_plot_looks_like_the_window(dark_is_high, options):
    pixels = nuclei(200, 200) if options else np.random.default_rng(0).normal(0, 9, (200, 200))
    result = graycut.threshold(pixels, **options)
    indices = paint_plot(HistogramPlot(result, "a.tif", "", dark_is_high))
    saved = np.array(Image.open(io.BytesIO(encode_png(indices, PALETTE))).convert("RGB"))
    drawn = plots.draw_histogram(result, "a.tif", dark_is_high=dark_is_high).getProcessor()
    shown = np.stack(unpacked(to_numpy(drawn.getPixels())), -1).reshape(saved.shape)
    assert (np.abs(saved.astype(int) - shown).max(-1) > 8).mean() < 0.06
    ours, theirs = (np.flatnonzero((p[150] == (214, 39, 40)).all(-1)) for p in (saved, shown))
    assert len(ours) == 2 * len(result.thresholds) and np.abs(ours - theirs).max() <= 1


@settings(max_examples=80, deadline=None, derandomize=True)
@given(arrays(TYPES, (2, 3), elements={"allow_subnormal": False}))
def test_any_values_have_a_plot(pixels):
    pixels = pixels.clip(-1e30, 1e30) if pixels.dtype.kind == "f" else pixels
    indices = paint_plot(HistogramPlot(graycut.threshold(pixels), "a", "", False))
    assert indices[302:320].any()  # The axis has a number.
