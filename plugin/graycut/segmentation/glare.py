"""Glare, bubbles and writing in a dish pass the threshold as colonies do, but are not round."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from graycut.core.doubts import Doubt
from graycut.objects.found import FoundObjects
from graycut.objects.reflections import UNROUND, reflections
from graycut.segmentation.counting.finders import Search
from graycut.segmentation.plan import Plan, ThresholdSet
from graycut.segmentation.rows import ObjectFacts

_MOST_UNROUND = 0.1
_FEWEST_UNROUND = 2
_UNROUND = (
    "{:,} of the {:,} objects in the dish are not round, and may be glare, bubbles or writing. "
    "Check them; a `min_circularity` of {} leaves them out."
)
_DROPPED = (
    "{:,} faint objects in the dish were taken for reflections and dropped as specks, though the "
    "foreground includes them. Turn `drop_specks` off to keep them."
)


def _counts_colonies(plan: Plan) -> bool:
    settings = plan.settings
    return settings.inside == "dish" and not (settings.finder or settings.model or plan.has_volumes)


def with_reflections_marked(plan: Plan, search: Search) -> tuple[Search, dict[ThresholdSet, int]]:
    """As specks, with the number in each set that were none already."""
    if not _counts_colonies(plan) or not plan.settings.filters["drop_specks"]:
        return search, {}
    marked = {part: list(fields) for part, fields in search.candidates.items()}
    counts = dict.fromkeys(marked, 0)
    for part, fields in marked.items():
        for index, found in enumerate(fields):
            if found.specks is not None:
                more = reflections(found) & ~found.specks
                fields[index] = replace(found, specks=found.specks | more)
                counts[part] += int(more.sum())
    return search._replace(candidates=marked), counts


def with_dish_doubts(
    plan: Plan,
    found: FoundObjects,
    facts: Mapping[ThresholdSet, ObjectFacts],
    dropped: Mapping[ThresholdSet, int],
) -> dict[ThresholdSet, ObjectFacts]:
    """``dropped`` has the number of reflections in each set."""
    doubted = {
        part: own._replace(warnings=(*own.warnings, _DROPPED.format(dropped[part])))
        if dropped.get(part)
        else own
        for part, own in facts.items()
    }
    if not _counts_colonies(plan) or not plan.settings.check:
        return doubted
    unround: dict[object, int] = defaultdict(int)
    for _, block in found.numbered():
        is_unround = block.measures["circularity"] < UNROUND
        unround[block.place["region"], block.first] += int(np.count_nonzero(is_unround))
    for part, own in doubted.items():
        planes = set(map(plan.output_position, part.positions))
        count, total = sum(unround[part.region.name, at] for at in planes), own.cells["objects"]
        if count >= _FEWEST_UNROUND and count > _MOST_UNROUND * total:
            doubt = Doubt(_UNROUND.format(count, total, UNROUND))
            doubted[part] = own._replace(warnings=(*own.warnings, doubt))
    return doubted
