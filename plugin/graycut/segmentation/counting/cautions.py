"""What a reader must know to take a row's count and sizes for what they are."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from graycut.core.doubts import Doubt
from graycut.core.rows import Row
from graycut.objects.candidates import Candidates
from graycut.objects.measures import voxel_depth
from graycut.segmentation.counting.false_volumes import false_volume_warnings
from graycut.segmentation.plan import Plan, ThresholdSet
from graycut.segmentation.suspicions import may_be_no_volume, size_suspicion

_SUMS_PLANES = (
    "The count sums the objects of each plane; with volumes, one that spans slices counts once."
)
_NO_Z_STEP = (
    "Volumes take the slices to be {:g} {} apart; check that this is the Z step, or give `z_step`."
)
_TWO_UNITS = (
    "Volumes take the slices to be {0:g} {1} apart, though the Z step is {0:g} {2}; "
    "calibrate all axes in one unit."
)
_TWO_UNITS_IN_PLANE = (
    "X is in {0} and Y in {1}, and the objects' measures take both for {0}; "
    "calibrate all axes in one unit."
)
_SUMS_FRAMES = "The count sums the objects of all frames."
_FILLS_THE_FIELD = Doubt(
    "One object covers most of the image. If it is the ground around the objects, give the other "
    "background; if it is padding, leave it out with a ROI."
)


def cautions(
    plan: Plan, part: ThresholdSet, found: Sequence[Candidates], counts: Row
) -> Iterator[str]:
    """``counts`` has the row's objects, and those that each filter dropped."""
    if not counts["objects"]:
        yield from _emptied_by_size(plan, counts)
    if plan.has_volumes:
        yield from _volume_cautions(plan, part, found)
    # A region may well be the outline of one object.
    if plan.settings.split and not part.region.name and any(map(_fills_the_field, found)):
        yield _FILLS_THE_FIELD
    if len({position.z for position in part.positions}) > 1 and not plan.has_volumes:
        yield _SUMS_PLANES
    if len({position.t for position in part.positions}) > 1:
        yield _SUMS_FRAMES
    scale = plan.source.scale
    if scale.y_unit:
        yield _TWO_UNITS_IN_PLANE.format(scale.unit, scale.y_unit)
    if plan.has_volumes and scale.unit != "pixel" and scale.z_step is None:
        warning = _TWO_UNITS if scale.z_unit else _NO_Z_STEP
        yield warning.format(voxel_depth(scale), scale.unit, scale.z_unit)


def _emptied_by_size(plan: Plan, counts: Row) -> Iterator[str]:
    """A limit in the wrong unit looks like an empty field."""
    info, limits = plan.source, plan.settings.filters
    pixel, pixels = abs(info.scale.pixel_area), info.height * info.width
    unit = info.scale.area_unit
    if plan.has_volumes:
        pixel, pixels = pixel * voxel_depth(info.scale), pixels * info.slices
        unit = f"{info.scale.unit}^3"
    is_impossible = {
        "min_size": counts.get("dropped_too_small") and limits["min_size"] > pixel * pixels / 4,
        "max_size": counts.get("dropped_too_large") and limits["max_size"] < pixel,
    }
    if counts.get("dropped_too_small") and size_suspicion(info, plan.settings):
        is_impossible["min_size"] = True
    for name in (name for name, applies in is_impossible.items() if applies and pixel != 1):
        yield Doubt(
            f"No object is left, since a `{name}` of {limits[name]:g} {unit} is "
            f"{limits[name] / pixel:.3g} pixels of this image. Give it in that unit, or give "
            "`pixel_size`."
        )


def _volume_cautions(plan: Plan, part: ThresholdSet, found: Sequence[Candidates]) -> Iterator[str]:
    info, slices = plan.source, {position.z for position in part.positions}
    if part.region.name and len(slices) == 1:
        yield Doubt(
            f"The region lies on slice {min(slices) + 1} of {info.slices} only, so the other slices "
            "were not counted. For the whole stack, remove the ROI's position in the ROI Manager; "
            "for that slice alone, turn `volumes` off."
        )
    elif len(slices) == info.slices and may_be_no_volume(info, plan.settings):
        for each in found[:1]:
            yield from false_volume_warnings(info, each.shapes)


def _fills_the_field(found: Candidates) -> bool:
    """Whether an object holds over half of the pixels and reaches all four sides."""
    shapes, space = found.shapes, found.field.space
    _, height, width = space.extent
    whole = math.prod(space.extent) if space.is_volume else height * width
    if not (is_large := shapes.pixels > whole / 2).any():
        return False
    own = shapes.select(is_large)
    return (np.ptp(own.y) + 1, own.stop.max() - own.start.min()) == (height, width)
