"""The levels of a pyramid, and what to say of a plane that is too large."""

from collections.abc import Sequence
from dataclasses import replace

from graycut.core import images
from graycut.core.images import ImageInfo
from graycut.errors import InputError

_SLACK = 2
"""Pixels by which rounding, level after level, may leave a side off its share."""


def at_level(full: ImageInfo, sizes: Sequence[tuple[int, int]], level: int) -> ImageInfo:
    """The facts of one level. ``sizes`` has the height and width of each, from level 0.

    Every level spans the same field, so each axis has its own factor, which need not be whole.
    Without a calibration, the unit stays the pixel of level 0.
    """
    height, width = sizes[level]
    info = replace(full, height=height, width=width, level=level, pyramid=tuple(sizes))
    if not level:
        return info
    scale, (down, across) = full.scale, info.shrinkage
    x, y, z = scale.origin
    y = (y or sizes[0][0] - 1) if scale.invert_y else y
    scale = replace(
        scale,
        pixel_width=scale.pixel_width * across,
        pixel_height=scale.pixel_height * down,
        origin=(x / across, y / down, z),
    )
    padded = (
        f"Level {level} does not have the proportions of level 0. If the scanner padded it, "
        "its sizes are off by as much as the padding."
    )
    warnings = () if has_same_shape(sizes[0], sizes[level]) else (padded,)
    return replace(info, scale=scale, warnings=info.warnings + warnings)


def has_same_shape(full: tuple[int, int], reduced: tuple[int, int]) -> bool:
    """Whether one factor gives both sides, but for rounding."""
    return abs(reduced[0] * full[1] - reduced[1] * full[0]) <= _SLACK * max(full)


def check_plane(info: ImageInfo) -> None:
    """Refuse a plane that can be taken neither whole nor by tiles."""
    if info.tile is None or info.tile[0] * info.tile[1] > images.MAX_PLANE_PIXELS:
        check_whole(info, "a plane that is not stored in pieces that can be read one by one")
    elif info.height * info.width > images.MAX_TILED_PIXELS:
        raise too_large(info, f"{images.MAX_TILED_PIXELS:,} even tile by tile")


def check_whole(info: ImageInfo, work: str) -> None:
    """Refuse work that needs a whole plane in memory, if that is past the limit."""
    if info.is_past_limit:
        raise too_large(info, f"{images.MAX_PLANE_PIXELS:,} for {work}")


def too_large(info: ImageInfo, limit: str) -> InputError:
    fitting = (
        f" The first level that fits is level={level}, of {width} x {height} pixels."
        for level, (height, width) in enumerate(info.pyramid)
        if height * width <= images.MAX_PLANE_PIXELS
    )
    return InputError(
        f"{info.path or info.name} is too large: its planes have {info.width} x {info.height} "
        f"pixels, and the limit is {limit}.{next(fitting, ' It has no smaller level that fits.')}"
    )
