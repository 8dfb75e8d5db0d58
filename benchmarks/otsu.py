"""Otsu's search, and the whole way from pixels to a mask, against the fastest peers."""

import ckwrap
import cv2
import numpy as np
from skimage.filters import threshold_multiotsu

import graycut
from graycut.demo import nuclei
from graycut.imagej.buffers import to_numpy, to_processor
from graycut.imagej.setup.runtime import java
from measure import COMPARISON, faster, median_seconds, print_machine, print_table, race


def histogram(levels, peaks):
    """Gaussian peaks over a floor, with counting noise. Every level is occupied."""
    x = np.linspace(0, 1, levels)
    shape = sum(np.exp(-(((x - centre) / 0.04) ** 2) / 2) for centre in peaks)
    return np.random.default_rng(0).poisson(1000 * shape + 20, levels) + 1


def ours_on(counts, classes=5):
    return lambda: graycut.threshold(graycut.Histogram(counts), classes=classes)


def searches():
    counts = histogram(256, (0.1, 0.3, 0.5, 0.7, 0.9))
    peer = median_seconds(lambda: threshold_multiotsu(hist=counts, classes=5), 3)
    yield faster(
        "5 classes, 256 levels",
        "scikit-image",
        (median_seconds(ours_on(counts), 301), peer),
        10_000,
    )
    yield faster("5 classes, 256 levels", "ckwrap", race(ours_on(counts), ckwrap_on(counts), 301))
    for name, peaks in {
        "five peaks": (0.1, 0.3, 0.5, 0.7, 0.9),
        "three peaks": (0.15, 0.4, 0.8),
    }.items():
        counts = histogram(65536, peaks)
        ours, peer = ours_on(counts), ckwrap_on(counts)
        assert [c.count for c in ours().classes] == peer().sizes.tolist()
        yield faster(f"5 classes, 65,536 levels, {name}", "ckwrap", race(ours, peer), 3, 5)


def ckwrap_on(counts):
    values, weights = np.arange(len(counts), dtype=float), counts.astype(float)
    return lambda: ckwrap.ckmeans(values, 5, weights=weights, method="linear")


def array_row(pixels):
    def ours():
        return graycut.segment(pixels).labels

    def peer():
        return cv2.threshold(pixels, 0, 1, cv2.THRESH_OTSU)[1]

    assert np.array_equal(ours(), peer())
    return faster(f"4096² {pixels.dtype} array to labels", "OpenCV", race(ours, peer, 45), 2, 3)


def imageplus_row(pixels):
    imp = java("ij.ImagePlus")("nuclei", to_processor(pixels))

    def ours():
        return graycut.segment(imp, background="dark").to_imageplus()

    def peer():
        imp.getProcessor().setAutoThreshold("Otsu dark")
        return java("ij.ImagePlus")("mask", imp.getProcessor().createMask())

    assert (
        np.mean(
            to_numpy(ours().getProcessor().getPixels())
            == to_numpy(peer().getProcessor().getPixels())
        )
        > 0.999
    )
    work = f"4096² {8 * pixels.itemsize}-bit ImagePlus to mask"
    return faster(work, "ImageJ", race(ours, peer, 45, warm_up=15), 1.5, 2)


def rows():
    yield from searches()
    deep = nuclei(4096, 4096)
    images = (deep >> 3).clip(0, 255).astype(np.uint8), deep
    yield from map(array_row, images)
    graycut.connect("embedded", headless=True)
    yield from map(imageplus_row, images)


if __name__ == "__main__":
    print_machine()
    print_table(COMPARISON, rows())
