"""A saturated or flat-topped spot gives a ring of peaks along its edge. This makes them one."""

import numpy as np

from graycut.objects.spots.peaks import Peaks, Scene

_REACH = 7.0
"""In σ: how far apart two neighbours in such a ring can be."""
_ALONG = np.array([0.25, 0.5, 0.75])[:, None, None]
_LEVEL = 0.03
"""The share of a spot's height by which its top may be uneven."""


def one_for_each_top(scene: Scene, peaks: Peaks, sigma: float) -> Peaks:
    """Two peaks are one spot if the image between them is as high as both."""
    from scipy.ndimage import map_coordinates
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    sigmas, count = np.maximum(scene.sigmas(sigma), 1e-3), len(peaks.heights)
    first, second = KDTree(peaks.centres / sigmas).query_pairs(_REACH, output_type="ndarray").T
    if not len(first):
        return peaks
    smooth = scene.smoothed(sigma)
    ends = map_coordinates(smooth, peaks.centres.T, order=1, mode="nearest")
    way = peaks.centres[first] * (1 - _ALONG) + peaks.centres[second] * _ALONG
    between = map_coordinates(smooth, np.moveaxis(way, -1, 0), order=1, mode="nearest")
    slack = _LEVEL * np.minimum(peaks.heights[first], peaks.heights[second]) / scene.gain()
    is_one = (between.min(axis=0) >= np.minimum(ends[first], ends[second])) & (
        between[1] >= np.maximum(ends[first], ends[second]) - slack
    )
    links = coo_array((is_one[is_one], (first[is_one], second[is_one])), (count, count))
    tops, top_of = connected_components(links, directed=False)
    centres, heights = np.zeros((tops, 3)), np.zeros(tops)
    np.add.at(centres, top_of, peaks.centres)
    np.maximum.at(heights, top_of, peaks.heights)
    centres /= np.bincount(top_of)[:, None]
    places = np.empty((tops, 3), peaks.places.dtype)
    places[top_of] = peaks.places
    is_joined = np.bincount(top_of) > 1
    places[is_joined] = np.rint(centres[is_joined])
    return Peaks(places, centres, heights)
