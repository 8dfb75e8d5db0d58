"""Turns products into ImageJ's images, tables and plots, for every way of showing them."""

from collections.abc import Iterable, Iterator
from itertools import islice, starmap
from typing import Any

from graycut.imagej.buffers import to_processor
from graycut.imagej.display import conversions, plots
from graycut.imagej.display.windows import Item
from graycut.imagej.rois import decode_roi
from graycut.output.declarations import LABELS, MASK
from graycut.output.products import (
    HistogramPlot,
    NamedImage,
    NamedPlots,
    NamedRois,
    NamedTable,
    Product,
)

MOST_PLOTS_SHOWN = 4

_ORDER = (NamedTable, NamedRois, NamedPlots, NamedImage)


def window_items(
    products: Iterable[Product], stem: str, black_background: bool | None = None
) -> Iterator[Item]:
    """What to show. The mask comes last, so that it is the active image for the next command."""
    for product in sorted(
        products, key=lambda p: (_ORDER.index(type(p)), p.output in (MASK, LABELS))
    ):
        title = f"{stem}_{product.output.title}"
        if isinstance(product, NamedTable):
            columns = [name for name in product.columns if name not in product.idle_columns]
            rows = islice(product.rows(), product.most_shown)
            cells = conversions.table_cells([{name: row[name] for name in columns} for row in rows])
            yield Item("table", title, cells)
        elif isinstance(product, NamedRois):
            yield Item("rois", "", [decode_roi(roi, "An outline") for roi in product.outlines])
        elif isinstance(product, NamedPlots):
            for drawn in map(draw, islice(product.plots(), MOST_PLOTS_SHOWN)):
                yield Item("plot", f"Histogram of {drawn.getTitle()}", drawn)
        else:
            yield Item("image", title, to_imageplus(product, stem, black_background))


def to_imageplus(image: NamedImage, stem: str, black_background: bool | None = None) -> Any:
    """A mask gets the LUT that ImageJ's own Convert to Mask would give it under that preference."""
    if black_background is None:
        black_background = conversions.black_background()
    return conversions.to_imageplus(
        f"{stem}_{image.output.title}",
        image.layout,
        starmap(to_processor, image.planes()),
        None if image.output == MASK and black_background else image.lut,
        image.outlines,
    )


def draw(plot: HistogramPlot, **style: Any) -> Any:
    return plots.draw_histogram(
        plot.result, plot.title, unit=plot.unit, dark_is_high=plot.dark_is_high, **style
    )
