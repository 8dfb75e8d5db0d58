"""The local methods against their peers, and their memory."""

import tracemalloc

import doxapy
import numpy as np
from skimage.filters import rank

import graycut
from graycut.demo import nuclei
from measure import COMPARISON, duration, faster, median_seconds, print_machine, print_table, race

DEEP = nuclei(2048, 2048)
PIXELS = (255 - (DEEP >> 3).clip(0, 255)).astype(np.uint8)


def ours(method, pixels=PIXELS, **options):
    return lambda: graycut.segment(pixels, method, background="light", **options).labels


def doxapy_sauvola():
    algorithm = doxapy.Binarization(doxapy.Binarization.Algorithms.SAUVOLA)
    algorithm.initialize(PIXELS)
    binary = np.empty_like(PIXELS)
    algorithm.to_binary(binary, {"window": 31, "k": 0.2})
    return binary


def speed():
    assert np.mean(ours("sauvola", intensity_range=256)() == (doxapy_sauvola() > 0)) > 0.999
    yield faster(
        "`sauvola`, 2048² 8-bit, radius 15", "doxapy", race(ours("sauvola"), doxapy_sauvola), 2
    )
    times = race(
        ours("local-otsu"), lambda: rank.otsu(PIXELS, np.ones((31, 31), bool)) < PIXELS, 3, 1
    )
    yield faster("`local-otsu`, 2048² 8-bit, radius 15", "scikit-image", times, 10)


def cost():
    stack = np.broadcast_to(DEEP[:1024, :1024], (16, 1024, 1024)).copy()
    cases = [
        (m, DEEP, 15)
        for m in ("sauvola", "phansalkar", "niblack", "local-mean", "local-otsu", "tiles")
    ]
    cases += [("sauvola", DEEP, 500)]
    cases += [(method, stack, (2, 15, 15)) for method in ("sauvola", "local-otsu")]
    for method, pixels, radius in cases:
        work = ours(method, pixels, radius=radius)
        taken = median_seconds(work, 3)
        tracemalloc.start()  # Sees NumPy's and Numba's arrays.
        labels = work()
        extra = tracemalloc.get_traced_memory()[1] - labels.nbytes
        tracemalloc.stop()
        size, plane_bytes = " x ".join(map(str, pixels.shape)), 2 * np.prod(pixels.shape[-2:])
        yield f"`{method}`", size, radius or "", duration(taken), f"{extra / plane_bytes:.1f}"


if __name__ == "__main__":
    print_machine()
    print_table(COMPARISON, speed())
    print_table(("Method", "16-bit image", "Radius", "Time", "Extra memory, in planes"), cost())
