"""JPEG and JPEG 2000."""

import io
import struct
from collections.abc import Iterator

import numpy as np

from graycut.core.images import check_size
from graycut.readers.pictures.by_pillow import NEWLY_READ, frame_of, rotation_warnings
from graycut.readers.pictures.picture import (
    Frame,
    Picture,
    Unsupported,
    split_alpha,
    still,
    with_samples,
)

_BASELINE, _PROGRESSIVE, _LOSSLESS, _SCAN, _EXIF = 0xC0, 0xC2, 0xC3, 0xDA, 0xE1
_FRAME_MARKERS = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC} | {0xF7}
_HIERARCHICAL = {0xC5, 0xC6, 0xC7, 0xCD, 0xCE, 0xCF, 0xDE}


def _segments(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The markers before the first scan, with what they hold."""
    at = 2
    while (marker := data[(at := data.index(b"\xff", at)) + 1]) != _SCAN:
        if marker in (0, 0xFF):
            at += 1
            continue
        end = at + 2 + struct.unpack_from(">H", data, at + 2)[0]
        yield marker, data[at + 4 : end]
        at = end


def is_plain_jpeg(data: bytes) -> bool:
    """Baseline 8-bit grey, without the EXIF data that an ImageJ plugin may act on."""
    segments = dict(_segments(data))
    frame = segments.get(_BASELINE, bytes(6))
    return (frame[0], frame[5]) == (8, 1) and any(frame[1:3]) and _EXIF not in segments


def read_jpeg(data: bytes, name: str) -> Picture:
    import imagecodecs
    from PIL.JpegImagePlugin import JpegImageFile

    segments = list(_segments(data))
    if _HIERARCHICAL & {marker for marker, _ in segments}:
        raise Unsupported("a hierarchical JPEG")
    marker, header = next(segment for segment in segments if segment[0] in _FRAME_MARKERS)
    bits, height, width, samples = struct.unpack_from(">BHHB", header)
    if not height:
        raise Unsupported("a JPEG that gives its height after its pixels")
    check_size(name, width, height)
    exifs = (body for kind, body in segments if kind == _EXIF and body.startswith(b"Exif"))
    warnings = rotation_warnings(next(exifs, b""))
    if marker == 0xF7:
        frame = Frame(with_samples(imagecodecs.jpegls_decode(data)))
    elif bits != 8 or marker == _LOSSLESS or samples == 2:
        frame = Frame(with_samples(imagecodecs.jpeg_decode(data)))
    else:
        frame = frame_of(JpegImageFile(io.BytesIO(data)))
    if frame.pixels.shape[2] == 3 and (frame.pixels == frame.pixels[..., :1]).all():
        frame = Frame(frame.pixels[..., :1])  # As ImageJ opens a grey JPEG saved in colour.
    is_common = _BASELINE <= marker <= _PROGRESSIVE and bits == 8 and samples in (1, 3)
    # Java's older libjpeg enlarges colours that are halved only in height in another way.
    is_as_before = is_common and (samples == 1 or header[7] != 0x12)
    return Picture(still(frame), correction="" if is_as_before else NEWLY_READ, warnings=warnings)


def read_jpeg_2000(data: bytes, name: str) -> Picture:
    import imagecodecs
    from PIL.Jpeg2KImagePlugin import Jpeg2KImageFile

    if (start := data.find(b"\xff\x4f\xff\x51")) < 0:
        raise ValueError("it has no image data")
    right, bottom, left, top, samples = struct.unpack_from(">4I16xH", data, start + 8)
    check_size(name, right - left, bottom - top, samples)
    boxes = data[:start]
    colour = boxes.find(b"colr\x01")
    space = int.from_bytes(boxes[colour + 7 : colour + 11]) if colour >= 0 else None
    is_subsampled = any(data[start + 43 + 3 * n :][:2] != b"\1\1" for n in range(min(samples, 4)))
    if is_subsampled or space == 12:  # 12 is CMYK.
        if data[start + 42] != 7:
            raise Unsupported("a subsampled or CMYK JPEG 2000 that is not 8-bit")
        frame = frame_of(Jpeg2KImageFile(io.BytesIO(data)))
        return Picture(still(frame), correction=NEWLY_READ)
    pixels = with_samples(np.asarray(imagecodecs.jpeg2k_decode(data, planar=False)))
    # Unless the boxes say it is alpha or 8-bit colour, a second or fourth one may be a measurement.
    has_alpha = b"cdef" in boxes or (space in (16, 18) and pixels.dtype == np.uint8)
    frame = split_alpha(pixels) if has_alpha else Frame(pixels)
    return Picture(still(frame), is_rgb=space != 17 or b"pclr" in boxes, correction=NEWLY_READ)
