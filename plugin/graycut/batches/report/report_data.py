"""What the report shows of each row, and which rows stand out."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from graycut.batches.stored.formats import Sketch
from graycut.core.images import ImageInfo
from graycut.core.rows import Row
from graycut.core.statistics import ThresholdResult
from graycut.segmentation.rows import place_of

OUTLIER_DEVIATIONS = 3.5
LEAST_FOR_OUTLIERS = 5
WATCHED = {
    "threshold_1": "threshold",
    "foreground_fraction": "foreground share",
    "objects": "count",
}

_BARS = 48


def sketch(row: Row, info: ImageInfo, result: ThresholdResult, picture: str | None) -> Sketch:
    """A row's picture and a histogram of a few dozen characters, with logarithmic heights."""
    drawn: Sketch = {"place": place_of(row, info), "picture": picture}
    histogram = result.histogram
    if histogram is not None and len(histogram):
        values = histogram.values.astype(np.float64)
        shares = (values - values[0]) / (values[-1] - values[0] or 1)
        bars = np.minimum(shares * _BARS, _BARS - 1).astype(np.int64)
        heights = np.log1p(np.bincount(bars, histogram.counts, _BARS))
        letters = ord("a") + np.ceil(heights / heights.max() * 25).astype(np.uint8)
        drawn |= {"bars": letters.tobytes().decode(), "range": histogram.values[[0, -1]].tolist()}
    return drawn


def dropped_by_filters(row: Row) -> str:
    """As in "3 specks, 2 on edge"; empty if no object was dropped."""
    return ", ".join(
        f"{count} {name.removeprefix('dropped_').replace('_', ' ')}".removesuffix(
            "s" if count == 1 else ""
        )
        for name, count in row.items()
        if name.startswith("dropped_") and count
    )


class Outliers:
    """Values far from their channel's median, in robust deviations (1.4826 times the MAD)."""

    def __init__(self, rows: Iterable[Row]) -> None:
        samples = defaultdict(list)
        for row in rows:
            for column in WATCHED:
                if row.get(column) is not None:
                    samples[row["channel"], column].append(row[column])
        self._norms = {}
        for key, values in samples.items():
            if len(values) >= LEAST_FOR_OUTLIERS:
                median = float(np.median(values))
                # Where nearly all values agree, a trifle must not count as far.
                deviation = max(
                    1.4826 * np.median(np.abs(np.subtract(values, median))), 0.02 * abs(median)
                )
                if key[1] == "objects":  # Counts scatter by chance alone.
                    deviation = max(deviation, median**0.5, 1)
                self._norms[key] = median, float(deviation)

    def notes(self, row: Row) -> list[str]:
        notes = []
        for column, words in WATCHED.items():
            norm, value = self._norms.get((row["channel"], column)), row.get(column)
            if norm and value is not None and abs(value - norm[0]) > OUTLIER_DEVIATIONS * norm[1]:
                notes.append(
                    f"Outlier: the {words} is {value:.4g}, and the run's median {norm[0]:.4g}."
                )
        return notes
