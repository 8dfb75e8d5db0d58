"""Filters and measures the objects of one field, and names the table's columns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Position
from graycut.core.rows import Row
from graycut.core.views import PlaneCache
from graycut.objects.candidates import Candidates
from graycut.objects.found import Block
from graycut.objects.measures import (
    INTENSITY_MEASURES,
    SHAPE_MEASURES,
    measure_in_plane,
    measure_in_volume,
    measure_intensities,
)
from graycut.objects.shapes import Shapes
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
        self._marker_planes = {name: PlaneCache(image) for name, (image, _) in job.markers.items()}

    def columns(self, of_finder: Sequence[str]) -> list[str]:
        plan = self._job.plan
        measures = (*SHAPE_MEASURES, *INTENSITY_MEASURES)
        own = [m.name for m in measures if 2 + plan.has_volumes in m.dimensions]
        columns = [*_PLACE, *of_finder, *(name for name in _FIRST if name in (*own, "unit"))]
        columns += [*(name for name in own if name not in _FIRST), "on_edge"]
        for marker in plan.settings.markers:
            columns += [f"{marker}_{measure.name}" for measure in INTENSITY_MEASURES]
            if marker in plan.settings.positives:
                columns.append(f"{marker}_positive")
        columns[columns.index("region") : columns.index("region")] = plan.source.labels.columns
        return ["image", *plan.source.fields, *map(self._beside_fields, columns)]

    def measure(self, found: Candidates) -> Measured:
        plan, field, info = self._job.plan, found.field, self._job.plan.source
        shapes = field.in_image(found.shapes)
        measure = measure_in_volume if plan.has_volumes else measure_in_plane
        measures = measure(shapes, info.scale, info.height)
        measures |= {"on_edge": field.on_edge(found.shapes), **found.columns}
        kept, dropped = self._filter(measures, found.specks)
        shapes, measures = shapes.select(kept), {name: own[kept] for name, own in measures.items()}
        values = shapes.values(lambda z: field.planes(field.position(z)))
        measures |= measure_intensities(shapes, values)
        for marker, (_, channel) in self._job.markers.items():
            values = self._marker_values(marker, shapes, field.first._replace(channel=channel))
            measures |= {f"{marker}_{n}": v for n, v in measure_intensities(shapes, values).items()}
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
        block = Block(target, shapes.moved(z=target.z - field.first.z), place, measures)
        return Measured(block, kept, dropped)

    def _beside_fields(self, column: str) -> str:
        """A file name's field, such as ``min`` for minutes, keeps its name from a later measure."""
        return f"{column}_" if column in self._job.plan.source.fields else column

    def _filter(
        self, measures: dict[str, Array], specks: Array | None
    ) -> tuple[Array, dict[str, int]]:
        kept, dropped = np.ones(len(measures["pixels"]), np.bool_), {}
        size = measures["volume" if self._job.plan.has_volumes else "area"]
        facts = measures | {"size": size, "speck": ~kept if specks is None else specks}
        for option, value in self._job.settings.switched_on(FILTERS):
            fails = option.drops(facts, value)
            dropped[option.column] = int(np.count_nonzero(kept & fails))
            kept &= ~fails
        return kept, dropped

    def _marker_values(self, marker: str, shapes: Shapes, first: Position) -> Array:
        """NaN where the marker has no data, which need not be where the objects' channel has none."""
        image, planes = self._job.markers[marker][0], self._marker_planes[marker]
        values = shapes.values(lambda z: planes(first._replace(z=z)))
        positions = (first._replace(z=z) for z in np.unique(shapes.z).tolist())
        if all(image.is_acquired(p) and image.unmasked(p) is None for p in positions):
            return values

        def has_data(z: int) -> Array:
            position = first._replace(z=z)
            found = np.full(image.info.shape[3:], image.is_acquired(position))
            return found if (unmasked := image.unmasked(position)) is None else found & unmasked

        return np.where(shapes.values(has_data), values, np.nan)
