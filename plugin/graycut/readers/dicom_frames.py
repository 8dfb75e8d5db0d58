"""Decodes the frames of a DICOM file, one at a time."""

import functools
import os
import warnings
from pathlib import Path
from typing import IO, Any, Literal

import numpy as np

from graycut.core.arrays import Array, Bools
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
        if element.length != _UNDEFINED_LENGTH:
            samples = 2 if self._photometric.endswith("422") else header.SamplesPerPixel
            bits = self.count * header.Rows * header.Columns * samples * header.BitsAllocated
            if self._syntax.is_deflated:
                held = len(header[self._keyword].value or b"")
            else:
                held = min(element.length, stream.seek(0, os.SEEK_END) - element.value_tell)
            if 8 * held < bits:
                raise truncated(path)
        self.padding = None if self.is_colour else self._padding()
        """The lowest and the highest stored value that stand for no data."""
        self.overrules_header = False
        """Whether a frame that was read has another precision or sign than the header gives."""
        self.read = functools.lru_cache(1)(self._read)

    @functools.cached_property
    def first(self) -> Array:
        return self.read(0)

    def data_in(self, index: int) -> Bools | None:
        """The pixels of a frame that are no padding; ``None`` if it has none."""
        if self.padding is None:
            return None
        stored, (low, high) = self.read(index)[..., 0], self.padding
        is_padding: Bools = (stored >= low) & (stored <= high)
        return ~is_padding if is_padding.any() else None

    def _padding(self) -> tuple[float, float] | None:
        kind, header = self._keyword.removesuffix("Data"), self._header
        value, limit = (header.get(f"{kind}Padding{end}") for end in ("Value", "RangeLimit"))
        if value in (None, b""):
            return None
        ends = [value] if limit in (None, b"") else [value, limit]
        if kind == "Pixel":  # Writers mix up the two types that these 16 bits may have.
            order, sign = self._byte_order, "i2" if header.PixelRepresentation else "u2"
            ends = [int.from_bytes(end, order) if isinstance(end, bytes) else end for end in ends]
            ends = np.array(ends).astype(sign).ravel().tolist()
        return min(ends), max(ends)

    @property
    def _byte_order(self) -> Literal["little", "big"]:
        return "little" if self._syntax.is_little_endian else "big"

    def _read(self, index: int) -> Array:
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

        if self._header.BitsAllocated == 1 and not self._syntax.is_compressed:
            return self._read_bits(index)
        options = as_pixel_options(self._header, pixel_keyword=self._keyword)
        source: Any = self._header if self._syntax.is_deflated else self._stream
        options["pixel_vr"] = self._element.VR or "OW"
        return get_decoder(self._syntax).as_array(source, index=index, **options)[0]

    def _read_bits(self, index: int) -> Array:
        """A frame starts where the last one ended, within a byte; pydicom then reads too little."""
        size = self._header.Rows * self._header.Columns * self._header.SamplesPerPixel
        word, skipped = divmod(index * size, 16)
        start, length = 2 * word, 2 * -(-(skipped + size) // 16)
        if self._syntax.is_deflated:
            content = self._header.PixelData[start : start + length]
        else:
            self._stream.seek(start, os.SEEK_CUR)
            content = self._stream.read(length)
        packed = np.frombuffer(content, np.uint8)
        if self._element.VR == "OW" and self._byte_order == "big":
            packed = packed.view(np.uint16).byteswap().view(np.uint8)
        return np.unpackbits(packed, bitorder="little")[skipped : skipped + size]

    def _read_jpeg(self, index: int) -> Array:
        import imagecodecs
        from pydicom import uid
        from pydicom.encaps import get_frame
        from pydicom.pixels.processing import convert_color_space
        from pydicom.pixels.utils import get_j2k_parameters

        header, source = self._header, self._stream
        content = get_frame(source, index, number_of_frames=self.count)
        is_ybr = self._photometric.startswith("YBR_FULL")
        if self._photometric.startswith("YBR_PARTIAL"):
            raise ValueError(f"its colours are {self._photometric}")
        bits, is_signed = header.BitsStored, bool(header.PixelRepresentation)
        if self._syntax in uid.JPEG2000TransferSyntaxes:
            # Where they differ, the stream's precision decides (PS3.5 8.2.4).
            stream: Any = get_j2k_parameters(content)
            bits = stream.get("precision", bits)
            is_as_said = (bits, stream.get("is_signed")) == (header.BitsStored, is_signed)
            self.overrules_header |= not is_as_said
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
        # A stream may know nothing of the sign, which is in the highest stored bit.
        size = max(-(-header.BitsAllocated // 8), frame.dtype.itemsize)
        spare = 8 * size - bits
        typed: Array = frame.astype(f"{'i' if is_signed else 'u'}{size}")
        return typed << spare >> spare if is_signed or frame.dtype.kind == "i" else typed


def undecodable(path: Path, header: Any, error: Exception) -> InputError:
    syntax = getattr(header.file_meta.get("TransferSyntaxUID"), "name", "no transfer syntax")
    cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
    return InputError(f"{path} is a DICOM ({syntax}) that graycut cannot decode: {cause}.")
