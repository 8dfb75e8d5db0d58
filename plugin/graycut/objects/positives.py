"""Classes objects as positive or negative by their mean in a marker."""

from typing import NamedTuple

from graycut.core.arrays import Array
from graycut.core.histogram import Histogram
from graycut.methods.choosing import POORLY_SEPARATED, choose
from graycut.registry import GlobalMethod


class Division(NamedTuple):
    threshold: float | None
    """``None`` where there is nothing to divide, and so no object is positive."""
    warnings: tuple[str, ...] = ()


def divide(means: Histogram, method: GlobalMethod, marker: str) -> Division:
    """The threshold that a method chooses from the objects' means."""
    if not len(means):
        return Division(None)
    result = choose(means, method, 2, method.parse_options({}))
    if result.thresholds and POORLY_SEPARATED not in result.warnings:
        return Division(result.thresholds[0])
    warning = (
        f"The objects do not form two populations in {marker}, so the share of positives is "
        "arbitrary; type a threshold, or pool with controls."
    )
    return Division(result.thresholds[0] if result.thresholds else None, (warning,))


def are_positive(means: Array, division: Division) -> Array:
    return means > (float("inf") if division.threshold is None else division.threshold)
