"""What a row says of corrections by hand."""

from graycut.core.rows import Row
from graycut.objects.finding.corrections import COLUMN, FirstCount, Mark
from graycut.segmentation.job import Job
from graycut.segmentation.plan import ThresholdSet
from graycut.segmentation.rows import ObjectFacts

_WAS_DOUBTFUL = "The count was doubtful before it was corrected, so check all of its outlines."


def first_count(job: Job, part: ThresholdSet) -> FirstCount | None:
    corrections = job.outlines.corrections if job.outlines else None
    return corrections.row(part.positions[0], part.region.name) if corrections else None


def by_hand(job: Job, part: ThresholdSet) -> ObjectFacts:
    if job.outlines is None or job.outlines.corrections is None:
        return ObjectFacts({})
    is_by_channel, planes = bool(job.outlines.channels), set(part.positions)

    def lies_here(mark: Mark) -> bool:
        channel = mark.channel if is_by_channel else part.channel
        position = part.positions[0]._replace(t=mark.t, z=mark.z, channel=channel)
        if position not in planes or (crop := part.region.crop(position)) is None:
            return False
        rows, columns = crop.box
        if not (rows.start <= mark.y < rows.stop and columns.start <= mark.x < columns.stop):
            return False
        return crop.inside is None or bool(crop.inside[mark.y - rows.start, mark.x - columns.start])

    cells: Row = {COLUMN: sum(map(lies_here, job.outlines.corrections.marks))}
    first = first_count(job, part)
    cells["objects_before_correction"] = first.objects if first else None
    cells["corrected_from"] = first.found_by if first else ""
    return ObjectFacts(cells, (_WAS_DOUBTFUL,) if first and first.was_doubtful else ())
