"""Reads a TIFF's structure, to learn whether it is whole and whether ImageJ reads it correctly.

ImageJ ignores what it does not know: it takes signed bytes as unsigned, skips floating-point
prediction, and opens the first page alone where pages differ.
"""

import json
import logging
import math
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from graycut.core.images import Scale, check_size
from graycut.core.tiff_layout import TiffLayout
from graycut.errors import InputError
from graycut.readers.file_checks import truncated

_UNCOMPRESSED, _PACKBITS = 1, 32773
_COMPRESSIONS = (_UNCOMPRESSED, 5, _PACKBITS, 8, 32946)  # 5 is LZW; the last two are Deflate.
_GREY_TYPES = ("bool", "uint8", "uint16", "int16", "float32", "int32", "uint32")
_WHITE_IS_ZERO, _RGB, _PALETTE = 0, 2, 3
_IMAGEJ_KEYS = ("frames", "slices", "channels")


def is_tiff(head: bytes) -> bool:
    return head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_layout(path: Path) -> TiffLayout:
    import tifffile

    try:
        with _quiet_tifffile(), tifffile.TiffFile(path, is_lsm=False, is_ndpi=False) as tiff:
            return _layout(tiff, path)
    except InputError:
        raise
    except (tifffile.TiffFileError, struct.error, LookupError, ValueError, TypeError):
        raise truncated(path) from None


@contextmanager
def _quiet_tifffile() -> Iterator[None]:
    """tifffile logs the damage that is about to be reported in one sentence."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    logging.getLogger("tifffile").addFilter(drop)
    try:
        yield
    finally:
        logging.getLogger("tifffile").removeFilter(drop)


def _layout(tiff: Any, path: Path) -> TiffLayout:
    first = tiff.pages.first
    name, file_size = str(path), tiff.filehandle.size
    check_size(name, first.imagewidth, first.imagelength)
    imagej = (tiff.imagej_metadata if tiff.is_imagej else None) or {}
    layout = TiffLayout(obstacle=_obstacle(first, tiff), is_ome=tiff.is_ome)
    planes = int(imagej.get("images", 1))
    if planes > 1 and first.compression == _UNCOMPRESSED and _planes_follow(tiff):
        check_size(name, first.imagewidth, first.imagelength, planes)
        if first.dataoffsets[0] + planes * first.nbytes > file_size:
            raise truncated(path)
        layout.is_contiguous, layout.pages = True, [0]
    else:
        for index, page in enumerate(tiff.pages):
            _check_page(page, path, file_size, is_lsm="CZ_LSMINFO" in first.tags)
            if index == 0 or not (page.is_reduced or page.is_mask):
                layout.pages.append(index)
                differs = (page.shape, page.dtype) != (first.shape, first.dtype)
                layout.obstacle = layout.obstacle or _obstacle(page, tiff)
                layout.obstacle = layout.obstacle or ("has pages of different sizes" * differs)
        if _has_unread_pages(tiff) or planes > len(layout.pages) * first.samplesperpixel:
            raise truncated(path)
        planes = len(layout.pages)
        check_size(name, first.imagewidth, first.imagelength, planes)
    if first.dtype is not None and first.dtype.name in ("int32", "uint32"):
        layout.wide_integer = first.dtype.name
    layout.is_inverted = first.photometric == _WHITE_IS_ZERO
    layout.is_foreign_palette = first.photometric == _PALETTE and not imagej
    layout.sizes = {"Z": planes}
    if tiff.is_ome:
        _add_ome(layout, first.description, planes)
    elif imagej:
        sizes = {a: int(imagej.get(key, 1)) for a, key in zip("TZC", _IMAGEJ_KEYS, strict=True)}
        if math.prod(sizes.values()) == planes:
            order = "TCZ" if str(imagej.get("order", "")).endswith("zct") else "TZC"
            layout.sizes = {axis: sizes[axis] for axis in order}
    elif tiff.is_shaped and planes > 1:
        _add_array_axes(layout, first, planes)
    return layout


def _planes_follow(tiff: Any) -> bool:
    """Micro-Manager and others borrow ImageJ's description but put a page between the planes."""
    import tifffile

    first = tiff.pages.first
    try:
        second = tiff.pages[1]
    except (IndexError, tifffile.TiffFileError):
        return True
    return bool(second.dataoffsets[0] == first.dataoffsets[0] + first.nbytes)


def _check_page(page: Any, path: Path, file_size: int, *, is_lsm: bool) -> None:
    if is_lsm and page.compression != _UNCOMPRESSED:  # LSM records the sizes before compression.
        return
    ends = [start + size for start, size in zip(page.dataoffsets, page.databytecounts, strict=True)]
    is_raw = page.compression == _UNCOMPRESSED and not page.is_tiled
    needed = page.imagewidth * page.imagelength * page.bitspersample // 8 if is_raw else 0
    if max(ends) > file_size or page.dataoffsets[0] + needed > file_size:
        raise truncated(path)


def _has_unread_pages(tiff: Any) -> bool:
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    return any(tiff.filehandle.read(tiff.tiff.offsetsize))


def _obstacle(page: Any, tiff: Any) -> str:
    kind = "complex" if page.dtype is None else page.dtype.name
    is_rgb = page.photometric == _RGB and page.samplesperpixel in (3, 4)
    is_planar = page.samplesperpixel > 1 and page.planarconfig == 2
    is_compressed = page.compression != _UNCOMPRESSED
    obstacles = {
        "is a Zeiss LSM file": "CZ_LSMINFO" in page.tags,
        "is a MetaMorph stack": "UIC2tag" in page.tags and page.tags["UIC2tag"].count > 1,
        "is a BigTIFF": tiff.is_bigtiff,
        "is tiled": page.is_tiled,
        "uses a compression that ImageJ lacks": page.compression not in _COMPRESSIONS
        or page.predictor not in (1, 2)
        or (page.predictor == 2 and (page.bitspersample > 16 or page.compression == _PACKBITS))
        or (
            is_compressed and (page.bitspersample % 8 or (is_rgb and kind != "uint8") or is_planar)
        ),
        f"holds {kind} pixels": kind not in _GREY_TYPES
        or (is_rgb and kind not in ("uint8", "uint16")),
        f"holds {page.bitspersample}-bit pixels": page.bitspersample not in (1, 8, 10, 12, 16, 32),
        "has an unusual colour layout": page.fillorder != 1
        or not (is_rgb or (page.samplesperpixel == 1 and page.photometric in (0, 1, _PALETTE)))
        or (is_planar and page.samplesperpixel != 3),
        "stores its rows out of order": not is_compressed and not _strips_follow(page),
    }
    return next((words for words, applies in obstacles.items() if applies), "")


def _strips_follow(page: Any) -> bool:
    starts, sizes = page.dataoffsets, page.databytecounts
    return all(starts[i] + sizes[i] == starts[i + 1] for i in range(len(starts) - 1))


def _add_ome(layout: TiffLayout, description: str, planes: int) -> None:
    try:
        images = ElementTree.fromstring(description).findall("{*}Image/{*}Pixels")
    except ElementTree.ParseError:
        images = []
    if planes > 1 or len(images) != 1:  # Only Bio-Formats knows which page is which.
        layout.obstacle = "is an OME-TIFF with several planes"
    elif width := images[0].get("PhysicalSizeX"):
        height = images[0].get("PhysicalSizeY", width)
        unit = images[0].get("PhysicalSizeXUnit", "µm")
        layout.scale = Scale(float(width), float(height), unit=unit)


def _add_array_axes(layout: TiffLayout, first: Any, planes: int) -> None:
    """Take the dimensions of an array that tifffile saved."""
    try:
        saved = json.loads(first.description)
        shape = saved["shape"][: -len(first.shape)]
    except (ValueError, KeyError):
        return
    if math.prod(shape) != planes:
        return
    axes = [
        (a, size) for a, size in zip(saved.get("axes", "Q" * 9), shape, strict=False) if size > 1
    ]
    if all(axis in "TZC" for axis, _ in axes):
        layout.sizes = dict(axes)
    elif len(axes) > 1:
        layout.warnings = (
            f"The file does not say what its axes of {' x '.join(map(str, shape))} planes are, so "
            "they were pooled as one Z-stack; save it with axes such as ZCYX to keep channels apart.",
        )
