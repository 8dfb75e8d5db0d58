"""Writes a Windows library that holds no code, and forwards each name to another library.

CPython's ``python3.dll`` is such a library. Wheels for the stable ABI, as imagecodecs' are, load it,
and the Python from Maven Central comes without it.
"""

import struct
from collections.abc import Mapping
from pathlib import Path

_PAGE = 0x1000
"""Sections start on pages in the file as in memory, so that an address is also an offset."""


def write_stable_library(python_library: Path) -> None:
    """Puts ``python3.dll`` beside a library such as ``python313.dll``."""
    names = exported_names(python_library.read_bytes())
    targets = {name: f"{python_library.stem}.{name}" for name in names}
    partial = python_library.with_name("python3.dll.part")
    partial.write_bytes(forwarding_library("python3.dll", targets))
    partial.replace(partial.with_suffix(""))


def exported_names(library: bytes) -> list[str]:
    """What a 64-bit library offers."""
    (header,) = struct.unpack_from("<I", library, 0x3C)
    count, optional_size = struct.unpack_from("<H12xH", library, header + 6)
    first = header + 24 + optional_size
    sections = [struct.unpack_from("<12xI4xI", library, first + 40 * n) for n in range(count)]

    def follow(pointer: int) -> int:
        """Where in the file the address that is stored at ``pointer`` leads."""
        (address,) = struct.unpack_from("<I", library, pointer)
        start, offset = max(section for section in sections if section[0] <= address)
        return int(address - start + offset)

    directory = follow(header + 24 + 112)
    (total,) = struct.unpack_from("<I", library, directory + 24)
    starts = (follow(follow(directory + 32) + 4 * n) for n in range(total))
    return [library[start : library.index(0, start)].decode("ascii") for start in starts]


def forwarding_library(file_name: str, targets: Mapping[str, str]) -> bytes:
    """A library for x86-64 in which each name stands for its target, ``library.name``."""
    exports = _export_table(file_name, targets)
    padded = exports + bytes(-len(exports) % _PAGE)
    return _headers(len(exports), len(padded)).ljust(_PAGE, b"\0") + padded


def _export_table(file_name: str, targets: Mapping[str, str]) -> bytes:
    names = sorted(targets)  # Windows searches them by halves.
    count = len(names)
    targets_at = _PAGE + 40
    names_at, ordinals_at, texts_at = (targets_at + size * count for size in (4, 8, 10))
    texts, addresses = bytearray(), []
    for text in (file_name, *(targets[name] for name in names), *names):
        addresses.append(texts_at + len(texts))
        texts += text.encode("ascii") + b"\0"
    directory = (addresses[0], 1, count, count, targets_at, names_at, ordinals_at)
    return (
        struct.pack(f"<12x7I{2 * count}I{count}H", *directory, *addresses[1:], *range(count))
        + texts
    )


def _headers(used: int, padded: int) -> bytes:
    """The fields are those of Microsoft's "PE Format", in its order."""
    x86_64, large_address_library, pe32_plus, readable_data = 0x8664, 0x2022, 0x20B, 0x40000040
    windows_gui, movable_and_no_execute, vista = 2, 0x160, (6, 0)
    return b"".join(
        (
            struct.pack("<2s58xI", b"MZ", 64),
            struct.pack("<4sHH12xHH", b"PE", x86_64, 1, 240, large_address_library),
            struct.pack("<H6xI12xQII", pe32_plus, padded, 0x180000000, _PAGE, _PAGE),
            struct.pack("<HH4xHH4xII4x", *vista, *vista, _PAGE + padded, _PAGE),
            struct.pack("<HH", windows_gui, movable_and_no_execute),
            struct.pack("<4Q4xI", 1 << 20, _PAGE, 1 << 20, _PAGE, 16),  # Stack, heap, directories.
            struct.pack("<II120x", _PAGE, used),  # Of the directories, only the exports'.
            struct.pack("<8s4I12xI", b".edata", used, _PAGE, padded, _PAGE, readable_data),
        )
    )
