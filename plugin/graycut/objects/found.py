"""The objects of a segmentation, as rows and outlines."""

from dataclasses import dataclass, field

from graycut.core.arrays import Array, Bools
from graycut.core.images import Crop, ImageInfo, Position
from graycut.imagej.particles import find_particles
from graycut.output.tables import Row

COLUMNS = ("image", "series", "channel", "z", "t", "region", "object")
COLUMNS_MEASURED = ("pixels", "area", "x", "y", "mean", "unit")


@dataclass
class Objects:
    """``layout`` has the dimensions of the label image, on which the outlines lie."""

    layout: ImageInfo
    min_size: float
    rows: list[Row] = field(default_factory=list)
    outlines: list[bytes] = field(default_factory=list)

    def find(
        self,
        values: Array,
        foreground: Bools,
        crop: Crop,
        region: str,
        position: Position,
        output_position: Position,
    ) -> int:
        """Add the objects in one crop of one plane, and return how many there are."""
        info, scale = self.layout, self.layout.scale
        t, z, channel = (index + 1 for index in output_position)
        flat = info.stack_index(output_position) + 1 if len(info.axes) > 2 else 0
        particles = find_particles(
            values,
            foreground,
            least_pixels=self.min_size / scale.pixel_area * (1 - 1e-12),
            corner=(crop.box[0].start, crop.box[1].start),
            position=(channel, z, t) if info.is_hyperstack else (flat,),
            first_number=len(self.rows) + 1,
        )
        for particle in particles:
            where = info.name, info.series, position.channel + 1, z, t, region, len(self.rows) + 1
            x, y = scale.locate(particle.x, particle.y, info.height)
            area = particle.pixels * scale.pixel_area
            measured = particle.pixels, area, x, y, particle.mean, scale.unit
            self.rows.append(dict(zip(COLUMNS + COLUMNS_MEASURED, where + measured, strict=True)))
            self.outlines.append(particle.roi)
        return len(particles)
