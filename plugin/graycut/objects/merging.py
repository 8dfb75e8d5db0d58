"""Joins the pieces of a clump again, unless the border between two is that of separate objects."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.objects.ellipses import misfit

IN_PLANES = {
    "bias": 2.7,
    "size": 4.4,
    "valley": -2.7,
    "neck": -2.7,
    "sliver": 3.3,
    "oneness": -6.1,
    "worse_fit": 2.5,
}
IN_VOLUMES = {"bias": 7.0, "size": 3.6, "valley": -5.3, "border": -2.3}
"""The weights of the terms of the evidence for two objects, from ``benchmarks/fit_merging.py``."""
FIRST_GUESS = 0.5
"""The size term while the typical size is still unknown."""
NO_NECK = 0.91
"""With neither a neck nor a valley, an object stays whole however large or long it is."""
DEEP_NECK = 0.5
"""A neck this much thinner than both pieces parts them, however small they are."""


class Rules(NamedTuple):
    weights: Mapping[str, float]
    voxel: float
    """A pixel's area or volume, in pixel widths."""
    ball: float = 0.0
    """In a volume, what makes the border through a ball count as that through a disc."""
    no_valley: float = 0.96
    """A border that is this bright beside its pieces has no valley."""


class Pieces(NamedTuple):
    pixels: Array
    heights: Array
    """Summed."""
    moments: Array
    """As ``moments_of`` gives them; they mean nothing in a volume."""
    radii: Array
    oneness: Array
    """That of the whole clump that each is part of."""


class Borders(NamedTuple):
    first: Array
    second: Array
    lengths: Array
    """In pixel widths, or in their squares in a volume."""
    heights: Array
    """Summed along that length."""
    necks: Array
    """The greatest distance from the clump's edge."""


def condensed(borders: Borders, names: Array) -> Borders:
    """One border for each pair of different names."""
    low, high = np.sort([names[borders.first], names[borders.second]], axis=0).astype(np.int64)
    apart = low != high
    pairs, which = np.unique((low[apart] << 32) + high[apart], return_inverse=True)
    necks = np.zeros(len(pairs))
    np.maximum.at(necks, which, borders.necks[apart].astype(np.float64))
    lengths, heights = (np.bincount(which, part[apart], len(pairs)) for part in borders[2:4])
    return Borders(pairs >> 32, pairs & (2**32 - 1), lengths, heights, necks)


def merged(pieces: Pieces, borders: Borders, typical: float | Array | None, rules: Rules) -> Array:
    """The object of each piece.

    In each round, two pieces join if each is the other's likeliest partner.
    """
    names, pieces = np.arange(len(pieces.pixels)), Pieces(*(part.copy() for part in pieces))
    while len(borders.first):
        evidence = _evidence(pieces, borders, typical, rules)
        likeliest = np.argsort(evidence, kind="stable")[: np.count_nonzero(evidence < 0)]
        if not len(likeliest):
            break
        ranks, best = np.arange(len(likeliest)), np.full(len(names), len(likeliest))
        first, second = borders.first[likeliest], borders.second[likeliest]
        for side in (first, second):
            np.minimum.at(best, side, ranks)
        is_mutual = (best[first] == ranks) & (best[second] == ranks)
        kept, gone = first[is_mutual], second[is_mutual]
        for sums in (pieces.pixels, pieces.heights, pieces.moments):
            sums[kept] += sums[gone]
            sums[gone] = 0
        pieces.radii[kept] = np.maximum(pieces.radii[kept], pieces.radii[gone])
        renamed = np.arange(len(names))
        renamed[gone] = kept
        names, borders = renamed[names], condensed(borders, renamed)
    return names


def _evidence(
    pieces: Pieces, borders: Borders, typical: float | Array | None, rules: Rules
) -> Array:
    """Positive where a border parts two objects."""
    typical = typical[borders.first] if isinstance(typical, np.ndarray) else typical
    terms = _terms(pieces, borders, typical, rules)
    evidence: Array = np.sum(
        [weight * terms[name] for name, weight in rules.weights.items()], axis=0
    )
    pixels, radii = (
        part[[borders.first, borders.second]].min(0) for part in (pieces.pixels, pieces.radii)
    )
    if typical is not None:
        evidence[(terms["neck"] < DEEP_NECK) & (pixels > typical / 8)] = 1
    # A border that crosses the whole width is no spoke of a cluster, whose middle is thick too.
    is_across = borders.lengths > (2.2 * radii**2 if rules.ball else 1.7 * radii)
    has_no_neck = terms["neck"] > np.where(is_across, NO_NECK, 0.995)
    is_plain = has_no_neck & (terms["valley"] > rules.no_valley)
    return np.where(is_plain, np.minimum(evidence, 0) - terms["border"], evidence)


def _terms(
    pieces: Pieces, borders: Borders, typical: float | Array | None, rules: Rules
) -> dict[str, Array]:
    pixels, heights, moments, radii, clumps = (
        part[[borders.first, borders.second]] for part in pieces
    )
    smaller, union = pixels.min(0), pixels.sum(0)
    size = np.full(len(union), FIRST_GUESS) if typical is None else np.log(union / typical)
    along = borders.heights / borders.lengths
    joint, apart = (misfit(own, rules.voxel) for own in (moments.sum(0), moments))
    border = (
        rules.ball * np.sqrt(borders.lengths) / np.cbrt(smaller * rules.voxel)
        if rules.ball
        else borders.lengths / np.sqrt(smaller * rules.voxel)
    )
    return {
        "bias": np.ones(len(union)),
        "size": size.clip(-1, 1.5),  # Of the two together, beside a typical object.
        "valley": (along / (heights.sum(0) / union + 1e-30)).clip(0, 1.3),  # 1 for none.
        "neck": (borders.necks / radii.min(0)).clip(0, 1),  # 1 for none.
        "border": border.clip(0, 3),  # 2 for a cut through the middle of a disc.
        "sliver": np.log(3 * smaller / union).clip(-2, None),  # Low for a small part of the two.
        "oneness": clumps[0],
        "worse_fit": 10 * (joint - (apart * pixels).sum(0) / union).clip(-0.1, 0.1),
    }
