"""Turns products into ImageJ's images, tables and plots, for every way of showing them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import islice, starmap
from typing import Any

from graycut.core.rows import Row, columns_of
from graycut.imagej.buffers import to_processor
from graycut.imagej.display import conversions, plots
from graycut.imagej.display.windows import Item
from graycut.imagej.rois import decode_roi
from graycut.output.declarations import LABELS, MASK, OBJECTS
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
_PLACES = ("series", "channel", "z", "t", "region")
_ANSWERS = (
    *(
        "objects",
        "doubtful",
        "*_positive_count",
        "*_positive_share",
        "*_h_score",
        "*_spots_per_object",
    ),
    *("objects_low", "objects_high"),
    *("doubt", "threshold_*", "class_*_weight"),
    *("foreground_fraction", "foreground_area", "area_unit", "warnings"),
)
_OF_A_COUNT = (
    *("objects", "corrected_by_hand", "doubtful", "*_positive_count", "*_positive_share"),
    *("*_h_score", "*_spots_per_object", "*_ring_ratio", "*_grade_*_count", "*_pos_*", "*_neg_*"),
    *("objects_per_*", "stained_share", "*_positive_threshold"),
)
_AFTER_SIZES = (
    *("c[0-9]*_mean", "dab_mean", "eosin_mean", "hematoxylin_mean", "objects_low", "objects_high"),
    *("doubt", "dropped_*", "threshold_*", "warnings"),
)
OBJECT_ANSWERS = (
    *("object", "outline", "*_positive", "*_grade", "*_spots", "*_ring_ratio"),
    *("volume", "volume_unit", "area", "area_unit", "mean", "*_mean"),
)


def count_first(rows: Sequence[Row]) -> list[Row]:
    """As ``answer_first``, for rows that are about their objects and not their threshold."""
    size = "volume" if "median_volume" in columns_of(rows) else "area"
    if size == "volume":
        rows = [row | {"volume_unit": _cubed(row["area_unit"])} for row in rows]
    sizes = f"median_{size}", f"objects_{size}", f"{size}_unit"
    return answer_first(rows, (*_OF_A_COUNT, *sizes, *_AFTER_SIZES))


def _cubed(area_unit: str) -> str:
    return area_unit.removesuffix("^2").partition("*")[0] + "^3"


def for_window(table: NamedTable) -> NamedTable:
    """The columns that a window shows, in their order. The objects' size gets its own unit."""
    columns = [name for name in table.columns if name not in table.idle_columns]
    if table.output != OBJECTS:
        return replace(table, columns=columns)
    name, power = ("volume_unit", 3) if "volume" in columns else ("area_unit", 2)
    places = [
        dict.fromkeys([*columns, name]) | {n: b.get(n) for n in _PLACES} for b in table.blocks()
    ]
    return replace(
        table,
        columns=list(answer_first(places, OBJECT_ANSWERS)[0]) if places else columns,
        blocks=lambda: ({**own, name: f"{own['unit']}^{power}"} for own in table.blocks()),
    )


def answer_first(rows: Sequence[Row], answers: Sequence[str] = _ANSWERS) -> list[Row]:
    """For a window: the image, what tells its rows apart, the answers, and then the rest."""
    columns = columns_of(rows)
    places = [name for name in _PLACES if len({row.get(name) for row in rows}) > 1]
    has_classes = "class_2_weight" in columns
    leading = [
        name
        for pattern in ("image", *places, *answers)
        for name in columns
        if fnmatchcase(name, pattern)
        and (has_classes or not name.startswith("class_"))
        and (not name.startswith("threshold_") or any(r.get(name) not in (None, "") for r in rows))
    ]
    order = dict.fromkeys([*leading, *columns])
    return [{name: row.get(name) for name in order} for row in rows]


def window_items(
    products: Iterable[Product], stem: str, black_background: bool | None = None
) -> Iterator[Item]:
    """What to show. The mask comes last, so that it is the active image for the next command."""
    for product in sorted(
        products, key=lambda p: (_ORDER.index(type(p)), p.output in (MASK, LABELS))
    ):
        title = f"{stem}_{product.output.title}"
        if isinstance(product, NamedTable):
            shown = list(islice(for_window(product).rows(), product.most_shown))
            yield Item("table", title, conversions.table_cells(shown))
        elif isinstance(product, NamedRois):
            yield Item("rois", stem, [decode_roi(roi, "An outline") for roi in product.outlines])
        elif isinstance(product, NamedPlots):
            for drawn in map(draw, islice(product.plots(), MOST_PLOTS_SHOWN)):
                yield Item("plot", f"Histogram of {drawn.getTitle()}", drawn)
        elif isinstance(product, NamedImage):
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
