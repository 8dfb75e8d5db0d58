"""The outline of a dish: a circle, or an ellipse where the camera looked at a slant."""

from typing import NamedTuple

import numpy as np

from graycut.core.arrays import Array
from graycut.specimens.areas import Area


class Ellipse(NamedTuple):
    """The points ``centre + stretch @ u`` for unit vectors u, each as a row and a column."""

    centre: Array
    stretch: Array
    """A symmetric 2 x 2 matrix."""

    @classmethod
    def circle_through(cls, points: Array) -> "Ellipse":
        """The algebraic least-squares fit to points that are shaped (n, 2)."""
        middle = points.mean(0)
        own = points - middle
        terms = np.column_stack([2 * own, np.ones(len(own))])
        fit = np.linalg.lstsq(terms, (own**2).sum(1))[0]
        return cls(middle + fit[:2], np.eye(2) * np.sqrt(fit[2] + fit[:2] @ fit[:2]))

    @classmethod
    def through(cls, points: Array) -> "Ellipse | None":
        """Likewise; ``None`` if the best conic is no ellipse."""
        middle = points.mean(0)
        y, x = (points - middle).T
        terms = np.column_stack([y * y - x * x, 2 * y * x, y, x, np.ones(len(y))])
        a, b, *linear, constant = np.linalg.lstsq(terms, -(y * y + x * x))[0]
        if np.hypot(a, b) > 0.9:
            return None
        form = np.array([[1 + a, b], [b, 1 - a]])
        centre = np.linalg.solve(form, linear) / -2
        if (size := centre @ form @ centre - constant) <= 0:
            return None
        values, vectors = np.linalg.eigh(form / size)
        return cls(middle + centre, vectors / np.sqrt(values) @ vectors.T)

    @property
    def radius(self) -> float:
        """Of the circle with the same area."""
        (a, b), (_, c) = self.stretch
        return float(np.sqrt(a * c - b * b))

    @property
    def roundness(self) -> float:
        """The short axis over the long."""
        short, long = np.linalg.eigvalsh(self.stretch)
        return float(short / long)

    def points(self, count: int, share: Array | float = 1.0) -> Array:
        """Evenly round the outline, or at a share of the way to it."""
        found: Array = self.centre + directions(count) @ self.stretch * share
        return found

    def on_unit_circle(self, points: Array) -> Array:
        """The points in the frame in which the ellipse is the unit circle."""
        moved: Array = (points - self.centre) @ np.linalg.inv(self.stretch)
        return moved

    def enlarged(self, step: int) -> "Ellipse":
        """From blocks of pixels to pixels."""
        return Ellipse((self.centre + 0.5) * step - 0.5, self.stretch * step)

    def area(self, shape: tuple[int, int]) -> Area:
        (a, b), (_, c) = np.linalg.inv(self.stretch @ self.stretch)
        y = np.arange(shape[0]) - self.centre[0]
        square = (b * b - a * c) * y * y + c
        rows = np.flatnonzero(square > 0)
        middle, half = self.centre[1] - b * y[rows] / c, np.sqrt(square[rows]) / c
        runs = np.array([rows, np.ceil(middle - half), np.floor(middle + half) + 1])
        return Area.within(runs, shape)


def directions(count: int) -> Array:
    angles = (np.arange(count) + 0.5) * 2 * np.pi / count
    return np.column_stack([np.sin(angles), np.cos(angles)])


def in_frame(points: Array, shape: tuple[int, ...]) -> Array:
    return np.asarray(((points >= 0) & (points <= np.subtract(shape, 1))).all(-1))
