"""Where an image's own account of its sizes, axes and selection is likely to mislead."""

import math
import re
from collections.abc import Iterator

import numpy as np

from graycut.core.doubts import Doubt
from graycut.core.images import Image, ImageInfo, Position
from graycut.core.units import MICROMETRES, OME_NAMES
from graycut.segmentation.settings import Settings

_PRINT_DPI = (72, 96, 100, 120, 144, 150, 180, 200, 240, 300, 350, 360, 400, 600, 1200)
_FINEST_PRINT_DPI = 2400
_CAMERA_PIXELS = (3.45, 4.25, 4.54, 4.6, 5.86, 6.45, 6.5, 7.4, 11.0, 13.0, 16.0)
"""Those of common sensors, in micrometres."""
_TELLING_PIXELS = (6.45,)
"""No voxel size that someone would choose, so it tells in any image, such as one in a window."""
_HARMONY_NAME = re.compile(r"r\d+c\d+f\d+p\d+-ch\d", re.IGNORECASE)
_USUAL_STEPS = (0.05, 200)
"""Of a Z step in pixel widths."""


def suspicions(image: Image, settings: Settings) -> Iterator[str]:
    info = image.info
    if warning := size_suspicion(info, settings):
        yield warning
    step = info.scale.z_step if settings.overrides.z_step and info.slices > 1 else None
    if step and not _USUAL_STEPS[0] <= step * info.shrinkage[1] <= _USUAL_STEPS[1]:
        yield (
            f"`z_step` was taken in the unit of the pixel size, {info.scale.unit}, which puts the "
            f"slices {step:.3g} pixel widths apart; if you meant another, give `unit`."
        )
    if info.scale.frame_interval and info.frames == 1 and may_be_no_volume(info, settings):
        yield Doubt(
            f"The image has a frame interval but no Z step, so its {info.slices} slices may be a "
            f"movie. If so, set `axes` to {as_movie(info)}; if not, give `z_step`."
        )
    uses_selection = settings.selection and settings.roi is None and settings.regions is None
    # A selection in a window is in plain view; one in a file is not.
    if uses_selection and info.path and (share := _selected_share(image)) < 1:
        yield (
            f"Only the selection that is saved in the file was analysed, {share:.1%} of the image; "
            "turn `selection` off to take all of it."
        )


def may_be_no_volume(info: ImageInfo, settings: Settings) -> bool:
    """Whether slices are taken together although neither a step nor the user says they are Z."""
    is_vouched_for = info.knows_axes or info.scale.has_depth
    return info.slices > 1 and settings.scope != "plane" and not is_vouched_for


def as_movie(info: ImageInfo) -> str:
    return (info.array_axes or info.axes).replace("Z", "T")


def size_suspicion(info: ImageInfo, settings: Settings) -> str:
    """Empty unless the pixel size is the file's, and looks like a printer's or a camera's."""
    scale = info.scale
    if settings.overrides.pixel_size or scale.unit not in MICROMETRES or not scale.pixel_width:
        return ""
    size = abs(scale.pixel_width) * MICROMETRES[scale.unit] / info.shrinkage[1]
    unit, dpi = OME_NAMES.get(info.converted_from or scale.unit), 25400 / size
    # A TIFF's bare resolution is in one of these, whoever wrote it and for whatever purpose.
    is_bare = unit in ("inch", "centimeter")
    is_usual = any(math.isclose(dpi, n, rel_tol=2e-3 if is_bare else 1e-5) for n in _PRINT_DPI)
    if (is_usual and unit != "millimeter") or (unit == "inch" and dpi < _FINEST_PRINT_DPI + 1):
        return (
            f"Sizes are in {scale.unit} and rest on a print resolution of {dpi:.0f} pixels an inch, "
            "which is true only of a scan; give `pixel_size`."
        )
    pitches = _CAMERA_PIXELS if is_bare else _TELLING_PIXELS
    binned = (pitch * binning for pitch in pitches for binning in (1, 2, 4))
    is_pitch = any(math.isclose(size, pitch, rel_tol=1e-3) for pitch in binned)
    if is_pitch or (size > 4 and _HARMONY_NAME.search(info.name)):
        return (
            f"The pixel size of {size:.3g} µm looks like the camera's own, without the objective's "
            "magnification, as an Operetta records it; give `pixel_size`."
        )
    return ""


def _selected_share(image: Image) -> float:
    crop = image.selection.crop(Position()) if image.selection else None
    if crop is None:
        return 1.0
    box = math.prod(side.stop - side.start for side in crop.box)
    inside = box if crop.inside is None else int(np.count_nonzero(crop.inside))
    return inside / (image.info.height * image.info.width)
