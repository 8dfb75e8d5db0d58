"""Looks a file over before a reader gets it.

ImageJ and Bio-Formats fill what a truncated file lacks with zeros or grey and say nothing, and they
allocate whatever a header claims.
"""

import mmap
import os
import re
import struct
import zlib
from collections.abc import Callable
from pathlib import Path

from graycut._support.files import length_hint
from graycut.core.images import check_size
from graycut.errors import InputError

Content = mmap.mmap

TEXT_SUFFIXES = (".txt", ".csv", ".tsv")
ZARR_METADATA = ("zarr.json", ".zgroup", ".zarray")
_ADDRESS = re.compile(r"(^|[/\\])(https?|s3|gs):[/\\]")
_PNG_PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"IDAT", b"fcTL", b"fdAT")


def is_zarr(path: str | Path) -> bool:
    """Whether this is the folder of a Zarr group or array, whatever its name."""
    # Unlike pathlib, this does not raise on a name that is too long or a forbidden folder.
    is_folder = os.path.isdir(path)  # noqa: PTH112
    return is_folder and any(os.path.isfile(Path(path, name)) for name in ZARR_METADATA)  # noqa: PTH113


def check_readable(path: Path) -> bytes:
    """Refuse what is missing, empty or no file. Returns the first bytes."""
    try:
        if path.suffix.lower() == ".zarr" and path.is_dir() and not is_zarr(path):
            raise InputError(
                f"{path} has no Zarr metadata; a copy may have left out its hidden files."
            )
        if not path.is_file():
            if path.is_dir():
                raise InputError(f"{path} is a folder, not an image.")
            if path.exists():
                raise InputError(f"{path} is not a regular file.")
        with path.open("rb") as stream:
            head = stream.read(132)
    except InputError:  # It is a ValueError too.
        raise
    except FileNotFoundError:
        hint = "; graycut reads only local files" if _ADDRESS.search(str(path)) else ""
        raise InputError(f"{path} does not exist{hint or length_hint(path)}.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a name that a file can have.") from None
    if not head:
        raise InputError(f"{path} is empty.")
    may_be_short = head.startswith(b"P") or path.suffix.lower() in TEXT_SUFFIXES
    if len(head) < 18 and not may_be_short:
        raise InputError(f"{path} is truncated or is not an image: it has only {len(head)} bytes.")
    return head


def read_whole(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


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
    if data[12:16] == b"IHDR":
        check_size(name, *struct.unpack_from(">II", data, 16))
    at = 8
    while (chunk := struct.unpack_from(">I4s", data, at))[1] != b"IEND":
        end = at + 8 + chunk[0]
        (checksum,) = struct.unpack_from(">I", data, end)
        if chunk[1] in _PNG_PIXEL_CHUNKS and zlib.crc32(data[at + 4 : end]) != checksum:
            raise InputError(f"{name} is damaged: its image data does not match its checksum.")
        at = end + 4
    return True


def _jpeg(data: Content, name: str) -> bool:
    at = 2
    while data[at] == 0xFF and (marker := data[at + 1]) != 0xDA:
        if 0xC0 <= marker <= 0xCF and marker not in (0xC4, 0xC8, 0xCC):
            height, width = struct.unpack_from(">HH", data, at + 5)
            check_size(name, width, height or 1)  # The height may follow the pixels.
        at += 1 if marker == 0xFF else 2 + struct.unpack_from(">H", data, at + 2)[0]
    # Searching from the scan passes over the end mark of an embedded thumbnail.
    return data.find(b"\xff\xd9", at) >= 0


def _gif(data: Content, name: str) -> bool:
    def palette_bytes(flags: int) -> int:
        return 3 << ((flags & 7) + 1) if flags & 0x80 else 0

    check_size(name, *(size or 1 for size in struct.unpack_from("<HH", data, 6)))
    at, frames = 13 + palette_bytes(data[10]), 0
    while at < len(data) and data[at] != ord(";"):
        if data[at] in b",!":
            frames += data[at] == ord(",")
            at += 11 + palette_bytes(data[at + 9]) if data[at] == ord(",") else 2
            while data[at]:
                at += data[at] + 1
        at += 1
    # Without its end mark, an animation may have lost frames.
    return frames > 0 and (at < len(data) or (frames == 1 and data.find(b"NETSCAPE2.0") < 0))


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
    (rb"ZISRAWFILE", _czi),
    (rb"\xda\xce\xbe\x0a", _nd2),
    (rb"\x70\0\0\0.{4}\x2a.{4}<\0", _lif),
)
