"""Looks a file over before a reader gets it.

ImageJ and Bio-Formats fill what a truncated file lacks with zeros or grey and say nothing, and they
allocate whatever a header claims.
"""

import mmap
import re
import struct
from collections.abc import Callable
from pathlib import Path

from graycut.core.images import check_size
from graycut.errors import InputError

Content = mmap.mmap


def check_readable(path: Path) -> bytes:
    """Refuse what is missing, empty or no file. Returns the first bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder, not an image.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a regular file.")
        with path.open("rb") as stream:
            head = stream.read(132)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a name that a file can have.") from None
    if not head:
        raise InputError(f"{path} is empty.")
    if len(head) < 18 and not head.startswith(b"P"):  # No other format's header is that short.
        raise InputError(f"{path} is truncated or is not an image: it has only {len(head)} bytes.")
    return head


def check_complete(path: Path, head: bytes) -> None:
    """Refuse a file of a known format that stops early or claims too large an image."""
    check = next((check for magic, check in _CHECKS if re.match(magic, head, re.DOTALL)), None)
    if check is None:
        return
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        try:
            complete = check(data, str(path))
        except (struct.error, IndexError, KeyError):
            complete = False
    if not complete:
        raise truncated(path)


def truncated(path: Path) -> InputError:
    return InputError(f"{path} is truncated or damaged: it ends before its image data does.")


def _png(data: Content, name: str) -> bool:
    check_size(name, *struct.unpack_from(">II", data, 16))
    at = 8
    while (chunk := struct.unpack_from(">I4s", data, at))[1] != b"IEND":
        at += chunk[0] + 12
    return True


def _jpeg(data: Content, name: str) -> bool:
    at = 2
    while data[at] == 0xFF and (marker := data[at + 1]) != 0xDA:
        if 0xC0 <= marker <= 0xCF and marker not in (0xC4, 0xC8, 0xCC):
            height, width = struct.unpack_from(">HH", data, at + 5)
            check_size(name, width, height)
        at += 1 if marker == 0xFF else 2 + struct.unpack_from(">H", data, at + 2)[0]
    # Searching from the scan passes over the end mark of an embedded thumbnail.
    return data.find(b"\xff\xd9", at) >= 0


def _gif(data: Content, name: str) -> bool:
    def palette_bytes(flags: int) -> int:
        return 3 << ((flags & 7) + 1) if flags & 0x80 else 0

    check_size(name, *struct.unpack_from("<HH", data, 6))
    at, frames = 13 + palette_bytes(data[10]), 0
    while at < len(data) and data[at] in b",!":
        frames += data[at] == ord(",")
        at += 11 + palette_bytes(data[at + 9]) if data[at] == ord(",") else 2
        while data[at]:
            at += data[at] + 1
        at += 1
    return frames > 0


def _bmp(data: Content, name: str) -> bool:
    start, _, width, height, _, bits, compression, size = struct.unpack_from("<IIiiHHII", data, 10)
    check_size(name, width, abs(height))
    return bool(
        start + (size if compression else (width * bits + 31) // 32 * 4 * abs(height)) <= len(data)
    )


def _netpbm(data: Content, name: str) -> bool:
    kind = data[1] - ord("0")
    number = rb"(?:\s|#[^\r\n]*+)+(\d{1,18})"
    header = re.match(rb"P\d" + number * (2 if kind in (1, 4) else 3) + rb"\s", data[:65536])
    if header is None:
        return False
    width, height, *top = map(int, header.groups())
    check_size(name, width, height)
    samples = width * height * (3 if kind in (3, 6) else 1)
    if kind in (2, 3):
        return len(data[header.end() :].split()) >= samples
    needed = (width + 7) // 8 * height if kind == 4 else samples * (2 if top > [255] else 1)
    return header.end() + needed <= len(data)


def _czi(data: Content, name: str) -> bool:
    segments = struct.unpack_from("<qq", data, 84)  # The directory and the metadata.
    return all(at + 32 + struct.unpack_from("<q", data, at + 24)[0] <= len(data) for at in segments)


def _nd2(data: Content, name: str) -> bool:
    return b"ND2 CHUNK MAP SIGNATURE" in data[-4096:]


def _lif(data: Content, name: str) -> bool:
    at = 8 + struct.unpack_from("<I", data, 4)[0]
    while at + 18 <= len(data) and data[at] == 0x70:
        is_64_bit = data[at + 13] != 0x2A
        size = struct.unpack_from("<Q" if is_64_bit else "<I", data, at + 9)[0]
        at += 8 + struct.unpack_from("<I", data, at + 4)[0] + size
    return bool(at <= len(data))


_CHECKS: tuple[tuple[bytes, Callable[[Content, str], bool]], ...] = (
    (rb"\x89PNG", _png),
    (rb"\xff\xd8\xff", _jpeg),
    (rb"GIF8", _gif),
    (rb"BM.{12}[\x28\x34\x38\x6c\x7c]\0\0\0", _bmp),
    (rb"P[1-6]\s+[#\d]", _netpbm),
    (rb"ZISRAWFILE", _czi),
    (rb"\xda\xce\xbe\x0a", _nd2),
    (rb"\x70\0\0\0.{4}\x2a.{4}<\0", _lif),
)
