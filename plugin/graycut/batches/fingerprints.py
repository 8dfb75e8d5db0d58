"""Tells whether a file is still the one that a result came from."""

import hashlib
import os
from collections.abc import Iterable
from pathlib import Path

from graycut.batches.stored import Fingerprint, Stamp
from graycut.readers.watching import FileStamp, stamp_of

Stamps = dict[str, FileStamp]


def fingerprint(path: str) -> Fingerprint | None:
    """The file's SHA-256, with the size and times that let a later run skip reading it."""
    try:
        if not Path(path).is_file():
            return None
        with Path(path).open("rb") as stream:
            stamp = _stamp(os.fstat(stream.fileno()))
            return {"sha256": hashlib.file_digest(stream, "sha256").hexdigest(), **stamp}
    except OSError:
        return None


def fingerprints(folder: Path, names: Iterable[str]) -> dict[str, Fingerprint | None]:
    return {name: fingerprint(str(folder / name)) for name in names}


def is_unchanged(path: str, earlier: Fingerprint | None) -> bool:
    """A file that was only copied or touched is unchanged."""
    try:
        stamp = _stamp(Path(path).stat())
    except OSError:
        return False
    if earlier is None or stamp["size"] != earlier["size"]:
        return False
    if stamp.items() <= earlier.items():
        return True
    now = fingerprint(path)
    return now is not None and now["sha256"] == earlier["sha256"]


def stamps_of(paths: Iterable[str]) -> Stamps:
    return {path: stamp for path in paths if (stamp := stamp_of(path))}


def changed_since(stamps: Stamps) -> set[str]:
    return {path for path, was in stamps.items() if not was.has_content_of(stamp_of(path))}


def digest_of(stamps: Stamps) -> str:
    """Changes when any of the files does."""
    states = ((path, s.size, s.modified_ns, s.changed_ns) for path, s in sorted(stamps.items()))
    return hashlib.sha256("".join(map(ascii, states)).encode()).hexdigest()


def _stamp(status: os.stat_result) -> Stamp:
    return {
        "size": status.st_size,
        "modified_ns": status.st_mtime_ns,
        "changed_ns": status.st_ctime_ns,
    }
