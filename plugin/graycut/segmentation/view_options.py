"""The options that say which part of an image is analysed, and as what."""

from graycut.options import Option

INSIDE = Option(
    "inside",
    "choice",
    None,
    "Keep to a round dish or well, without its rim, or to the tissue of a section.",
    choices=("dish", "tissue"),
)
PROJECT = Option(
    "project",
    "choice",
    None,
    "Flatten each Z-stack first, to the maximum, the mean or, for dark objects, the minimum.",
    choices=("max", "mean", "min"),
)
VIEW_OPTIONS = (INSIDE, PROJECT)
