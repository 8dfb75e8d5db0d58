"""Classifies the objects of a count anew, which is far quicker than to find them again."""

from dataclasses import replace
from typing import Any

from graycut.objects.found import Block
from graycut.segmentation.counting.classifying import classify
from graycut.segmentation.markers import parse_positives
from graycut.segmentation.rows import ObjectFacts
from graycut.segmentation.segmentation import Segmentation
from graycut.segmentation.settings import Settings

_HOW = ("positive_by", "positive_method")


def unclassified(options: dict[str, Any]) -> dict[str, Any]:
    """The options that decide the objects and their measures. The markers stay, as DAB may."""
    rest = {name: value for name, value in options.items() if name not in _HOW}
    return rest | (
        {"positive": list(parse_positives(rest["positive"]))} if "positive" in rest else {}
    )


def reclassified(counted: Segmentation, asked: Settings) -> Segmentation:
    """``counted`` has one group of planes, and its regions have different names."""
    how = {name: getattr(asked, name) for name in ("positive", *_HOW)}
    if all(getattr(counted.settings, name) == value for name, value in how.items()):
        return counted
    assert counted.found is not None
    settings, facts = replace(counted.settings, **how), {}
    of_region: dict[str, list[Block]] = {}
    for block in counted.found.blocks:
        of_region.setdefault(block.place["region"], []).append(block)
    anew: dict[int, Block] = {}
    for part, before in counted.object_facts.items():
        own = of_region[part.region.name]
        old, (blocks, new) = classify(own, counted.settings, {})[1], classify(own, settings, {})
        anew |= dict(zip(map(id, own), blocks, strict=True))
        others = (warning for warning in before.warnings if warning not in old.warnings)
        facts[part] = ObjectFacts(before.cells | new.cells, (*new.warnings, *others))
    return replace(
        counted,
        plan=replace(counted.plan, settings=settings),
        found=replace(counted.found, blocks=[anew[id(block)] for block in counted.found.blocks]),
        object_facts=facts,
    )
