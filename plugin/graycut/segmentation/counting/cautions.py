"""What a reader must know to take a row's count and sizes for what they are."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from graycut.core.doubts import Doubt
from graycut.objects.candidates import Candidates
from graycut.objects.measures import voxel_depth
from graycut.segmentation.plan import Plan, ThresholdSet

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
_FILLS_THE_FIELD = Doubt(
    "One object covers most of the image. If it is the ground around the objects, give the other "
    "background; if it is padding, leave it out with a ROI."
)


def cautions(plan: Plan, part: ThresholdSet, found: Sequence[Candidates]) -> Iterator[str]:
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


def _fills_the_field(found: Candidates) -> bool:
    """Whether an object holds over half of the pixels and reaches all four sides."""
    shapes, space = found.shapes, found.field.space
    _, height, width = space.extent
    whole = math.prod(space.extent) if space.is_volume else height * width
    if not (is_large := shapes.pixels > whole / 2).any():
        return False
    own = shapes.select(is_large)
    return (np.ptp(own.y) + 1, own.stop.max() - own.start.min()) == (height, width)
