"""A global method in each tile of a grid, with the thresholds interpolated between the centres."""

import functools
import math
from collections.abc import Iterator, Mapping
from itertools import pairwise, product
from typing import Any

import numpy as np

from graycut._support.threads import split
from graycut.core.arrays import Array, Bools, Floats
from graycut.core.histogram import Histogram
from graycut.core.statistics import ThresholdResult
from graycut.core.tallies import Tally, count_pixels
from graycut.errors import InputError, OptionError
from graycut.local.surfaces import Radius, per_axis, radius_option, rounded_down
from graycut.methods.choosing import POORLY_SEPARATED, choose
from graycut.methods.padding import ignored_levels, padding_warning
from graycut.methods.separation import all_stand_apart
from graycut.methods.shared_options import SHARED_OPTIONS
from graycut.options import Option
from graycut.registry import (
    MAX_CLASSES,
    Classes,
    Context,
    GlobalMethod,
    LocalMethod,
    LocalPlane,
    Volume,
    find_method,
    global_method_names,
)

MAX_TILES = 250_000

_NOTHING_TO_SEPARATE = "No tile has classes to separate, so one threshold serves the whole plane."


def tiles(
    volume: Volume, classes: int, *, surface: bool, radius: Radius, **options: Any
) -> Iterator[LocalPlane]:
    method, own = _inner_method(classes, options)
    context = Context(volume.dtype, volume.objects_high)
    z_edges, *edges = map(_edges, volume.shape, per_axis(radius))
    shape = len(edges[0]) - 1, len(edges[1]) - 1
    if math.prod(shape) > MAX_TILES:
        raise InputError(f"That radius makes more than {MAX_TILES:,} tiles a plane; raise it.")

    @functools.lru_cache(2)
    def layer(index: int) -> tuple[Floats, int]:
        """Thresholds shaped (classes - 1, rows, columns), and how many tiles had their own."""
        grid, known, whole = np.zeros((classes - 1, *shape)), np.zeros(shape, np.bool_), Tally()
        slices = range(*z_edges[index : index + 2])
        for place, histogram in zip(
            np.ndindex(shape), _count_tiles(volume, slices, edges), strict=True
        ):
            whole.add(histogram)
            if _separates(result := choose(histogram, method, classes, own, context), classes):
                grid[:, *place], known[place] = _mid_gap(result), True
        if known.any():
            _lend(grid, known.copy())
        else:
            overall = choose(whole.total(), method, classes, own, context)
            grid[...] = _padded(overall, classes, volume.objects_high)[:, None, None]
        return grid, int(known.sum())

    blend = _blend(z_edges)
    for z in volume.wanted:
        below, above, share = (part[z].item() for part in blend)
        grid, divided = layer(below)
        if share:
            grid = (1 - share) * grid + share * layer(above)[0]
        details = {"tiles": math.prod(shape), "borrowed": math.prod(shape) - divided}
        labels, thresholds = _label(volume.plane(z), grid, edges, surface)
        warnings = [] if divided else [_NOTHING_TO_SEPARATE]
        warnings += _padding_warnings(volume, z, labels, classes, own)
        yield LocalPlane(labels, thresholds, tuple(warnings), details)


def _padding_warnings(
    volume: Volume, z: int, labels: Array, classes: int, options: Mapping[str, Any]
) -> Iterator[str]:
    histogram = volume.histogram().occupied()
    for colour, index in ignored_levels(histogram, options).items():
        padding, valid = volume.plane(z) == histogram.values[index], volume.valid(z)
        marked = labels[padding if valid is None else padding & valid]
        if (marked != (0 if volume.objects_high else classes - 1)).any():
            yield padding_warning(colour)


def _inner_method(
    classes: Classes, options: Mapping[str, Any]
) -> tuple[GlobalMethod, dict[str, Any]]:
    method = find_method(options["tile_method"])
    if not isinstance(method, GlobalMethod):
        raise OptionError(f"tile_method must be a global method, and {method.name} is local.")
    method.parse_classes(classes)
    changed = {o.name: options[o.name] for o in SHARED_OPTIONS if options[o.name] != o.default}
    return method, method.parse_options(changed)


def _edges(length: int, radius: int) -> Array:
    """Equal tiles, as near to 2·radius + 1 long as fills the axis."""
    count = max(1, round(length / (2 * radius + 1)))
    return np.arange(count + 1) * length // count


def _count_tiles(volume: Volume, slices: range, edges: list[Array]) -> list[Histogram]:
    boxes = [(slice(*rows), slice(*columns)) for rows, columns in product(*map(pairwise, edges))]
    tallies = [Tally() for _ in boxes]
    for z in slices:
        pixels, valid = volume.plane(z), volume.valid(z)
        for tally, box in zip(tallies, boxes, strict=True):
            tally.add(count_pixels(pixels[box], None if valid is None else valid[box]))
    return [tally.total() for tally in tallies]


def _lend(grid: Floats, known: Bools) -> None:
    """Ring by ring, give each tile without thresholds the mean of its neighbours that have some."""
    from scipy.ndimage import correlate

    while not known.all():
        neighbours = correlate(known.astype(float), np.ones((3, 3)), mode="constant")
        ring = ~known & (neighbours > 0)
        grid[:, ring] = (
            correlate(grid, np.ones((1, 3, 3)), mode="constant")[:, ring] / neighbours[ring]
        )
        known |= ring


def _separates(result: ThresholdResult, classes: int) -> bool:
    """Whether every threshold has distinct classes on its two sides."""
    if len(result.classes) < classes or POORLY_SEPARATED in result.warnings:
        return False
    return all(c.count for c in result.classes) and (
        classes == 2 or all_stand_apart(result.classes)
    )


def _mid_gap(result: ThresholdResult) -> Floats:
    """The thresholds, centred in the empty gap above each, since they will serve other pixels too."""
    thresholds = np.array(result.thresholds, np.float64)
    if result.histogram is None or not len(thresholds):
        return thresholds
    values = result.histogram.values
    above = values[np.searchsorted(values, thresholds, "right").clip(0, len(values) - 1)]
    centred: Floats = (thresholds + np.maximum(above, thresholds)) / 2
    return centred


def _padded(result: ThresholdResult, classes: int, objects_high: bool) -> Floats:
    """Thresholds that are missing lie beyond the objects' end of the scale."""
    missing = classes - len(result.classes)
    far = float(np.finfo(np.float32).max)
    if objects_high:
        return np.append(_mid_gap(result), [far] * missing)
    return np.append([-far] * missing, _mid_gap(result))


def _blend(edges: Array) -> tuple[Array, Array, Floats]:
    """For each pixel along an axis: the tile centres on its two sides, and the second's share."""
    centres = (edges[:-1] + edges[1:] - 1) / 2
    place = np.interp(np.arange(edges[-1]), centres, np.arange(len(centres)))
    below = place.astype(np.int64)
    return below, np.minimum(below + 1, len(centres) - 1), place - below


def _label(
    pixels: Array, grid: Floats, edges: list[Array], surface: bool
) -> tuple[Array, Array | None]:
    (top, bottom, down), (left, right, across) = map(_blend, edges)
    labels = np.zeros(pixels.shape, np.uint8)
    surfaces = np.empty((len(grid), *pixels.shape), np.float32) if surface else None

    def label_rows(start: int, stop: int) -> None:
        for index, coarse in enumerate(grid):
            lines = coarse[:, left] + across * (coarse[:, right] - coarse[:, left])
            for first in range(start, stop, 32):
                rows = slice(first, min(first + 32, stop))
                upper = lines[top[rows]]
                thresholds = upper + down[rows, None] * (lines[bottom[rows]] - upper)
                labels[rows] += pixels[rows] > thresholds
                if surfaces is not None:
                    surfaces[index, rows] = rounded_down(thresholds)

    split(label_rows, len(pixels), grain=128)
    return labels, surfaces


METHODS = (
    LocalMethod(
        name="tiles",
        help="Any global method region by region, for uneven light over large objects.",
        citation="Chow CK, Kaneko T (1972). Automatic boundary detection of the left ventricle "
        "from cineangiograms. Comput Biomed Res 5(4):388-410.",
        options=(
            radius_option(50),
            Option(
                "tile_method",
                "choice",
                "otsu",
                "The method in each tile.",
                choices=global_method_names,
            ),
            *SHARED_OPTIONS,
        ),
        max_classes=MAX_CLASSES,
        check=_inner_method,
        run=tiles,
    ),
)
