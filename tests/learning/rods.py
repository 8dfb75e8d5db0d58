"""Rods among round blobs as bright as they are: no threshold counts the rods alone."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from graycut.objects.matching import object_f1


class Rods(NamedTuple):
    pixels: np.ndarray
    labels: np.ndarray
    centres: np.ndarray

    def f1(self, result):
        return object_f1([[(result.object_labels, self.labels)]])


def rods(seed, scale=1.0, side=8):
    """Half of the places of a jittered grid hold a rod, and the others a blob."""
    rng, pitch = np.random.default_rng(seed), 26 * scale
    y, x = np.indices((round(side * pitch),) * 2)
    labels, blobs, centres = np.zeros(y.shape, np.uint16), np.zeros(y.shape, bool), []
    for number, place in enumerate(rng.permutation(list(np.ndindex(side, side)))):
        row, column = (place + 0.5 + rng.uniform(-0.1, 0.1, 2)) * pitch
        angle, down, across = rng.uniform(0, np.pi), (y - row) / scale, (x - column) / scale
        along = down * np.sin(angle) + across * np.cos(angle)
        aside = down * np.cos(angle) - across * np.sin(angle)
        if number % 2:
            blobs |= np.hypot(down, across) < 7
        else:
            centres.append((row, column))
            labels[np.hypot(along - along.clip(-6, 6), aside) < 2.8] = len(centres)
    light = ndimage.gaussian_filter(600.0 * (blobs | (labels > 0)), 0.8 * scale)
    return Rods(rng.normal(400 + light, 25).astype(np.uint16), labels, np.array(centres))
