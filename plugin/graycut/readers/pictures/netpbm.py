"""PBM, PGM, PPM, PAM and PFM. Pillow would stretch the values to 255 or 65535."""

import re

import numpy as np

from graycut.core.arrays import Array
from graycut.core.images import check_size
from graycut.readers.pictures.picture import Frame, Picture, Unsupported

_GAP = rb"(?:\s|#[^\r\n]*+)++"
_SIZE = rb"P(?P<kind>[1-6fF])%b(?P<width>\d+)%b(?P<height>\d+)" % (_GAP, _GAP)
_END = rb"(?:#[^\r\n]*+)?\s"
_BITMAP = re.compile(rb"(?=P[14])" + _SIZE + _END)
_OTHERS = re.compile(_SIZE + _GAP + rb"(?P<top>[-+.\deE]+)" + _END)
_NEXT = re.compile(rb"\s*(?=P[4-7]\s)")


def is_plain_pgm(data: bytes) -> bool:
    """One raw 8-bit image, with each comment on a line of its own."""
    header = re.match(rb"P5\n(?:#[ -~]*\n)*(\d+) (\d+)\n255\n", data)
    return header is not None and header.end() + int(header[1]) * int(header[2]) == len(data)


def read_netpbm(data: bytes, name: str) -> Picture:
    frames, at = [], 0
    while True:
        frame, at = _read_pam(data, at, name) if data[at + 1] == ord("7") else _read(data, at, name)
        frames.append(frame)
        if not (following := _NEXT.match(data, at)):
            break
        at = following.end()
    if len({(frame.pixels.shape, frame.pixels.dtype) for frame in frames}) > 1:
        raise Unsupported("a Netpbm file with images of different sizes or types")
    is_as_before = is_plain_pgm(data) or re.match(rb"P[56][ \n]\d+ \d+[ \n]255\n", data)
    correction = "" if is_as_before and len(frames) == 1 else "Netpbm values are now read as stored"
    return Picture(lambda: iter(frames), len(frames), correction=correction)


def _read(data: bytes, at: int, name: str) -> tuple[Frame, int]:
    """The image that starts at an offset, and its end."""
    header = _BITMAP.match(data, at) or _OTHERS.match(data, at)
    if header is None:
        raise ValueError("its header is incomplete")
    kind, width, height = header["kind"], int(header["width"]), int(header["height"])
    check_size(name, width, height)
    shape, at = (height, width, 3 if kind in b"36F" else 1), header.end()
    if kind in b"fF":
        pixels = _raw(data, at, shape, "<f4" if float(header["top"]) < 0 else ">f4")
        return Frame(pixels[::-1]), at + pixels.nbytes
    if kind == b"4":
        packed = _raw(data, at, (height, (width + 7) // 8, 1), "u1")
        return Frame(np.unpackbits(~packed, 1, width) * np.uint8(255)), at + packed.nbytes
    if kind in b"56":
        pixels = _raw(data, at, shape, dtype := _dtype(int(header["top"])))
        # A header with Windows line ends is one byte longer than the format allows.
        if data[at - 1 : at + 1] == b"\r\n" and at + pixels.nbytes + 1 == len(data):
            pixels = _raw(data, at + 1, shape, dtype)
        return Frame(pixels), at + pixels.nbytes
    text, count = re.sub(rb"#[^\r\n]*", b"", data[at:]), width * height * shape[2]
    if re.search(rb"P[1-3]\s", text):
        raise Unsupported("a plain Netpbm file with several images")
    if kind == b"1":
        digits = _raw(b"".join(text.split()), 0, shape, "u1")
        if not np.isin(digits, list(b"01")).all():
            raise ValueError("a pixel is neither 0 nor 1")
        return Frame((digits == ord("0")) * np.uint8(255)), len(data)
    values, top = np.array(text.split()[:count], np.int64), int(header["top"])
    if len(values) < count:
        raise ValueError("it ends before its image data does")
    if values.min() < 0 or values.max() > top:
        raise ValueError(f"a pixel is outside 0..{top}")
    return Frame(values.astype(_dtype(top)).reshape(shape)), len(data)


def _read_pam(data: bytes, at: int, name: str) -> tuple[Frame, int]:
    if (end := data.find(b"ENDHDR\n", at)) < 0:
        raise ValueError("its header is incomplete")
    fields = dict(re.findall(rb"^(\w+)[ \t]+(\w+)", data[at:end], re.MULTILINE))
    height, width, depth, top = (int(fields[key]) for key in b"HEIGHT WIDTH DEPTH MAXVAL".split())
    check_size(name, width, height, depth)
    kind = fields.get(b"TUPLTYPE", b"")
    if kind.startswith(b"CMYK"):
        raise Unsupported("a PAM file in CMYK")
    pixels = _raw(data, end + 7, (height, width, depth), _dtype(top))
    has_alpha = kind.endswith(b"_ALPHA")
    frame = Frame(pixels[..., :-1], pixels[..., -1] != 0) if has_alpha else Frame(pixels)
    return frame, end + 7 + pixels.nbytes


def _dtype(top: int) -> str:
    if not 0 < top < 2**16:
        raise ValueError(f"its header gives a maximum of {top}")
    return "u1" if top < 256 else ">u2"


def _raw(data: bytes, at: int, shape: tuple[int, int, int], dtype: str) -> Array:
    count = shape[0] * shape[1] * shape[2]
    if at + count * np.dtype(dtype).itemsize > len(data):
        raise ValueError("it ends before its image data does")
    return np.frombuffer(data, dtype, count, at).reshape(shape)
