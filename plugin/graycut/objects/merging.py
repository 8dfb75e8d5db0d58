"""Joins the pieces of a clump again, unless the border between two is that of separate objects."""

from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array

BIAS, BORDER, SIZE, VALLEY, UNLIKE = 6.8, 2.3, 3.6, 5.3, 2.1
"""The weights of the evidence for two objects: a short border, a union that is larger than is typical,
a dark valley along the border, and unlike brightness."""
FIRST_GUESS = 0.5
"""The size term while the typical size is still unknown."""
NO_NECK = 0.91
"""With neither a neck nor a valley, an object stays whole however large or long it is."""
DEEP_NECK = 0.5
"""A neck this much thinner than both pieces parts them, however small they are."""


class Rules(NamedTuple):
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
    radii: Array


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


def merged(
    pieces: Pieces, borders: Borders, typical: float | None, rules: Rules
) -> tuple[Array, Array]:
    """The object of each piece, and each object's pixels.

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
        for sums in (pieces.pixels, pieces.heights):
            sums[kept] += sums[gone]
            sums[gone] = 0
        pieces.radii[kept] = np.maximum(pieces.radii[kept], pieces.radii[gone])
        renamed = np.arange(len(names))
        renamed[gone] = kept
        names, borders = renamed[names], condensed(borders, renamed)
    return names, pieces.pixels[pieces.pixels > 0]


def _evidence(pieces: Pieces, borders: Borders, typical: float | None, rules: Rules) -> Array:
    """Positive where a border parts two objects."""
    pixels, heights, radii = (part[[borders.first, borders.second]] for part in pieces)
    smaller, union = pixels.min(0) * rules.voxel, pixels.sum(0)
    # This is 2 for a cut through the middle of a disc.
    length = (
        rules.ball * np.sqrt(borders.lengths) / np.cbrt(smaller)
        if rules.ball
        else borders.lengths / np.sqrt(smaller)
    )
    size = np.log(union / typical).clip(-1, 1.5) if typical else FIRST_GUESS
    means = heights / pixels + 1e-30
    valley = (borders.heights / borders.lengths / (heights.sum(0) / union + 1e-30)).clip(0, 1.3)
    unlike = np.abs(np.log(means[0] / means[1]))
    evidence: Array = (
        BIAS
        - BORDER * length.clip(0, 3)
        + SIZE * size
        - VALLEY * valley
        + UNLIKE * unlike.clip(0, 1)
    )
    neck = borders.necks / radii.min(0)
    evidence[(neck < DEEP_NECK) & (pixels.min(0) > (typical or np.inf) / 8)] = 1
    # A border that crosses the whole width is no spoke of a cluster, whose middle is thick too.
    across = 2.2 * radii.min(0) ** 2 if rules.ball else 1.7 * radii.min(0)
    least_neck = np.where(borders.lengths > across, NO_NECK * radii.min(0), 0.995 * radii.min(0))
    is_plain = (borders.necks > least_neck) & (valley > rules.no_valley)
    return np.where(is_plain, np.minimum(evidence, 0) - length, evidence)
