"""Fills each object's own holes, so that a gap between neighbours stays a gap."""

import numpy as np

from graycut.core.arrays import Array
from graycut.objects.outlines import Outlines
from graycut.objects.shapes import Shapes, runs_of_values


def filled(shapes: Shapes, is_volume: bool) -> Shapes:
    """The same objects in the same order. In a volume, a hole must be closed above and below too."""
    outlines, owners = Outlines.of(shapes), shapes.owners
    if not len(hollow := np.unique(owners[outlines.runs[outlines.is_hole]]).tolist()):
        return shapes
    runs = np.array([shapes.z, shapes.y, shapes.start, shapes.stop, owners])
    whole = [_filled_runs(shapes, index, is_volume) for index in hollow]
    runs = np.hstack([runs[:, ~np.isin(owners, hollow)], *whole])
    return Shapes.gather_named(*runs, by_name=True)[0]


def _filled_runs(shapes: Shapes, index: int, is_volume: bool) -> Array:
    from scipy.ndimage import binary_fill_holes

    one = shapes.part(index, index + 1)
    top, left = int(one.y.min()), int(one.start.min())
    one = one.moved(y=-top, x=-left)
    shape, slices = (one.y.max() + 1, one.stop.max()), range(one.z[0], one.z[-1] + 1)
    box = np.array([one.mask(shape, z) for z in slices])
    whole = binary_fill_holes(box if is_volume else box[0])
    rows, start, stop, _ = runs_of_values(whole.reshape(-1, shape[1]))
    z, y = np.divmod(rows, shape[0])
    return np.array([z + slices[0], y + top, start + left, stop + left, np.full(len(z), index)])
