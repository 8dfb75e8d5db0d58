"""Opens the formats that ImageJ reads in one go."""

import zipfile
from pathlib import Path
from typing import Any

from graycut.core.images import Declined, Image
from graycut.errors import InputError
from graycut.imagej.calibration import with_own_calibration
from graycut.imagej.reading.bioformats import (
    not_an_image,
)
from graycut.imagej.reading.stack_image import wrap_imageplus
from graycut.imagej.setup.runtime import java

_OWN_FORMATS = ("PGM", "JPEG", "GIF", "PNG")


def open_whole(java_path: Path, path: Path, head: bytes) -> Image:
    imp = with_own_calibration(lambda: _open_whole(java_path, path))
    is_picture = head.startswith(b"GIF8")
    return wrap_imageplus(imp, palette_is_picture=is_picture, name=path.name, path=str(path))


def _open_whole(java_path: Path, path: Path) -> Any:
    """The ImagePlus of a format that ImageJ reads in one go."""
    kinds, dialog = java("ij.io.Opener"), java("ij.io.OpenDialog")
    opener = kinds()
    opener.setSilentMode(True)
    kind = opener.getFileType(str(java_path))
    if kind == kinds.AVI:
        imp = java("ij.plugin.AVI_Reader").open(str(java_path), True)
    elif any(kind == getattr(kinds, name) for name in _OWN_FORMATS) or (
        kind == kinds.ZIP and _is_zipped_image(path)
    ):
        last_folder, last_name = dialog.getLastDirectory(), dialog.getLastName()
        java("ij.IJ").redirectErrorMessages(True)  # Or an error would wait in a dialog.
        try:
            imp = opener.openImage(str(java_path.parent), java_path.name)
        finally:
            complaint = java("ij.IJ").getErrorMessage()
            java("ij.IJ").redirectErrorMessages(False)
            dialog.setLastDirectory(last_folder)
            dialog.setLastName(last_name)
        if imp is None:
            cause = " ".join(str(complaint or "no cause given").split()).rstrip(".")
            raise InputError(f"{path} is damaged or is a kind that ImageJ cannot read ({cause}).")
    elif kind in (kinds.JAVA_OR_TEXT, kinds.TABLE, kinds.ROI, kinds.LUT, kinds.ZIP):
        raise not_an_image(path)
    else:
        raise Declined("is not an image, or is one that plain ImageJ cannot read")
    if imp is None:
        raise Declined("is a variant of its format that plain ImageJ cannot read")
    return imp


def _is_zipped_image(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except zipfile.BadZipFile:
        raise InputError(f"{path} is truncated or is not a ZIP file.") from None
    return bool(names) and names[0].endswith(".tif")
