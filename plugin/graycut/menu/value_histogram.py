"""The histogram of the objects' values, in which the line for positives is dragged."""

import math

import numpy as np

from graycut.menu import overlays
from graycut.menu.count_facts import column_of
from graycut.menu.count_words import cuts_of
from graycut.menu.messages import ValueHistogram
from graycut.segmentation.markers import in_words
from graycut.segmentation.segmentation import Segmentation

_BINS = 48


def histogram_of(counted: Segmentation, marks: list[str]) -> ValueHistogram | None:
    """Its range does not depend on the lines, so that it stands still during a drag."""
    if (marker := next(iter(counted.settings.positives), None)) is None:
        return None
    by = counted.settings.positive_by
    values = column_of(counted, f"{marker}_{by}")
    if not len(values := values[np.isfinite(values)]):
        return None
    if by == "spots":
        low, high, bins = -0.5, values.max() + 0.5, min(int(values.max()) + 1, 2 * _BINS)
    else:
        # A few far values would squeeze all others into one bar; they go into the end bars.
        near, far = np.percentile(values, [2, 98])
        low, high = np.clip([values.min(), values.max()], 2 * near - far, 2 * far - near)
        margin = 0.04 * (high - low or abs(high) or 1)
        low, high, bins = low - margin, high + margin, _BINS
    return {
        "label": f"{by.replace('_', ' ').capitalize()} in {in_words(marker)}",
        "low": float(low),
        "high": float(high),
        "counts": np.histogram(values.clip(low, high), bins, (low, high))[0].tolist(),
        "lines": cuts_of(counted, marker),
        "is_whole": by == "spots",
        "colours": [overlays.MARKS[name] for name in marks[:2]],
    }


def dragged_to(histogram: ValueHistogram, value: float) -> str:
    """The thresholds after a drag, which takes the nearest along, with no more digits than it shows."""
    lines = list(histogram["lines"]) or [value]
    nearest = int(np.argmin(np.abs(np.subtract(lines, value))))
    digits = 2 - math.floor(math.log10((histogram["high"] - histogram["low"]) / 3))
    lines[nearest] = math.floor(value) if histogram["is_whole"] else round(value, digits)
    return " ".join(f"{line:.10g}" for line in sorted(set(lines)))
