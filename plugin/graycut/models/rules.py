"""How a model's maps become objects."""

from typing import NamedTuple


class Rule(NamedTuple):
    """Lengths and areas are in the pixels of the maps."""

    level: float = 0.5
    """Above this, a pixel of the first map is part of an object."""
    dip: float = 1.0
    """The share by which the second map must dip between two objects."""
    smoothing: float = 0.0
    """The σ of a blur of the map whose summits are the objects."""
    least_score: float = 0.0
    least_area: float = 0.0
    radius: float = 0.0
    """Of the disc that stands for each clicked object."""

    @property
    def apart(self) -> int:
        """Two peaks that lie this close are one."""
        return max(1, round(self.radius / 3))
