"""Decodes the frames of a DICOM file, one at a time."""

import os
import warnings
from pathlib import Path
from typing import IO, Any

import numpy as np

from graycut.core.arrays import Array
from graycut.errors import InputError
from graycut.readers.file_checks import truncated

PIXEL_KEYWORDS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")

_UNDEFINED_LENGTH = 0xFFFFFFFF


class Frames:
    def __init__(self, header: Any, stream: IO[bytes], path: Path) -> None:
        from pydicom.uid import UID

        self._header, self._stream, self._path = header, stream, path
        if not header.file_meta.get("TransferSyntaxUID"):
            is_implicit, is_little = header.original_encoding
            ending = "" if is_implicit else ".1" if is_little else ".2"
            header.file_meta.TransferSyntaxUID = UID(f"1.2.840.10008.1.2{ending}")
        self._syntax = header.file_meta.TransferSyntaxUID
        # What sparing writers leave out, and ImageJ does without.
        usual = {
            "SamplesPerPixel": 1,
            "PhotometricInterpretation": "MONOCHROME2",
            "BitsStored": header.BitsAllocated,
            "PixelRepresentation": 0,
            "PlanarConfiguration": 0,
        }
        for keyword, value in usual.items():
            if header.get(keyword) in (None, ""):
                setattr(header, keyword, value)
        self.count = max(1, int(header.get("NumberOfFrames") or 1))
        self._photometric = str(header.PhotometricInterpretation)
        self.is_colour = self._photometric.startswith(("RGB", "YBR", "PALETTE"))
        self._keyword = next(keyword for keyword in PIXEL_KEYWORDS if keyword in header)
        self._element = element = header.get_item(self._keyword, keep_deferred=True)
        if not self._syntax.is_deflated and element.length != _UNDEFINED_LENGTH:
            samples = 2 if self._photometric.endswith("422") else header.SamplesPerPixel
            needed = self.count * header.Rows * header.Columns * samples * header.BitsAllocated // 8
            if min(element.length, stream.seek(0, os.SEEK_END) - element.value_tell) < needed:
                raise truncated(path)

    def read(self, index: int) -> Array:
        """Shaped (rows, columns, samples), with colours as red, green and blue."""
        from pydicom.pixels.processing import apply_color_lut

        try:
            with warnings.catch_warnings(action="ignore"):
                self._stream.seek(self._element.value_tell)
                is_jpeg = self._syntax.startswith("1.2.840.10008.1.2.4.")
                frame = self._read_jpeg(index) if is_jpeg else self._read_plain(index)
                if self._photometric == "PALETTE COLOR":
                    frame = apply_color_lut(frame, self._header)[..., :3]
                    if frame.dtype.itemsize == 2:  # ImageJ's palettes have 8 bits.
                        frame = (frame >> 8 if self._has_wide_palette() else frame).astype(np.uint8)
                return frame.reshape(self._header.Rows, self._header.Columns, -1)
        except Exception as error:  # pydicom's and the codecs' errors share no base class.
            raise undecodable(self._path, self._header, error) from None

    def _has_wide_palette(self) -> bool:
        from pydicom.pixels.processing import apply_color_lut

        indices = np.arange(2**self._header.BitsStored, dtype=np.uint16)
        return bool(apply_color_lut(indices, self._header).max() > 255)

    def _read_plain(self, index: int) -> Array:
        from pydicom.pixels.decoders.base import get_decoder
        from pydicom.pixels.utils import as_pixel_options

        options = as_pixel_options(self._header, pixel_keyword=self._keyword)
        source: Any = self._header if self._syntax.is_deflated else self._stream
        options["pixel_vr"] = self._element.VR or "OW"
        return get_decoder(self._syntax).as_array(source, index=index, **options)[0]

    def _read_jpeg(self, index: int) -> Array:
        import imagecodecs
        from pydicom import uid
        from pydicom.encaps import get_frame
        from pydicom.pixels.processing import convert_color_space

        header, source = self._header, self._stream
        content = get_frame(source, index, number_of_frames=self.count)
        is_ybr = self._photometric.startswith("YBR_FULL")
        if self._photometric.startswith("YBR_PARTIAL"):
            raise ValueError(f"its colours are {self._photometric}")
        if self._syntax in uid.JPEG2000TransferSyntaxes:
            frame = imagecodecs.jpeg2k_decode(content)
        elif self._syntax in uid.JPEGLSTransferSyntaxes:
            frame = imagecodecs.jpegls_decode(content)
        elif self._syntax not in uid.JPEGTransferSyntaxes:
            raise ValueError("there is no decoder for it")
        elif header.SamplesPerPixel == 3:
            # The decoder would guess the colour space, which here the DICOM header gives.
            frame = imagecodecs.jpeg8_decode(content, colorspace="RGB", outcolorspace="RGB")
            is_lossy = self._syntax in (uid.JPEGBaseline8Bit, uid.JPEGExtended12Bit)
            is_ybr |= is_lossy and content[6:10] == b"JFIF"
        else:
            frame = imagecodecs.jpeg8_decode(content)
        if frame.ndim == 3 and frame.shape[:2] != (header.Rows, header.Columns):
            frame = np.moveaxis(frame, 0, -1)
        if is_ybr:
            return convert_color_space(frame, "YBR_FULL", "RGB")
        # The codecs know nothing of the sign, which is in the highest stored bit.
        size = -(-header.BitsAllocated // 8)
        spare = 8 * size - header.BitsStored
        typed: Array = frame.astype(f"{'i' if header.PixelRepresentation else 'u'}{size}")
        return typed << spare >> spare if header.PixelRepresentation else typed


def undecodable(path: Path, header: Any, error: Exception) -> InputError:
    syntax = getattr(header.file_meta.get("TransferSyntaxUID"), "name", "no transfer syntax")
    cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
    return InputError(f"{path} is a DICOM ({syntax}) that graycut cannot decode: {cause}.")
