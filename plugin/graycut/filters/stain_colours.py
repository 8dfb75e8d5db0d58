"""The white point and the stains' colours, estimated from a sample of an image's pixels."""

from collections.abc import Set as AbstractSet
from dataclasses import dataclass

import numpy as np

from graycut.core.arrays import Array, Bools, Floats

PUBLISHED = {
    "hematoxylin": (0.650, 0.704, 0.286),
    "eosin": (0.072, 0.990, 0.105),
    "dab": (0.268, 0.570, 0.776),
}
"""Ruifrok and Johnston's red, green and blue optical densities."""
DARKEST = 1 / 256
"""Less of the light than this is noise."""
FAINTEST_STAIN = 0.08
"""A lower optical density is a trace: unspecific binding, or another stain's hue slightly off."""

_GLASS_SPREAD = 0.02
"""In optical density, how far noise and shading take bare glass from its brightest."""
_LEAST_GLASS = 0.03
_FAINTEST = 0.25
"""Below this sum of the three densities, a pixel's hue is mostly noise."""
_LEAST_EVIDENCE = 0.002
"""The share of the sample that must show a stain's hue."""
_LEAST_INDEPENDENCE = 0.03
_SAME_HUE = 0.94
"""The cosine of 20 degrees."""
_PALEST_NUCLEUS = 0.2
_USUAL_NUCLEUS = 0.5
"""The hematoxylin that stands in where no nucleus is blue."""
_DENSEST_DIFFUSE_DAB = 0.3
_WIDEST_CLUMP = 3
"""In widths of a blue nucleus."""


@dataclass(frozen=True)
class White:
    """The colour of no stain, and whether bare glass showed it."""

    colour: Floats
    is_seen: bool

    def __str__(self) -> str:
        caveat = "" if self.is_seen else " assumed, for want of bare glass"
        return f"white {_listed(self.colour)}{caveat}"


@dataclass(frozen=True)
class Basis:
    """The red, green and blue optical densities of one unit of each stain, a stain in each row."""

    names: tuple[str, ...]
    vectors: Floats
    white: White

    def weights(self, name: str) -> Floats:
        """What turns a pixel's three densities into one stain's, by least squares."""
        return np.linalg.pinv(self.vectors)[:, self.names.index(name)].astype(np.float64)

    def __str__(self) -> str:
        rows = zip(self.names, self.vectors.round(4), strict=True)
        return ", ".join([*(f"{name} {_listed(row)}" for name, row in rows), str(self.white)])


def densities(light: Array, white: Array) -> Floats:
    """Optical densities, to base 10."""
    density: Floats = -np.log10(np.clip(light / white, DARKEST, 1 / DARKEST))
    return density


def unit(vectors: Floats) -> Floats:
    scaled = vectors / np.abs(vectors).max(axis=-1, keepdims=True)
    units: Floats = scaled / np.linalg.norm(scaled, axis=-1, keepdims=True)
    return units


def independence(vectors: Floats) -> float:
    """From 1 for vectors at right angles to 0 where one is a mixture of the others."""
    return float(np.linalg.svd(unit(vectors), compute_uv=False)[-1])


def white_point(sample: Floats) -> White:
    """The colour of bare glass or, without any, the grey of the palest tissue's brightest channel."""
    lit = sample[sample.min(axis=1) > 0]
    if not len(lit):
        return White(np.full(3, sample.max(initial=0) or 1.0), is_seen=False)
    colour, share = _brightest(lit)
    # Padding and lettering are one exact colour, well above the glass.
    rest = lit[(lit != lit.max()).any(axis=1)]
    if 0 < len(rest) < len(lit):
        below, below_share = _brightest(rest)
        gap = np.log10(lit.max() / below)
        if gap.min() > _GLASS_SPREAD and np.ptp(gap) < 0.03 and below_share > 5 * _LEAST_GLASS:
            colour, share = below, below_share
    red, green, blue = tint = np.log10(colour.max() / colour)
    # Lamps err between yellow and blue, while hematoxylin and eosin take out green.
    is_stained = green - max(red, blue) > _GLASS_SPREAD or tint.max() > 0.2
    if not is_stained and (share >= _LEAST_GLASS or tint.max() < _GLASS_SPREAD):
        return White(colour, is_seen=True)
    return White(np.full(3, colour.max()), is_seen=False)


def _brightest(sample: Floats) -> tuple[Floats, float]:
    """The typical colour of the brightest pixels, and their share of the sample."""
    brightness = np.log10(sample).mean(axis=1)
    near = brightness >= np.quantile(brightness, 0.997) - _GLASS_SPREAD
    return np.median(sample[near], axis=0), float(near.mean())


def named_basis(sample: Floats, white: White, wanted: AbstractSet[str]) -> Basis:
    """The wanted stains and any others that show, each in the image's hue if it gives one."""
    colours = densities(sample, white.colour)
    colours = colours[(colours.sum(axis=1) > _FAINTEST) & (colours.max(axis=1) < 2)]
    least = max(8, int(_LEAST_EVIDENCE * len(sample)))
    published = {name: unit(np.array(vector)) for name, vector in PUBLISHED.items()}
    hematoxylin = _hematoxylin(colours, least)
    if hematoxylin is None:
        hematoxylin = published["hematoxylin"]
    found = {
        "hematoxylin": hematoxylin,
        "eosin": _eosin(colours, least, hematoxylin),
        "dab": _dab(colours, least, hematoxylin, published["dab"]),
    }
    shown = {name: vector for name, vector in found.items() if vector is not None}
    used = {*wanted, *shown}
    if len(used) == 1:
        used.add("eosin")
    names = tuple(name for name in PUBLISHED if name in used)
    vectors = np.array([(published | shown)[name] for name in names])
    if independence(vectors) < _LEAST_INDEPENDENCE:
        vectors = np.array([published[name] for name in names])
    return Basis(names, vectors, white)


def as_h_dab(basis: Basis) -> Basis | None:
    """Typed vectors under their stains' names, if the first is a hematoxylin and another a DAB."""
    likeness = basis.vectors @ unit(np.array(list(PUBLISHED.values()))).T
    hues = [list(PUBLISHED)[row.argmax()] if row.max() > _SAME_HUE else "" for row in likeness]
    if hues[0] != "hematoxylin" or "dab" not in hues:
        return None
    names = ["hematoxylin", *basis.names[1:]]
    names[hues.index("dab")] = "dab"
    return Basis(tuple(names), basis.vectors, basis.white)


def nuclear_levels(sample: Floats, basis: Basis) -> tuple[float, float]:
    """The hematoxylin of a typical nucleus, and the diffuse DAB between the nuclei."""
    colours = densities(sample, basis.white.colour)
    colours = colours[colours.max(axis=1) < 2]
    hematoxylin, dab = (colours @ basis.weights(name) for name in ("hematoxylin", "dab"))
    least = max(8, int(_LEAST_EVIDENCE * len(sample)))
    blue, typical = np.sort(hematoxylin[hematoxylin > dab.clip(0)]), _USUAL_NUCLEUS
    if len(blue) >= least and blue[-least] > _PALEST_NUCLEUS:
        typical = float(np.median(blue[blue >= blue[-least] / 2]))
    between = dab[(hematoxylin < typical / 2) & (dab < _DENSEST_DIFFUSE_DAB)]
    # The upper quartile is the tissue's even where most of the picture is glass.
    return typical, max(float(np.quantile(between, 0.75)), 0.0) if len(between) else 0.0


def dab_is_nuclear(light: Array, basis: Basis, typical: float, diffuse: float) -> bool:
    """Whether a picture's DAB lies in patches about as wide as its blue nuclei, if it has any."""
    from scipy import ndimage

    def width(mask: Bools) -> float:
        return float(
            np.quantile(ndimage.distance_transform_edt(np.pad(mask, 1))[1:-1, 1:-1][mask], 0.9)
        )

    colours = densities(light, basis.white.colour)
    hematoxylin, dab = (
        ndimage.gaussian_filter(np.nan_to_num(colours @ basis.weights(name)), 1)
        for name in ("hematoxylin", "dab")
    )
    excess = (dab - diffuse).clip(0)
    blue = hematoxylin > 0.6 * typical
    if np.mean(blue & (hematoxylin > excess)) < _LEAST_EVIDENCE:
        return True
    return width(hematoxylin + excess > 0.6 * typical) < _WIDEST_CLUMP * width(blue)


def _hematoxylin(colours: Floats, least: int) -> Floats | None:
    """The hue of the densest blue or purple pixels, and of those the least brown."""
    red, green, blue = colours.T
    bluish = colours[(blue < 0.31 * (red + green)) & (red > 0.2 * green) & (green > 0)]
    if len(bluish) < least:
        return None
    dense = bluish[bluish[:, 0] >= 0.6 * np.sort(bluish[:, 0])[-least]]
    brownness = dense[:, 2] / (dense[:, 0] + dense[:, 1])
    return unit(dense[brownness <= np.quantile(brownness, 0.1) + 0.05].mean(axis=0))


def _eosin(colours: Floats, least: int, hematoxylin: Floats) -> Floats | None:
    """The hue of the pinkest pixels, if they are far from the hematoxylin's."""
    red, green, blue = colours.T
    if not len(colours):
        return None
    # The densest hematoxylin turns pinker by itself, so a dense pixel must differ more.
    share = np.where(red < 0.3 * np.quantile(red, 0.95), 0.65, 0.45)
    reddest = share * min(hematoxylin[0] / hematoxylin[1], 1.2)
    pink = colours[(red < reddest * green) & (blue < 0.7 * green) & (green > 0.6 * _FAINTEST)]
    if len(pink) < 5 * least:
        return None
    redness = pink[:, 0] / pink[:, 1]
    return unit(np.maximum(pink[redness <= np.quantile(redness, 0.25)].mean(axis=0), 0))


def _dab(colours: Floats, least: int, hematoxylin: Floats, published: Floats) -> Floats | None:
    """The published vector, less any hematoxylin that the image's brown pixels prove it to hold.

    A bluer brown may just be DAB on a counterstained nucleus, so it proves nothing. And taking
    hematoxylin out of the vector leaves DAB's densities as they are, the same on every slide.
    """
    red, green, blue = colours.T
    brown = colours[(blue > 0.75 * green) & (blue > red) & (blue > _FAINTEST)]
    if len(brown) < least:
        return None
    counterstain, dab = np.linalg.pinv(np.array([hematoxylin, published]).T) @ brown.T
    lack = np.quantile(counterstain / np.maximum(dab, _FAINTEST), 0.1)
    vector: Floats = published + np.clip(lack, -0.3, 0) * hematoxylin
    return vector


def _listed(numbers: Floats) -> str:
    return f"({' '.join(f'{number:.5g}' for number in numbers)})"
