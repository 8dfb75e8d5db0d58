"""What the report shows of each row, and which rows stand out."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from graycut.batches.stored.formats import Sketch
from graycut.batches.summaries.items import Item
from graycut.batches.summaries.measures import Totals, values_of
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
_HEADLINES = ("_spots_per_object", "_ring_ratio", "_h_score", "stained_share")
_OF_A_DISH = ("inside_area", "inside_volume", "objects_per_area", "objects_per_volume")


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


def headline_values(row: Row) -> dict[str, float]:
    """By title, the few measures that an option was given for, as far as the row has them."""
    return {
        value.title: float(f"{value.shown:.6g}")
        for value in values_of(row)
        if value.shown is not None and value.column.endswith((*_HEADLINES, *_OF_A_DISH))
    }


def totals(items: Iterable[Item]) -> list[tuple[str, dict[str, float]]]:
    """The whole run's headline values, for each channel and unit."""
    sums: dict[tuple[int, str], Totals] = defaultdict(Totals)
    for item in (item for item in items if not item.row["error"]):
        if any(name.endswith(_HEADLINES) for name in item.row):
            shown = {n: v for n, v in item.row.items() if not n.endswith("_count")}
            sums[item.row["channel"], item.row["area_unit"]].add(shown, item.sizes)
    return [
        (
            f"Channel {channel}, in {unit}: " if len(sums) > 1 else "",
            headline_values(own.cells() | {"area_unit": unit}),
        )
        for (channel, unit), own in sums.items()
    ]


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
