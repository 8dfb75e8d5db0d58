"""The object that a click points at."""

import math

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Image
from graycut.objects.finding.corrections import OUTLINE, START, STOP, Z
from graycut.objects.measures import voxel_depth
from graycut.segmentation.correcting.drafts import Draft, Patch, on_plane
from graycut.segmentation.correcting.edits import Stroke

_USUAL_RADIUS = 10
"""In pixels, where there is no object to go by."""
_RADII_SEARCHED = 3
_GLOW, _FEWEST_PIXELS = 7, 4
_LEAST_CONTRAST = 3
"""In SDs of the noise that smoothing leaves."""


def grown(
    draft: Draft, click: Stroke, image: Image, is_high: bool, in_volumes: bool
) -> tuple[Patch, bool]:
    """The pixels that rise half as far above their surroundings as the clicked one, and whether
    there is such an edge. Without one, it is a disc of the typical size."""
    from scipy import ndimage

    info, radius, (x, y) = image.info, _typical_radius(draft.runs), click.points[0]
    reach = math.ceil(_RADII_SEARCHED * radius) + 2
    step = abs(voxel_depth(info.scale) / info.scale.pixel_width)
    centre = np.array([click.plane.z, y, x])
    reaches = math.ceil(reach / step) if in_volumes else 0, reach, reach
    extent = info.slices, info.height, info.width
    low, high = (centre - reaches).clip(0), np.minimum(centre + reaches + 1, extent)
    rows, columns, at = slice(low[1], high[1]), slice(low[2], high[2]), tuple(centre - low)
    planes = [image.plane(click.plane._replace(z=z))[rows, columns] for z in range(low[0], high[0])]
    values = np.nan_to_num(np.array(planes, np.float64), posinf=0, neginf=0) * (
        1 if is_high else -1
    )
    box = Patch(tuple(low.tolist()), np.zeros(values.shape, np.bool_))
    is_free = ~box.showing(on_plane(draft.runs, click.plane, all_slices=True)).inside

    sigma = min(1.5, radius / 4)
    smooth = ndimage.gaussian_filter(values, (0, sigma, sigma))
    ground = np.percentile(smooth[is_free], 30)
    noise = np.median(np.abs(values - smooth)[is_free]) / max(1, 2 * sigma)
    if smooth[at] - ground > _LEAST_CONTRAST * noise:
        # A neighbour's glow would lead right round it.
        is_clear = ndimage.minimum_filter(is_free, (1, _GLOW, _GLOW))
        is_clear[at] = True
        labels, _ = ndimage.label((smooth > (smooth[at] + ground) / 2) & is_clear)
        inside = np.array([ndimage.binary_fill_holes(plane) for plane in labels == labels[at]])
        is_own = not (inside & ~is_free).any()
        is_near = ndimage.maximum_filter(inside, (1, _GLOW, _GLOW)) & ~is_clear & is_free
        inside |= is_near & (smooth > (smooth[at] + ground) / 2)
        reached = np.argwhere(inside) + low - centre
        if is_own and (np.abs(reached[:, 1:]) < reach).all() and len(reached) >= _FEWEST_PIXELS:
            return box._replace(inside=inside), True
    z, down, across = np.indices(values.shape) - np.reshape(at, (3, 1, 1, 1))
    return box._replace(inside=(z * step) ** 2 + down**2 + across**2 <= radius**2), False


def _typical_radius(runs: Array) -> float:
    """That of an object's largest section."""
    if not runs.shape[1]:
        return _USUAL_RADIUS
    keys = (runs[OUTLINE].astype(np.int64) << 32) + runs[Z]
    sections, which = np.unique(keys, return_inverse=True)
    areas = np.bincount(which, runs[STOP] - runs[START])
    firsts = np.unique(sections >> 32, return_index=True)[1]
    return math.sqrt(np.median(np.maximum.reduceat(areas, firsts)) / math.pi)
