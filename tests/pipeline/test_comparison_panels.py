"""What the panels of a comparison show."""

import re

import numpy as np

import graycut
from graycut.demo import nuclei
from graycut.output.pictures import thumbnail


def test_a_panel_is_the_image_with_that_methods_outlines():
    pixels = nuclei(300, 400)
    comparison = graycut.compare(pixels, ["otsu", "yen"], background="dark")
    assert not comparison.part
    for method in ("otsu", "yen"):
        labels = graycut.segment(pixels, method, background="dark").labels
        assert np.array_equal(comparison.panels[method], thumbnail(pixels, labels, 256))


def test_small_objects_in_a_large_image_are_shown_in_the_part_that_is_named():
    pixels = np.full((1500, 3000), 200, np.uint16)
    pixels[-300:, -400:] = nuclei(300, 400)
    comparison = graycut.compare(pixels, ["otsu"], background="dark")
    width, height, left, top = map(int, re.findall(r"\d+", comparison.part))
    assert (left + width, top + height) == (3000, 1500) and width < 1000
    assert np.array_equal(comparison.panels[""], thumbnail(pixels[top:, left:], None, 256))
    whole = graycut.segment(pixels, background="dark").rows[0]
    assert comparison.rows[0]["foreground_fraction"] == whole["foreground_fraction"]
