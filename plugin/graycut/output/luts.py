"""Lookup tables of result images, as (3, 256) bytes."""

import numpy as np

from graycut.core.arrays import Bytes

INVERTING = np.tile(np.arange(255, -1, -1, dtype=np.uint8), (3, 1))
"""The only LUT under which Analyze Particles takes 255 as objects with Black Background on or off."""

_DARK_TO_BRIGHT = ((0, 0, 0), (40, 80, 190), (20, 165, 150), (240, 150, 30), (255, 250, 190))


def class_colours(classes: int) -> Bytes:
    """Colours that grow brighter with the label, and differ in hue too."""
    shares = np.arange(256) / max(classes - 1, 1)
    stops = np.linspace(0, 1, len(_DARK_TO_BRIGHT))
    ramps = [np.interp(shares, stops, part) for part in zip(*_DARK_TO_BRIGHT, strict=True)]
    return np.rint(ramps).astype(np.uint8)
