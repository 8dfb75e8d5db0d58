"""A plan with its open image: what the stages of one segmentation share."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from graycut.core.arrays import Array
from graycut.core.histogram import Histogram
from graycut.core.images import Image, ImageInfo, Position
from graycut.core.tallies import Tally
from graycut.core.tiles import pieces
from graycut.filters.filtered import FilteredImage
from graycut.filters.grey import without_colour
from graycut.filters.stains import STAIN_NAMES, THRESHOLDED, stain_views
from graycut.models.model import taught_of
from graycut.objects.finding.given import GivenOutlines
from graycut.objects.finding.learnt import ModelView
from graycut.readers.outlines.reading import read_outlines
from graycut.registry import Context
from graycut.segmentation.inside import KeptInside, regions_inside
from graycut.segmentation.locating import locate
from graycut.segmentation.markers import COLOURS
from graycut.segmentation.model_steps import with_model
from graycut.segmentation.plan import Group, Plan, ThresholdSet, check_channel, make_plan
from graycut.segmentation.projecting import projected, projection_warnings
from graycut.segmentation.regions import find_regions, for_the_projection, level_warnings
from graycut.segmentation.settings import Settings
from graycut.segmentation.suspicions import suspicions
from graycut.segmentation.tiling import Crops, goes_by_tiles, pieces_with_crops


@dataclass(frozen=True)
class Job:
    image: Image
    """The grey values that the statistics describe."""
    plan: Plan
    markers: Mapping[str, tuple[Image, int]]
    """The image and channel of each marker that is measured in the objects."""
    advance: Callable[[], None] = lambda: None
    """Called each time a plane has been counted or labelled."""
    outlines: GivenOutlines | None = None
    model_view: ModelView | None = None

    @property
    def settings(self) -> Settings:
        return self.plan.settings

    @functools.cached_property
    def searched(self) -> Image:
        """The pixels that meet the thresholds."""
        settings = self.settings
        if not settings.is_filtered:
            return self.image
        divide = settings.flatten_by == "dividing"
        return FilteredImage(
            self.image, settings.smooth, settings.flatten, divide, settings.background
        )

    def count(self, group: Group) -> dict[ThresholdSet, Histogram]:
        """The histogram of each of the group's sets, in one pass over its planes."""
        tallies = {threshold_set: Tally() for threshold_set in group.sets}
        for position in group.positions:
            for image, crops in self._parts(group, position):
                for threshold_set, crop in crops:
                    tallies[threshold_set].add(image.count(position, crop))
            self.advance()
        return {threshold_set: tally.total() for threshold_set, tally in tallies.items()}

    def _parts(self, group: Group, position: Position) -> Iterator[tuple[Image, Crops]]:
        if self.plan.by_tiles:
            return pieces_with_crops(self.searched, group, position)
        return iter([(self.searched, list(group.crops(position)))])

    def _stored_parts(self, position: Position) -> Iterator[Array]:
        if self.plan.by_tiles:
            return (self.searched.stored_box(position, box) for box in pieces(self.searched.info))
        return iter([self.searched.stored_plane(position)])

    def context(self, threshold_set: ThresholdSet) -> Context:
        info, first = self.searched.info, threshold_set.positions[0]

        def display_range() -> tuple[float, float]:
            display = info.display(first.channel)
            if display.display_range is not None:
                return display.display_range
            parts = self._stored_parts(Position() if display.follows_first_plane else first)
            finite = (part[np.isfinite(part)] for part in parts)
            ends = [float(end) for part in finite if len(part) for end in (part.min(), part.max())]
            return min(ends, default=0.0), max(ends, default=0.0)

        is_stack = len(threshold_set.positions) > 1
        return Context(
            info.dtype, threshold_set.objects_high, is_stack, info.calibration, display_range
        )


def grey_view(raw: Image, settings: Settings) -> Image:
    """The image in the values that these settings threshold."""
    raw = projected(raw, settings)
    if settings.stain:
        return _stain_views(raw, settings)[THRESHOLDED]
    return without_colour(raw, split=bool(settings.channels))


def plan_job(raw: Image, settings: Settings, only: Position | None = None) -> Job:
    by_tiles, view, stack = goes_by_tiles(raw.info, settings), None, raw.info
    raw = projected(raw, settings)
    only = only._replace(z=0) if only and settings.project else only
    if settings.model:
        raw, settings, view = with_model(raw, settings, taught_of(settings.model))
    if by_tiles and settings.stain:  # Refuse a bad ROI before the colours are sampled.
        find_regions(raw, settings, by_tiles=True, stack=stack)
    stains = _stain_views(raw, settings)
    image = stains[THRESHOLDED] if settings.stain else grey_view(raw, settings)
    outlines = None
    if settings.outlines is not None:
        chosen = [number - 1 for number in settings.channels]
        with for_the_projection(stack, settings):
            outlines = read_outlines(settings.outlines, image.info, chosen, settings.volumes)
        settings = _once_for_all_channels(settings, image.info, outlines)
    markers = {m: (stains[m], 0) if m in stains else _channel(raw, m) for m in settings.markers}
    inside = locate(raw, settings) if settings.inside else None
    image = KeptInside(image, inside) if inside else image
    info, regions = image.info, find_regions(image, settings, by_tiles=by_tiles, stack=stack)
    warnings = level_warnings(info, settings) + _colour_warnings(raw.info, settings)
    warnings += tuple(projection_warnings(stack, info, settings))
    if inside:
        by_well = settings.regions is None
        regions = regions_inside(regions, inside, by_well=by_well, by_tiles=by_tiles)
        warnings += inside.warnings
    if warnings := (*warnings, *suspicions(raw, settings)):
        info = replace(info, warnings=info.warnings + warnings)
    plan = replace(make_plan(info, regions, settings, only, by_tiles), inside=inside)
    return Job(image, plan, markers, outlines=outlines, model_view=view)


def _once_for_all_channels(settings: Settings, info: ImageInfo, given: GivenOutlines) -> Settings:
    """Unless channels are named, each outline is one object, with its values in all of them."""
    if settings.channels or info.channels == 1:
        return settings
    every = ",".join(f"c{number + 1}" for number in range(info.channels))
    channels = tuple(channel + 1 for channel in given.channels or [0])
    return replace(settings, channels=channels, measure=settings.measure or every)


def _colour_warnings(info: ImageInfo, settings: Settings) -> tuple[str, ...]:
    """The first channel of a microscope's image is as often the blue one."""
    if info.is_colour or settings.stain or info.array_axes.endswith("C"):
        return ()
    return tuple(
        f"This image is not RGB, so {name} was taken to be channel {number}, whatever colour that "
        "is shown in; give the channel's number."
        for name, number in COLOURS.items()
        if name in settings.named_markers
    )


def _stain_views(raw: Image, settings: Settings) -> dict[str, Image]:
    measured = [marker for marker in settings.markers if marker in STAIN_NAMES]
    return stain_views(raw, settings.stain, measured, settings.positives)


def _channel(raw: Image, marker: str) -> tuple[Image, int]:
    image, number = without_colour(raw, split=True), int(marker[1:])
    check_channel(image.info, number)
    return image, number - 1
