"""Every output of a segmentation, declared once for the files, the flags and the dialogs."""

from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Output:
    ending: str
    """Of the file's name, after the image's stem."""
    title: str
    """Of the window's title, after the image's stem."""


class Optional(NamedTuple):
    """An output that the user switches on or off."""

    name: str
    label: str
    help: str
    default: bool


MASK = Output("_mask.tif", "mask")
LABELS = Output("_labels.tif", "labels")
MEANS = Output("_means.tif", "means")
SURFACE = Output("_surface.tif", "surface")
OBJECTS = Output("_objects.csv", "objects")
SPOTS = Output("_spots.csv", "spots")
NUMBERS = Output("_objects.tif", "object_labels")
ROI_SET = Output("_RoiSet.zip", "")
INSIDE = Output("_inside.zip", "")
GEOJSON = Output("_objects.geojson", "")
COUNTS = Output("_histogram.csv", "counts")
PLOT = Output("_histogram.png", "")
MASK_ZARR = Output("_mask.ome.zarr", "")
LABELS_ZARR = Output("_labels.ome.zarr", "")
NUMBERS_ZARR = Output("_objects.ome.zarr", "")

ZARRS = MASK_ZARR, LABELS_ZARR, NUMBERS_ZARR
ENDINGS = tuple(
    o.ending
    for o in (
        MASK,
        LABELS,
        MEANS,
        SURFACE,
        OBJECTS,
        SPOTS,
        NUMBERS,
        ROI_SET,
        INSIDE,
        GEOJSON,
        COUNTS,
        PLOT,
        *ZARRS,
    )
)

OPTIONAL = (
    Optional("plot", "Histogram plot", "The histogram with its thresholds and criterion.", True),
    Optional("counts", "List of counts", "A table with the pixels at each value.", True),
    Optional("means", "Class means", "The image with each class at its mean.", False),
)
FILES_ONLY = (
    Optional("zarr", "OME-Zarr", "The labels and objects as OME-Zarr too.", False),
    Optional("geojson", "GeoJSON", "The objects as GeoJSON too, for QuPath.", False),
)
"""Those that no window shows."""
