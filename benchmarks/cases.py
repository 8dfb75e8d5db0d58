"""The public images that have a known count, and how a result is scored against it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import tifffile
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from measure import DATA, ON_LIGHT

FLUORESCENT = ("bbbc039", "u2os", "nih3t3", "ctc", "dsb_fluo", "dapi_tissue")
STAINED = ("dsb_histology", "monuseg")
VOLUMES = ("embryo_3d", "stardist_3d")
PARTICLES = ("dsb_brightfield", "worms_brightfield", "emps_bright_particles", "emps_dark_particles")
KINDS = (
    *("ecoli_phase", "cells_phase", "adipocytes", "dna_fish"),
    *("rna_spots", "colonies", "ki67", "red_cells"),
)
COUNTED = (*FLUORESCENT, *STAINED, *VOLUMES, *PARTICLES, *KINDS)
"""The other labelled sets have classes, and no objects."""

SPOT_REACH = {"dna_fish": 3, "rna_spots": 4}
_ALSO_ON_LIGHT = ("dsb_brightfield", "ecoli_phase", "cells_phase", "ki67", "red_cells")


class Case(NamedTuple):
    kind: str
    path: Path
    labels: np.ndarray | None = None
    points: np.ndarray | None = None
    count: int = 0

    @property
    def options(self):
        """All that ``count`` is told."""
        is_light = self.kind in (*ON_LIGHT, *_ALSO_ON_LIGHT)
        stain = {"stain": "hematoxylin"} if self.kind in (*STAINED, "ki67") else {}
        return {"background": "light" if is_light else "dark", **stain}

    def f1(self, found):
        """Of a label image; NaN where only the count is known."""
        if self.labels is not None:
            return f1_of_labels(found, self.labels)
        if self.points is None:
            return np.nan
        return f1_of_points(found, self.points, SPOT_REACH.get(self.kind))


def cases(*kinds):
    if not DATA.is_dir():
        raise SystemExit(f"The public test images are not in {DATA}; set GRAYCUT_DATA.")
    for kind in kinds:
        folder = DATA / ("kinds" if kind in KINDS else "labelled") / kind
        for truth in sorted(folder.glob("*_*.*")):
            stem, _, ending = truth.name.rpartition("_")
            path = next(folder.glob(f"{stem}.*"), None)
            if ending == "labels.tif":
                labels = tifffile.imread(truth).astype(np.int64)
                yield Case(kind, path, labels, count=np.count_nonzero(np.unique(labels)))
            elif ending == "points.csv":
                points = np.loadtxt(truth, delimiter=",", skiprows=1, ndmin=2)
                yield Case(kind, path, points=points, count=len(points))
            elif ending == "count.txt":
                yield Case(kind, path, count=int(truth.read_text()))


def f1_of_labels(found, truth):
    """A match needs an intersection over union above a half, so it is unique."""
    pairs, shared = np.unique(found.astype(np.int64) << 32 | truth, return_counts=True)
    own, true = pairs >> 32, pairs & 0xFFFFFFFF
    union = np.bincount(found.ravel())[own] + np.bincount(truth.ravel())[true] - shared
    matches = np.count_nonzero((own > 0) & (true > 0) & (shared > union / 2))
    objects = len(set(own) - {0}) + len(set(true) - {0})
    return 2 * matches / objects if objects else 1.0


def f1_of_points(found, points, reach=None):
    """A dot matches a spot within ``reach``, or else the object that holds it and no other dot."""
    sizes = np.bincount(found.ravel())
    numbers = np.flatnonzero(sizes[1:]) + 1
    if reach is None:
        y, x = np.rint(points).astype(int).clip(0, np.subtract(found.shape, 1)).T
        matches = np.count_nonzero(np.bincount(found[y, x])[1:] == 1)
    else:
        sums = [np.bincount(found.ravel(), axis.ravel()) for axis in np.indices(found.shape)]
        is_far = cdist(np.transpose(sums)[numbers] / sizes[numbers, None], points) > reach
        matches = np.count_nonzero(~is_far[linear_sum_assignment(is_far)])
    return 2 * matches / (len(numbers) + len(points))
