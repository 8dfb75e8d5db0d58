"""Draws a preview: a plane of small numbers, and red, green, blue and alpha for each number."""

import math

import numpy as np

from graycut.core.arrays import Array, Bools, Bytes
from graycut.menu.pipe import Blob
from graycut.output import luts

MARKS = {
    "red": (255, 0, 0),
    "yellow": (255, 255, 0),
    "cyan": (0, 255, 255),
    "magenta": (255, 0, 255),
    "green": (0, 255, 0),
    "white": (255, 255, 255),
    "blue": (0, 90, 255),
}
_FOR_CLASSES = ("red", "yellow", "cyan", "magenta", "green")
_EYES = np.array(
    [
        np.eye(3),
        [[0.1124, 0.8876, 0], [0.1124, 0.8876, 0], [0.004, -0.004, 1]],
        [[0.2928, 0.7072, 0], [0.2928, 0.7072, 0], [-0.0223, 0.0223, 1]],
    ]
)
"""Linear RGB as most see it, and with protanopia and deuteranopia (Viénot et al., 1999)."""

_CLEARLY_APART = 150
_FILL, _LINE = 140, 255


def marks_for(on_screen: Array) -> list[str]:
    """The marks, with those first that stand out from these colours, which are shaped (3, n)."""
    colours = on_screen.T.astype(np.float64)
    is_grey = not np.ptp(colours, axis=1).any()

    def standing_out(name: str) -> float:
        distance = np.percentile(np.linalg.norm(colours - MARKS[name], axis=1), 2)
        # Red is ImageJ's own mark, but many eyes cannot tell it from green.
        return min(float(distance), _CLEARLY_APART) - (name == "red" and not is_grey)

    return sorted(_FOR_CLASSES, key=standing_out, reverse=True)


def marks_for_objects(on_screen: Array) -> list[str]:
    """For all objects or the positive, for the negative, and for spots and rings.

    The first two are yellow and magenta, which every eye tells apart even in thin lines. The one
    that stands out more from these colours, also to the colour-blind, leads.
    """
    image = as_seen(on_screen.T)

    def standing_out(name: str) -> float:
        distances = np.linalg.norm(image - as_seen(np.array([MARKS[name]])), axis=2)
        return min(float(np.percentile(distances, 5, axis=1).min()), _CLEARLY_APART)

    pair = sorted(("yellow", "magenta"), key=standing_out, reverse=True)
    return [*pair, max(("cyan", "white", "blue"), key=standing_out)]


def as_seen(colours: Array) -> Array:
    """From (n, 3), the colours as each kind of eye sees them, shaped (eyes, n, 3)."""
    linear = (colours / 255) ** 2.2 @ _EYES.transpose(0, 2, 1)
    return np.asarray(255 * linear.clip(0, 1) ** (1 / 2.2))


def of_classes(
    labels: Bytes, is_object: Bools, count: int, marks: list[str], line: int | None
) -> list[Blob]:
    """``line`` is the outlines' width in pixels; without one the classes are filled."""
    colours = np.zeros((256, 4), np.uint8)
    shown = np.flatnonzero(is_object[: max(count, 2)])
    if len(shown) <= len(marks):
        colours[shown, :3] = [MARKS[name] for name in marks[: len(shown)]]
    else:
        colours[:, :3] = luts.class_colours(count).T
    colours[shown, 3] = _LINE if line else _FILL
    if line:
        labels = np.where(_rims(labels, line), labels, np.uint8(np.argmin(is_object)))
    return [np.ascontiguousarray(labels).data, colours.data]


def line_width(magnification: float) -> int:
    """A zoomed-out window skips pixels, and with them any thinner line."""
    return max(1, math.ceil(1 / magnification - 1e-6))


def _rims(labels: Array, width: int) -> Bools:
    rims = np.zeros(labels.shape, np.bool_)
    for own, marked in ((labels, rims), (labels.T, rims.T)):
        for step in {1, width}:
            differs = own[step:] != own[:-step]
            marked[step:] |= differs
            marked[:-step] |= differs
        marked[:width] = marked[-width:] = True
    return rims
