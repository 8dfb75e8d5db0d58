"""What a colour picture shows at a glance: a light background, and which stains."""

from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.filters.stain_colours import PUBLISHED, named_basis, unit, white_point

_DARKEST_GLASS = 110


class Look(NamedTuple):
    is_light: bool = False
    stains: tuple[str, ...] = ()


def could_be_brightfield(colours: Array) -> bool:
    """Even a densely stained section is pale in places, and fluorescence is black in more."""
    return bool(np.percentile(colours.mean(axis=0), 60) >= _DARKEST_GLASS)


def look_of(colours: Array) -> Look:
    """``colours`` is a sample of 8-bit red, green and blue, shaped (3, n)."""
    if not could_be_brightfield(colours):
        return Look()
    sample = colours.T.astype(np.float64)
    darkest, typical, brightest = np.percentile(sample.mean(axis=1), [1, 50, 99])
    basis = named_basis(sample, white_point(sample), {"hematoxylin"})
    # A stain that does not show keeps its published colour.
    seen = tuple(
        name
        for name, vector in zip(basis.names, basis.vectors, strict=True)
        if not np.allclose(vector, unit(np.array(PUBLISHED[name])))
    )
    is_section = "hematoxylin" in seen
    return Look(is_section or bool(2 * typical > darkest + brightest), seen if is_section else ())


def through_lut(values: Array, table: bytes, display_range: list[float]) -> Array:
    """The red, green and blue in which a channel shows these values."""
    colours, (low, high) = np.frombuffer(table, np.uint8).reshape(3, -1), display_range
    shares = np.nan_to_num((values.astype(np.float64) - low) / (high - low or 1)).clip(0, 1)
    return colours[:, (shares * (colours.shape[1] - 1)).astype(np.intp)].astype(np.int64)
