"""Divides an image into the sets of pixels that share thresholds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product

from graycut.core.images import Crop, ImageInfo, Position, Region
from graycut.core.statistics import ThresholdResult
from graycut.errors import InputError
from graycut.segmentation.settings import Settings


@dataclass
class ThresholdSet:
    """One region on the planes of one group: a row of the results table."""

    region: Region
    positions: Sequence[Position]
    objects_high: bool
    result: ThresholdResult = field(init=False)
    segmentation_seconds: float = 0.0
    object_count: int = 0

    def __getstate__(self) -> dict[str, object]:
        """A region is a closure, and a result should be able to leave a worker process."""
        crops = {position: self.region.crop(position) for position in self.positions}
        return vars(self) | {"region": Region(self.region.name, crops.get)}

    @property
    def channel(self) -> int:
        return self.positions[0].channel

    def label_offset(self, image_classes: int) -> int:
        """Makes the background one label throughout, where sets have different class counts."""
        return 0 if self.objects_high else image_classes - len(self.result.classes)


@dataclass(frozen=True)
class Group:
    """The planes of one channel that the scope ties together, with a set for each region."""

    positions: Sequence[Position]
    sets: list[ThresholdSet]

    def crops(self, position: Position) -> Iterator[tuple[int, ThresholdSet, Crop]]:
        """The sets that touch a plane, with their places in ``sets``."""
        for index, threshold_set in enumerate(self.sets):
            if (crop := threshold_set.region.crop(position)) is not None:
                yield index, threshold_set, crop


def chosen_channels(info: ImageInfo, settings: Settings) -> list[int]:
    """Counted from zero."""
    if settings.channels and settings.channels[-1] > info.channels:
        plural = "s" * (info.channels > 1)
        raise InputError(
            f"{info.path or info.name} has {info.channels} channel{plural}, "
            f"so there is no channel {settings.channels[-1]}."
        )
    return [number - 1 for number in settings.channels] or list(range(info.channels))


def plan_groups(
    info: ImageInfo, regions: Sequence[Region], settings: Settings, only: Position | None = None
) -> list[Group]:
    """The groups in the order of ImageJ's stack, or just the one that holds ``only``."""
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
    return groups


def _divided(length: int, apart: bool, only: int | None) -> list[range]:
    if not apart:
        return [range(length)]
    return [range(index, index + 1) for index in (range(length) if only is None else [only])]
