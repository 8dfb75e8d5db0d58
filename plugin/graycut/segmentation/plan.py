"""What will be done to one image: the sets of pixels that share thresholds, and the result's shape."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from graycut.core.arrays import Bools
from graycut.core.images import Crop, ImageInfo, Position, Region
from graycut.errors import InputError, OptionError
from graycut.segmentation.inside import Inside
from graycut.segmentation.object_options import OBJECT_OPTIONS
from graycut.segmentation.settings import Settings

MAX_VOXELS = 2**32

_LABELS = np.arange(256)


@dataclass(frozen=True, eq=False)
class ThresholdSet:
    """One region on the planes of one group: a row of the results table."""

    region: Region
    positions: Sequence[Position]
    objects_high: bool

    def __getstate__(self) -> dict[str, object]:
        """A region is a closure, and a result should be able to leave a worker process."""
        crops = {position: self.region.crop(position) for position in self.positions}
        return vars(self) | {"region": Region(self.region.name, crops.get)}

    @property
    def channel(self) -> int:
        return self.positions[0].channel


@dataclass(frozen=True)
class Group:
    """The planes of one channel that the scope ties together, with a set for each region."""

    positions: Sequence[Position]
    sets: Sequence[ThresholdSet]

    def crops(self, position: Position) -> Iterator[tuple[ThresholdSet, Crop]]:
        """The sets that touch a plane."""
        for threshold_set in self.sets:
            if (crop := threshold_set.region.crop(position)) is not None:
                yield threshold_set, crop


@dataclass(frozen=True)
class Plan:
    settings: Settings
    source: ImageInfo
    channels: list[int]
    """Those to segment, counted from zero."""
    groups: Sequence[Group]
    """In the order of ImageJ's stack."""
    only: Position | None = None
    """The one plane that a preview needs."""
    by_tiles: bool = False
    """Whether no plane of pixels or labels is ever held whole."""
    inside: Inside | None = None
    """The dish or the tissue that was found, to which the sets keep."""

    @functools.cached_property
    def sets(self) -> list[ThresholdSet]:
        return [threshold_set for group in self.groups for threshold_set in group.sets]

    @functools.cached_property
    def layout(self) -> ImageInfo:
        """The source with the dimensions of the labels, which have the chosen channels only."""
        layout = replace(self.source, channels=len(self.channels))
        return replace(layout, frames=1, slices=1) if self.only else layout

    def to_label(self, group: Group) -> Sequence[Position]:
        return [self.only] if self.only else group.positions

    def output_position(self, position: Position) -> Position:
        """Where a plane of the source is in the labels."""
        t, z = (0, 0) if self.only else position[:2]
        z = 0 if self.settings.project else z  # A window goes on showing the stack's slices.
        return Position(t, z, self.channels.index(position.channel))

    def output_index(self, position: Position) -> int:
        return self.layout.stack_index(self.output_position(position))

    def objects_high(self, channel: int) -> bool:
        return self.source.objects_high(channel, self.settings.background)

    @property
    def has_volumes(self) -> bool:
        return self.settings.volumes and self.layout.slices > 1

    def background_label(self, channel: int, class_count: int) -> int:
        """The label of pixels that do not count, which is never that of objects."""
        by_preference = (
            range(class_count) if self.objects_high(channel) else range(class_count)[::-1]
        )
        return next(label for label in by_preference if label not in self.settings.chosen_classes)

    def object_table(self, channel: int, class_count: int) -> Bools:
        """For each label, whether it is foreground."""
        if chosen := self.settings.chosen_classes:
            return np.isin(_LABELS, chosen)
        return np.not_equal(_LABELS, self.background_label(channel, class_count))


def make_plan(
    info: ImageInfo,
    regions: Sequence[Region],
    settings: Settings,
    only: Position | None = None,
    by_tiles: bool = False,
) -> Plan:
    """With ``only``, the plan has just the group that holds that plane."""
    frames = _divided(info.frames, settings.scope != "series", only.t if only else None)
    slices = _divided(info.slices, settings.scope == "plane", only.z if only else None)
    channels = [only.channel] if only else chosen_channels(info, settings)
    groups = []
    for some_frames, some_slices, channel in product(frames, slices, channels):
        positions = [Position(t, z, channel) for t in some_frames for z in some_slices]
        objects_high = info.objects_high(channel, settings.background)
        touched = ((r, [p for p in positions if r.crop(p) is not None]) for r in regions)
        sets = [ThresholdSet(region, planes, objects_high) for region, planes in touched if planes]
        groups.append(Group(positions, sets))
    plan = Plan(settings, info, channels, groups, only, by_tiles)
    if plan.has_volumes:
        _check_volumes(info, settings)
    if settings.diameter:
        _check_diameter(info, settings.diameter)
    return plan


def _check_diameter(info: ImageInfo, diameter: float) -> None:
    """One in the wrong unit would make specks of all objects, or shreds of each."""
    scale = info.scale
    across = diameter / abs(scale.pixel_width)
    if not 1 <= across <= max(info.width, info.height):
        raise InputError(
            f"A diameter of {diameter:g} {scale.unit} is {across:.4g} pixels of {info.name}, which "
            f"is {info.width} x {info.height}; give it in the image's unit, {scale.unit}."
        )


def _check_volumes(info: ImageInfo, settings: Settings) -> None:
    for option, _ in settings.switched_on(o for o in OBJECT_OPTIONS if not o.in_volumes):
        raise OptionError(f"{option.name} applies to objects in a plane; turn volumes off for it.")
    if (voxels := info.slices * info.height * info.width) > MAX_VOXELS:
        raise InputError(
            f"{info.name} has {voxels:,} voxels in a Z-stack, and the limit for volumes "
            f"is {MAX_VOXELS:,}."
        )


def chosen_channels(info: ImageInfo, settings: Settings) -> list[int]:
    """Counted from zero."""
    if settings.channels:
        check_channel(info, settings.channels[-1])
    return [number - 1 for number in settings.channels] or list(range(info.channels))


def check_channel(info: ImageInfo, number: int) -> None:
    if number > info.channels:
        plural = "s" if info.channels > 1 else ""
        raise InputError(
            f"{info.path or info.name} has {info.channels} channel{plural}, "
            f"so there is no channel {number}."
        )


def _divided(length: int, apart: bool, only: int | None) -> list[range]:
    if not apart:
        return [range(length)]
    return [range(index, index + 1) for index in (range(length) if only is None else [only])]
