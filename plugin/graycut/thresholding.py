"""``graycut.threshold``: the thresholds of an array or a histogram, with no labels and no files."""

from collections.abc import Iterator
from dataclasses import replace
from os import PathLike
from typing import Any, overload

import numpy as np

from graycut.core.arrays import (
    Array,
    Bools,
    as_mask,
    as_pixels,
    both,
    colour_warnings,
    find_channel_axis,
    mask_axes,
)
from graycut.core.chunks import Box, ChunkedArray, as_chunked, computed, with_dims
from graycut.core.histogram import Histogram
from graycut.core.statistics import ThresholdResult
from graycut.core.tallies import Tally, count_pixels
from graycut.errors import InputError, OptionError
from graycut.methods.choosing import choose
from graycut.methods.shared_options import Ties
from graycut.options import refuse_unknown
from graycut.registry import Classes, Context, GlobalMethod, find_method, method_option_names

_Blocks = Iterator[tuple[Box, Array, Bools | None]]
"""Parts of an array: where each is, its pixels, and those that count."""


@overload
def threshold(
    source: object,
    method: str = ...,
    classes: Classes = ...,
    *,
    mask: object = ...,
    channel_axis: None = ...,
    log_counts: bool = ...,
    log_values: bool = ...,
    ties: Ties | None = ...,
    bins: int | None = ...,
    ignore_black: bool = ...,
    ignore_white: bool = ...,
    tolerance: float | None = ...,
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
    log_counts: bool = ...,
    log_values: bool = ...,
    ties: Ties | None = ...,
    bins: int | None = ...,
    ignore_black: bool = ...,
    ignore_white: bool = ...,
    tolerance: float | None = ...,
    **options: Any,
) -> tuple[ThresholdResult, ...]: ...


def threshold(
    source: object,
    method: str = "otsu",
    classes: Classes = 2,
    *,
    mask: object = None,
    channel_axis: int | None = None,
    log_counts: bool = False,
    log_values: bool = False,
    ties: Ties | None = None,
    bins: int | None = None,
    ignore_black: bool = False,
    ignore_white: bool = False,
    tolerance: float | None = None,
    **options: Any,
) -> ThresholdResult | tuple[ThresholdResult, ...]:
    """Choose thresholds for an array of any shape, or for a ``Histogram``.

    A value equal to a threshold belongs to the lower class, so ``array > t`` is the upper one.
    NaN and infinity are never counted.

    Parameters
    ----------
    source : array_like or Histogram
        The pixels, or their counts. A Dask or Zarr array is read chunk by chunk.
    method : str
        A global method; ``graycut methods`` lists them. Only ``imagej:*`` start Java.
    classes : int or "auto"
        2 to 255, as far as the method can.
    mask : array_like, optional
        Only the pixels where it is true are counted.
    channel_axis : int, optional
        The axis of the channels, each of which gets its own result.
    log_counts, log_values : bool
        Weigh the levels by log(1 + count); search on the logarithm of the intensity.
    ties : {"lowest", "average"}, optional
        Which of equally good thresholds to report; by default the lowest.
    bins : int, optional
        Search this many equal bins instead of every level.
    ignore_black, ignore_white : bool
        Leave black or white pixels out of the search.
    tolerance : float, optional
        For ``iterative``: stop once the threshold moves less than this.
    **options
        The options of a method that you added.

    Returns
    -------
    ThresholdResult or tuple of ThresholdResult
        With ``channel_axis``, one for each channel.

    Raises
    ------
    OptionError
        For an option that is unknown, or that the method cannot honour.
    InputError
        For a source that holds no real numbers.

    Examples
    --------
    >>> result = threshold(Histogram([8, 7, 2, 6, 9, 4]))
    >>> result.thresholds, round(result.separability, 4)
    ((2,), 0.8426)
    """
    refuse_unknown(options, method_option_names(), ("method", "classes", "mask", "channel_axis"))
    named = {
        "log_counts": log_counts,
        "log_values": log_values,
        "ties": ties,
        "bins": bins,
        "ignore_black": ignore_black,
        "ignore_white": ignore_white,
        "tolerance": tolerance,
    }
    options |= {
        name: value for name, value in named.items() if value is not None and value is not False
    }
    chosen = find_method(method)
    if not isinstance(chosen, GlobalMethod):
        raise OptionError(f"{chosen.name} gives each pixel its own threshold; use graycut.segment.")
    settings = chosen, chosen.parse_classes(classes), chosen.parse_options(options)
    if isinstance(source, Histogram):
        if mask is not None or channel_axis is not None:
            raise OptionError("mask and channel_axis apply to an array, not to a histogram.")
        return choose(source, *settings)
    if isinstance(source, str | PathLike) or any(
        hasattr(source, name) for name in ("getProcessor", "randomAccess")
    ):
        raise InputError("graycut.threshold takes an array; graycut.segment opens images.")

    if chunked := as_chunked(source):
        shape, dtype, blocks = chunked.shape, chunked.dtype, _blocks_in_chunks(chunked)
    else:
        pixels, unmasked = as_pixels(computed(source))
        whole = tuple(slice(0, length) for length in pixels.shape)
        shape, dtype, blocks = pixels.shape, pixels.dtype, iter([(whole, pixels, unmasked)])
    axis = find_channel_axis(with_dims(source), len(shape), channel_axis)
    if mask is not None:
        blocks = _masked(blocks, mask, shape, axis)
    context = Context(dtype, is_stack=len(shape) - shape.count(1) > 2 + (axis is not None))
    if channel_axis is None or axis is None:
        tally = Tally()
        for _, pixels, inside in blocks:
            tally.add(count_pixels(pixels, inside))
        result = choose(tally.total(), *settings, context)
        warnings = colour_warnings(shape)
        if axis is not None and shape[axis] > 1:
            warnings = (f"The channels were mixed; pass channel_axis={axis} to keep them apart.",)
        return replace(result, warnings=warnings + result.warnings) if warnings else result
    tallies = [Tally() for _ in range(shape[axis])]
    for box, pixels, inside in blocks:
        channels = np.moveaxis(pixels, axis, 0)
        masks = [None] * len(channels) if inside is None else list(np.moveaxis(inside, axis, 0))
        for tally, channel, channel_mask in zip(tallies[box[axis]], channels, masks, strict=True):
            tally.add(count_pixels(channel, channel_mask))
    return tuple(choose(tally.total(), *settings, context) for tally in tallies)


def _blocks_in_chunks(array: ChunkedArray) -> _Blocks:
    return ((box, array.read(box), None) for box in array.blocks())


def _masked(blocks: _Blocks, mask: object, shape: tuple[int, ...], axis: int | None) -> _Blocks:
    """A mask is read block by block too."""
    stored = as_chunked(mask) or ChunkedArray(whole := as_pixels(mask)[0], whole.shape)
    axes = mask_axes(stored.shape, shape, axis)
    for box, pixels, unmasked in blocks:
        own = (box[a] if n > 1 else slice(None) for a, n in zip(axes, stored.shape, strict=True))
        yield box, pixels, both(unmasked, as_mask(stored.read(tuple(own)), pixels.shape, axis))
