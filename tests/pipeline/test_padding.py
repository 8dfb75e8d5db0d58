"""Pixels that a search ignored, and that then count as foreground."""

import numpy as np
import pytest
import tifffile

import graycut
from graycut.registry import GlobalMethod, all_methods
from helpers import spots

METHODS = [name for name, method in all_methods().items() if isinstance(method, GlobalMethod)]
PIXELS = spots()[0]


def warns(warnings, colour):
    return f"Ignored {colour} pixels count as foreground" in "".join(warnings)


@pytest.mark.parametrize("method", [*METHODS, "tiles"])
@pytest.mark.parametrize(("colour", "value"), [("black", 0), ("white", 255)])
@pytest.mark.parametrize("background", ["dark", "light"])
def test_the_warning_comes_exactly_when_padding_is_foreground(method, colour, value, background):
    padded = np.pad(PIXELS, 10, constant_values=value)
    options = {"background": background, f"ignore_{colour}": True}
    result = graycut.segment(padded, method, **options)
    assert warns(result.rows[0]["warnings"], colour) == result.mask[0, 0]
    masked = graycut.segment(padded, method, mask=padded != value, **options)
    assert not masked.mask[0, 0] and not warns(masked.rows[0]["warnings"], colour)


@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_in_a_pool_the_padded_file_warns(tmp_path, dtype):
    tifffile.imwrite(tmp_path / "a.tif", np.pad(PIXELS, 10, constant_values=255).astype(dtype))
    tifffile.imwrite(tmp_path / "b.tif", PIXELS.astype(dtype))
    result = graycut.batch(tmp_path, tmp_path / "out", pool=True, ignore_white=True, plot=False)
    assert [warns(row["warnings"], "white") for row in result.rows] == [True, False]
    assert "--roi" in result.rows[0]["warnings"]
