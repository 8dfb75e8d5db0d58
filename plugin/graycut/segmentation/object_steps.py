"""The stage after labelling: finds and measures the objects, with the open image at hand."""

from graycut.core.rows import Row
from graycut.imagej.particles import find_particles
from graycut.objects.found import FoundObjects
from graycut.segmentation.job import Job
from graycut.segmentation.labels import Labels
from graycut.segmentation.plan import ThresholdSet

COLUMNS = (
    *("image", "series", "channel", "z", "t", "region", "object"),
    *("pixels", "area", "x", "y", "mean", "unit"),
)


def find_objects(job: Job, labels: Labels) -> tuple[FoundObjects, dict[ThresholdSet, Row]]:
    """The objects, and what each set's row says of them."""
    plan, info, scale = job.plan, job.plan.layout, job.plan.layout.scale
    rows: list[Row] = []
    outlines: list[bytes] = []
    facts = {threshold_set: {"objects": 0} for threshold_set in plan.sets}
    for group in plan.groups:
        for position in plan.to_label(group):
            index = plan.output_index(position)
            plane, values = labels.store.plane(index), job.image.plane(position)
            t, z, channel = (n + 1 for n in plan.output_position(position))
            flat = index + 1 if len(info.axes) > 2 else 0
            for part, crop in group.crops(position):
                particles = find_particles(
                    values[crop.box],
                    labels.of_set(part, position, crop, plane) != labels.background(part.channel),
                    least_pixels=plan.settings.min_size / scale.pixel_area * (1 - 1e-12),
                    corner=(crop.box[0].start, crop.box[1].start),
                    position=(channel, z, t) if info.is_hyperstack else (flat,),
                    first_number=len(rows) + 1,
                )
                facts[part]["objects"] += len(particles)
                where = info.name, info.series, position.channel + 1, z, t, part.region.name
                for found in particles:
                    x, y = scale.locate(found.x, found.y, info.height)
                    size = found.pixels, found.pixels * scale.pixel_area
                    cells = *where, len(rows) + 1, *size, x, y, found.mean, scale.unit
                    rows.append(dict(zip(COLUMNS, cells, strict=True)))
                    outlines.append(found.roi)
    return FoundObjects(COLUMNS, rows, outlines), facts
