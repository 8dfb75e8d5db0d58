"""The named images and tables of an outcome."""

import functools
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

import numpy as np

from graycut.core.arrays import Array, Bytes
from graycut.core.images import Box, Position
from graycut.core.pyramids import check_whole
from graycut.objects.found import FoundObjects
from graycut.objects.layout import chunks
from graycut.output import declarations, luts
from graycut.output.products import (
    HistogramPlot,
    NamedImage,
    NamedPlots,
    NamedPolygons,
    NamedRois,
    NamedTable,
    Plane,
    Product,
)
from graycut.output.rois import encode_outlines
from graycut.output.tables import Columns
from graycut.segmentation.outcome import Outcome
from graycut.segmentation.rows import place_of

MOST_COUNTS_SHOWN = 2**17

_PLACE_COLUMNS = ("channel", "z", "t", "region")


def products_of(outcome: Outcome, optional: Collection[str]) -> Iterator[Product]:
    """The mask or labels first, then what the options call for and the optional outputs named."""
    layout, found = outcome.layout, outcome.found
    main = main_image(outcome)
    yield main
    if "means" in optional:
        means = NamedImage(declarations.MEANS, layout, np.float32, _as_is(outcome.mean_planes))
        yield replace(means, box=outcome.mean_box) if outcome.plan.by_tiles else means
    if outcome.surface_store:
        stacked = replace(layout, channels=layout.channels * (outcome.class_count - 1))
        yield NamedImage(declarations.SURFACE, stacked, np.float32, _as_is(outcome.surface_planes))
    if found:
        yield object_table(found)
        if found.spot_columns:
            yield spot_table(found)
        yield _numbers(outcome, found, declarations.NUMBERS)
        if main.outlines:  # ImageJ refuses an empty set.
            yield NamedRois(declarations.ROI_SET, main.outlines)
        if "geojson" in optional:
            yield NamedPolygons(declarations.GEOJSON, found, outcome.source, outcome.channels)
    if outcome.plan.inside and (rois := outcome.plan.inside.rois(layout)):
        yield NamedRois(declarations.INSIDE, rois)
    if "zarr" in optional:
        yield _as_label_image(main)
        if found:
            yield _numbers(outcome, found, declarations.NUMBERS_ZARR)
    if "counts" in optional:
        yield NamedTable(
            declarations.COUNTS,
            (*_PLACE_COLUMNS, "value", "count"),
            lambda: _count_columns(outcome),
            _PLACE_COLUMNS if len(outcome.results) == 1 else (),
            MOST_COUNTS_SHOWN,
        )
    if "plot" in optional:
        yield NamedPlots(declarations.PLOT, lambda: histogram_plots(outcome))


def main_image(outcome: Outcome) -> NamedImage:
    """The mask, with the objects at 255, or the labels of more than two classes."""

    def conversion(index: int) -> Callable[..., Array] | None:
        channel = outcome.channels[index % len(outcome.channels)]
        # Of two classes, the one that is not the background wraps round to 255.
        to_mask = _one_less if outcome.background_label(channel) else np.negative
        return to_mask if outcome.is_mask else None

    def planes() -> Iterator[Plane]:
        if outcome.plan.by_tiles:
            check_whole(outcome.layout, "an image in ImageJ")
        for index in range(outcome.layout.plane_count):
            yield outcome.label_store.plane(index), conversion(index)

    def part(index: int, box: Box) -> Array:
        labels, convert = outcome.label_store.box(index, box), conversion(index)
        return convert(labels) if convert else labels

    return NamedImage(
        declarations.MASK if outcome.is_mask else declarations.LABELS,
        outcome.layout,
        np.uint8,
        planes,
        luts.INVERTING if outcome.is_mask else luts.class_colours(outcome.class_count),
        _outlines(outcome, outcome.found) if outcome.found else (),
        part if outcome.plan.by_tiles or (outcome.found and _is_large(outcome)) else None,
    )


def _is_large(outcome: Outcome) -> bool:
    """Whether its planes are best written in boxes, which then give the same file."""
    return outcome.layout.is_large and not outcome.layout.is_past_limit


def histogram_plots(outcome: Outcome) -> Iterator[HistogramPlot]:
    info = outcome.source
    for row, result in zip(outcome.rows, outcome.results, strict=True):
        if result.histogram is not None:
            title = ", ".join(filter(None, (info.name, place_of(row, info))))
            dark_is_high = info.objects_high(row["channel"] - 1, "light")
            yield HistogramPlot(result, title, info.value_unit, dark_is_high)


def _as_label_image(main: NamedImage) -> NamedImage:
    """For OME-Zarr, where a mask's objects are label 1."""
    if main.output == declarations.LABELS:
        return replace(main, output=declarations.LABELS_ZARR)
    read = main.box
    return replace(
        main,
        output=declarations.MASK_ZARR,
        planes=lambda: ((to(plane) if to else plane, np.sign) for plane, to in main.planes()),
        box=(lambda index, box: np.sign(read(index, box))) if read else None,
    )


def _numbers(outcome: Outcome, found: FoundObjects, output: declarations.Output) -> NamedImage:
    """ImageJ has no 32-bit integers, but its floats hold every number below the limit on objects."""
    needs_floats = output == declarations.NUMBERS and found.label_type != np.uint16
    layout, dtype = outcome.layout, np.float32 if needs_floats else found.label_type

    def planes() -> Iterator[Plane]:
        for index in np.ndindex(layout.shape[:3]):
            yield found.paint(np.zeros(layout.shape[3:], dtype), Position(*index)), None

    def box(index: int, box: Box) -> Array:
        position = Position(*map(int, np.unravel_index(index, layout.shape[:3])))
        rows = np.arange(layout.height)[box[0]]
        return found.in_rows(rows, layout.width, position)[:, box[1]].astype(dtype)

    by_boxes = output == declarations.NUMBERS and _is_large(outcome)
    return NamedImage(output, layout, dtype, planes, box=box if by_boxes else None)


def source_outlines(outcome: Outcome, found: FoundObjects) -> NamedRois:
    """Placed by the source's channel, slice and frame; the mask may have fewer channels."""
    return NamedRois(declarations.ROI_SET, _outlines(outcome, found, on_source=True))


def place_on_source(outcome: Outcome, first: Position, z: int) -> tuple[int, int, int]:
    """The channel, slice and frame in ImageJ of one slice of a block."""
    place, renaming = (first.t, z, outcome.channels[first.channel]), outcome.layout.renaming
    t, z, channel = renaming.as_read(place) if renaming else place
    return channel + 1, z + 1, t + 1


def _outlines(outcome: Outcome, found: FoundObjects, *, on_source: bool = False) -> list[bytes]:
    layout = outcome.layout

    def position(first: Position, z: int) -> tuple[int, ...]:
        if on_source:
            return place_on_source(outcome, first, z)
        if layout.is_hyperstack:
            return first.channel + 1, z + 1, first.t + 1
        return (layout.stack_index(first._replace(z=z)) + 1 if layout.plane_count > 1 else 0,)

    return [
        outline
        for number, block in found.numbered()
        for objects, shapes, _ in chunks(block.shapes)
        for outline in encode_outlines(
            shapes, number + objects.start, functools.partial(position, block.first)
        )
    ]


def object_table(found: FoundObjects) -> NamedTable:
    def blocks() -> Iterator[Columns]:
        for number, block in found.numbered():
            numbers = np.arange(number, number + len(block.shapes))
            yield {**block.place, **block.measures, "object": numbers}

    return NamedTable(declarations.OBJECTS, found.columns, blocks)


def spot_table(found: FoundObjects) -> NamedTable:
    def blocks() -> Iterator[Columns]:
        first = 1
        for number, block in found.numbered():
            for spots in (own for own in block.spots if len(own.parents)):
                own = {"spot": first + np.arange(len(spots.parents)), "marker": spots.marker}
                own |= {"parent": number + spots.parents, **spots.measures}
                first += len(spots.parents)
                # A field of the file's name keeps its name, as in the objects' table.
                yield block.place | {f"{n}_" if n in block.place else n: v for n, v in own.items()}

    return NamedTable(declarations.SPOTS, found.spot_columns, blocks)


def _count_columns(outcome: Outcome) -> Iterator[Columns]:
    """The occupied levels of every histogram that was kept."""
    for row, result in zip(outcome.rows, outcome.results, strict=True):
        if (histogram := result.histogram) is not None:
            place = {name: row[name] for name in _PLACE_COLUMNS}
            yield place | {"value": histogram.values, "count": histogram.counts}


def _as_is(planes: Callable[[], Iterator[Array]]) -> Callable[[], Iterator[Plane]]:
    return lambda: ((plane, None) for plane in planes())


def _one_less(labels: Bytes, out: Bytes | None = None) -> Bytes:
    return np.subtract(labels, 1, out)
