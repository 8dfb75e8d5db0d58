"""Encodes pixels as PNG."""

import io
import zlib

from graycut.core.arrays import Bytes


def encode_png(pixels: Bytes, palette: Bytes | None = None) -> bytes:
    """RGB pixels, or indices into a palette that is shaped (colours, 3)."""
    from PIL import Image

    picture, stream = Image.fromarray(pixels), io.BytesIO()
    if palette is not None:
        picture.putpalette(palette.tobytes())
    # Looking only for runs is the quickest, and a batch writes two pictures for each image.
    picture.save(stream, "PNG", compress_level=1, compress_type=zlib.Z_RLE)
    return stream.getvalue()
