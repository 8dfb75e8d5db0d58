"""Where DICOM slices lie in the patient, and what that says of their order and their Z step.

Slice Thickness is no Z step: slices may overlap or leave gaps.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from graycut.core.arrays import Array
from graycut.core.doubts import Doubt

SAME_PLACE = 0.05
"""As a share of a pixel's width. Scanners print positions with few digits."""

_PARALLEL = 2e-3
"""Between direction cosines."""
_UNEVEN = 0.05
"""A gap may differ from the usual one by this share of it."""
_MOST_NAMED = 3


@dataclass(frozen=True)
class Placement:
    """In millimetres."""

    corner: Array
    directions: Array
    """Of a row, and then of a column: six cosines."""
    pixel_width: float

    @property
    def normal(self) -> Array:
        normal = np.cross(self.directions[:3], self.directions[3:])
        return np.asarray(normal / np.linalg.norm(normal))

    def is_parallel_to(self, other: "Placement") -> bool:
        return bool(np.abs(self.directions - other.directions).max() < _PARALLEL)


@dataclass(frozen=True)
class Stacking:
    order: list[int]
    """The index of each slice in turn, among those that were given."""
    step: float | None = None
    warnings: tuple[str, ...] = ()

    @property
    def is_reordered(self) -> bool:
        return self.order != sorted(self.order)


def depths_of(placements: Sequence[Placement]) -> Array:
    """Along the first one's normal, so that a tilted gantry does not lengthen the step."""
    return np.array([each.corner @ placements[0].normal for each in placements])


def stacked(placements: Sequence[Placement], names: Sequence[str]) -> Stacking:
    """Slices that already run one way, up or down, keep their order."""
    first, order = placements[0], list(range(len(placements)))
    for other, name in zip(placements, names, strict=True):
        if not first.is_parallel_to(other):
            turned = f"The slices make no volume: {names[0]} and {name} face different ways."
            return Stacking(order, None, (Doubt(f"{turned} Leave out those of another scan."),))
    depths, least = depths_of(placements), SAME_PLACE * first.pixel_width
    if np.diff(depths).min(initial=0) < -least and np.diff(depths).max(initial=0) > least:
        order = np.argsort(depths, kind="stable").tolist()
    gaps = np.abs(np.diff(depths[order]))
    pairs = [f"{names[a]} and {names[b]}" for a, b in pairwise(order)]
    warnings: list[str] = []
    if twins := [pair for pair, gap in zip(pairs, gaps, strict=True) if gap <= least]:
        warnings.append(
            Doubt(
                f"Slices lie at the same position: {_some(twins)}. "
                "Keep different times, echoes and scans apart."
            )
        )
    if not len(real := np.sort(gaps[gaps > least])):
        return Stacking(order, None, tuple(warnings))
    is_usual = np.abs(gaps / real[(len(real) - 1) // 2] - 1) <= _UNEVEN
    step = float(f"{gaps[is_usual].mean():.7g}")  # The mean undoes the rounding of positions.
    if odd := np.flatnonzero(~is_usual & (gaps > least)).tolist():
        described = [
            f"{pairs[n]} are {gaps[n]:.4g} mm apart{_missing(gaps[n] / step)}" for n in odd
        ]
        warnings.append(
            Doubt(
                f"The slices are unevenly spaced: {_some(described)}. "
                f"Volumes and distances take all steps to be equal; the usual is {step:.4g} mm."
            )
        )
    shifts = np.array([each.corner - first.corner for each in placements])
    aside = np.linalg.norm(np.cross(shifts, first.normal), axis=1).max()
    if aside > first.pixel_width:
        warnings.append(
            f"The slices are shifted sideways by up to {aside:.3g} mm, as with a tilted gantry. "
            "They are stacked straight, which shears the objects."
        )
    return Stacking(order, step, tuple(warnings))


def _missing(steps: float) -> str:
    count = round(steps) - 1
    if count < 1 or abs(steps / round(steps) - 1) > _UNEVEN:
        return ""
    return ", as if a slice were missing" if count == 1 else f", as if {count} slices were missing"


def _some(items: Sequence[str]) -> str:
    rest = [f"and {len(items) - _MOST_NAMED} more"] if len(items) > _MOST_NAMED else []
    return "; ".join([*items[:_MOST_NAMED], *rest])
