"""Filters and measures the objects of one field, and names the table's columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.core.rows import Row
from graycut.errors import InputError, OptionError
from graycut.objects.candidates import Candidates
from graycut.objects.finding.given import IGNORED
from graycut.objects.found import Block
from graycut.objects.measures import (
    INTENSITY_MEASURES,
    SHAPE_MEASURES,
    measure_in_plane,
    measure_in_volume,
    measure_intensities,
)
from graycut.segmentation.counting.marker_measures import (
    NET_MEASURES,
    RING_MEASURES,
    measure_markers,
)
from graycut.segmentation.counting.marker_planes import MarkerPlanes
from graycut.segmentation.job import Job
from graycut.segmentation.object_options import FILTERS

_PLACE = ("series", "channel", "z", "t", "region", "object")
_FIRST = ("pixels", "area", "volume", "x", "y", "z_centroid", "mean", "unit")


class Measured(NamedTuple):
    block: Block
    kept: Array
    """Which candidates passed the filters."""
    dropped: dict[str, int]
    """By each filter's column."""


class Measurer:
    def __init__(self, job: Job) -> None:
        self._job = job
        self.markers = {name: MarkerPlanes(job, name) for name in job.markers}
        self._ring = _ring_in_pixels(job)

    def columns(self, of_finder: Sequence[str]) -> list[str]:
        plan = self._job.plan
        measures = (*SHAPE_MEASURES, *INTENSITY_MEASURES)
        own = [m.name for m in measures if 2 + plan.has_volumes in m.dimensions]
        columns = [*_PLACE, *of_finder, *(name for name in _FIRST if name in (*own, "unit"))]
        columns += [*(name for name in own if name not in _FIRST), "on_edge"]
        settings = plan.settings
        for marker in settings.markers:
            names = [*(measure.name for measure in INTENSITY_MEASURES), *NET_MEASURES]
            names += RING_MEASURES if settings.ring else ()
            names += ["spots"] if marker in settings.spot_markers else []
            names += ["positive"] if marker in settings.grades else []
            names += ["grade"] if len(settings.grades.get(marker, ())) > 1 else []
            columns += [f"{marker}_{name}" for name in names]
        return self._after_names(columns)

    def spot_columns(self) -> list[str]:
        if not self._job.settings.spots:
            return []
        depth = ["z_centroid"] if self._job.plan.has_volumes else []
        own = ["spot", "marker", "parent", "x", "y", *depth, "spot_height", "unit"]
        return self._after_names([*_PLACE[:-1], *own])

    def _after_names(self, columns: list[str]) -> list[str]:
        source = self._job.plan.source
        columns[columns.index("region") : columns.index("region")] = source.labels.columns
        return ["image", *source.fields, *map(self._beside_fields, columns)]

    def measure(self, found: Candidates) -> Measured:
        plan, field, info = self._job.plan, found.field, self._job.plan.source
        shapes = field.in_image(found.shapes)
        measure = measure_in_volume if plan.has_volumes else measure_in_plane
        measures = measure(shapes, info.scale, info.height)
        measures |= {"on_edge": field.on_edge(found.shapes), **found.columns}
        kept, dropped = self._filter(measures, found.specks)
        others = shapes.select(~kept)
        shapes, measures = shapes.select(kept), {name: own[kept] for name, own in measures.items()}
        values = shapes.values(lambda z: field.planes(field.position(z)))
        measures |= measure_intensities(shapes, values)
        measures |= measure_markers(self.markers, found, kept, self._ring)
        place: Row = {
            "image": info.name,
            **info.fields,
            "series": info.series,
            "channel": field.first.channel + 1,
            "z": None if plan.has_volumes else field.first.z + 1,
            "t": field.first.t + 1,
            "region": field.region.name,
            "unit": info.scale.unit,
        }
        place |= info.labels.cells(place["z"], place["t"])
        measures = {self._beside_fields(name): own for name, own in measures.items()}
        target = plan.output_position(field.first)
        shift = target.z - field.first.z
        block = Block(target, shapes.moved(z=shift), place, measures, dropped=others.moved(z=shift))
        return Measured(block, kept, dropped)

    def _beside_fields(self, column: str) -> str:
        """A file name's field, such as ``min`` for minutes, keeps its name from a later measure."""
        return f"{column}_" if column in self._job.plan.source.fields else column

    def _filter(
        self, measures: dict[str, Array], specks: Array | None
    ) -> tuple[Array, dict[str, int]]:
        none = np.zeros(len(measures["pixels"]), np.bool_)
        kept, dropped = ~measures.pop(IGNORED, none), {}
        size = measures["volume" if self._job.plan.has_volumes else "area"]
        facts = measures | {"size": size, "speck": none if specks is None else specks}
        for option, value in self._job.settings.switched_on(FILTERS):
            fails = option.drops(facts, value)
            dropped[option.column] = int(np.count_nonzero(kept & fails))
            kept &= ~fails
        return kept, dropped


def _ring_in_pixels(job: Job) -> float | None:
    ring, scale = job.settings.ring, job.image.info.scale
    if ring and not job.markers:
        raise OptionError("ring needs a channel or stain to measure; name one in measure.")
    if ring and ring < (pixel := min(abs(scale.pixel_width), abs(scale.pixel_height))) * (1 - 1e-9):
        raise InputError(
            f"A `ring` of {ring:g} {scale.unit} is narrower than a pixel of this image "
            f"({pixel:g} {scale.unit}); give a wider one."
        )
    return ring and ring / abs(scale.pixel_width)
