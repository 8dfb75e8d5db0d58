"""ImageJ's ROIs as regions."""

import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from graycut.core.images import Crop, ImageInfo, Position, Region
from graycut.core.pyramids import check_whole
from graycut.errors import InputError
from graycut.imagej.buffers import to_java_bytes, to_numpy
from graycut.imagej.setup.runtime import java

_MAX_ROI_BYTES = 2**26


def is_roi(source: object) -> bool:
    return hasattr(source, "isArea")


def region_of(roi: Any, info: ImageInfo, name: str, *, keep_position: bool = False) -> Region:
    """The ROI on every plane or, with ``keep_position``, on the slice and frame it is tied to."""
    if not roi.isArea():
        raise InputError(f"The ROI {name!r} is a line or a point, so it encloses no pixels.")
    crop = _crop(roi, info)
    if crop is None:
        raise InputError(
            f"The ROI {name!r} lies outside {info.name}, which is {info.width} x {info.height}."
        )
    slices = info.full_slices or info.slices
    z, t = _tied_to(roi, replace(info, slices=slices)) if keep_position else (None, None)
    if (z or 0) >= slices or (t or 0) >= info.frames:
        raise InputError(f"The ROI {name!r} is tied to a slice or frame that {info.name} lacks.")
    if z is not None:  # Its slice is one of level 0.
        z = int((z + 0.5) * info.slices / slices)

    def crop_at(position: Position) -> Crop | None:
        return crop if z in (None, position.z) and t in (None, position.t) else None

    return Region(name, crop_at)


def is_roi_file(path: Path) -> bool:
    if path.suffix.lower() == ".zip" and zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            return any(map(_is_roi_entry, archive.infolist()))
    return path.suffix.lower() in (".roi", ".zip")


def read_rois(path: Path) -> list[tuple[str, Any]]:
    """The named ROIs of a ``.roi`` file or a ``RoiSet.zip``."""
    try:
        if path.suffix.lower() == ".roi":
            return [(path.stem, decode_roi(path.read_bytes(), str(path)))]
        with zipfile.ZipFile(path) as archive:
            entries = filter(_is_roi_entry, archive.infolist())
            rois = [(e.filename, decode_roi(archive.read(e), e.filename)) for e in entries]
        return [(_name_of(roi, entry), roi) for entry, roi in rois]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except zipfile.BadZipFile:
        raise InputError(f"{path} is damaged or is not a ZIP file of ROIs.") from None


def decode_roi(content: bytes, name: str) -> Any:
    roi = None
    if content.startswith(b"Iout"):
        try:
            roi = java("ij.io.RoiDecoder").openFromByteArray(to_java_bytes(content))
        except java("java.lang.RuntimeException"):
            roi = None
    if roi is None:
        raise InputError(f"{name} is damaged or is not an ImageJ ROI.")
    return roi


def _name_of(roi: Any, entry: str) -> str:
    """The entry's whole name, as in the ROI Manager. Only a zipped folder's name is dropped."""
    name = entry[: -len(".roi")]
    own = str(roi.getName() or "")
    return own if own and name.endswith(f"/{own}") else name


def _is_roi_entry(entry: zipfile.ZipInfo) -> bool:
    name = Path(entry.filename).name  # macOS adds "._" twins to the archives it makes.
    is_named_so = name.lower().endswith(".roi") and not name.startswith("._")
    return is_named_so and entry.file_size <= _MAX_ROI_BYTES


def _crop(roi: Any, info: ImageInfo) -> Crop | None:
    if info.level:  # Its coordinates are those of level 0.
        down, across = info.shrinkage
        roi = java("ij.plugin.RoiScaler").scale(roi, 1 / across, 1 / down, False)
    bounds = roi.getBounds()
    x, y, width, height = int(bounds.x), int(bounds.y), int(bounds.width), int(bounds.height)
    rows = slice(max(y, 0), min(y + height, info.height))
    columns = slice(max(x, 0), min(x + width, info.width))
    if rows.start >= rows.stop or columns.start >= columns.stop:
        return None
    is_rectangle = roi.getType() == roi.RECTANGLE and not roi.getCornerDiameter()
    if not is_rectangle and replace(info, height=height, width=width).is_past_limit:
        check_whole(info, "the box around a ROI that is no rectangle")
    if (mask := roi.getMask()) is None:
        return Crop((rows, columns))
    inside = to_numpy(mask.getPixels()).reshape(mask.getHeight(), mask.getWidth()) != 0
    visible = inside[rows.start - y : rows.stop - y, columns.start - x : columns.stop - x]
    return Crop((rows, columns), visible)


def _tied_to(roi: Any, info: ImageInfo) -> tuple[int | None, int | None]:
    """The ROI's slice and frame. Its channel is ignored: one outline serves all channels."""
    if info.slices * info.frames == 1:
        return None, None
    if roi.hasHyperStackPosition():
        z, t = int(roi.getZPosition()), int(roi.getTPosition())
        return z - 1 if z else None, t - 1 if t else None
    if (index := int(roi.getPosition())) > 0:
        t, z = divmod((index - 1) // info.channels, info.slices)
        return z, t
    return None, None
