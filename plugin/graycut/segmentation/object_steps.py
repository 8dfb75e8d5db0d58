"""The stage after labelling: connect, split, filter and measure, with the open image at hand."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Position
from graycut.core.rows import Row
from graycut.core.tallies import count_pixels
from graycut.core.views import PlaneCache
from graycut.errors import InputError
from graycut.objects import positives, refining, sizes
from graycut.objects.connecting import connect
from graycut.objects.found import MAX_OBJECTS, Block, FoundObjects
from graycut.objects.measures import (
    INTENSITY_MEASURES,
    SHAPE_MEASURES,
    measure_in_plane,
    measure_in_volume,
    measure_intensities,
    voxel_depth,
)
from graycut.objects.positives import Division
from graycut.objects.shapes import Shapes
from graycut.objects.splitting import split
from graycut.segmentation.foreground import Foreground
from graycut.segmentation.job import Job
from graycut.segmentation.labels import Labels
from graycut.segmentation.plan import Plan, ThresholdSet
from graycut.segmentation.rows import ObjectFacts

_PLACE = ("series", "channel", "z", "t", "region", "object")
_FIRST = ("pixels", "area", "volume", "x", "y", "z_centroid", "mean", "unit")
_SUMS_PLANES = (
    "The count sums the objects of each plane; with volumes, one that spans slices counts once."
)
_NO_Z_STEP = "Volumes take the slices to be {:g} {} apart; check that this is the Z step."
_TWO_UNITS = (
    "Volumes take the slices to be {0:g} {1} apart, though the Z step is {0:g} {2}; "
    "calibrate all axes in one unit."
)
_TWO_UNITS_IN_PLANE = (
    "X is in {0} and Y in {1}, and the objects' measures take both for {0}; "
    "calibrate all axes in one unit."
)
_SUMS_FRAMES = "The count sums the objects of all frames."
_FILLS_THE_FIELD = (
    "One object covers most of the image. If it is the ground around the objects, give the other "
    "background; if it is padding, leave it out with a ROI."
)
_NO_VALUES = "{} of the objects had no values in {}, and counted as negative."


@dataclass
class _Part:
    """The objects of one plane or Z-stack, as they pass through the steps."""

    foreground: Foreground
    z: int
    shapes: Shapes


def find_objects(
    job: Job, labels: Labels, pooled: Mapping[tuple[int, str], Division] | None = None
) -> tuple[FoundObjects, dict[ThresholdSet, ObjectFacts]]:
    """``pooled`` has an experiment's divisions, by segmented channel (from 1) and marker."""
    stage, blocks, facts = _Stage(job, labels, pooled or {}), [], {}
    for group in job.plan.groups:
        own: list[Block] = []
        for part in group.sets:
            found, facts[part] = stage.run(part)
            own += found
        blocks += sorted(own, key=lambda block: block.first)
    return FoundObjects(columns_of_objects(job.plan), blocks), facts


def columns_of_objects(plan: Plan) -> list[str]:
    own = [
        m.name
        for m in (*SHAPE_MEASURES, *INTENSITY_MEASURES)
        if 2 + plan.has_volumes in m.dimensions
    ]
    columns = ["image", *plan.source.fields, *_PLACE]
    columns += [name for name in _FIRST if name in (*own, "unit")]
    columns += [*(name for name in own if name not in _FIRST), "on_edge"]
    for marker in plan.settings.markers:
        columns += [f"{marker}_{measure.name}" for measure in INTENSITY_MEASURES]
        columns += [f"{marker}_positive"] * (marker in plan.settings.positives)
    return columns


class _Stage:
    def __init__(
        self, job: Job, labels: Labels, pooled: Mapping[tuple[int, str], Division]
    ) -> None:
        self._job, self._labels, self._pooled = job, labels, pooled
        self._settings, self._planes, self._total = job.settings, PlaneCache(job.image), 0
        self._marker_planes = {name: PlaneCache(image) for name, (image, _) in job.markers.items()}

    def run(self, part: ThresholdSet) -> tuple[list[Block], ObjectFacts]:
        parts = self._connect(part)
        specks = self._shape(parts)
        cells: Row = {"objects": 0}
        blocks = [self._measure(*pair, cells) for pair in zip(parts, specks, strict=True)]
        cells["objects"] = sum(len(block.shapes) for block in blocks)
        warnings = self._class_positives(part, blocks, cells)
        # A region may well be the outline of one object.
        if self._settings.split and not part.region.name and any(map(_fills_the_field, parts)):
            warnings.append(_FILLS_THE_FIELD)
        if len({position.z for position in part.positions}) > 1 and not self._job.plan.has_volumes:
            warnings.append(_SUMS_PLANES)
        if len({position.t for position in part.positions}) > 1:
            warnings.append(_SUMS_FRAMES)
        scale = self._job.image.info.scale
        if scale.y_unit:
            warnings.append(_TWO_UNITS_IN_PLANE.format(scale.unit, scale.y_unit))
        if self._job.plan.has_volumes and scale.unit != "pixel" and scale.z_step is None:
            warning = _TWO_UNITS if scale.z_unit else _NO_Z_STEP
            warnings.append(warning.format(voxel_depth(scale), scale.unit, scale.z_unit))
        return blocks, ObjectFacts(cells, tuple(warnings))

    def _connect(self, part: ThresholdSet) -> list[_Part]:
        only, parts = self._job.plan.only, []
        for t, stack in groupby([only] if only else part.positions, lambda position: position.t):
            foreground = Foreground(self._job, self._labels, self._planes, part, t)
            fill = foreground.inside if self._settings.fill_holes else None
            present = [position.z for position in stack]
            for slices in [present] if self._job.plan.has_volumes else [[z] for z in present]:
                parts.append(_Part(foreground, slices[0], connect(foreground.mask, slices, fill)))
                self._count(len(parts[-1].shapes))
        return parts

    def _count(self, more: int) -> None:
        self._total += more
        if self._total > MAX_OBJECTS:
            raise InputError(
                f"{self._job.image.info.name} has more than {MAX_OBJECTS:,} objects, the limit for one "
                "image; if they are noise, smooth first or use the method auto."
            )

    def _shape(self, parts: Sequence[_Part]) -> list[Array]:
        """Split and trim the objects against one typical size, and tell which are specks."""
        settings, clumps = self._settings, [part.shapes for part in parts]
        if not settings.needs_typical_size or not any(map(len, clumps)):
            return [np.zeros(len(shapes), np.bool_) for shapes in clumps]
        scenes = [part.foreground.scene for part in parts]
        if settings.diameter:
            width = abs(self._job.image.info.scale.pixel_width)
            size = sizes.given_size(settings.diameter / width, scenes[0].space)
        else:
            size = sizes.Size(sizes.typical_radius(clumps, scenes[0].space))
        found = split(clumps, scenes, size) if settings.split else clumps
        self._count(sum(map(len, found)) - sum(map(len, clumps)))
        for part, shapes, scene in zip(parts, found, scenes, strict=True):
            part.shapes = (
                refining.trimmed(shapes, scene, size.radius) if settings.refine_edges else shapes
            )
        if not settings.drop_specks:
            return [np.zeros(len(part.shapes), np.bool_) for part in parts]
        facts = [
            (
                p.shapes.pixels,
                refining.contrasts(p.shapes, scene, size.radius),
                p.foreground.on_edge(p.shapes),
            )
            for p, scene in zip(parts, scenes, strict=True)
        ]
        pixels, contrast, on_edge = map(np.concatenate, zip(*facts, strict=True))
        specks = refining.are_specks(pixels, contrast, on_edge, size.pixels, bool(settings.stain))
        return np.split(specks, np.cumsum([len(part.shapes) for part in parts])[:-1])

    def _measure(self, part: _Part, specks: Array, cells: Row) -> Block:
        """Adds what each filter dropped to ``cells``. An object counts for the first that drops it."""
        plan, foreground, info = self._job.plan, part.foreground, self._job.plan.source
        rows, columns = foreground.box
        own = part.shapes
        shapes = replace(
            own,
            y=own.y + rows.start,
            start=own.start + columns.start,
            stop=own.stop + columns.start,
        )
        measure = measure_in_volume if plan.has_volumes else measure_in_plane
        measures = measure(shapes, info.scale, info.height) | {"on_edge": foreground.on_edge(own)}
        kept = np.ones(len(shapes), np.bool_)
        for name, fails in self._filters(measures, specks).items():
            cells[name] = cells.get(name, 0) + int(np.count_nonzero(kept & fails))
            kept &= ~fails
        shapes, measures = (
            shapes.select(kept),
            {name: values[kept] for name, values in measures.items()},
        )
        measures |= measure_intensities(
            shapes, shapes.values(lambda z: self._planes(foreground.position(z)))
        )
        for marker, (_, channel) in self._job.markers.items():
            first = foreground.position(0)._replace(channel=channel)
            values = self._marker_values(marker, shapes, first)
            measures |= {f"{marker}_{n}": v for n, v in measure_intensities(shapes, values).items()}
        position = foreground.position(part.z)
        place = {
            "image": info.name,
            **info.fields,
            "series": info.series,
            "channel": position.channel + 1,
            "z": None if plan.has_volumes else position.z + 1,
            "t": position.t + 1,
            "region": foreground.part.region.name,
            "unit": info.scale.unit,
        }
        target = plan.output_position(position)
        return Block(target, replace(shapes, z=shapes.z + (target.z - position.z)), place, measures)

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

    def _filters(self, measures: Mapping[str, Array], specks: Array) -> dict[str, Array]:
        """For each filter that is on, the objects that fail it."""
        settings, size = (
            self._settings,
            measures["volume" if self._job.plan.has_volumes else "area"],
        )
        fails = {}
        if settings.drop_specks:
            fails["dropped_specks"] = specks
        if (
            settings.min_size
        ):  # The margin keeps an object of just that size, whatever the rounding.
            fails["dropped_too_small"] = size < settings.min_size * (1 - 1e-12)
        if settings.max_size is not None:
            fails["dropped_too_large"] = size > settings.max_size * (1 + 1e-12)
        if settings.exclude_edges:
            fails["dropped_on_edge"] = measures["on_edge"]
        if settings.min_circularity:
            fails["dropped_not_round"] = measures["circularity"] < settings.min_circularity
        return fails

    def _class_positives(self, part: ThresholdSet, blocks: list[Block], cells: Row) -> list[str]:
        warnings: list[str] = []
        for marker, typed in self._settings.positives.items():
            means = [block.measures[f"{marker}_mean"] for block in blocks]
            if typed is not None:
                division = Division(typed)
            elif (part.channel + 1, marker) in self._pooled:
                division = self._pooled[part.channel + 1, marker]
            else:
                histogram = count_pixels(np.concatenate(means))
                division = positives.divide(histogram, self._settings.positive_chooser, marker)
            flags = [positives.are_positive(own, division) for own in means]
            for index, own in enumerate(flags):
                measures = {**blocks[index].measures, f"{marker}_positive": own}
                blocks[index] = replace(blocks[index], measures=measures)
            count = int(sum(map(np.count_nonzero, flags)))
            cells[f"{marker}_positive_threshold"] = division.threshold
            cells[f"{marker}_positive_count"] = count
            cells[f"{marker}_positive_share"] = (
                count / cells["objects"] if cells["objects"] else None
            )
            warnings += division.warnings
            if blank := sum(np.count_nonzero(np.isnan(own)) for own in means):
                warnings.append(_NO_VALUES.format(blank, marker))
        return warnings


def _fills_the_field(part: _Part) -> bool:
    """Whether an object holds over half of the pixels and reaches all four sides."""
    shapes, space = part.shapes, part.foreground.scene.space
    _, height, width = space.extent
    whole = math.prod(space.extent) if space.is_volume else height * width
    if not (is_large := shapes.pixels > whole / 2).any():
        return False
    own = shapes.select(is_large)
    return (np.ptp(own.y) + 1, own.stop.max() - own.start.min()) == (height, width)
