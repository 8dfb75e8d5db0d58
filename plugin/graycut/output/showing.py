"""Describes the windows and pictures of a segmentation, once for every way of showing them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, starmap
from typing import TYPE_CHECKING, Any

from graycut.core.arrays import Array
from graycut.core.images import ImageInfo
from graycut.imagej.buffers import to_processor
from graycut.imagej.display import conversions, plots, windows
from graycut.imagej.display.windows import Item
from graycut.imagej.rois import decode_roi
from graycut.output import luts
from graycut.output.pictures import sheet
from graycut.output.png import encode_png
from graycut.output.tables import Row
from graycut.segmentation.rows import place_of

if TYPE_CHECKING:
    from graycut.segmentation.segmentation import Segmentation

COUNT_COLUMNS = ("channel", "z", "t", "region", "value", "count")
MOST_PLOTS_SAVED = 12
MOST_PLOTS_SHOWN = 4
MOST_COUNTS_SHOWN = 2**17


def result_image(segmentation: Segmentation, black_background: bool | None = None) -> Any:
    """A mask gets the LUT that ImageJ's own Convert to Mask would give it under that preference."""
    if black_background is None:
        black_background = conversions.black_background()
    lut = None if black_background else luts.INVERTING
    return conversions.to_imageplus(
        _title(segmentation, "mask" if segmentation.is_mask else "labels"),
        segmentation.layout,
        starmap(to_processor, segmentation.image_planes()),
        lut if segmentation.is_mask else luts.class_colours(segmentation.class_count),
        segmentation.found.outlines if segmentation.found else (),
    )


def results_table(segmentation: Segmentation) -> Any:
    return windows.new_table(conversions.table_cells(segmentation.rows))


def count_rows(segmentation: Segmentation) -> Iterator[Row]:
    """The occupied levels of every histogram that was kept."""
    for row, result in zip(segmentation.rows, segmentation.results, strict=True):
        if result.histogram is not None:
            place = {name: row[name] for name in COUNT_COLUMNS[:4]}
            levels = zip(
                result.histogram.values.tolist(), result.histogram.counts.tolist(), strict=True
            )
            yield from (place | {"value": value, "count": count} for value, count in levels)


def histogram_plots(segmentation: Segmentation, **style: Any) -> Iterator[Any]:
    info = segmentation.source
    for row, threshold_set in zip(segmentation.rows, segmentation.sets, strict=True):
        if threshold_set.result.histogram is not None:
            yield plots.draw_histogram(
                threshold_set.result,
                ", ".join(filter(None, (info.name, place_of(row, info)))),
                unit=info.value_unit,
                dark_is_high=info.objects_high(threshold_set.channel, "light"),
                **style,
            )


def plot_png(segmentation: Segmentation) -> bytes:
    pictures = list(map(plots.to_rgb, islice(histogram_plots(segmentation), MOST_PLOTS_SAVED)))
    return encode_png(sheet(pictures, 2 if len(pictures) <= 4 else 3))


def window_items(
    segmentation: Segmentation,
    *,
    mask: bool = True,
    table: bool = True,
    plot: bool = True,
    counts: bool = False,
    means: bool = False,
    black_background: bool | None = None,
) -> Iterator[Item]:
    """What to show. The mask comes last, so that it is the active image for the next command."""
    layout, found = segmentation.layout, segmentation.found
    if table:
        yield Item("rows", "Results", conversions.table_cells(segmentation.rows))
    if counts:
        rows = list(islice(count_rows(segmentation), MOST_COUNTS_SHOWN))
        if len(segmentation.sets) == 1:
            rows = [{name: row[name] for name in COUNT_COLUMNS[4:]} for row in rows]
        yield Item("table", _title(segmentation, "counts"), conversions.table_cells(rows))
    if found:
        yield Item("table", _title(segmentation, "objects"), conversions.table_cells(found.rows))
        yield Item("rois", "", [decode_roi(outline, "An outline") for outline in found.outlines])
    if plot:
        for drawn in islice(histogram_plots(segmentation), MOST_PLOTS_SHOWN):
            yield Item("plot", f"Histogram of {drawn.getTitle()}", drawn)
    if means:
        yield _image_item(_title(segmentation, "means"), layout, segmentation.mean_planes())
    if segmentation.surface_store:
        stacked = replace(layout, channels=layout.channels * (segmentation.class_count - 1))
        yield _image_item(_title(segmentation, "surface"), stacked, segmentation.surface_planes())
    if mask:
        imp = result_image(segmentation, black_background)
        yield Item("image", str(imp.getTitle()), imp)


def show(segmentation: Segmentation, **wanted: bool) -> None:
    windows.show(window_items(segmentation, **wanted))


def _image_item(title: str, layout: ImageInfo, planes: Iterator[Array]) -> Item:
    return Item("image", title, conversions.to_imageplus(title, layout, map(to_processor, planes)))


def _title(segmentation: Segmentation, kind: str) -> str:
    return f"{segmentation.source.stem}_{kind}"
