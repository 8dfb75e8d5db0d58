"""Glare, bubbles and writing in a dish pass the threshold as colonies do, but are not round."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from graycut.core.doubts import Doubt
from graycut.objects.found import FoundObjects
from graycut.segmentation.plan import Plan, ThresholdSet
from graycut.segmentation.rows import ObjectFacts

_ROUND = 0.6
_MOST_UNROUND = 0.1
_FEWEST_UNROUND = 2
_UNROUND = (
    "{:,} of the {:,} objects in the dish are not round, and may be glare, bubbles or writing. "
    "Check them; a `min_circularity` of {} leaves them out."
)


def with_dish_doubts(
    plan: Plan, found: FoundObjects, facts: Mapping[ThresholdSet, ObjectFacts]
) -> dict[ThresholdSet, ObjectFacts]:
    settings, doubted = plan.settings, dict(facts)
    if settings.inside != "dish" or settings.finder or plan.has_volumes or not settings.check:
        return doubted
    unround: dict[object, int] = defaultdict(int)
    for _, block in found.numbered():
        is_unround = block.measures["circularity"] < _ROUND
        unround[block.place["region"], block.first] += int(np.count_nonzero(is_unround))
    for part, own in facts.items():
        planes = set(map(plan.output_position, part.positions))
        count, total = sum(unround[part.region.name, at] for at in planes), own.cells["objects"]
        if count >= _FEWEST_UNROUND and count > _MOST_UNROUND * total:
            doubt = Doubt(_UNROUND.format(count, total, _ROUND))
            doubted[part] = own._replace(warnings=(*own.warnings, doubt))
    return doubted
