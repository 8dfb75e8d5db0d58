"""Carries out ``inside``: shows each frame's overviews to the finder of dishes or of tissue."""

from collections.abc import Sequence

import numpy as np

from graycut.core.arrays import Array
from graycut.core.doubts import Doubt
from graycut.core.images import Image, ImageInfo, Position
from graycut.filters.grey import without_colour
from graycut.segmentation.inside import Inside
from graycut.segmentation.settings import Settings
from graycut.specimens import dishes, tissue
from graycut.specimens.areas import Area
from graycut.specimens.glass import is_light
from graycut.specimens.overviews import overview, step_for

_SLICES_FOR_A_DISH = 5
_NO_DIGITS = str.maketrans("", "", "0123456789")
_MOST_BLOCKS = 2**24
"""In the overviews of one Z-stack, with all its channels."""
_CHANGING_WELLS = Doubt(
    "The frames differ in how many wells were found, so a number may not name the same well in all."
)

Found = tuple[list[Sequence[Area]], list[str]]
"""The parts of each slice of one frame, and the warnings."""


def locate(raw: Image, settings: Settings) -> Inside:
    """Every channel has a say, so that all channels and markers are measured in the same area."""
    info = raw.info
    image = without_colour(raw, split=info.channels <= info.samples)
    parts: dict[tuple[int, int], Sequence[Area]] = {}
    warnings: dict[str, str] = {}
    for t in range(info.frames):
        found, said = (
            _dishes(image, t) if settings.inside == "dish" else _tissue(image, info, settings, t)
        )
        parts |= {(t, z): own for z, own in enumerate(found)}
        for warning in said:  # One of a kind, though its figures differ from frame to frame.
            first = f"Frame {t + 1}: {warning}" if t else warning
            warnings.setdefault(warning.translate(_NO_DIGITS), type(warning)(first))
    changing = [_CHANGING_WELLS] if len(set(map(len, parts.values()))) > 1 else []
    return Inside(parts, (*warnings.values(), *changing))


def _dishes(image: Image, t: int) -> Found:
    info = image.info
    step, shape = step_for(info, dishes.SIDE), (info.height, info.width)
    slices = np.unique(np.linspace(0, info.slices - 1, _SLICES_FOR_A_DISH).round().astype(int))
    stacks = np.ma.masked_invalid(_stacks(image, t, slices.tolist(), step))
    found, warnings = dishes.find_dishes(stacks.mean(1).filled(np.nan))
    everything = Area.of_blocks(np.ones((1, 1), np.bool_), max(shape), shape)
    areas: Sequence[Area] = [dish.enlarged(step).area(shape) for dish in found] or [everything]
    return [areas] * info.slices, warnings


def _tissue(image: Image, raw: ImageInfo, settings: Settings, t: int) -> Found:
    info = image.info
    side = min(tissue.SIDE, int(np.sqrt(_MOST_BLOCKS / (info.slices * info.channels))))
    step = step_for(info, side)
    stacks = _stacks(image, t, range(info.slices), step)
    may_be_colour = (
        raw.is_colour or settings.stain or (info.channels == 3 and info.dtype == np.uint8)
    )
    if may_be_colour and len(stacks) >= 3 and (settings.stain or _is_stained(stacks[:3])):
        masks, warnings = tissue.find_tissue(stacks[:3], light=True, colour=True)
    else:
        are_light = [is_light(stack[len(stack) // 2]) for stack in stacks]
        light = all(are_light)
        if settings.background:
            light = not info.objects_high(min(settings.channels or [1]) - 1, settings.background)
        # A channel of transmitted light among fluorescent ones would mark the glass.
        agreeing = [own for own, is_so in zip(stacks, are_light, strict=True) if is_so == light]
        masks, warnings = tissue.find_tissue(agreeing or stacks, light=light, colour=False)
    return [[Area.of_blocks(mask, step, (info.height, info.width))] for mask in masks], warnings


def _stacks(image: Image, t: int, slices: Sequence[int], step: int) -> list[Array]:
    return [
        np.array([overview(image, Position(t, z, channel), step) for z in slices], np.float32)
        for channel in range(image.info.channels)
    ]


def _is_stained(colours: Sequence[Array]) -> bool:
    """Whether a picture is in colour, and lit from behind: much of it is bright in all three."""
    palest, darkest = np.max(colours, 0), np.min(colours, 0)
    if not (palest > 0).any():
        return False
    white = np.nanquantile(palest, 0.999)
    lit = palest > 0.02 * white
    if np.quantile((palest - darkest)[lit], 0.999) < 0.02 * white:
        return False
    return bool(
        np.quantile(darkest[lit], 0.9) > 0.4 * white
        and np.quantile(palest[lit], 0.25) > 0.3 * white
    )
