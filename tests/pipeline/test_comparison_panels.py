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


def test_methods_that_agree_share_a_tile():
    pixels = np.full((80, 120), 10, np.uint8)
    pixels[10:30, 10:30], pixels[50:70, 60:110] = 200, 200
    comparison = graycut.compare(pixels, ["otsu", "iterative", "sauvola"], background="light")
    assert comparison.alike == {"iterative": "otsu"}
    assert set(comparison.panels) == {"", "otsu", "iterative", "sauvola"}
    two = graycut.compare(pixels, ["otsu", "sauvola"], background="light")
    assert comparison.montage.shape == two.montage.shape


def test_methods_that_differ_in_a_plane_that_is_not_shown_keep_their_tiles():
    stack = np.stack([nuclei(100, 100)] * 3)
    stack[1] = 0
    comparison = graycut.compare(stack, ["otsu", "min-error"], background="dark", axes="ZYX")
    assert np.array_equal(comparison.panels["otsu"], comparison.panels["min-error"])
    assert not comparison.alike


def test_split_objects_are_counted_and_drawn_apart():
    pixels = nuclei(300, 400)
    comparison = graycut.compare(pixels, ["otsu"], background="dark", split=True)
    found = graycut.segment(pixels, background="dark", split=True)
    assert comparison.rows[0]["objects"] == len(found.objects)
    assert np.array_equal(comparison.panels["otsu"], thumbnail(pixels, found.object_labels, 256))
