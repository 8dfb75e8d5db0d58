"""Writes products as files."""

import io
import struct
import zipfile
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

from graycut._support.files import write_bytes
from graycut.output.declarations import ZARRS
from graycut.output.geojson import write_geojson
from graycut.output.ome_zarr import write_labels
from graycut.output.pictures import sheet
from graycut.output.plot_pictures import PALETTE, WHITE, paint_plot
from graycut.output.png import encode_png
from graycut.output.products import NamedImage, NamedPolygons, NamedRois, NamedTable, Product
from graycut.output.tables import write_columns

MOST_PLOTS_SAVED = 12

_WORTH_DEFLATING = 2**10


def write_files(products: Iterable[Product], prefix: Path) -> list[Path]:
    """Write each product under the prefix and its own ending, and return the paths in order."""
    written = []
    for product in products:
        written.append(prefix.with_name(prefix.name + product.output.ending))
        _write(product, written[-1])
    return written


def _write(product: Product, path: Path) -> None:
    if isinstance(product, NamedImage) and product.output in ZARRS:
        write_labels(path, product)
    elif isinstance(product, NamedImage):
        from graycut.output.tiffs import write_by_boxes, write_tiff

        if product.box:
            write_by_boxes(
                path, product.layout, product.box, product.dtype, product.lut, product.outlines
            )
            return
        planes = (convert(plane) if convert else plane for plane, convert in product.planes())
        write_tiff(path, product.layout, planes, product.dtype, product.lut, product.outlines)
    elif isinstance(product, NamedTable):
        write_columns(path, product.columns, product.blocks())
    elif isinstance(product, NamedRois):
        _write_roi_set(path, product.outlines)
    elif isinstance(product, NamedPolygons):
        write_geojson(path, product.found, product.source, product.channels)
    else:
        pictures = list(map(paint_plot, islice(product.plots(), MOST_PLOTS_SAVED)))
        grid = sheet(pictures, 2 if len(pictures) <= 4 else 3, WHITE)
        write_bytes(path, encode_png(grid, PALETTE))


def _write_roi_set(path: Path, outlines: Sequence[bytes]) -> None:
    """The ROI Manager lists the entries' names: the object's number, and for volumes the slice."""
    places = list(map(_number_and_slice, outlines))
    digits, spans_slices = max(4, len(str(places[-1][0]))), len(dict(places)) < len(places)
    content = io.BytesIO()  # zipfile goes back to each entry's header, which is slow in a file.
    with zipfile.ZipFile(content, "w") as archive:
        for (number, z), outline in zip(places, outlines, strict=True):
            name = f"{number:0{digits}}-z{z:04}" if spans_slices else f"{number:0{digits}}"
            entry = zipfile.ZipInfo(f"{name}.roi")  # A fixed date, for equal files.
            is_long = len(outline) >= _WORTH_DEFLATING
            archive.writestr(
                entry, outline, zipfile.ZIP_DEFLATED if is_long else zipfile.ZIP_STORED
            )
    write_bytes(path, content.getvalue())


def _number_and_slice(outline: bytes) -> tuple[int, int]:
    """From a ``.roi`` file that ends with its name, which is its object's number."""
    in_stack, trailer_at = struct.unpack_from(">ii", outline, 56)
    in_hyperstack, _, name_at = struct.unpack_from(">iii", outline, trailer_at + 8)
    return int(outline[name_at:].decode("utf-16-be")), in_stack or in_hyperstack
