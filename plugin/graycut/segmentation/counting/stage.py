"""What follows for the objects of any finder: filter, measure, classify, check."""

from collections import Counter
from collections.abc import Mapping

from graycut.core.rows import Row
from graycut.objects.found import Block, FoundObjects
from graycut.objects.positives import Division
from graycut.segmentation.counting.cautions import cautions
from graycut.segmentation.counting.classifying import classify
from graycut.segmentation.counting.finders import Search
from graycut.segmentation.counting.measuring import Measured, Measurer
from graycut.segmentation.job import Job
from graycut.segmentation.plan import ThresholdSet
from graycut.segmentation.rows import ObjectFacts


def count_objects(
    job: Job, search: Search, pooled: Mapping[tuple[int, str], Division]
) -> tuple[FoundObjects, dict[ThresholdSet, ObjectFacts]]:
    """``pooled`` has an experiment's divisions, by segmented channel (from 1) and marker."""
    measurer, blocks, facts = Measurer(job), [], {}
    for group in job.plan.groups:
        of_group: list[Block] = []
        for part in group.sets:
            measured = list(map(measurer.measure, search.candidates[part]))
            divisions = {m: d for (channel, m), d in pooled.items() if channel == part.channel + 1}
            own, classes = classify([each.block for each in measured], job.settings, divisions)
            count = _count(job, search, part, measured)
            facts[part] = ObjectFacts(
                count.cells | classes.cells, classes.warnings + count.warnings
            )
            of_group += own
        blocks += sorted(of_group, key=lambda block: block.first)
    return FoundObjects(measurer.columns(search.finder.columns), blocks), facts


def _count(job: Job, search: Search, part: ThresholdSet, measured: list[Measured]) -> ObjectFacts:
    found, finder, dropped = search.candidates[part], search.finder, Counter[str]()
    for each in measured:
        dropped.update(each.dropped)
    cells: Row = {"objects": sum(len(each.block.shapes) for each in measured)}
    warnings = (*finder.warnings(), *cautions(job.plan, part, found, cells | dropped))
    if job.settings.check and (review := finder.review(found, [each.kept for each in measured])):
        cells |= {"objects_low": review.low, "objects_high": review.high}
        cells["stability"] = review.stability
        warnings += review.doubts
    return ObjectFacts(cells | dropped, warnings)
