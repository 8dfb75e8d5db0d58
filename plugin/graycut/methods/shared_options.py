"""The options that any global method may declare, and their effect on the levels it searches."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from graycut.core.arrays import Floats
from graycut.core.histogram import Histogram
from graycut.options import Option
from graycut.registry import Context, Levels

Ties = Literal["lowest", "average"]

LOG_COUNTS = Option(
    "log_counts", "switch", False, "Weigh levels by log(1 + count), so that small classes matter."
)
LOG_VALUES = Option(
    "log_values", "switch", False, "Search on the logarithm of the intensity; helps dim objects."
)
TIES = Option(
    "ties",
    "choice",
    "lowest",
    "Of equally good thresholds, report the lowest or their average.",
    choices=("lowest", "average"),
)
BINS = Option(
    "bins", "integer", None, "Search this many equal bins instead of every level.", 2, 2**24
)
IGNORE_BLACK = Option("ignore_black", "switch", False, "Leave black pixels out of the search.")
IGNORE_WHITE = Option("ignore_white", "switch", False, "Leave white pixels out of the search.")

SHARED_OPTIONS = (LOG_COUNTS, LOG_VALUES, TIES, BINS, IGNORE_BLACK, IGNORE_WHITE)


def searched_levels(
    histogram: Histogram, options: Mapping[str, Any], context: Context, top_level: float | None
) -> Levels:
    """An occupied histogram as the shared options present it to a method."""
    if len(histogram) and options.get("ignore_white") and _ends_in_white(histogram, top_level):
        histogram = histogram.select(slice(None, -1))
    if len(histogram) and options.get("ignore_black") and histogram.values[0] <= 0:
        histogram = histogram.select(slice(1, None))
    if options.get("bins"):
        histogram = histogram.binned(options["bins"])
    weights = histogram.counts.astype(np.float64)
    if options.get("log_counts"):
        weights = np.log1p(weights)
    wants_logarithm = options.get("log_values") and len(histogram) > 1
    positions = _logarithms(histogram) if wants_logarithm else histogram.positions
    return Levels(weights, positions, histogram, context)


def _ends_in_white(histogram: Histogram, top_level: float | None) -> bool:
    """White is a camera's full scale (255, 4095, 65535, ...), or a float image's highest value."""
    highest = histogram.values[-1].item()
    if isinstance(highest, float) or highest == top_level:
        return True
    return bool(highest >= 127 and highest & (highest + 1) == 0)


def _logarithms(histogram: Histogram) -> Floats:
    """log(v), after lifting data that reach zero so that their lowest value is one grey step."""
    values = histogram.positions
    if histogram.origin > 0:
        return np.log1p(values / histogram.origin)
    if values[0] > 0:
        return np.log(values)
    step = (values[-1] - values[0]) / 255 if histogram.values.dtype.kind == "f" else 1.0
    logarithms: Floats = np.log1p((values - values[0]) / step)
    return logarithms
