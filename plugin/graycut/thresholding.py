"""``graycut.threshold``: the thresholds of an array or a histogram, with no labels and no files."""

from dataclasses import replace
from os import PathLike
from typing import Any, overload

import numpy as np

from graycut.core.arrays import as_mask, as_pixels, both, colour_warnings, find_channel_axis
from graycut.core.histogram import Histogram
from graycut.core.statistics import ThresholdResult
from graycut.core.tallies import count_pixels
from graycut.errors import InputError, OptionError
from graycut.methods.choosing import choose
from graycut.registry import Classes, Context, GlobalMethod, find_method


@overload
def threshold(
    source: object,
    method: str = ...,
    classes: Classes = ...,
    *,
    mask: object = ...,
    channel_axis: None = ...,
    **options: Any,
) -> ThresholdResult: ...


@overload
def threshold(
    source: object,
    method: str = ...,
    classes: Classes = ...,
    *,
    mask: object = ...,
    channel_axis: int,
    **options: Any,
) -> tuple[ThresholdResult, ...]: ...


def threshold(
    source: object,
    method: str = "otsu",
    classes: Classes = 2,
    *,
    mask: object = None,
    channel_axis: int | None = None,
    **options: Any,
) -> ThresholdResult | tuple[ThresholdResult, ...]:
    """Choose thresholds for an array of any shape, or for a ``Histogram``.

    A value equal to a threshold belongs to the lower class, so ``array > t`` is the upper one.
    Only the pixels where ``mask`` is true are counted; NaN and infinity never are. With
    ``channel_axis`` the answer is a tuple, one result for each channel. ``options`` are those of
    the method, which ``graycut methods`` lists.

    >>> result = threshold(Histogram([8, 7, 2, 6, 9, 4]))
    >>> result.thresholds, round(result.separability, 4)
    ((2,), 0.8426)
    """
    chosen = find_method(method)
    if not isinstance(chosen, GlobalMethod):
        raise OptionError(f"{chosen.name} gives each pixel its own threshold; use graycut.segment.")
    settings = chosen, chosen.parse_classes(classes), chosen.parse_options(options)
    if isinstance(source, Histogram):
        if mask is not None or channel_axis is not None:
            raise OptionError("mask and channel_axis apply to an array, not to a histogram.")
        return choose(source, *settings)
    if isinstance(source, str | PathLike) or hasattr(source, "getProcessor"):
        raise InputError("graycut.threshold takes an array; graycut.segment opens images.")

    pixels, inside = as_pixels(source)
    axis = find_channel_axis(source, pixels.ndim, channel_axis)
    if mask is not None:
        inside = both(inside, as_mask(mask, pixels.shape, axis))
    context = Context(pixels.dtype, is_stack=pixels.squeeze().ndim > 2 + (axis is not None))
    if channel_axis is None or axis is None:
        result = choose(count_pixels(pixels, inside), *settings, context)
        warnings = colour_warnings(pixels.shape)
        if axis is not None and pixels.shape[axis] > 1:
            warnings = (f"The channels were pooled; pass channel_axis={axis} to keep them apart.",)
        return replace(result, warnings=warnings + result.warnings) if warnings else result
    channels = np.moveaxis(pixels, axis, 0)
    masks = [None] * len(channels) if inside is None else list(np.moveaxis(inside, axis, 0))
    return tuple(
        choose(count_pixels(channel, channel_mask), *settings, context)
        for channel, channel_mask in zip(channels, masks, strict=True)
    )
