"""Smoothing, floats and plain counting, each against the quickest peer."""

import cv2
import ihist
import numpy as np
from skimage.filters import threshold_otsu

import graycut
from graycut.demo import nuclei
from measure import COMPARISON, faster, print_machine, print_table, race


def smoothed_row():
    pixels = nuclei(2048, 2048)

    def ours():
        return graycut.segment(pixels, smooth=2).labels

    def peer():
        return cv2.threshold(cv2.GaussianBlur(pixels, (0, 0), 2), 0, 1, cv2.THRESH_OTSU)[1]

    assert np.mean(ours() == peer()) > 0.999
    return faster("2048² 16-bit, `smooth=2`, to labels", "OpenCV", race(ours, peer, 45), 0.7)


def distinct_floats():
    """Nuclei with noise, each pixel moved up just enough to differ from all others."""
    pixels = nuclei(2048, 2048) + np.random.default_rng(0).random((2048, 2048))
    bits = pixels.astype(np.float32).ravel().view(np.int32)
    order, steps = np.argsort(bits), np.arange(bits.size, dtype=np.int32)
    bits[order] = np.maximum.accumulate(bits[order] - steps) + steps
    return bits.view(np.float32).reshape(pixels.shape)


def float_row():
    pixels = distinct_floats()

    def ours():
        return graycut.segment(pixels).mask

    def peer():
        return pixels > threshold_otsu(pixels)

    result, values = graycut.segment(pixels).result, np.unique(pixels)
    assert len(values) == pixels.size and result.exact
    sorted_in_full = graycut.threshold(graycut.Histogram(np.ones(len(values), int), values))
    assert result.thresholds == sorted_in_full.thresholds
    return faster("2048² float32, all distinct, to a mask", "scikit-image", race(ours, peer), 2)


def counting_row(name, pixels):
    def ours():
        return graycut.threshold(pixels)

    def peer():
        return ihist.histogram(pixels)

    assert np.array_equal(ours().histogram.counts, peer()[peer() > 0])
    return faster(f"4096² 16-bit {name}, threshold only", "ihist's counts", race(ours, peer, 45), 1)


def rows():
    yield smoothed_row()
    yield float_row()
    yield counting_row("nuclei", nuclei(4096, 4096))
    yield counting_row(
        "noise", np.random.default_rng(0).integers(0, 65536, (4096, 4096), np.uint16)
    )


if __name__ == "__main__":
    print_machine()
    print_table(COMPARISON, rows())
