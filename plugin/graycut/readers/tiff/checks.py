"""Refuses a TIFF that stops early or claims too much, before any pixel is read."""

import math
from pathlib import Path
from typing import Any

from graycut.core.images import check_size
from graycut.errors import InputError
from graycut.readers.file_checks import truncated
from graycut.readers.tiff.boxes import fills_its_size
from graycut.readers.tiff.stacks import Stack


def check_pages(tiff: Any, path: Path) -> None:
    """What can be told before the series are known."""
    if not len(tiff.pages):
        raise truncated(path)
    first = tiff.pages.first
    width, height = first.imagewidth, first.imagelength
    check_size(str(path), width, height, claimed_planes(tiff), read_whole=False)
    try:
        check_size(str(path), width, height)
    except InputError as error:
        if not fills_its_size(first):
            raise InputError(f"{error} It holds fewer, so its header is damaged.") from None
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    following = tiff.filehandle.read(tiff.tiff.offsetsize)
    if int.from_bytes(following, "little" if tiff.byteorder == "<" else "big") >= (
        tiff.filehandle.size - 8
    ):
        raise truncated(path)


def claimed_planes(tiff: Any) -> int:
    """By the description of ImageJ or of tifffile, which may outlive the planes."""
    first = tiff.pages.first
    if tiff.is_imagej:
        return int(tiff.imagej_metadata.get("images", 1))
    if tiff.is_shaped and first.size:
        from tifffile.tifffile import shaped_description_metadata

        return int(
            math.prod(shaped_description_metadata(first.shaped_description)["shape"]) // first.size
        )
    return 1


def check_stacks(tiff: Any, stacks: list[Stack], path: Path) -> tuple[str, ...]:
    """Returns a warning where the file is whole but has fewer planes than it says."""
    for stack in stacks:
        planes = stack.length("T") * stack.length("Z") * stack.length("C")
        check_size(str(path), stack.length("X"), stack.length("Y"), planes, read_whole=False)
        if stack.key.dtype is None or stack.key.dtype.kind not in "buif":
            raise InputError(f"{path} holds {_kind_of(stack.key)} pixels, which have no threshold.")
    for stack in {id(stack.pages): stack for stack in stacks}.values():
        if stack.offset is None:
            check_complete(stack, path)
        elif stack.offset + stack.page_count * stack.key.nbytes > tiff.filehandle.size:
            raise truncated(path)
    first, claimed = tiff.pages.first, claimed_planes(tiff)
    found = sum(stack.page_count for stack in stacks)
    if claimed <= found * (first.samplesperpixel if tiff.is_imagej else 1) or tiff.is_ome:
        return ()
    start = first.dataoffsets[0]
    if first.is_final and first.offset < start and start + first.nbytes + 8 < tiff.filehandle.size:
        raise truncated(path)
    return (f"The file's description speaks of {claimed} planes, but it holds {found}.",)


def check_complete(stack: Stack, path: Path) -> None:
    for page in filter(None, stack.pages):
        _check_page(page, path)


def _check_page(page: Any, path: Path) -> None:
    ends = (
        start + size for start, size in zip(page.dataoffsets, page.databytecounts, strict=False)
    )
    if max(ends, default=0) > page.parent.filehandle.size:
        raise truncated(path.with_name(page.parent.filehandle.name))


def _kind_of(page: Any) -> str:
    if page.dtype is not None:
        return "complex" if page.dtype.kind == "c" else str(page.dtype)
    return f"{page.bitspersample}-bit {getattr(page.sampleformat, 'name', 'unknown').lower()}"
