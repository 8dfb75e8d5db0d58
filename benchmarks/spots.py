"""Spots: F1 on the public sets with one setting, and the time against scikit-image's blob_log."""

import time

import numpy as np
from scipy.ndimage import gaussian_filter
from skimage.feature import blob_log

import graycut
from cases import SPOT_REACH, cases


def least_seconds(work):
    times = []
    for _ in range(3):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def accuracy():
    for kind in SPOT_REACH:
        scores, found, true, doubtful = [], 0, 0, 0
        for case in cases(kind):
            s = graycut.count(case.path, find="spots", **case.options)
            scores.append(case.f1(s.object_labels))
            found, true = found + len(s.objects), true + case.count
            doubtful += s.rows[0]["doubtful"]
        print(
            f"{kind}: mean F1 {np.mean(scores):.3f} on {len(scores)} images, "
            f"{found} spots for {true}, {doubtful} doubtful"
        )


def speed(side=1024, count=1000):
    """blob_log is given its threshold, and the sizes that graycut chooses among."""
    rng, image = np.random.default_rng(0), np.zeros((side, side))
    image[tuple(rng.integers(0, side, (2, count)))] = 2000
    image = rng.poisson(100 + gaussian_filter(image, 1.5)).astype(np.uint16)
    scaled = image.astype(np.float32)
    own = least_seconds(lambda: graycut.count(image, find="spots"))
    peer = least_seconds(lambda: blob_log(scaled, 1, 4, 5, threshold=30, log_scale=True))
    print(f"{side} x {side}: {own:.3f} s, blob_log {peer:.3f} s, {peer / own:.1f} times as fast")


if __name__ == "__main__":
    accuracy()
    speed()
