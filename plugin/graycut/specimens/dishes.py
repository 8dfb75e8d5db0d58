"""Finds a round dish, or the wells of a plate, and the inner edge of each rim."""

from collections.abc import Iterator, Sequence

import numpy as np

from graycut.core.arrays import Array
from graycut.core.doubts import Doubt
from graycut.specimens.ellipses import Ellipse, directions, in_frame
from graycut.specimens.overviews import filled
from graycut.specimens.rings import Ring, find_rings

SIDE = 512
"""Of the overview that a dish is looked for in."""

NO_DISH = Doubt(
    "No round dish or well was found, so the whole image was analysed. If it shows one, draw "
    "a selection inside its rim and leave out `inside`."
)
CUT = Doubt(
    "The edge of the image cuts off {:.0%} of the dish, so the count and the area are those of "
    "the part that is seen."
)
SLANT = (
    "The dish is {:.0%} narrower one way than the other, as when seen at a slant, so areas are "
    "too small by about as much."
)
FAINT = Doubt("Only {:.0%} of the dish's edge was seen, so check its outline.")
WELLS = "{} wells or dishes were found; they are numbered row by row from the top left."
LEFT_OUT = Doubt("Another round shape, perhaps a dish or well, was left out; check the outline.")

_POSSIBLE, _LIKELY, _SURE = 0.4, 0.55, 0.7
"""Shares of a ring along which an edge is seen."""
_LEAST_COVER = {False: 0.04, True: 0.15}
"""Of the picture, by whether there are several rings. Smaller ones are colonies or cells."""
_RIM_FROM = 0.75
"""The share of the outer radius beyond which an edge may belong to the rim."""
_RAYS = 360
_RIM_EDGE = 0.2
"""Of the rim's strongest edge. Fainter rings, such as the one a dish stands on, are agar."""
_MARGIN = 0.5


def find_dishes(overviews: Array) -> tuple[list[Ellipse], list[str]]:
    """The inside of each, in reading order, and what the user must know. Channels come first."""
    planes = np.array([_in_own_range(filled(plane)) for plane in overviews], np.float32)
    if min(planes.shape[1:]) < 24:
        return [], [NO_DISH]
    rings, others = _dishes_among(find_rings(planes, _POSSIBLE), planes[0].size)
    if not rings:
        return [], [NO_DISH]
    dishes = _in_reading_order([_inside_rim(planes, ring.ellipse) for ring in rings])
    warnings = [*_cautions(rings, dishes, planes.shape[1:]), *([LEFT_OUT] if others else [])]
    return dishes, warnings


def _in_own_range(plane: Array) -> Array:
    low, high = np.quantile(plane, [0.005, 0.995])
    scaled: Array = (plane - low) / (high - low or 1)
    return scaled


def _dishes_among(rings: Sequence[Ring], pixels: int) -> tuple[list[Ring], bool]:
    """The outer ring of each dish, and whether some ring beside them was passed over."""

    def within(inner: Ring, outer: Ring) -> bool:
        return bool(np.hypot(*outer.ellipse.on_unit_circle(inner.ellipse.centre)) < 1)

    by_size = sorted(rings, key=lambda ring: -ring.ellipse.radius)
    outer: list[Ring] = []
    for ring in (ring for ring in by_size if ring.support >= _LIKELY):
        around = next((n for n, own in enumerate(outer) if within(ring, own)), None)
        if around is None:
            outer.append(ring)
        elif (
            outer[around].support < _SURE <= ring.support
            and ring.ellipse.radius > 0.85 * outer[around].ellipse.radius
        ):
            outer[around] = ring  # A clear edge is a better guide than a shadow beside it.
    largest = max((ring.ellipse.radius for ring in outer), default=0)
    alike = [ring for ring in outer if ring.ellipse.radius > 0.75 * largest]
    if (
        sum(np.pi * ring.ellipse.radius**2 for ring in alike)
        < _LEAST_COVER[len(alike) > 1] * pixels
    ):
        return [], False
    large = (ring for ring in rings if ring.ellipse.radius > 0.3 * largest)
    return alike, any(not any(within(ring, own) for own in alike) for ring in large)


def _inside_rim(planes: Array, outer: Ellipse) -> Ellipse:
    """Seen from one side, the floor of a dish is not concentric with the top of its wall."""
    from scipy.ndimage import gaussian_filter1d, map_coordinates, median_filter

    radius = outer.radius
    shares = np.arange(0.5 * radius, radius + 3, 0.5) / radius
    points = outer.points(_RAYS, shares[:, None, None])
    rays = np.array([map_coordinates(p, points.T, order=1, mode="nearest") for p in planes])
    slopes = gaussian_filter1d(rays, 1.5, axis=2, order=1, mode="nearest")
    # The rim runs on round the dish, where a colony or a letter ends.
    edges = np.linalg.norm(median_filter(slopes, (1, 15, 1), mode="wrap"), axis=0)
    seen = in_frame(outer.points(_RAYS), planes.shape[1:])
    in_rim = shares >= _RIM_FROM
    strongest = np.median(edges[seen][:, in_rim].max(1))
    least = max(_RIM_EDGE * strongest, 4 * np.median(edges[seen][:, ~in_rim]))
    is_edge = (edges > least) & in_rim
    starts = np.where(is_edge.any(1), shares[is_edge.argmax(1)], 1)
    share, *shift = _low_fit(directions(_RAYS)[seen], starts[seen], shifts=seen.mean() > 0.6)
    share = min(share, 1 - np.hypot(*shift)) - _MARGIN / radius
    return Ellipse(outer.centre + outer.stretch @ shift, outer.stretch * share)


def _low_fit(towards: Array, starts: Array, *, shifts: bool) -> Array:
    """The radius and offset of a circle that stays inside three quarters of the rim's starts."""
    terms = np.column_stack([np.ones(len(starts)), towards * shifts])
    weights = np.ones(len(starts))
    for _ in range(30):  # Quantile regression, by reweighted least squares.
        fit: Array = np.linalg.lstsq(terms * weights[:, None], starts * weights)[0]
        beyond = starts - terms @ fit
        weights = np.sqrt(np.where(beyond > 0, 0.25, 0.75) / np.maximum(np.abs(beyond), 1e-3))
    return fit


def _in_reading_order(dishes: Sequence[Ellipse]) -> list[Ellipse]:
    rows: list[list[Ellipse]] = []
    for dish in sorted(dishes, key=lambda own: own.centre[0]):
        if not rows or dish.centre[0] - rows[-1][-1].centre[0] > dish.radius:
            rows.append([])
        rows[-1].append(dish)
    return [dish for row in rows for dish in sorted(row, key=lambda own: own.centre[1])]


def _cautions(
    rings: Sequence[Ring], dishes: Sequence[Ellipse], shape: tuple[int, ...]
) -> Iterator[str]:
    if len(dishes) > 1:
        yield WELLS.format(len(dishes))
    evenly = np.sqrt((np.arange(50) + 0.5) / 50)[:, None, None]
    cut = 1 - min(in_frame(dish.points(_RAYS, evenly), shape).mean() for dish in dishes)
    if cut >= 0.01:
        yield Doubt(CUT.format(cut))
    if (roundness := min(dish.roundness for dish in dishes)) < 0.95:
        yield SLANT.format(1 - roundness)
    if (support := min(ring.support for ring in rings)) < _SURE:
        yield Doubt(FAINT.format(support))
