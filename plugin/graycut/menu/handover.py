"""From one image's dialog to Batch Folder: the folders to offer, and what a batch would do otherwise."""

import itertools
import math
import re
from contextlib import closing, suppress
from pathlib import Path
from typing import TypedDict

from graycut.core.images import ImageInfo, without_suffix
from graycut.core.units import MICROMETRES
from graycut.errors import GraycutError
from graycut.menu.carrying import Carried
from graycut.menu.fields import Values
from graycut.readers.opening import raw_images

_PIXELS = ("pixel", "pixels")


class Window(TypedDict):
    """From ``graycut_menu/folder.py``."""

    path: str
    """Empty if the image has no file."""
    dimensions: list[int]
    pixel: list[float]
    """Its width, height and depth."""
    unit: str
    has_selection: bool
    is_edited: bool
    corrected: int


def hand_over(command: str, line: str, window: Window) -> tuple[Carried, Values, list[str]]:
    """The settings as a folder needs them, the two folders, and what the user must know."""
    options, notes = dict(Carried.of_line(command, line).options), list[str]()
    file = Path(window["path"]) if window["path"] and Path(window["path"]).exists() else None
    if options.pop("each_roi", False):
        notes.append(
            "The Manager's ROIs do not come along; save them, and choose the file as `regions`."
        )
    elif window["has_selection"]:
        notes.append("The selection does not come along, so each whole image is analysed.")
    if outlines := str(options.pop("outlines", "")):
        if Path(outlines).is_absolute():
            options["outlines"] = _template(Path(outlines), file)
        else:
            notes.append(
                "The outlines that you measured are one image's, so the batch finds objects itself. "
                "To measure saved outlines, fill in `outlines`."
            )
    if window["corrected"] and "outlines" not in options:
        notes.append(
            "Your corrections by hand will not be in the batch. "
            "To use saved corrections, fill in `outlines`."
        )
    if window["is_edited"]:
        notes.append("The open image has changes that are not saved; the batch reads the files.")
    if info := _info_of(file):
        if sizes := _sizes_beyond(info, window, options):
            options |= sizes
            notes.append("The image's scale is not that of its file, so it is typed in for all.")
        if "axes" not in options and not _has_dimensions(info, window):
            notes.append(
                "The open image has other dimensions than its file; check the channel, and `axes`."
            )
    folders = {"input": str(file.parent), "output": output_for(str(file.parent))} if file else {}
    return Carried(command, options), folders, notes


def output_for(folder: str) -> str:
    """A new folder beside the images', so that neither they nor earlier results are touched."""
    path = Path(folder.strip()).expanduser()
    if not (path.is_absolute() and path.name):
        return ""
    endings = (f"_results_{n}" if n > 1 else "_results" for n in itertools.count(1))
    with suppress(OSError):
        return str(next(own for e in endings if not (own := Path(f"{path}{e}")).exists()))
    return ""


def _template(outlines: Path, image: Path | None) -> str:
    """A file that is named after the image stands for each image's own."""
    if image is None:
        return str(outlines)
    stem = rf"(?<![^\W_]){re.escape(without_suffix(image.name))}(?![^\W_])"
    if (name := re.sub(stem, "{stem}", outlines.name, count=1)) == outlines.name:
        return str(outlines)
    return name if outlines.parent == image.parent else str(outlines.parent / name)


def _info_of(file: Path | None) -> ImageInfo | None:
    """``None`` also for a file of several series, since the window may show any of them."""
    if file is not None:
        with suppress(GraycutError), closing(raw_images(file)) as images:
            info = next(images).info
            return info if info.series_count == 1 else None
    return None


def _has_dimensions(info: ImageInfo, window: Window) -> bool:
    width, height, channels, *others = window["dimensions"]
    is_same_size = [width, height, *others] == [info.width, info.height, info.slices, info.frames]
    return is_same_size and channels in (info.channels, info.channels // info.samples)


def _sizes_beyond(info: ImageInfo, window: Window, typed: Values) -> Values:
    """Set Scale changes the window and not the file, and the size limits were typed in its unit."""
    (width, height, depth), unit, scale = window["pixel"], window["unit"], info.scale
    if "pixel_size" in typed or (unit in _PIXELS and scale.unit in _PIXELS):
        return {}
    if unit in _PIXELS:
        return {"unit": "pixel"}
    factor = MICROMETRES.get(unit, 1) / MICROMETRES.get(scale.unit, 1)
    is_same_unit = factor == 1 and (unit == scale.unit or {unit, scale.unit} <= {*MICROMETRES})
    sizes: Values = {}
    if not (
        is_same_unit and _is_near(width, scale.pixel_width) and _is_near(height, scale.pixel_height)
    ):
        wanted = typed.get("unit", unit)
        ratio = MICROMETRES.get(unit, 1) / MICROMETRES.get(wanted, MICROMETRES.get(unit, 1))
        width, height, depth = width * ratio, height * ratio, depth * ratio
        size = repr(width) if width == height else f"{height!r}x{width!r}"
        sizes = {"pixel_size": size, "unit": wanted}
    if (
        info.slices > 1
        and "z_step" not in typed
        and (sizes or not _is_near(depth, scale.pixel_depth))
    ):
        sizes["z_step"] = repr(depth)
    return sizes


def _is_near(one: float, other: float) -> bool:
    """A TIFF holds the pixel size only roughly."""
    return math.isclose(one, other, rel_tol=1e-4)
