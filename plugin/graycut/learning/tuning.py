"""Chooses the rule that makes the best objects from maps that were not fitted to the examples."""

from collections.abc import Iterator, Sequence

import numpy as np

from graycut.core.arrays import Array
from graycut.filters.gaussian import blurred
from graycut.learning.lessons import Marks, centres_of, ratio
from graycut.learning.training import Sheet
from graycut.models.rules import Rule
from graycut.objects.from_maps import discs, in_plane, peaks

LEVELS, DIPS = (0.4, 0.5, 0.6), (0.12, 0.22, 0.35, 0.5, 1.0)
SCORES = np.arange(0.1, 0.8, 0.05)
USUAL_SCORE, USUAL_DIP, CAUTION = {"outlines": 0.5, "points": 0.35}, 0.35, 0.15
"""The examples are the easiest objects for their model, so a limit far from this must earn it."""
SMALLEST = 0.25
"""An object may be this share of what nine in ten of the examples reach."""


def best_rule(sheets: Sequence[Sheet], radius: float) -> tuple[Rule, list[Array]]:
    """With its tally on each sheet."""
    kind = sheets[0].marks.kind
    if kind == "area":
        levels = np.arange(0.3, 0.75, 0.05)
        found = [[s.marks.tally(_guess(s)[0] > level) for s in sheets] for level in levels]
        best = int(np.argmax([ratio(sum(own, np.zeros(2))) for own in found]))
        return Rule(level=round(float(levels[best]), 2)), found[best]
    rules = np.array(list(_rules(sheets, radius)), np.float64)
    tallies = np.array(
        [
            [_tallies(sheet, Rule(*rule)) for sheet in sheets]
            for rule in rules.reshape(-1, len(Rule._fields))
        ]
    ).reshape(*rules.shape[:2], len(sheets), len(SCORES), 2)
    totals = tallies.sum(axis=2)
    # Forty examples are a noisy judge, so a rule is as good as it and its neighbours are.
    from scipy.ndimage import gaussian_filter

    steady = gaussian_filter(
        totals[..., 0] / np.maximum(totals[..., 1], 1), (0.7, 0.7, 1.5), mode="nearest"
    )
    steady -= CAUTION * np.abs(SCORES - USUAL_SCORE[kind])
    steady -= CAUTION / 5 * np.abs(np.log(rules[..., 1:2] / USUAL_DIP))
    row, column, score = np.unravel_index(steady.argmax(), steady.shape)
    rule = Rule(*rules[row, column].tolist())._replace(least_score=round(float(SCORES[score]), 2))
    return rule, list(tallies[row, column, :, score])


def _rules(sheets: Sequence[Sheet], radius: float) -> Iterator[list[Rule]]:
    if sheets[0].marks.kind == "points":
        for smoothing in (0.0, 0.2, 0.35, 0.5):
            yield [Rule(smoothing=smoothing * radius, radius=max(1.6 * radius, 2.5))]
        return
    sizes = [s.marks.sizes / s.size**2 for s in sheets]
    whole = np.concatenate([own[s.marks.is_counted] for own, s in zip(sizes, sheets, strict=True)])
    least = SMALLEST * float(np.quantile(whole, 0.1))
    for level in LEVELS:
        yield [Rule(level, dip, 0.7, least_area=least) for dip in DIPS]


def _tallies(sheet: Sheet, rule: Rule) -> Array:
    """For each of ``SCORES``."""
    marks, maps = sheet.marks, _guess(sheet)
    if marks.kind == "points":
        last = blurred(maps[-1], rule.smoothing)
        places, scores = peaks(last, rule.apart, SCORES[0])
        is_sure = scores > SCORES[:, None]
        return np.array(
            [
                marks.tally(discs(places[own], rule.radius, last.shape), rule.radius)
                for own in is_sure
            ]
        )
    (shapes, scores), labels = in_plane(maps, rule), np.zeros(maps.shape[1:], np.int32)
    shapes.paint(labels, 0, 1)
    return _by_score(
        marks, labels, np.where(shapes.pixels >= rule.least_area * sheet.size**2, scores, 0)
    )


def _by_score(marks: Marks, labels: Array, scores: Array) -> Array:
    centres = centres_of(labels)
    partners = marks.partners(labels, centres, 0)
    is_counted = np.where(
        partners >= 0, np.append(marks.is_counted, False)[partners], marks.holds(centres)
    )
    is_sure = (scores > SCORES[:, None]) & is_counted
    matches = (is_sure & (partners >= 0)).sum(axis=1)
    return np.transpose([2 * matches, is_sure.sum(axis=1) + marks.is_counted.sum()])


def _guess(sheet: Sheet) -> Array:
    assert sheet.guess is not None
    return sheet.guess
