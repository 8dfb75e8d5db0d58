"""What the local methods share: their radius, and thresholds as float32."""

import numpy as np

from graycut.core.arrays import Array
from graycut.options import Option

Radius = int | tuple[int, ...]


def radius_option(default: int) -> Option:
    about = "The window reaches this far from its centre, in pixels; YxX or ZxYxX for each axis."
    return Option("radius", "integer", default, about, 0, 2**20, most_values=3)


def per_axis(radius: Radius) -> tuple[int, int, int]:
    """Along Z, Y and X. Unless three are given, the window stays in its plane."""
    z, y, x = (0, *radius)[-3:] if isinstance(radius, tuple) else (0, radius, radius)
    return z, y, x


def rounded_down(thresholds: Array) -> Array:
    """As float32, such that ``pixels > surface`` still gives the same labels."""
    with np.errstate(over="ignore"):
        rounded: Array = thresholds.astype(np.float32)
    return np.where(rounded > thresholds, np.nextafter(rounded, np.float32(-np.inf)), rounded)
