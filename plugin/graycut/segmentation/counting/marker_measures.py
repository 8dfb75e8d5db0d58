"""Measures the markers of one field: in each object, under it and around it."""

from collections.abc import Mapping

import numpy as np

from graycut.core.arrays import Array
from graycut.objects.backgrounds import backgrounds
from graycut.objects.candidates import Candidates
from graycut.objects.fields import Field
from graycut.objects.measures import measure_intensities
from graycut.objects.rings import Rings
from graycut.objects.shapes import Shapes
from graycut.segmentation.counting.marker_planes import MarkerPlanes

NET_MEASURES = ("background", "net_mean")
RING_MEASURES = ("ring_mean", "ring_ratio")

_LEAST_OF_OBJECT, _LEAST_OF_SD = 0.01, 0.3
"""Shares of the object's net value and of the ring's pixel SD. A ring that rises less above the
background is background, and a ratio to it is noise."""
_ERRORS = 4
"""A ring of few pixels must rise by this many standard errors."""


def measure_markers(
    markers: Mapping[str, MarkerPlanes], found: Candidates, kept: Array, ring: float | None
) -> dict[str, Array]:
    """Of the kept objects. The others still keep rings and background out. ``ring`` is in pixels."""
    field, shapes = found.field, found.shapes.select(kept)
    measures: dict[str, Array] = {}
    rings = None
    if ring and len(shapes):
        labels = field.labels(found.shapes)
        rings = Rings.around(labels, len(kept), field.inside_span(), field.space.spacing, ring)
    for marker, planes in markers.items():
        own = _in_objects(planes, found, shapes)
        if rings:
            own |= _in_rings(rings, planes.stack(field), kept, own)
        elif ring:
            own |= dict.fromkeys(RING_MEASURES, np.zeros(0))
        measures |= {f"{marker}_{name}": values for name, values in own.items()}
    return measures


def _in_objects(planes: MarkerPlanes, found: Candidates, shapes: Shapes) -> dict[str, Array]:
    field = found.field
    parts = [(z, *_section(shapes, z)) for z in np.unique(shapes.z).tolist()]
    values = np.empty(shapes.offsets[-1])
    slices = np.repeat(shapes.z, shapes.stop - shapes.start) if len(parts) > 1 else None
    sums, weights = np.zeros((2, len(shapes)))
    for z, section, present in parts:
        plane = planes.plane(field, z)
        values[... if slices is None else slices == z] = section.values(lambda _: plane)  # noqa: B023
        under = _under(plane, field, found.shapes, section, planes.is_high)
        weight = section.pixels * np.isfinite(under)
        sums[present] += np.nan_to_num(under) * weight
        weights[present] += weight
    measures = measure_intensities(shapes, values)
    background = np.where(weights, sums / weights.clip(1), np.nan)
    return measures | {"background": background, "net_mean": measures["mean"] - background}


def _section(shapes: Shapes, z: int) -> tuple[Shapes, Array]:
    return shapes.section(z), np.unique(shapes.owners[shapes.z == z])


def _under(plane: Array, field: Field, every: Shapes, section: Shapes, is_high: bool) -> Array:
    z = int(section.z[0])
    taken, inside = every.mask(field.shape, z).view(np.bool_), field.inside(z)
    usable = np.isfinite(plane) & (True if inside is None else inside)
    # Dark cells in bright field may well have a fluorescent marker.
    is_dark = not is_high and _mean(plane[taken & usable]) < _mean(plane[~taken & usable])
    return backgrounds(plane, taken, usable, section, -1 if is_dark else 1)


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else np.nan


def _in_rings(
    rings: Rings, stack: Array, kept: Array, own: Mapping[str, Array]
) -> dict[str, Array]:
    band, clear, core = (
        rings.means(part, stack)[kept] for part in (rings.band, rings.clear_band, rings.core)
    )
    inner = np.where(np.isnan(core), own["mean"], core) - own["background"]
    outer = np.where(np.isnan(clear), band, clear) - own["background"]
    # Both lie below the background where the stain is dark.
    sign = -1 if np.nansum(inner) < 0 and np.nansum(outer) < 0 else 1
    noises = (
        rings.spreads(part, stack)
        * np.maximum(_LEAST_OF_SD, _ERRORS / rings.pixels(part).clip(1) ** 0.5)
        for part in (rings.band, rings.clear_band)
    )
    noise = np.where(np.isnan(clear), *(own[kept] for own in noises))
    least = np.fmax(_LEAST_OF_OBJECT * np.abs(inner), noise)
    is_stained = sign * outer > least
    ratio = np.divide(inner, outer, out=np.full(len(band), np.nan), where=is_stained)
    return {"ring_mean": band, "ring_ratio": ratio}
