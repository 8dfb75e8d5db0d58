"""The reader of pictures, and the kinds of them that are left to ImageJ."""

import re
import struct
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from graycut.readers.file_checks import check_complete, read_whole
from graycut.readers.pictures.bmp import read_bmp
from graycut.readers.pictures.by_pillow import read_avif, read_pcx, read_qoi, read_tga, read_webp
from graycut.readers.pictures.gif import is_plain_gif, read_gif
from graycut.readers.pictures.jpeg import is_plain_jpeg, read_jpeg, read_jpeg_2000
from graycut.readers.pictures.netpbm import is_plain_pgm, read_netpbm
from graycut.readers.pictures.picture import Picture, PictureImage, Unsupported, decoding
from graycut.readers.pictures.png import is_plain_png, read_png
from graycut.readers.protocol import DataSet, ImageFile


class _Format(NamedTuple):
    magic: bytes
    read: Callable[[bytes, str], Picture]
    suits_imagej: Callable[[bytes], bool] | None = None
    suffix: str = ""
    """Required of a format whose first bytes say too little."""


def _refuse(kind: str) -> Callable[[bytes, str], Picture]:
    def read(data: bytes, name: str) -> Picture:
        raise Unsupported(kind)

    return read


_FORMATS = (
    _Format(rb"\x89PNG.{8}CgBI", _refuse("a PNG in Apple's own variant")),
    _Format(rb"\x89PNG", read_png, is_plain_png),
    _Format(rb"GIF8[79]a", read_gif, is_plain_gif),
    _Format(rb"\xff\xd8\xff", read_jpeg, is_plain_jpeg),
    _Format(rb"BM.{12}[\x0c\x10\x28\x34\x38\x40\x6c\x7c]\0\0\0", read_bmp),
    _Format(rb"P[1-6fF]\s*[\s#][#\d\s]|P[1-6]\s*#|P7\n[A-Z#]", read_netpbm, is_plain_pgm),
    _Format(rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51", read_jpeg_2000),
    _Format(rb"RIFF.{4}WEBP", read_webp),
    _Format(rb".{4}ftyp(avi[fs]|mif1.{4,20}avif)", read_avif),
    _Format(rb"qoif", read_qoi),
    _Format(rb"\x0a[\0-\5]\x01", read_pcx, suffix=".pcx"),
    _Format(rb".[\0\1][\1-\3\x09-\x0b]", read_tga, suffix=".tga"),
    _Format(rb".{4}ftyp(hei[cxms]|hev[cx]|m[is]f1)", _refuse("a HEIF picture")),
    _Format(rb"\xff\x0a", _refuse("a JPEG XL picture"), suffix=".jxl"),
    _Format(rb"\0\0\0\x0cJXL ", _refuse("a JPEG XL picture")),
)


def _format_of(source: ImageFile) -> _Format | None:
    suffixes = ("", source.path.suffix.lower())
    candidates = (kind for kind in _FORMATS if kind.suffix in suffixes)
    return next((kind for kind in candidates if re.match(kind.magic, source.head, re.DOTALL)), None)


def is_picture(source: ImageFile) -> bool:
    return source.head[128:132] != b"DICM" and _format_of(source) is not None


def suits_imagej(source: ImageFile) -> bool:
    """Whether the picture is of a kind that the tests show ImageJ to read right."""
    kind = _format_of(source)
    if kind is None or kind.suits_imagej is None:
        return False
    check_complete(source.path, source.head)
    try:
        return kind.suits_imagej(read_whole(source.path))
    except (struct.error, IndexError, ValueError):
        return False


class PictureReader:
    suffixes = (
        *(".png", ".apng", ".gif", ".bmp", ".dib", ".webp", ".avif", ".qoi", ".pcx", ".tga"),
        *(".jpg", ".jpeg", ".jpe", ".jfif", ".mpo", ".jls", ".jp2", ".j2k", ".j2c", ".jpx", ".jpf"),
        *(".pgm", ".ppm", ".pbm", ".pnm", ".pam", ".pfm"),
    )

    def accepts(self, source: object) -> bool:
        return isinstance(source, ImageFile) and is_picture(source)

    @contextmanager
    def open(self, source: ImageFile) -> Iterator[DataSet]:
        kind = _format_of(source)
        assert kind is not None
        check_complete(source.path, source.head)
        with decoding(source.path):
            picture = kind.read(read_whole(source.path), str(source.path))
        yield DataSet(1, lambda series: PictureImage(picture, source.path), picture.correction)

    def files(self, source: ImageFile) -> Sequence[Path]:
        return (source.path,)

    def versions(self) -> Mapping[str, str | None]:
        return {library: version(library) for library in ("pillow", "imagecodecs")}
