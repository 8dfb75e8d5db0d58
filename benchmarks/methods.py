"""The fast methods' distance from the exact optimum, and every method's time on a deep histogram."""

from functools import partial

import numpy as np
from skimage.filters import threshold_multiotsu

import graycut
from graycut.core.tallies import count_pixels
from graycut.registry import GlobalMethod, all_methods
from measure import duration, median_seconds, print_machine, print_table, shared_images, verdict
from otsu import histogram

PAPER = {"otsu": "", "otsu-coarse": "1.9%", "otsu-sequential": "3.5%", "peaks": "10%"}


def distances():
    """Means over the images; the distance is a share of the image's range."""
    histograms = [count_pixels(pixels) for _, pixels, _, _ in shared_images()]
    best = [graycut.threshold(h, classes=4) for h in histograms]
    for method, in_paper in PAPER.items():
        found = [graycut.threshold(h, method, 4) for h in histograms]
        gaps = [
            np.abs(np.subtract(f.thresholds, b.thresholds)).mean() / np.ptp(h.values)
            for f, b, h in zip(found, best, histograms, strict=True)
        ]
        lost = np.mean([b.separability - f.separability for f, b in zip(found, best, strict=True)])
        taken = np.mean(
            [median_seconds(partial(graycut.threshold, h, method, 4), 5) for h in histograms]
        )
        yield f"`{method}`", duration(taken), f"{np.mean(gaps):.1%}", in_paper, f"{lost:.4f}"


def deep_histogram():
    peaks = (0.1, 0.3, 0.5, 0.7, 0.9)
    peer = median_seconds(partial(threshold_multiotsu, hist=histogram(256, peaks), classes=5), 3)
    yield "scikit-image, 256 levels", duration(peer), ""
    deep = graycut.Histogram(histogram(65536, peaks))
    for name, method in all_methods().items():
        if isinstance(method, GlobalMethod) and method.max_classes >= 5:
            taken = median_seconds(partial(graycut.threshold, deep, name, 5), 5)
            yield f"`{name}`, 65,536 levels", duration(taken), verdict("less", taken < peer)


if __name__ == "__main__":
    print_machine()
    print_table(
        ("Four classes", "Time", "Distance from the optimum", "In the paper", "η lost"), distances()
    )
    print_table(("Five classes", "Time", "Target"), deep_histogram())
