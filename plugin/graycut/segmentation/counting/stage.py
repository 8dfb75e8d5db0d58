"""What follows for the objects of any finder: filter, measure, classify, check."""

from collections import Counter

from graycut.core.rows import Row
from graycut.objects.found import Block, FoundObjects
from graycut.segmentation.counting.averages import marker_means, sizes
from graycut.segmentation.counting.cautions import cautions
from graycut.segmentation.counting.classifying import classify
from graycut.segmentation.counting.corrected import by_hand, first_count
from graycut.segmentation.counting.finders import Search
from graycut.segmentation.counting.measuring import Measured, Measurer
from graycut.segmentation.counting.spotting import count_spots
from graycut.segmentation.job import Job
from graycut.segmentation.plan import ThresholdSet
from graycut.segmentation.rows import ObjectFacts
from graycut.segmentation.sharing import Shared


def count_objects(
    job: Job, search: Search, shared: Shared
) -> tuple[FoundObjects, dict[ThresholdSet, ObjectFacts]]:
    measurer, blocks, facts = Measurer(job), [], {}
    for group in job.plan.groups:
        of_group: list[Block] = []
        for part in group.sets:
            own, facts[part] = _of_row(job, search, shared, measurer, part)
            of_group += own
        blocks += sorted(of_group, key=lambda block: block.first)
    columns = measurer.columns(search.finder.columns)
    return FoundObjects(columns, blocks, measurer.spot_columns()), facts


def _of_row(
    job: Job, search: Search, shared: Shared, measurer: Measurer, part: ThresholdSet
) -> tuple[list[Block], ObjectFacts]:
    found = search.candidates[part]
    measured = list(map(measurer.measure, found))
    blocks, kept = [each.block for each in measured], [each.kept for each in measured]
    count = _count(job, search, part, measured)
    facts, first = [marker_means(job.plan, blocks), by_hand(job, part)], first_count(job, part)
    for marker in job.settings.spot_markers:
        planes = measurer.markers[marker]
        blocks, spots = count_spots(job, shared, marker, planes, found, kept, blocks, first)
        facts.append(spots)
    divisions = {
        m: d for (channel, m), d in shared.divisions.items() if channel == part.channel + 1
    }
    blocks, classes = classify(blocks, job.settings, divisions, first)
    cells = count.cells | found[0].cells | sizes(job.plan, blocks) | classes.cells
    cells |= {name: cell for own in facts for name, cell in own.cells.items()}
    warnings = (warning for own in (classes, *facts, count) for warning in own.warnings)
    return blocks, ObjectFacts(cells, tuple(warnings))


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
