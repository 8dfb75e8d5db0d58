"""Reads a TIFF plane by plane with ImageJ's ``FileOpener``, so that its size does not matter."""

import math
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import Declined, Look, Position, needs_fiji
from graycut.core.tiff_layout import TiffLayout
from graycut.errors import InputError
from graycut.imagej.calibration import with_own_calibration
from graycut.imagej.reading.stack_image import StackImage
from graycut.imagej.setup.runtime import java

_LARGEST_EXACT_FLOAT = 2**24


class TiffImage(StackImage):
    def __init__(self, java_path: Path, path: Path, layout: TiffLayout) -> None:
        self._java_path, self._layout, self._name = java_path, layout, str(path)
        self._pages = java("ij.io.Opener").getTiffFileInfo(str(java_path))
        if self._pages is None or len(self._pages) <= layout.pages[-1]:
            raise Declined("has pages that ImageJ cannot find")
        template = self._open_page(0)
        # A 48-bit RGB page opens as three or four channels.
        self._samples = int(template.getStackSize())
        self._open: tuple[int, Any] = (0, template)
        frames, slices, channels = layout.dimensions
        if self._samples > 1 and channels > 1:
            raise Declined("has several 48-bit RGB channels")
        facts: dict[str, Any] = {
            "name": path.name,
            "path": str(path),
            "frames": frames,
            "slices": slices,
            "channels": channels * self._samples,
            "warnings": layout.warnings,
            **({"dtype": np.dtype(np.int32)} if layout.wide_integer else {}),
            **({"scale": layout.scale} if layout.scale else {}),
            **({"looks": _channel_looks(self._pages[0])} if channels > 1 else {}),
        }
        is_picture = layout.is_foreign_palette and not template.getProcessor().isPseudoColorLut()
        super().__init__(template, self._read_plane, palette_is_picture=is_picture, **facts)

    def stored_plane(self, position: Position) -> Array:
        plane = super().stored_plane(position)
        if not self._layout.wide_integer:
            return plane
        # ImageJ turns 32-bit integers into floats and takes them all as signed.
        is_unsigned = self._layout.wide_integer == "uint32"
        if np.abs(plane).max() >= _LARGEST_EXACT_FLOAT or (is_unsigned and plane.min() < 0):
            raise needs_fiji(self._name, "holds 32-bit integers that ImageJ would round")
        return plane.astype(np.int32)

    def _read_plane(self, index: int) -> Any:
        index, sample = divmod(index, self._samples)
        _, slices, channels = self._layout.dimensions
        rest, channel = divmod(index, channels)
        number = self._layout.number_of((*divmod(rest, slices), channel))
        if self._open[0] != number:
            self._open = number, self._open_page(number)
        opened = self._open[1]
        if self._samples > 1:
            return opened.getStack().getPixels(sample + 1)
        return opened.getProcessor().getPixels()

    def _open_page(self, number: int) -> Any:
        layout = self._layout
        page = self._pages[0 if layout.is_contiguous else layout.pages[number]].clone()
        page.nImages = 1
        if layout.is_contiguous:
            plane_bytes = math.prod([page.width, page.height, page.getBytesPerPixel()])
            page.longOffset = page.getOffset() + number * plane_bytes
            if number:
                page.stripOffsets = page.stripLengths = None
        page.overlay = page.plot = None
        if number:
            page.description = page.roi = None
        if page.compression in (page.ZIP, page.ZIP_WITH_DIFFERENCING):
            self._check_deflated(page)
        opened = with_own_calibration(java("ij.io.FileOpener")(page).openImage)
        if opened is None:
            raise InputError(f"{self._name} is damaged: plane {number + 1} cannot be read.")
        return opened

    def _check_deflated(self, page: Any) -> None:
        """ImageJ loops for ever on a strip that ends early, and zero-fills one that is corrupt."""
        with self._java_path.open("rb") as stream:
            for start, size in zip(page.stripOffsets, page.stripLengths, strict=True):
                stream.seek(int(start) & 0xFFFFFFFF)
                inflater = zlib.decompressobj()
                try:
                    inflater.decompress(stream.read(size), page.width * page.height * 8 + 2**16)
                except zlib.error:
                    break
                if not inflater.eof:
                    break
            else:
                return
        raise InputError(f"{self._name} is damaged: its compressed pixels do not decode.")


def _channel_looks(page: Any) -> tuple[Look, ...]:
    looks = []
    ranges = [] if page.displayRanges is None else [float(value) for value in page.displayRanges]
    luts = [] if page.channelLuts is None else list(page.channelLuts)
    for channel in range(max(len(ranges) // 2, len(luts))):
        inverted = False
        if channel < len(luts):
            brightness = np.array(luts[channel]).view(np.uint8).reshape(3, -1).sum(0, np.int64)
            inverted = not (np.diff(brightness[:255]) > 0).any()
        low, high = ranges[2 * channel : 2 * channel + 2] or (0.0, 0.0)
        looks.append(Look(inverted, (low, high) if high > low else None))
    return tuple(looks)
