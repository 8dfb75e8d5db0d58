"""A TIFF's facts, which are the same whoever reads its planes."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from graycut.core.images import Display, ImageInfo, Region, Scale
from graycut.imagej.reading.tiff_planes import Header, interpret
from graycut.imagej.rois import decode_roi, region_of
from graycut.readers.tiff.colours import (
    RENDERED,
    WHITE_IS_ZERO,
    Colours,
    colour_map,
    display_of_table,
    is_lookup_table,
)
from graycut.readers.tiff.stacks import Stack
from graycut.readers.tiff.vendor_sizes import data_bar_warnings, vendor_scale

_UNITS = {2: "inch", 3: "cm", 4: "mm", 5: "um"}
_INCH = {2: 1.0, 3: 2.54}
_SCREEN_DPI = (72, 96)
_DIMENSIONS = re.compile(r"^(images|channels|slices|frames|hyperstack|mode)=.*\n?", re.MULTILINE)


def describe(
    tiff: Any, stack: Stack, colours: Colours | None, path: Path, scale: Scale | None
) -> ImageInfo:
    """``scale`` is the one that the file's own metadata gives, if it has such."""
    key, dtype = stack.key, held_type(stack.key)
    samples = colours.channels if colours else 1
    channels = stack.length("C") // (key.samplesperpixel if colours else 1) * samples
    table = colour_map(key)
    scale = overruling_scale(tiff, stack, scale) or scale or _slide_scale(key)
    resolution, warnings = _resolution(tiff, key)
    description = _DIMENSIONS.sub("", tiff.pages.first.imagej_description or "")
    own_table = table.tobytes() if description and table is not None and table.size == 768 else b""
    said = interpret(
        Header(
            key.dtype.name if key.dtype == np.int16 else dtype.name,
            description,
            *resolution,
            own_table,
        )
    )
    is_measured = table is None or tiff.is_ome or is_lookup_table(table)
    is_picture = said.is_indexed_colour if own_table else not is_measured
    if table is None or is_picture:
        display = Display(key.photometric == WHITE_IS_ZERO)
    else:
        display = display_of_table(table)
    display = replace(display, display_range=said.display_range, follows_first_plane=channels == 1)
    is_rgb = bool(colours and colours.is_rgb)
    return ImageInfo(
        name=path.name,
        path=str(path),
        dtype=dtype,
        height=stack.length("Y"),
        width=stack.length("X"),
        frames=stack.length("T"),
        slices=stack.length("Z"),
        channels=channels,
        unnamed_axes=stack.depths,
        scale=scale or said.scale,
        converted_from="" if scale or "unit" in (tiff.imagej_metadata or {}) else resolution[2],
        calibration=None if is_rgb and dtype == np.uint8 else said.calibration,
        value_unit=said.value_unit,
        displays=() if is_rgb else _channel_displays(tiff, channels) or (display,),
        warnings=stack.warnings
        + (colours.warnings if colours else ())
        + data_bar_warnings(tiff, key)
        + (() if scale else warnings),
        samples=samples if is_rgb else 1,
        palette=table if is_picture and channels == 1 else None,
    )


def overruling_scale(tiff: Any, stack: Stack, of_ome: Scale | None) -> Scale | None:
    """The microscope's own, unless OME metadata or ImageJ, where users correct it, give a size."""
    in_imagej = (tiff.imagej_metadata or {}).get("unit", "pixel") not in ("pixel", "pixels")
    if (of_ome.unit != "pixel" if of_ome else in_imagej) or not (
        own := vendor_scale(tiff, stack.key)
    ):
        return None
    return replace(own, frame_interval=of_ome.frame_interval) if of_ome else own


def held_type(page: Any) -> np.dtype[Any]:
    """The type in which ImageJ holds such pixels, if it has one: signed 16-bit ones get an offset."""
    if page.photometric in RENDERED:
        return np.dtype(np.uint8)
    held = {"bool": "uint8", "int16": "uint16", "float16": "float32"}
    return np.dtype(held.get(page.dtype.name, page.dtype.name))


def saved_selection(tiff: Any, info: ImageInfo) -> Region | None:
    content = (tiff.imagej_metadata or {}).get("ROI")
    roi = decode_roi(bytes(content), f"The selection in {info.path}") if content else None
    return region_of(roi, info, "selection") if roi is not None and roi.isArea() else None


def _resolution(tiff: Any, page: Any) -> tuple[tuple[float, float, str], tuple[str, ...]]:
    """The pixel's width, height and unit. A screen's resolution, or one without a unit, is no size."""
    no_size = 1.0, 1.0, ""
    across, down = (_per_unit(page, name) for name in ("XResolution", "YResolution"))
    if not across:
        return no_size, ()
    unit = int(page.tags.valueof("ResolutionUnit", 0))
    if "unit" in (tiff.imagej_metadata or {}):
        return (1 / across, 1 / (down or across), _UNITS.get(unit, " ")), ()
    if unit not in _UNITS:
        is_a_size = across != 1 and tiff.is_imagej
        warning = (
            "The file gives a pixel size but no unit, so sizes are in pixels; give `pixel_size`."
        )
        return no_size, (warning,) if is_a_size else ()
    if across == 1 or any(abs(across * _INCH.get(unit, 0) - dpi) < 0.1 for dpi in _SCREEN_DPI):
        return no_size, ()
    return (1 / across, 1 / (down or across), _UNITS[unit]), ()


def _per_unit(page: Any, name: str) -> float:
    value = page.tags.valueof(name, 0)
    pixels, units = value[:2] if isinstance(value, tuple) else (value, 1)
    return float(pixels / units) if units and pixels > 0 else 0.0


def _slide_scale(page: Any) -> Scale | None:
    if page.is_ndpi and page.tags.valueof("ResolutionUnit") == 3:
        across, down = (_per_unit(page, name) for name in ("XResolution", "YResolution"))
        return Scale(1e4 / across, 1e4 / down, unit="µm") if across and down else None
    found = page.is_svs and re.search(r"\|\s*MPP\s*=\s*(\d*[.,]?\d+)", page.description)
    size = float(found[1].replace(",", ".")) if found else 0
    return Scale(size, size, unit="micron") if size else None


def _channel_displays(tiff: Any, channels: int) -> tuple[Display, ...]:
    """Those of an ImageJ composite."""
    saved = (tiff.imagej_metadata or {}) if channels > 1 else {}
    ranges, tables = saved.get("Ranges", ()), np.reshape(saved.get("LUTs", ()), (-1, 3, 256))
    displays = []
    for channel in range(max(len(ranges) // 2, len(tables))):
        low, high = ranges[2 * channel : 2 * channel + 2] or (0.0, 0.0)
        inverted = channel < len(tables) and display_of_table(tables[channel]).inverted
        displays.append(Display(inverted, (low, high) if high > low else None))
    return tuple(displays)
