"""Puts a CZI's scenes together from its blocks, where Bio-Formats would not do it right.

Bio-Formats gives all scenes the same dimensions, so it crops some, pads others and may lay one's
tiles over another's. It also joins any files that are named like parts.
"""

import functools
import struct
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from graycut.core.arrays import Array, Bools
from graycut.core.images import ImageInfo, Position, Scale, check_size
from graycut.errors import InputError
from graycut.imagej.reading.bioformats import never_acquired
from graycut.imagej.reading.histograms import CountedByImageJ
from graycut.readers import czi_directory
from graycut.readers.czi_directory import Block
from graycut.readers.protocol import DataSet

_PIXEL_TYPES = {
    0: ("u1", 1),
    1: ("u2", 1),
    2: ("f4", 1),
    3: ("u1", 3),
    4: ("u2", 3),
    8: ("f4", 3),
    9: ("u1", 4),
    12: ("i4", 1),
    13: ("f8", 1),
}
_RAW, _JPEG, _LZW, _JPEG_XR, _ZSTD, _ZSTD_WITH_HEADER = 0, 1, 2, 4, 5, 6

# As in Bio-Formats: phases count as frames, rotations as slices, illuminations as channels.
_PLANE_AXES = ("HT", "RZ", "IC")
_SERIES_AXES = "VBS"

Place = tuple[tuple[int, ...], ...]
"""A block's indices along ``_PLANE_AXES``."""


def open_scenes(path: Path) -> DataSet | None:
    """``None`` for a CZI that is best left to Bio-Formats."""
    parts = czi_directory.parts_of(path)
    blocks = [block for block in czi_directory.read_blocks(parts) if block.is_full_size]
    grouped = defaultdict(list)
    for block in blocks:
        grouped[*map(block.at, _SERIES_AXES), block.pixel_type].append(block)
    scenes = [grouped[key] for key in sorted(grouped)]
    has_namesakes = bool(czi_directory.namesakes(path))
    if not blocks or not all(map(_is_plain, blocks)):
        if len(czi_directory.namesakes(path)) >= len(parts):
            raise InputError(
                f"{path} is a kind of CZI that only Bio-Formats decodes, which would join it with "
                "the files of like name beside it; rename it."
            )
        return None
    if not has_namesakes and _is_regular(scenes):
        return None
    scale = _scale(czi_directory.read_xml(parts[0]))
    fullest = max(len(set(map(_place, scene))) for scene in scenes)
    return DataSet(
        len(scenes),
        lambda series: _Scene(scenes[series], path, series, len(scenes), scale, fullest),
        "each scene of a CZI now has its own planes, from its own files",
    )


def _place(block: Block) -> Place:
    return tuple(tuple(map(block.at, axes)) for axes in _PLANE_AXES)


def _is_plain(block: Block) -> bool:
    """Whether the block is one rectangle of one plane."""
    wide = {axis for axis, size in block.sizes.items() if size > 1}
    is_rectangle = wide <= set("XYM") and {"X", "Y"} <= set(block.sizes)
    return is_rectangle and block.pixel_type in _PIXEL_TYPES


def _is_regular(scenes: list[list[Block]]) -> bool:
    """Whether every plane is there, and several scenes are all alike and untiled."""
    places = {_place(block) for scene in scenes for block in scene}
    if len(places) < np.prod([len(set(indices)) for indices in zip(*places, strict=True)]):
        return False
    if len(scenes) == 1:
        return True
    kinds = {(b.sizes["X"], b.sizes["Y"], b.pixel_type) for scene in scenes for b in scene}
    return len(kinds) == 1 and all(
        len(scene) == len(places) and set(map(_place, scene)) == places for scene in scenes
    )


class _Scene(CountedByImageJ):
    def __init__(
        self, blocks: list[Block], path: Path, series: int, count: int, scale: Scale, fullest: int
    ) -> None:
        along = [sorted(set(indices)) for indices in zip(*map(_place, blocks), strict=True)]
        numbers = [{index: n for n, index in enumerate(indices)} for indices in along]
        self._tiles: dict[tuple[int, ...], list[Block]] = {}
        for block in sorted(blocks, key=lambda block: block.at("M")):  # Later tiles lie on top.
            key = tuple(of[index] for of, index in zip(numbers, _place(block), strict=True))
            self._tiles.setdefault(key, []).append(block)
        self._left, self._top = (min(block.at(axis) for block in blocks) for axis in "XY")
        right, bottom = (max(b.at(axis) + b.sizes[axis] for b in blocks) for axis in "XY")
        frames, slices, channels = map(len, along)
        planes = frames * slices * channels
        check_size(str(path), right - self._left, bottom - self._top, planes)
        dtype, samples = _PIXEL_TYPES[blocks[0].pixel_type]
        self._shape = bottom - self._top, right - self._left
        self._samples = min(samples, 3)
        self._plane = functools.lru_cache(1)(self._assemble)
        self._covered = functools.lru_cache(1)(self._cover)
        warnings = never_acquired(max(planes, fullest), len(self._tiles))
        if any(self._covered(layout) is not None for layout in set(map(self._layout, self._tiles))):
            warnings += ("The tiles leave gaps, which were never acquired and are left out.",)
        info = ImageInfo(
            name=path.name,
            path=str(path),
            dtype=np.dtype(dtype),
            height=self._shape[0],
            width=self._shape[1],
            frames=frames,
            slices=slices,
            channels=channels * self._samples,
            samples=self._samples,
            series=series + 1,
            series_count=count,
            scale=scale,
            warnings=warnings,
        )
        super().__init__(info)

    def is_acquired(self, position: Position) -> bool:
        return self._key(position) in self._tiles

    def stored_plane(self, position: Position) -> Array:
        plane: Array = self._plane(self._key(position))[position.channel % self._samples]
        return plane

    def unmasked(self, position: Position) -> Bools | None:
        return self._covered(self._layout(self._key(position)))

    def close(self) -> None:
        self._plane.cache_clear()
        self._covered.cache_clear()

    def _key(self, position: Position) -> tuple[int, ...]:
        return position.t, position.z, position.channel // self._samples

    def _layout(self, key: tuple[int, ...]) -> tuple[tuple[int, int, int, int], ...]:
        return tuple(
            (b.at("Y") - self._top, b.at("X") - self._left, b.sizes["Y"], b.sizes["X"])
            for b in self._tiles.get(key, ())
        )

    def _cover(self, layout: tuple[tuple[int, int, int, int], ...]) -> Bools | None:
        covered = np.zeros(self._shape, bool)
        for top, left, height, width in layout:
            covered[top : top + height, left : left + width] = True
        return None if covered.all() else covered

    def _assemble(self, key: tuple[int, ...]) -> Array:
        plane = np.zeros((self._samples, *self._shape), self.info.dtype)
        for block, box in zip(self._tiles.get(key, ()), self._layout(key), strict=True):
            top, left, height, width = box
            plane[:, top : top + height, left : left + width] = np.moveaxis(_decode(block), -1, 0)
        return plane


def _decode(block: Block) -> Array:
    """Shaped (rows, columns, samples), with colours as red, green and blue."""
    import imagecodecs

    dtype, samples = _PIXEL_TYPES[block.pixel_type]
    shape = block.sizes["Y"], block.sizes["X"], samples
    try:
        content = czi_directory.read_pixel_bytes(block)
        if block.compression in (_JPEG, _JPEG_XR):
            is_jpeg = block.compression == _JPEG
            picture = (imagecodecs.jpeg8_decode if is_jpeg else imagecodecs.jpegxr_decode)(content)
            # Slide scanners code some tiles a pixel larger than they say.
            return np.atleast_3d(picture)[: shape[0], : shape[1]].reshape(shape)[..., :3]
        stored = np.frombuffer(_unpack(content, block.compression), f"<{dtype}", np.prod(shape))
        return stored.reshape(shape)[..., 2::-1]
    except InputError:
        raise
    except (ValueError, RuntimeError, IndexError, struct.error) as error:
        raise InputError(f"{block.path} has pixels that cannot be decoded ({error}).") from None


def _unpack(content: bytes, compression: int) -> bytes:
    import imagecodecs

    if compression == _RAW:
        return content
    if compression == _LZW:
        return bytes(imagecodecs.lzw_decode(content))
    if compression == _ZSTD:
        return bytes(imagecodecs.zstd_decode(content))
    if compression != _ZSTD_WITH_HEADER:
        raise ValueError(f"there is no decoder for the CZI compression {compression}")
    unpacked = bytes(imagecodecs.zstd_decode(content[content[0] :]))
    if content[:2] == b"\3\1" and content[2] & 1:  # All the low bytes, then all the high.
        return np.frombuffer(unpacked, np.uint8).reshape(2, -1).T.tobytes()
    return unpacked


def _scale(xml: bytes) -> Scale:
    try:
        root = ElementTree.fromstring(xml.rstrip(b"\0"))
        interval = float(root.findtext(".//Dimensions/T/Positions/Interval/Increment") or 0)
        width, height, depth = (
            abs(float(root.findtext(f".//Scaling/Items/Distance[@Id='{axis}']/Value") or 0)) * 1e6
            for axis in "XYZ"
        )
    except (ElementTree.ParseError, ValueError):
        return Scale()
    if not width:
        return Scale(frame_interval=interval)
    return Scale(width, height or width, depth or 1.0, "µm", frame_interval=interval)
