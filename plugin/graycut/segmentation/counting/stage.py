"""What follows for the objects of any finder: filter, measure, classify."""

from collections import Counter
from collections.abc import Mapping

from graycut.objects.found import Block, FoundObjects
from graycut.objects.positives import Division
from graycut.segmentation.counting.cautions import cautions
from graycut.segmentation.counting.classifying import classify
from graycut.segmentation.counting.finders import Search
from graycut.segmentation.counting.measuring import Measurer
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
            found, dropped, own = search.candidates[part], Counter[str](), []
            for block, by_filter in map(measurer.measure, found):
                own.append(block)
                dropped.update(by_filter)
            divisions = {m: d for (channel, m), d in pooled.items() if channel == part.channel + 1}
            own, classes = classify(own, job.settings, divisions)
            facts[part] = ObjectFacts(
                {"objects": sum(len(block.shapes) for block in own), **dropped, **classes.cells},
                (*classes.warnings, *search.warnings, *cautions(job.plan, part, found)),
            )
            of_group += own
        blocks += sorted(of_group, key=lambda block: block.first)
    return FoundObjects(measurer.columns(search.columns), blocks), facts
