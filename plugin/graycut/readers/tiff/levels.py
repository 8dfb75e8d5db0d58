"""Finds the reduced copies of a stack, which are the levels of its pyramid."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from graycut.core.pyramids import has_same_shape
from graycut.readers.tiff.stacks import PHOTOS, Stack, is_ndpi_photo

_PHOTO = re.compile(r"^\s*(label|macro|overview|thumbnail)\b", re.IGNORECASE | re.MULTILINE)


def find_levels(tiff: Any, stack: Stack) -> list[Stack]:
    """From the finest to the coarsest, without the stack itself."""
    by_size: dict[tuple[int, int], Stack] = {}
    for pages in _candidates(tiff, stack):
        if level := _as_level(stack, pages):
            by_size.setdefault(level.size, level)
    return [by_size[size] for size in sorted(by_size, key=math.prod, reverse=True)]


def _candidates(tiff: Any, stack: Stack) -> Iterator[list[Any]]:
    """tifffile knows a described pyramid, and of the others only those of some factors."""
    for series in getattr(stack.pages, "levels", ())[1:]:
        if (series.name or "").lower() not in PHOTOS:
            yield list(series)
    if tiff.is_ome or stack.key.is_svs:
        return
    if stack.key.subifds:
        below = [page.aspage().pages or () for page in stack.pages]
        yield from map(list, zip(*below, strict=False))
        return
    own = {page.offset for page in stack.pages if page is not None}
    following: dict[tuple[int, ...], list[Any]] = {}
    is_own = False
    for number in range(len(tiff.pages)):
        page = tiff.pages.get(number)
        if not (page.is_reduced or page.is_mask or (page.is_ndpi and page.offset not in own)):
            is_own = page.offset in own
        elif is_own and (page.is_tiled or page.is_ndpi or not stack.key.is_tiled):
            following.setdefault(page.shape, []).append(page)
    yield from following.values()


def _as_level(stack: Stack, pages: list[Any]) -> Stack | None:
    """``None`` unless the pages show the same planes and field with fewer pixels."""
    full, key = stack.key, next((page.keyframe for page in pages if page is not None), None)
    if key is None or len(pages) != stack.page_count or _is_photo(key):
        return None
    if (key.axes, key.dtype, key.samplesperpixel) != (full.axes, full.dtype, full.samplesperpixel):
        return None
    (height, width), (tall, wide) = stack.size, (key.imagelength, key.imagewidth)
    if stack.size != (full.imagelength, full.imagewidth) or not 0 < tall * wide < height * width:
        return None
    if not has_same_shape(stack.size, (tall, wide)):
        return None
    sides = {"Y": tall, "X": wide}
    shape = tuple(sides.get(axis, n) for axis, n in zip(stack.axes, stack.shape, strict=True))
    return replace(stack, key=key, pages=pages, shape=shape, offset=None)


def _is_photo(page: Any) -> bool:
    words = f"{page.description}\n{page.tags.valueof('PageName', '')}"
    name = re.search(r'"name": "([^"]*)"', page.shaped_description or "")
    is_named_so = _PHOTO.search(words) or (name and name[1].lower() in PHOTOS)
    return bool(page.is_mask or is_named_so or is_ndpi_photo(page))
