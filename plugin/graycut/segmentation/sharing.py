"""What the images of an experiment share, once their objects are found."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from graycut.objects.positives import Division
from graycut.objects.spots.choosing import SpotRule, Survey

Key = tuple[int, str]
"""A segmented channel, counted from 1, and a marker."""
OWN_SPOTS = "objects"
"""Stands for the marker where the spots are the objects."""


@dataclass
class Surveys:
    """Of the spots, one for each size that was tried throughout."""

    by_key: dict[Key, list[Survey]] = field(default_factory=dict)

    def add(self, key: Key, surveys: list[Survey]) -> None:
        known = self.by_key.get(key)
        self.by_key[key] = (
            [a + b for a, b in zip(known, surveys, strict=False)] if known else surveys
        )


@dataclass(frozen=True)
class Shared:
    divisions: Mapping[Key, Division] = field(default_factory=dict)
    spots: Mapping[Key, SpotRule] = field(default_factory=dict)
    surveys: Surveys | None = None
    """Takes this image's, while the spots are being pooled."""
