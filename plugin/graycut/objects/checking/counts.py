"""The check of a threshold's count."""

import math
from collections.abc import Sequence

import numpy as np

from graycut.core.arrays import Array
from graycut.objects.candidates import Candidates, Review
from graycut.objects.checking import evidence, verdicts
from graycut.objects.checking.samples import sample_of

_SAME = 0.25
"""An object that gains or loses less than this share of an object is the same one."""


def review(found: Sequence[Candidates], kept: Sequence[Array], sign: int, is_split: bool) -> Review:
    """``kept`` marks the candidates that passed all filters."""
    count = sum(map(np.count_nonzero, kept))
    index = max(range(len(found)), key=lambda n: np.count_nonzero(kept[n]))
    field = found[index].field
    is_labels = evidence.is_label_image(field.plane(field.slices[len(field.slices) // 2]))
    if not count:
        return Review(1.0, 0, 0, (verdicts.LABEL_IMAGE,) if is_labels else ())
    least, most = np.concatenate(
        [
            (np.ones((len(own), 2)) if each.spans is None else each.spans)[own]
            for each, own in zip(found, kept, strict=True)
        ]
    ).T
    signs = _from_the_image(found[index], kept[index], sign)
    signs["unsteady"] = float((most - least).mean())
    signs["clumped"] = float((most - 1).mean())
    signs["dropped"] = _dropped_share(found)
    unexplained = sum(signs.get(name, 0.0) for name in ("other_edges", "ragged"))
    signs["few"] = min(4 * unexplained, 1.0) / int(count)
    faint, missed = signs.get("faint", 0.0), signs.get("missed", 0.0)
    stability = np.mean((least > 1 - _SAME) & (most < 1 + _SAME)) * (1 - faint) / (1 + missed)
    return Review(
        round(float(stability), 3),
        min(math.floor(least.sum() * (1 - faint) + 0.5), int(count)),
        max(round(most.sum() + count * max(missed, signs.get("many_peaks", 0.0))), int(count)),
        (verdicts.LABEL_IMAGE,) if is_labels else verdicts.doubts(signs, are_round=is_split),
    )


def _from_the_image(found: Candidates, kept: Array, sign: int) -> dict[str, float]:
    is_excused = ~kept if found.specks is None else ~kept & ~found.specks
    parts = found.field, found.shapes.select(kept), found.shapes.select(is_excused), sign
    sample = sample_of(*parts)
    signs = evidence.from_edges(sample) | evidence.from_shapes(sample.sections)
    if sign:  # Objects of a class between two others are no peaks, and may have the ground's mean.
        signs |= evidence.from_peaks(sample) | evidence.from_noise(sample)
        signs |= evidence.from_holes(sample_of(*parts, close_up=True))
    return signs


def _dropped_share(found: Sequence[Candidates]) -> float:
    """Of the pixels, since a sound field may have more specks than objects."""
    dropped = sum(
        each.shapes.pixels[each.specks].sum() for each in found if each.specks is not None
    )
    return float(dropped / sum(each.shapes.pixels.sum() for each in found))
