"""Grey values from RGB pixels and from palettes."""

import numpy as np

from graycut.core.arrays import Array, Bytes

RGB_CONVERSION = "RGB to grey, (R+G+B)/3"
PALETTE_CONVERSION = "palette colours to grey, (R+G+B)/3"
RGB_CHANNELS = "RGB split into channels"


def unpacked(packed: Array) -> list[Bytes]:
    """The red, green and blue of pixels that ImageJ holds as one integer each."""
    return [(packed >> shift).astype(np.uint8) for shift in (16, 8, 0)]


def grey_of(red: Array, green: Array, blue: Array) -> Bytes:
    """ImageJ's default conversion: the unweighted mean, rounded.

    The "Weighted RGB conversions" preference is not read, so that a file gives one result everywhere.
    """
    total = red.astype(np.uint16)
    total += green
    total += blue
    total += 1
    total //= 3
    return total.astype(np.uint8)
