"""Warns where the pixels that a search ignored end up as foreground."""

from collections.abc import Mapping
from typing import Any

from graycut.core.histogram import Histogram
from graycut.core.statistics import ThresholdResult
from graycut.methods.shared_options import searched_levels
from graycut.registry import Context

_ENDS = {"black": 0, "white": -1}


def ignored_levels(
    histogram: Histogram, options: Mapping[str, Any], top_level: float | None = None
) -> dict[str, int]:
    """The index in an occupied histogram of each colour that the options keep out of the search."""
    return {
        colour: index % len(histogram)
        for colour, index in _ENDS.items()
        if options.get(option := f"ignore_{colour}")
        and len(searched_levels(histogram, {option: True}, Context(), top_level)) < len(histogram)
    }


def padding_warnings(
    result: ThresholdResult, ignored: Mapping[str, int], objects_high: bool
) -> tuple[str, ...]:
    """``ignored`` indexes the result's own histogram."""
    histogram = result.histogram
    if histogram is None or not ignored:
        return ()
    background, total = result.classes[0 if objects_high else -1].count, histogram.counts.sum()

    def is_foreground(index: int) -> bool:
        nearer = histogram.counts[:index] if objects_high else histogram.counts[index + 1 :]
        return bool(background <= nearer.sum() < total)

    return tuple(padding_warning(colour) for colour, at in ignored.items() if is_foreground(at))


def padding_warning(colour: str) -> str:
    return (
        f"Ignored {colour} pixels count as foreground: ignore_{colour} keeps them out of the "
        "search only. If they are padding, leave them out with a ROI or a mask (--roi, mask=)."
    )


PADDING_WARNINGS = frozenset(map(padding_warning, _ENDS))
