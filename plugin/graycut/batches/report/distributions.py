"""The report's histograms of the objects' sizes and marker intensities."""

import csv
import math
from collections import defaultdict
from itertools import islice
from typing import Any

import numpy as np

from graycut.batches.stored.folder import OBJECT_TABLE, OutputFolder
from graycut.segmentation.settings import Settings

MOST_SAMPLED = 50_000
_BARS = 60
_MOST_THRESHOLDS = 200
_POWERS = {"area": "²", "volume": "³"}


def distributions(folder: OutputFolder, settings: Settings) -> list[dict[str, Any]]:
    """One for each segmented channel and measure; sizes in different units stay apart."""
    if not settings.objects or not (folder.path / OBJECT_TABLE).is_file():
        return []
    total = 0
    thresholds: dict[tuple[str, str], set[float]] = defaultdict(set)
    for row in (row for _, entry in folder.entries() for row in entry["rows"]):
        total += row.get("objects") or 0
        for marker in settings.positives:
            known = thresholds[str(row.get("channel")), _title(marker, settings.positive_by)]
            threshold = row.get(f"{marker}_positive_threshold")
            if threshold is not None and len(known) < _MOST_THRESHOLDS:
                known.add(threshold)
    step, samples = max(1, math.ceil(total / MOST_SAMPLED)), defaultdict(list)
    with (folder.path / OBJECT_TABLE).open(encoding="utf-8", newline="") as text:
        columns = next(csv.reader(text))
        titles = {name: f"{name.title()} in {{}}{power}" for name, power in _POWERS.items()}
        titles |= {f"{marker}_mean": _title(marker, "mean") for marker in settings.markers}
        titles |= {
            f"{m}_{settings.positive_by}": _title(m, settings.positive_by)
            for m in settings.positives
        }
        for own in ("spots", "ring_ratio"):
            markers = (n.removesuffix(f"_{own}") for n in columns if n.endswith(f"_{own}"))
            titles |= {f"{marker}_{own}": _title(marker, own) for marker in markers}
        wanted = [(name, title) for name, title in titles.items() if name in columns]
        for row in csv.DictReader(islice(text, 0, None, step), columns):
            for column, title in wanted:
                if row[column] and math.isfinite(value := float(row[column])):
                    samples[row["channel"], title.format(row["unit"])].append(value)
    has_channels = len({channel for channel, _ in samples}) > 1
    return [
        {"title": f"{title}, objects of channel {channel}" if has_channels else title, "step": step}
        | _bars(values, sorted(thresholds[channel, title]))
        for (channel, title), values in samples.items()
    ]


def _title(marker: str, measure: str) -> str:
    return f"{measure.replace('_', ' ').capitalize()} of {marker}"


def _bars(values: list[float], thresholds: list[float]) -> dict[str, Any]:
    """The axis is logarithmic where the values span more than a factor of 30."""
    low, high = min(*values, *thresholds, math.inf), max(*values, *thresholds, -math.inf)
    is_log = low > 0 and high > 30 * low
    scaled = np.log([low, high, *values]) if is_log else np.array([low, high, *values])
    places = (scaled[2:] - scaled[0]) / (scaled[1] - scaled[0] or 1)
    counts = np.bincount(np.clip(places * _BARS, 0, _BARS - 1).astype(int), minlength=_BARS)
    return {
        "counts": counts.tolist(),
        "range": [low, high],
        "log": is_log,
        "median": float(np.median(values)),
        "thresholds": thresholds,
    }
