"""What files' names call the slices and frames of an image."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

AXIS_OF_COLUMN = {"z_label": "z", "t_label": "t", "t_hours": "t"}


@dataclass(frozen=True)
class PlaneLabels:
    columns: Mapping[str, Sequence[str | float]] = field(default_factory=dict)
    """Each has a value for every slice, or for every frame."""

    def cells(self, z: int | None, t: int | None) -> dict[str, str | float | None]:
        """Of a row whose ``z`` and ``t`` count from 1, and are ``None`` where it spans several."""
        numbers = {name: z if AXIS_OF_COLUMN[name] == "z" else t for name in self.columns}
        return {name: self.columns[name][n - 1] if n else None for name, n in numbers.items()}

    def fitting(self, slices: int, frames: int) -> "PlaneLabels":
        """Without those of an axis that has since been projected or renamed."""
        lengths = {"z": slices, "t": frames}
        own = self.columns.items()
        return PlaneLabels({n: v for n, v in own if len(v) == lengths[AXIS_OF_COLUMN[n]]})
