"""The pixel sizes that microscopes write into their own tags of an ordinary TIFF."""

import math
import struct
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import ParseError

from graycut.core.images import Scale
from graycut.core.units import MICROMETRES

_Sizes = tuple[Any, Any, str] | tuple[Any, Any, str, float] | None
"""The width, the height and their unit; then perhaps the Z step, in micrometres."""

_LARGEST = 5000.0
"""Micrometres. Above this lie a placeholder of one metre, and a diffraction pattern's steps."""
_UNREADABLE = (LookupError, TypeError, ValueError, ArithmeticError, AttributeError)


def vendor_scale(tiff: Any, key: Any) -> Scale | None:
    """The first page's tags hold for the pages of its size, and not for a preview."""
    first = tiff.pages.first
    if (key.imagewidth, key.imagelength) != (first.imagewidth, first.imagelength):
        return None
    for kind, read in _READERS.items():
        with suppress(*_UNREADABLE, ParseError, struct.error):  # The pixels may still be sound.
            if getattr(first, f"is_{kind}") and (sizes := read(tiff)):
                return _in_micrometres(*sizes)
    return None


def data_bar_warnings(tiff: Any, key: Any) -> tuple[str, ...]:
    """FEI's microscopes add their caption below the scanned rows."""
    with suppress(*_UNREADABLE):
        scanned = tiff.fei_metadata["Image"] if tiff.pages.first.is_fei else {}
        rows = key.imagelength - scanned["ResolutionY"]
        if scanned["ResolutionX"] == key.imagewidth and rows > 0:
            return (
                f"The last {rows} rows are the microscope's data bar; leave them out by `roi`.",
            )
    return ()


def _in_micrometres(width: Any, height: Any, unit: str, depth: float = 0.0) -> Scale | None:
    factor = MICROMETRES[unit.strip()]
    width, height = (float(f"{float(size) * factor:.12g}") for size in (width, height))
    if not (0 < width < _LARGEST and 0 < height < _LARGEST):
        return None
    is_known = 0 < abs(depth) < math.inf
    return Scale(width, height, abs(depth) if is_known else 1.0, "µm", knows_depth=is_known)


def _metaseries(tiff: Any) -> _Sizes:
    plane = tiff.metaseries_metadata["PlaneInfo"]
    state, *sizes = (plane[f"spatial-calibration-{name}"] for name in ("state", "x", "y", "units"))
    return tuple(sizes) if state is True else None


def _metamorph(tiff: Any) -> _Sizes:
    own = tiff.pages.first.tags.valueof("UIC1tag")
    sizes = own["XCalibration"], own["YCalibration"], own["CalibrationUnits"]
    return sizes if own["SpatialCalibration"] else None


def _fei(tiff: Any) -> _Sizes:
    own = tiff.fei_metadata
    if own.get("Image", {}).get("ResolutionX", 0) not in (0, tiff.pages.first.imagewidth):
        return None  # Another program has resized it, and kept the tag.
    return own["Scan"]["PixelWidth"], own["Scan"]["PixelHeight"], "m"


def _zeiss(tiff: Any) -> _Sizes:
    """The unnamed header has more digits, but is for a display 1024 pixels wide."""
    own = tiff.sem_metadata
    named = own.get("ap_image_pixel_size")
    with suppress(*_UNREADABLE):
        size = float(own[""][3]) * 1024 / tiff.pages.first.imagewidth
        if not named or math.isclose(size * 1e6, named[1] * MICROMETRES[named[2]], rel_tol=0.01):
            return size, size, "m"
    return named[1], named[1], named[2]


def _olympus(tiff: Any) -> _Sizes:
    return tiff.sis_metadata["pixelsizex"], tiff.sis_metadata["pixelsizey"], "m"


def _tvips(tiff: Any) -> _Sizes:
    return tiff.tvips_metadata["PixelSizeX"], tiff.tvips_metadata["PixelSizeY"], "nm"


def _micro_manager(tiff: Any) -> _Sizes:
    """Without a calibration it writes 0."""
    size = tiff.pages.first.tags.valueof("MicroManagerMetadata")["PixelSizeUm"]
    depth = 0.0
    with suppress(*_UNREADABLE, struct.error):
        depth = float(tiff.micromanager_metadata["Summary"]["z-step_um"])
    return size, size, "µm", depth


def _fluoview(tiff: Any) -> _Sizes:
    steps = {
        name.upper(): step * MICROMETRES[unit]
        for name, _, _, step, unit in tiff.fluoview_metadata["Dimensions"]
        if unit in MICROMETRES
    }
    return steps["X"], steps["Y"], "µm", float(steps.get("Z", 0))


_READERS: dict[str, Callable[[Any], _Sizes]] = {
    "metaseries": _metaseries,
    "stk": _metamorph,
    "fei": _fei,
    "sem": _zeiss,
    "sis": _olympus,
    "tvips": _tvips,
    "micromanager": _micro_manager,
    "fluoview": _fluoview,
}
"""By tifffile's flag for the kind of page."""
