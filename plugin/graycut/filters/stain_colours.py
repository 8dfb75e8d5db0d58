"""The white point and the stains' colours, estimated from a sample of an image's pixels."""

from collections.abc import Set as AbstractSet
from dataclasses import dataclass

import numpy as np

from graycut.core.arrays import Array, Floats

PUBLISHED = {
    "hematoxylin": (0.650, 0.704, 0.286),
    "eosin": (0.072, 0.990, 0.105),
    "dab": (0.268, 0.570, 0.776),
}
"""Ruifrok and Johnston's red, green and blue optical densities."""
DARKEST = 1 / 256
"""Less of the light than this is noise."""


@dataclass(frozen=True)
class Basis:
    """Stains' colours, one in each row, and the colour of no stain."""

    names: tuple[str, ...]
    vectors: Floats
    white: Floats

    def __str__(self) -> str:
        rows = zip((*self.names, "white"), (*_unit(self.vectors), self.white), strict=True)
        return ", ".join(f"{name} ({' '.join(f'{x:.5g}' for x in row)})" for name, row in rows)


def densities(light: Array, white: Array) -> Floats:
    """Optical densities, to base 10."""
    density: Floats = -np.log10(np.clip(light / white, DARKEST, 1 / DARKEST))
    return density


def completed(vectors: Floats) -> Floats:
    """Three unit vectors: those given, then others at right angles to them, for what is left."""
    units = _unit(vectors)
    return np.vstack([units, np.linalg.svd(units)[2][len(units) :]])


def white_point(sample: Floats) -> Floats:
    """The colour of bare glass."""
    if not len(sample):
        return np.ones(3)
    white: Floats = np.maximum(np.quantile(sample, 0.99, axis=0), 1e-30)
    return white


def named_basis(sample: Floats, white: Floats, wanted: AbstractSet[str]) -> Basis:
    """The wanted stains, and the one that goes with them."""
    pair = {"hematoxylin", "dab" if "dab" in wanted else "eosin"}
    names = tuple(name for name in PUBLISHED if name in wanted | pair)
    return Basis(names, np.array([PUBLISHED[name] for name in names]), white)


def _unit(vectors: Floats) -> Floats:
    scaled = vectors / np.abs(vectors).max(axis=-1, keepdims=True)
    units: Floats = scaled / np.linalg.norm(scaled, axis=-1, keepdims=True)
    return units
