"""One marked plane, whatever form the example came in, and how well some objects match its marks."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.images import Box
from graycut.models.preparing import zoomed_shape
from graycut.models.taught import Kind


@dataclass(frozen=True, eq=False)
class Marks:
    kind: Kind
    labels: Array
    """The objects' numbers, or 1 on a painted area; all 0 for points."""
    points: Array
    """Shaped (objects, 2): the clicks, or the centres of the outlines."""
    within: Bools

    @classmethod
    def of_labels(cls, kind: Kind, labels: Array, within: Bools) -> "Marks":
        return cls(kind, labels, centres_of(labels), within)

    @functools.cached_property
    def is_counted(self) -> Bools:
        """Which objects have their centres where everything is marked."""
        return self.holds(self.points)

    @property
    def sizes(self) -> Array:
        return np.bincount(self.labels.ravel(), minlength=len(self.points) + 1)[1:]

    def at(self, points: Array) -> Array:
        return pixels_at(points, self.within.shape)

    def holds(self, points: Array) -> Bools:
        is_inside: Bools = self.within[*self.at(points)] & ~np.isnan(points[:, 0])
        return is_inside

    def zoomed(self, zoom: float) -> "Marks":
        shape = zoomed_shape(self.within.shape, zoom)
        factors = np.divide(shape, self.within.shape)
        at = np.ix_(
            *(((np.arange(n) + 0.5) / f).astype(int) for n, f in zip(shape, factors, strict=True))
        )
        points = (self.points + 0.5) * factors - 0.5
        return Marks(self.kind, self.labels[at], points, self.within[at])

    def cropped(self, box: Box) -> "Marks":
        corner, within = (box[0].start, box[1].start), self.within[box]
        points = self.points - corner
        is_lost = ((points < -0.5) | (points > np.subtract(within.shape, 0.5))).any(axis=1)
        points[is_lost] = np.nan
        return replace(self, labels=self.labels[box], points=points, within=within)

    def box(self, margin: int) -> Box:
        """Around the region."""
        if not self.within.any():
            return slice(0, 1), slice(0, 1)
        rows, columns = (
            slice(max(own[0] - margin, 0), min(own[-1] + 1 + margin, length))
            for axis, length in enumerate(self.within.shape)
            for own in [np.flatnonzero(self.within.any(axis=1 - axis))]
        )
        return rows, columns

    def area_of_box(self) -> int:
        return int(self.within[self.box(0)].size)

    def tally(self, found: Array, reach: float = 0) -> Array:
        """Of a label image: twice the matches, and the found and marked objects together.

        Their ratio is F1. For an area they are pixels, and it is Dice's coefficient.
        """
        if self.kind == "area":
            own, true = (found > 0) & self.within, (self.labels > 0) & self.within
            return np.array([2 * np.count_nonzero(own & true), own.sum() + true.sum()])
        centres = centres_of(found)
        partners = self.partners(found, centres, reach)
        is_counted = np.where(
            partners >= 0, np.append(self.is_counted, False)[partners], self.holds(centres)
        )
        matches = np.count_nonzero(is_counted & (partners >= 0))
        return np.array([2 * matches, is_counted.sum() + self.is_counted.sum()])

    def partners(self, found: Array, centres: Array, reach: float) -> Array:
        """For each found object the marked one that it matches, or -1."""
        partners = np.full(len(centres), -1)
        if not len(self.points):
            return partners
        if self.kind == "points":
            present = np.flatnonzero(~np.isnan(self.points[:, 0]))
            holders = found[*pixels_at(self.points[present], found.shape)] - 1
            is_alone = (holders >= 0) & (np.bincount(holders + 1)[holders + 1] == 1)
            present, holders = present[is_alone], holders[is_alone]
            is_near = np.hypot(*(centres[holders] - self.points[present]).T) <= reach
            partners[holders[is_near]] = present[is_near]
            return partners
        both = (found > 0) & (self.labels > 0)
        pairs, shared = np.unique(
            found[both].astype(np.int64) << 32 | self.labels[both], return_counts=True
        )
        own, true = pairs >> 32, pairs & (2**32 - 1)
        sizes = np.bincount(found.ravel())[own] + np.bincount(self.labels.ravel())[true]
        is_match = 3 * shared > sizes
        partners[own[is_match] - 1] = true[is_match] - 1
        return partners


@dataclass(frozen=True, eq=False)
class Lesson:
    channels: Array
    """Shaped (channels, rows, columns), in the image's own values."""
    valid: Bools | None
    marks: Marks
    pixel: float
    """Its width, in those of the first example."""
    name: str


def centres_of(labels: Array) -> Array:
    """Of the objects 1 to the highest; NaN for a number that is not used."""
    y, x = np.nonzero(labels)
    numbers, count = labels[y, x], int(labels.max(initial=0)) + 1
    sizes = np.bincount(numbers, minlength=count)[1:]
    sums = np.transpose([np.bincount(numbers, axis, count)[1:] for axis in (y, x)])
    return np.asarray(sums / np.where(sizes, sizes, np.nan)[:, None])


def pixels_at(points: Array, shape: tuple[int, ...]) -> Array:
    """Their rows and their columns."""
    nearest = np.rint(np.nan_to_num(points)).astype(np.intp)
    return np.transpose(nearest.clip(0, np.subtract(shape, 1)))


def ratio(tally: Array) -> float:
    return float(tally[0] / tally[1]) if tally[1] else 1.0
