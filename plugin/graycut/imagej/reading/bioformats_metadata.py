"""What to believe of the facts that Bio-Formats gives. Each function is of the current series."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Scale
from graycut.core.units import MICROMETRES, OME_NAMES
from graycut.imagej.buffers import to_numpy
from graycut.imagej.setup.runtime import java

_PICTURES = re.compile(
    "Adobe|Animated PNG|Audio Video|Encapsulated|Graphics Interchange|JPEG|Multiple.* Network|PCX"
    "|PICT|QuickTime|Truevision|Windows Bitmap"
)
"""Formats whose palette is the picture's colours, and whose resolution is a printer's."""
_SLIDES = re.compile("Aperio|CellSens|DICOM|Hamamatsu|Vectra|Ventana|Philips|Olympus .omp2")
_PHOTO = re.compile(r"(label|macro|overview|thumbnail|preview|map)( mask)?( image)?", re.IGNORECASE)
_EXPLICIT_UNITS = re.compile("Zeiss CZI|Zeiss Laser|Leica Image File|OME|Image Cytometry|NRRD")
"""Formats in which exactly 1 µm is a measurement. In the others it is what stands for none."""
_PRINT_SIZES = [25400 / dots for dots in (1, 72, 96, 150, 300, 600)]
_HEADER_UNITS = ("nanometer", "micrometer", "millimeter", "centimeter", "meter")
"""Those that calibrate an ICS or NRRD file."""
_ICS = "Image Cytometry Standard"


def is_photo(reader: Any, metadata: Any) -> bool:
    """Whether the series shows a slide's label or outline. Elsewhere users choose the names."""
    series = reader.getSeries()
    if reader.getFormat() == "Leica SCN":  # It names none; photos start at the slide's corner.
        offsets = metadata.getPlanePositionX(series, 0), metadata.getPlanePositionY(series, 0)
        return not any(offset is not None and float(offset.value()) for offset in offsets)
    name = str(metadata.getImageName(series) or "").strip()
    is_named_so = _SLIDES.search(str(reader.getFormat())) and _PHOTO.fullmatch(name)
    return bool(reader.isThumbnailSeries() or is_named_so)


def is_true_colour(reader: Any) -> bool:
    """Bio-Formats calls any channels RGB that are stored together."""
    if reader.getRGBChannelCount() not in (3, 4):
        return False
    if (kind := str(reader.getFormat())) == "NRRD":
        return "RGB" in _noted(reader, "kinds").upper()
    if kind == _ICS:
        return "RGB" in _noted(reader, "color ?space").upper()
    return not re.search("IsZero|CMYK", _noted(reader, "^PhotometricInterpretation$"))


def picture_palette(reader: Any) -> Array | None:
    """The colours that the values stand for. A microscope's lookup table is only for show."""
    if not (reader.isIndexed() and _PICTURES.match(str(reader.getFormat()))):
        return None
    reader.openBytes(0, 0, 0, 1, 1)  # Some readers find the table only with the pixels.
    if reader.getBitsPerPixel() > 8 or (table := reader.get8BitLookupTable()) is None:
        return None
    palette = np.zeros((3, 256), np.uint8)
    for row, colour in zip(palette, table, strict=False):
        row[: len(colour)] = to_numpy(colour)[:256]
    return None if (palette == np.arange(256)).all() else palette


def reported_scale(reader: Any, metadata: Any) -> Scale:
    units, series = java("ome.units.UNITS"), reader.getSeries()

    def measured(quantity: Any, unit: Any) -> float | None:
        value = None if quantity is None else quantity.value(unit)
        return None if value is None else abs(float(value))

    width, height, depth = (
        measured(getattr(metadata, f"getPixelsPhysicalSize{axis}")(series), units.MICROMETER)
        for axis in "XYZ"
    )
    interval = measured(metadata.getPixelsTimeIncrement(series), units.SECOND) or 0.0
    if not width:
        return Scale(frame_interval=interval)
    return Scale(width, height or width, depth or 1.0, "µm", frame_interval=interval)


def true_scale(reader: Any, metadata: Any) -> Scale:
    """The scale, unless Bio-Formats took a number in another unit, or in none, for micrometres."""
    scale, kind = reported_scale(reader, metadata), str(reader.getFormat())
    unscaled = Scale(frame_interval=scale.frame_interval)
    if kind == _ICS and (sizes := _ics_sizes(reader)) is not None:
        return _with_sizes(unscaled, *sizes)
    if kind == "NRRD" and not _noted(reader, "^space units$"):
        steps, units = _noted(reader, "^spacings$").split(), _noted(reader, "^units$").split()
        return _with_sizes(unscaled, *filter(None, map(_in_micrometres, steps, units)))
    is_invented = (
        _PICTURES.match(kind)
        or any(math.isclose(scale.pixel_width, size, rel_tol=1e-4) for size in _PRINT_SIZES)
        or (scale.pixel_width == scale.pixel_height == 1 and not _EXPLICIT_UNITS.match(kind))
    )
    return unscaled if is_invented else scale


def _with_sizes(unscaled: Scale, *sizes: float) -> Scale:
    width, height, depth = (*sizes, 0, 0, 0)[:3]
    if not (width and height):
        return unscaled
    return Scale(width, height, depth or 1.0, "µm", frame_interval=unscaled.frame_interval)


def _ics_sizes(reader: Any) -> list[float] | None:
    """Along X, Y and Z, if the header has a scale."""
    files = (Path(str(name)) for name in reader.getUsedFiles())
    if (header := next((f for f in files if f.suffix.lower() == ".ics"), None)) is None:
        return None
    with header.open("rb") as stream:
        text = stream.read(2**20).decode(errors="replace").split("\nend")[0]
    lines = {" ".join(words[:2]): words[2:] for words in map(str.split, text.splitlines())}
    if "parameter scale" not in lines:
        return None
    sizes = map(_in_micrometres, lines["parameter scale"], lines.get("parameter units", []))
    along = dict(zip(lines.get("layout order", []), sizes, strict=False))
    return [along.get(axis, 0.0) for axis in "xyz"]


def _in_micrometres(number: str, unit: str) -> float:
    """Zero for what is no length."""
    short = re.sub("met(er|re)s?$", "m", unit.strip('"').lower())
    name = OME_NAMES.get(short, f"{short}eter")
    try:
        size = abs(float(number)) * MICROMETRES[name] if name in _HEADER_UNITS else 0.0
    except ValueError:
        return 0.0
    return size if math.isfinite(size) else 0.0


def _noted(reader: Any, key: str) -> str:
    """The file's own notes under the keys that match."""
    notes = reader.getGlobalMetadata()
    return " ".join(str(notes[name]) for name in notes if re.search(key, str(name)))
