"""Classifies the objects of one row in each marker: positive or negative, or by grade."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from graycut.core.arrays import Array
from graycut.core.rows import Row
from graycut.core.tallies import count_pixels
from graycut.objects import positives
from graycut.objects.finding.corrections import FirstCount
from graycut.objects.found import Block, gathered
from graycut.objects.positives import Division
from graycut.segmentation.rows import ObjectFacts
from graycut.segmentation.settings import Settings

MOST_COMBINED = 6
"""Markers. More would make hundreds of columns."""

_NO_VALUES = "{} of the objects had no {} in {}, and counted as negative."
_BACKGROUND_DECIDES = (
    "The background in {} {}, and {:,} of the {:,} objects would be classified differently without "
    "it; set `positive_by` to net_mean."
)
_ABOVE_THRESHOLD = (
    "The background in {} ({:.4g}) is itself above the threshold for positives; set `positive_by` "
    "to net_mean."
)
_AS_BEFORE = "The threshold for positives in {} is the one chosen before the count was corrected."
_MOST_CHANGED = 0.02


def classify(
    blocks: list[Block],
    settings: Settings,
    pooled: Mapping[str, Division],
    first: FirstCount | None = None,
) -> tuple[list[Block], ObjectFacts]:
    """``pooled`` has an experiment's division for each marker. ``first`` is the row before it was
    corrected by hand, whose thresholds stay."""
    chosen = first.chosen if first and first.positives_by == settings.positives_chosen_by else {}
    cells: Row = {}
    warnings: list[str] = []
    by = settings.positive_by
    for marker, typed in settings.grades.items():
        values = gathered(blocks, f"{marker}_{by}")
        if typed:
            division = Division(typed[0])
        elif marker in pooled:
            division = pooled[marker]
        else:
            division = _own_division(blocks, settings, marker, values)
            if (column := f"{marker}_positive_threshold") in chosen:
                division = division._replace(threshold=chosen[column])
                warnings.append(_AS_BEFORE.format(marker))
        limits = typed or (() if division.threshold is None else (division.threshold,))
        grades = positives.grades_of(values, limits)
        blocks = _with(blocks, f"{marker}_positive", grades > 0)
        count = int(np.count_nonzero(grades))
        cells[f"{marker}_positive_threshold"] = division.threshold
        cells[f"{marker}_positive_count"] = count
        cells[f"{marker}_positive_share"] = count / len(values) if len(values) else None
        if len(limits) > 1:
            blocks = _with(blocks, f"{marker}_grade", grades)
            counts = np.bincount(grades, minlength=len(limits) + 1).tolist()
            cells |= {f"{marker}_grade_{grade}_count": own for grade, own in enumerate(counts)}
            cells[f"{marker}_h_score"] = 100 * float(grades.mean()) if len(values) else None
        warnings += division.warnings
        if blank := np.count_nonzero(np.isnan(values)):
            lacking = "values" if by in ("mean", "median") else by
            warnings.append(_NO_VALUES.format(blank, lacking, marker))
        if by == "mean" and limits:
            warnings += _background_warnings(blocks, marker, limits, division.background)
    return blocks, ObjectFacts(
        cells | _combinations(blocks, list(settings.grades)), tuple(warnings)
    )


def _own_division(
    blocks: Sequence[Block], settings: Settings, marker: str, values: Array
) -> Division:
    unstained = settings.positive_by == "net_mean" and positives.at_background(
        values, gathered(blocks, f"{marker}_std"), marker
    )
    histogram = count_pixels(values.astype(float))
    return unstained or positives.divide(histogram, settings.positive_chooser, marker)


def _with(blocks: Sequence[Block], column: str, values: Array) -> list[Block]:
    parts = np.split(values, np.cumsum([len(block.shapes) for block in blocks])[:-1])
    return [
        replace(block, measures={**block.measures, column: own})
        for block, own in zip(blocks, parts, strict=True)
    ]


def _combinations(blocks: Sequence[Block], markers: Sequence[str]) -> Row:
    if not 1 < len(markers) <= MOST_COMBINED:
        return {}
    flags, cells = np.transpose([gathered(blocks, f"{m}_positive") for m in markers]), {}
    for kind in product((True, False), repeat=len(markers)):
        words = (f"{m}_{'pos' if is_on else 'neg'}" for m, is_on in zip(markers, kind, strict=True))
        cells[f"{'_'.join(words)}_count"] = int((flags == kind).all(1).sum())
    return cells


def _background_warnings(
    blocks: Sequence[Block], marker: str, limits: Sequence[float], pooled: float | None
) -> Iterator[str]:
    """Would the classes change if each object had the background that the thresholds were set on?"""
    means, grounds = (gathered(blocks, f"{marker}_{name}") for name in ("mean", "background"))
    is_known = np.isfinite(means - grounds)
    if not is_known.any():
        return
    means, grounds = means[is_known], grounds[is_known]
    typical = float(np.median(grounds))
    usual = typical if pooled is None else pooled
    evened = means - grounds + usual
    # An object that lies right at a threshold changes its class with any trifle.
    trifle = np.subtract(*np.percentile(evened, [30, 5]))
    changes = positives.grades_of(means, limits) != positives.grades_of(evened, limits)
    changed = np.count_nonzero(changes & (np.abs(grounds - usual) > trifle))
    if changed > max(1, _MOST_CHANGED * len(means)):
        how = "is uneven"
        if abs(typical - usual) > grounds.std():
            how = f"is {typical:.4g} here and {usual:.4g} in the pool"
        yield _BACKGROUND_DECIDES.format(marker, how, changed, len(means))
    elif limits[0] < typical <= np.median(means):
        yield _ABOVE_THRESHOLD.format(marker, typical)
