"""What a row says of its objects as a whole: their size, and the means of their markers."""

from collections.abc import Sequence

import numpy as np

from graycut.core.rows import Row
from graycut.objects.found import Block, gathered
from graycut.segmentation.counting.marker_measures import NET_MEASURES, RING_MEASURES
from graycut.segmentation.plan import Plan
from graycut.segmentation.rows import ObjectFacts

_NO_RATIO = (
    "{:,} of the {:,} objects have no ring ratio in {}: they have no room for a ring, or it holds "
    "nothing but background. The row's ratio is the mean of the others."
)
_MOST_LACKING = 0.1


def sizes(plan: Plan, blocks: Sequence[Block]) -> Row:
    size = "volume" if plan.has_volumes else "area"
    values = gathered(blocks, f"{size}_" if size in plan.source.fields else size)
    median = float(np.median(values)) if len(values) else None
    return {f"objects_{size}": float(values.sum()), f"median_{size}": median}


def marker_means(plan: Plan, blocks: Sequence[Block]) -> ObjectFacts:
    cells: Row = {}
    warnings, ring = [], plan.settings.ring
    for marker in plan.settings.markers:
        for name in ("mean", *NET_MEASURES, *(RING_MEASURES if ring else ())):
            values = gathered(blocks, f"{marker}_{name}")
            known = values[np.isfinite(values)]
            cells[f"{marker}_{name}"] = float(known.mean()) if len(known) else None
        if ring:
            ratios = gathered(blocks, f"{marker}_ring_ratio")
            count = cells[f"{marker}_ring_objects"] = int(np.isfinite(ratios).sum())
            if len(ratios) - count > _MOST_LACKING * len(ratios):
                warnings.append(_NO_RATIO.format(len(ratios) - count, len(ratios), marker))
    return ObjectFacts(cells, tuple(warnings))
