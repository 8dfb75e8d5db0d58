"""What the journal keeps of a row's objects, so that rows can be taken together exactly."""

import base64
import zlib
from collections import Counter
from collections.abc import Iterable
from itertools import product

import numpy as np

from graycut.core.rows import Row
from graycut.objects.found import Block
from graycut.segmentation.outcome import Outcome

TALLY = "tally"
"""The distinct sizes and how many objects have each, packed into text."""

_PLACE = ("channel", "z", "t", "region")


def gaps_in(column: str) -> str:
    """The key for the number of objects that have no value in a column."""
    return f"without {column}"


def object_sizes(outcome: Outcome) -> list[Row]:
    """For each row, its objects' summed area or volume, their tally, and their gaps."""
    rows, size = outcome.rows, "volume" if outcome.plan.has_volumes else "area"
    blocks: list[list[Block]] = [[] for _ in rows]
    owners = {tuple(row[n] for n in _PLACE): own for row, own in zip(rows, blocks, strict=True)}
    for block in outcome.found.blocks if outcome.found else ():
        channel, _, t, region = (block.place[name] for name in _PLACE)
        # A row of several slices or frames names none.
        places = product([channel], (block.first.z + 1, None), (t, None), [region])
        next(owners[place] for place in places if place in owners).append(block)
    unit = {"unit": outcome.source.scale.unit}
    return [_facts(row, own, size) | unit for row, own in zip(rows, blocks, strict=True)]


def median_of(tallies: Iterable[str]) -> float | None:
    """Of all their objects; the images' own medians cannot give it."""
    packed = (zlib.decompress(base64.b64decode(tally)) for tally in tallies)
    sizes, counts = np.hstack([np.frombuffer(own, "<f8").reshape(2, -1) for own in packed])
    if not len(sizes):
        return None
    order = np.argsort(sizes)
    ranks = counts[order].cumsum()
    middle = ranks.searchsorted([(ranks[-1] - 1) // 2, ranks[-1] // 2], "right")
    return float(sizes[order][middle].mean())


def _facts(row: Row, blocks: list[Block], size: str) -> Row:
    sizes, gaps = [block.measures[size] for block in blocks], Counter[str]()
    for block in blocks:
        for name in row.keys() & block.measures.keys():
            if block.measures[name].dtype.kind == "f":
                gaps[gaps_in(name)] += int(np.count_nonzero(~np.isfinite(block.measures[name])))
    tally = np.array(np.unique(np.concatenate([[], *sizes]), return_counts=True), "<f8")
    return {
        size: sum((float(own.sum()) for own in sizes), 0.0),
        TALLY: base64.b64encode(zlib.compress(tally.tobytes(), 1)).decode(),
        **dict(sorted((+gaps).items())),
    }
