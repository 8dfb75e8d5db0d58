"""WebP, AVIF, TGA, PCX and QOI.

Pillow's classes are called directly: ``Image.open`` would apply Pillow's size limit, a global setting.
"""

import io
import struct
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from graycut.core.images import check_size
from graycut.readers.pictures.picture import Frame, Picture, Unsupported, split_alpha, still

NEWLY_READ = "this kind of picture now has one decoder, with or without Fiji"
_ORIENTATION = 0x0112


def frame_of(image: Any) -> Frame:
    if image.mode == "1":
        image = image.convert("L")
    elif image.mode not in ("L", "LA", "RGB", "RGBA"):
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
    return split_alpha(np.asarray(image))


def rotation_warnings(exif: bytes) -> tuple[str, ...]:
    from PIL.Image import Exif

    tags = Exif()
    try:
        with warnings.catch_warnings(action="ignore"):
            tags.load(exif)
            is_turned = tags.get(_ORIENTATION) in range(2, 9)
    except (SyntaxError, ValueError, OSError, struct.error):  # The pixels do not depend on it.
        return ()
    message = "The file's EXIF rotation is not applied: the pixels are taken as they are stored."
    return (message,) if is_turned else ()


def read_webp(data: bytes, name: str) -> Picture:
    import imagecodecs
    from PIL.Image import DecompressionBombError
    from PIL.WebPImagePlugin import WebPImageFile

    if struct.unpack_from("<I", data, 4)[0] + 8 > len(data):
        raise ValueError("it ends before its image data does")
    is_extended = data[12:16] == b"VP8X"
    if is_extended:
        width, height = (int.from_bytes(data[at : at + 3], "little") + 1 for at in (24, 27))
        check_size(name, width, height)
    if is_extended and data[20] & 2:
        try:
            return _picture(WebPImageFile(io.BytesIO(data)), name)
        except DecompressionBombError:
            raise Unsupported("a WebP animation with larger frames than Pillow takes") from None
    exif = data[data.rfind(b"EXIF") + 8 :] if is_extended and data[20] & 8 else b""
    frame = split_alpha(imagecodecs.webp_decode(data))
    return Picture(still(frame), correction=NEWLY_READ, warnings=rotation_warnings(exif))


def read_avif(data: bytes, name: str) -> Picture:
    import imagecodecs

    if (size := data.find(b"ispe")) >= 0:
        check_size(name, *struct.unpack_from(">II", data, size + 8))
    if data[8:12] == b"avis":
        from PIL.AvifImagePlugin import AvifImageFile

        if data[data.index(b"av1C") + 6] & 0x40:
            raise Unsupported("an AVIF animation with more than 8 bits")
        return _picture(AvifImageFile(io.BytesIO(data)), name)
    return Picture(still(split_alpha(imagecodecs.avif_decode(data))), correction=NEWLY_READ)


def read_tga(data: bytes, name: str) -> Picture:
    from PIL.TgaImagePlugin import TgaImageFile

    if data[1] and data[7] not in (16, 24, 32):
        raise Unsupported(f"a TGA with {data[7]} bits a palette entry")
    image = TgaImageFile(io.BytesIO(data))
    if not image.tile:
        raise Unsupported("a TGA of an unusual depth")
    picture = _picture(image, name)
    frame = next(picture.frames())
    # An alpha of zero throughout is one that the program never filled in.
    is_unfilled = frame.visible is not None and not frame.visible.any()
    return Picture(still(Frame(frame.pixels) if is_unfilled else frame), correction=NEWLY_READ)


def read_pcx(data: bytes, name: str) -> Picture:
    from PIL.PcxImagePlugin import PcxImageFile

    if (data[3], data[65]) not in ((1, 1), (1, 2), (1, 4), (8, 1), (8, 3)):
        raise Unsupported(f"a PCX with {data[65]} planes of {data[3]} bits")
    return _picture(PcxImageFile(io.BytesIO(data)), name)


def read_qoi(data: bytes, name: str) -> Picture:
    import imagecodecs

    check_size(name, *struct.unpack_from(">II", data, 4))
    if not data.endswith(b"\0\0\0\0\0\0\0\1"):
        raise ValueError("it ends before its image data does")
    return Picture(still(split_alpha(imagecodecs.qoi_decode(data))), correction=NEWLY_READ)


def _picture(image: Any, name: str) -> Picture:
    count = getattr(image, "n_frames", 1)
    check_size(name, image.width, image.height, count)

    def frames() -> Iterator[Frame]:
        for index in range(count):
            image.seek(index)
            yield frame_of(image)

    turned = rotation_warnings(image.info.get("exif", b""))
    return Picture(frames, count, correction=NEWLY_READ, warnings=turned)
