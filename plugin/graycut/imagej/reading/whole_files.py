"""Opens a file with the reader that gets it right."""

import functools
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from graycut.core.images import Image
from graycut.errors import InputError
from graycut.imagej.calibration import with_own_calibration
from graycut.imagej.reading.bioformats import (
    BioFormatsFile,
    BioFormatsImage,
    has_bioformats,
    not_an_image,
)
from graycut.imagej.reading.rescaling import open_dicom, open_fits
from graycut.imagej.reading.stack_image import java_failure, wrap_imageplus
from graycut.imagej.reading.tiff_image import TiffImage, UnreadableByImageJ, needs_fiji
from graycut.imagej.setup.runtime import java
from graycut.readers.file_checks import check_complete, check_readable
from graycut.readers.tiff_layout import is_tiff, read_layout

_OWN_FORMATS = ("DICOM", "TIFF_AND_DICOM", "FITS", "PGM", "JPEG", "GIF", "PNG", "BMP")
_PICTURE_MAGIC = (b"GIF8", b"\x89PNG", b"BM")
_GREY_WITH_ALPHA = 4  # The colour type in a PNG's header.


@dataclass(frozen=True)
class ImageFile:
    series_count: int
    image: Callable[[int], Image]
    """The image of a series, counted from zero."""


@contextmanager
def open_file(path: Path, *, split_rgb: bool = False) -> Iterator[ImageFile]:
    """The images in a file. With ``split_rgb``, colour comes as three channels instead of grey."""
    head = check_readable(path)
    layout = read_layout(path) if is_tiff(head) else None
    if layout is None:
        check_complete(path, head)
    facts = {"name": path.name, "path": str(path)}
    with ExitStack() as cleanup:
        java_path = _as_java_finds_it(path, cleanup)
        try:
            if layout is None or head[128:] == b"DICM":
                imp = with_own_calibration(lambda: _open_whole(java_path, path, head))
                is_picture = head.startswith(_PICTURE_MAGIC)
                image = wrap_imageplus(
                    imp, split_rgb=split_rgb, palette_is_picture=is_picture, **facts
                )
            elif layout.obstacle or ((layout.is_ome or layout.wide_integer) and has_bioformats()):
                raise UnreadableByImageJ(layout.obstacle)
            else:
                image = TiffImage(java_path, layout, split_rgb, **facts)
            opened = ImageFile(1, lambda series: image)
        except UnreadableByImageJ as obstacle:
            if not has_bioformats():
                raise needs_fiji(str(path), str(obstacle)) from None
            file = BioFormatsFile(java_path, path)
            cleanup.callback(file.close)
            read = functools.partial(BioFormatsImage, file, split_rgb=split_rgb, tiff=layout)
            opened = ImageFile(file.series_count, read)
        except java("java.lang.Throwable") as error:
            raise java_failure(str(path), error) from None
        yield opened


def _as_java_finds_it(path: Path, cleanup: ExitStack) -> Path:
    """The path, or a plainly named link where Java's locale or ImageJ would garble the name."""
    path = path.absolute()
    text = str(path)
    if text.isascii() and "\\" not in path.as_posix():
        return path
    if text.isprintable() and "\\" not in path.as_posix() and java("java.io.File")(text).exists():
        return path
    folder = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="graycut-"))
    link = Path(folder, "image" + (path.suffix if path.suffix.isascii() else ""))
    link.symlink_to(path)
    return link


def _open_whole(java_path: Path, path: Path, head: bytes) -> Any:
    """The ImagePlus of a format that ImageJ reads in one go."""
    kinds, dialog = java("ij.io.Opener"), java("ij.io.OpenDialog")
    opener = kinds()
    opener.setSilentMode(True)
    kind = opener.getFileType(str(java_path))
    if kind == kinds.AVI:
        imp = java("ij.plugin.AVI_Reader").open(str(java_path), True)
    elif kind == kinds.PNG and head[25] == _GREY_WITH_ALPHA:
        imp = _open_grey_of_png(java_path)
    elif (
        any(kind == getattr(kinds, name) for name in _OWN_FORMATS)
        or (kind == kinds.ZIP and _is_zipped_image(path))
        or (path.suffix == ".txt" and _is_text_image(path))
    ):
        rescaled = {
            kinds.DICOM: open_dicom,
            kinds.TIFF_AND_DICOM: open_dicom,
            kinds.FITS: open_fits,
        }
        last_folder, last_name = dialog.getLastDirectory(), dialog.getLastName()
        java("ij.IJ").redirectErrorMessages(True)  # Or an error would wait in a dialog.
        try:
            read = functools.partial(opener.openImage, str(java_path.parent), java_path.name)
            imp = rescaled[kind](read) if kind in rescaled else read()
        finally:
            complaint = java("ij.IJ").getErrorMessage()
            java("ij.IJ").redirectErrorMessages(False)
            dialog.setLastDirectory(last_folder)
            dialog.setLastName(last_name)
        if imp is None and kind not in rescaled:
            cause = " ".join(str(complaint or "no cause given").split()).rstrip(".")
            raise InputError(f"{path} is damaged or is a kind that ImageJ cannot read ({cause}).")
    elif kind in (kinds.JAVA_OR_TEXT, kinds.TABLE, kinds.ROI, kinds.LUT, kinds.ZIP):
        raise not_an_image(path)
    else:
        raise UnreadableByImageJ("is not an image that plain ImageJ can read")
    if imp is None:
        raise UnreadableByImageJ("is a variant of its format that plain ImageJ cannot read")
    return imp


def _open_grey_of_png(java_path: Path) -> Any:
    """ImageJ would paint grey with alpha onto a colour canvas, which changes every value."""
    picture = java("javax.imageio.ImageIO").read(java("java.io.File")(str(java_path)))
    return java("ij.ImagePlus")("", java("ij.ImagePlus").convertToImageProcessor(picture, 0))


def _is_zipped_image(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except zipfile.BadZipFile:
        raise InputError(f"{path} is truncated or is not a ZIP file.") from None
    return bool(names) and names[0].endswith((".tif", ".dcm"))


def _is_text_image(path: Path) -> bool:
    """ImageJ opens any text file, with NaN for each word."""
    try:
        lines = path.read_text("utf-8").replace(",", " ").splitlines()
        return any(map(str.strip, lines)) and np.loadtxt(lines, comments=None).ndim == 2
    except ValueError:
        return False
