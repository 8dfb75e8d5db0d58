"""Runs a global method on a histogram: degenerate cases, shared options, statistics, warnings."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.core.histogram import Histogram
from graycut.core.labelling import bound_for
from graycut.core.statistics import Curve, ThresholdResult, classes_at
from graycut.methods.otsu import DeferredCurve, otsu
from graycut.methods.otsu_condensing import condensed
from graycut.methods.padding import ignored_levels, padding_warnings
from graycut.methods.separation import is_poorly_separated
from graycut.methods.shared_options import SHARED_OPTIONS, searched_levels
from graycut.registry import Choice, Classes, Context, GlobalMethod

TYPED = "manual"
"""The method's name in results whose thresholds the user gave."""

POORLY_SEPARATED = (
    "The classes are poorly separated: the histogram may have a single peak, as in an empty field."
)

_SHARED_NAMES = frozenset(option.name for option in SHARED_OPTIONS)
_NO_CONTEXT = Context()


def choose(
    histogram: Histogram,
    method: GlobalMethod,
    classes: Classes,
    options: Mapping[str, Any],
    context: Context = _NO_CONTEXT,
) -> ThresholdResult:
    """The method's thresholds and their classes. ``classes`` and ``options`` are already parsed."""
    started = time.perf_counter()
    is_plain = classes == 2 and not any(v for name, v in options.items() if name != "ties")
    if is_plain and method.solve is otsu and (short := condensed(histogram)):
        result = _choose(short, method, classes, options, context, started)
        return replace(result, histogram=histogram, curve=DeferredCurve(histogram))
    return _choose(histogram, method, classes, options, context, started)


def _choose(
    histogram: Histogram,
    method: GlobalMethod,
    classes: Classes,
    options: Mapping[str, Any],
    context: Context,
    started: float,
) -> ThresholdResult:
    top_level = histogram.values[-1] if context.dtype is None and len(histogram) else None
    histogram = histogram.occupied()
    levels = searched_levels(histogram, options, context, top_level)
    values = levels.histogram.values
    if len(levels) < 2:
        choice = Choice((), warnings=(why_no_threshold(histogram),))
    else:
        own = {name: value for name, value in options.items() if name not in _SHARED_NAMES}
        possible = classes if classes == "auto" else min(classes, len(levels))
        choice = method.solve(levels, possible, **own)
    thresholds = _thresholds(choice, levels.histogram, options.get("ties") == "average")
    search_seconds = time.perf_counter() - started

    ends = _levels_below(histogram.values, thresholds)
    statistics = classes_at(histogram, ends)
    warnings = list(choice.warnings)
    if classes != "auto" and 2 <= len(levels) < classes:
        warnings.append(
            f"There are only {len(levels)} distinct values to search, "
            f"so there are {len(statistics)} classes instead of {classes}."
        )
    if is_poorly_separated(histogram, ends, statistics):
        warnings.append(POORLY_SEPARATED)
    bins = choice.bins or (len(levels) if levels.histogram.is_binned else None)
    result = ThresholdResult(
        method=method.name,
        thresholds=thresholds,
        classes=statistics,
        warnings=tuple(warnings),
        exact=choice.exact and bins is None,
        bins=bins,
        non_finite=histogram.non_finite,
        details=choice.details,
        search_seconds=search_seconds,
        histogram=histogram,
        curve=Curve(choice.curve[0], values[:-1], choice.curve[1]) if choice.curve else None,
    )
    ignored = ignored_levels(histogram, options, top_level)
    padding = padding_warnings(result, ignored, context.objects_high)
    return replace(result, warnings=result.warnings + padding) if padding else result


def apply_typed(
    histogram: Histogram, thresholds: Sequence[float], dtype: np.dtype[Any]
) -> ThresholdResult:
    """The classes that the user's own thresholds make of an occupied histogram."""
    bounds = [bound_for(dtype, threshold) for threshold in thresholds]
    statistics = classes_at(histogram, _levels_below(histogram.values, bounds))
    warnings: tuple[str, ...] = ()
    if not len(histogram):
        warnings = (why_no_threshold(histogram),)
    elif not all(c.count for c in statistics):
        low, high = histogram.values[[0, -1]]
        warnings = (f"A class is empty: the pixel values run from {low:g} to {high:g}.",)
    return ThresholdResult(
        TYPED,
        tuple(thresholds),
        statistics,
        warnings,
        non_finite=histogram.non_finite,
        histogram=histogram,
    )


def why_no_threshold(histogram: Histogram) -> str:
    if not len(histogram):
        cause = "There are no finite pixels to count"
    elif len(histogram) == 1:
        cause = "The image is constant"
    else:
        cause = "The options leave fewer than two values to search"
    return f"{cause}, so there is no threshold and nothing is foreground."


def _thresholds(choice: Choice, searched: Histogram, average: bool) -> tuple[float, ...]:
    if choice.thresholds is not None:
        return tuple(choice.thresholds)
    values = searched.values
    lowest = tuple(values[cut].item() for cut in choice.cuts)
    # The gap between two bins is not known to be empty, so no threshold may move into it.
    if not average or searched.is_binned:
        return lowest
    tied = choice.tied or [[cut] for cut in choice.cuts]
    averaged = tuple(_average_threshold(values, cuts) for cuts in tied)
    leaves_no_class_empty = len(set(_levels_below(values, averaged))) == len(averaged)
    return averaged if leaves_no_class_empty else lowest


def _average_threshold(values: Array, cuts: Sequence[int]) -> float:
    """The mean of all thresholds that make one of these cuts, the empty levels included."""
    gaps = [(values[cut].item(), values[cut + 1].item()) for cut in cuts]
    width = sum(high - low for low, high in gaps)
    if values.dtype.kind == "f":
        mean = float(sum((high - low) / width * (low + high) / 2 for low, high in gaps))
        # Between neighbouring float32 values the middle would round onto the upper one.
        return mean if np.float32(mean) < np.float32(gaps[-1][1]) else float(gaps[-1][0])
    twice_the_sum = sum((high - low) * (low + high - 1) for low, high in gaps)
    whole, remainder = divmod(twice_the_sum, 2 * width)
    return float(whole + remainder / (2 * width)) if remainder and whole < 2**52 else int(whole)


def _levels_below(values: Array, thresholds: Sequence[float]) -> list[int]:
    """How many levels lie at or below each threshold."""
    if values.dtype.kind == "f" or not len(values):
        return [int(values.searchsorted(threshold, "right")) for threshold in thresholds]
    low, high, whole = int(values[0]), int(values[-1]), values.dtype.type
    return [
        0 if t < low else int(values.searchsorted(whole(min(math.floor(t), high)), "right"))
        for t in thresholds
    ]
