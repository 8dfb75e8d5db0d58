"""Classifies the objects of one row as positive or negative in each marker."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from graycut.core.rows import Row
from graycut.core.tallies import count_pixels
from graycut.objects import positives
from graycut.objects.found import Block
from graycut.objects.positives import Division
from graycut.segmentation.rows import ObjectFacts
from graycut.segmentation.settings import Settings

_NO_VALUES = "{} of the objects had no values in {}, and counted as negative."


def classify(
    blocks: list[Block], settings: Settings, pooled: Mapping[str, Division]
) -> tuple[list[Block], ObjectFacts]:
    """``pooled`` has an experiment's division for each marker."""
    cells: Row = {}
    warnings: list[str] = []
    total = sum(len(block.shapes) for block in blocks)
    for marker, typed in settings.positives.items():
        means = [block.measures[f"{marker}_mean"] for block in blocks]
        if typed is not None:
            division = Division(typed)
        elif marker in pooled:
            division = pooled[marker]
        else:
            histogram = count_pixels(np.concatenate(means))
            division = positives.divide(histogram, settings.positive_chooser, marker)
        flags = [positives.are_positive(own, division) for own in means]
        blocks = [
            replace(block, measures={**block.measures, f"{marker}_positive": own})
            for block, own in zip(blocks, flags, strict=True)
        ]
        count = int(sum(map(np.count_nonzero, flags)))
        cells[f"{marker}_positive_threshold"] = division.threshold
        cells[f"{marker}_positive_count"] = count
        cells[f"{marker}_positive_share"] = count / total if total else None
        warnings += division.warnings
        if blank := sum(np.count_nonzero(np.isnan(own)) for own in means):
            warnings.append(_NO_VALUES.format(blank, marker))
    return blocks, ObjectFacts(cells, tuple(warnings))
