"""Tells whether a file or a Zarr folder is still the one that a result came from."""

import hashlib
import io
import os
from collections.abc import Iterable
from pathlib import Path

from graycut.batches.stored.change_times import time_of_change
from graycut.batches.stored.formats import Fingerprint, Stamp
from graycut.readers.file_checks import is_zarr
from graycut.readers.watching import FileStamp, files_under, folder_stamp, stamp_of

Stamps = dict[str, FileStamp]

_PIECE = 2**17


def fingerprint(path: str) -> Fingerprint | None:
    """The file's SHA-256, with the size and times that let a later run skip reading it."""
    try:
        if not os.path.isfile(path):  # noqa: PTH113 - a batch comes here for every output
            return _of_folder(path) if is_zarr(path) else None
        with io.FileIO(path) as stream:
            stamp = _stamp(path, os.fstat(stream.fileno()))
            return {"sha256": _sha256(stream), **stamp}
    except OSError:
        return None


def fingerprints(folder: Path, names: Iterable[str]) -> dict[str, Fingerprint | None]:
    return {name: fingerprint(os.path.join(folder, name)) for name in names}  # noqa: PTH118


def is_unchanged(path: str, earlier: Fingerprint | None) -> bool:
    """A file that was only copied or touched is unchanged."""
    stamp = _stamp_of(path)
    if stamp is None or earlier is None or stamp.size != earlier["size"]:
        return False
    if stamp._asdict().items() <= earlier.items():
        return True
    now = fingerprint(path)
    return now is not None and now["sha256"] == earlier["sha256"]


def stamps_of(paths: Iterable[str]) -> Stamps:
    return {path: stamp for path in paths if (stamp := _stamp_of(path))}


def changed_since(stamps: Stamps) -> set[str]:
    return {path for path, was in stamps.items() if not was.has_content_of(_stamp_of(path))}


def digest_of(stamps: Stamps) -> str:
    """Changes when any of the files does."""
    states = ((path, s.size, s.modified_ns, s.changed_ns) for path, s in sorted(stamps.items()))
    return hashlib.sha256("".join(map(ascii, states)).encode()).hexdigest()


def _of_folder(path: str) -> Fingerprint | None:
    """The SHA-256 is that of a line for each file, with its own SHA-256 and its name."""
    if (stamp := folder_stamp(path, time_of_change)) is None:
        return None
    digest = hashlib.sha256()
    for name, _ in files_under(path):
        with io.FileIO(Path(path, name)) as stream:
            own = _sha256(stream)
        digest.update(os.fsencode(f"{own}  {name}\n"))
    return {
        "sha256": digest.hexdigest(),
        "size": stamp.size,
        "modified_ns": stamp.modified_ns,
        "changed_ns": stamp.changed_ns,
    }


def _sha256(stream: io.FileIO) -> str:
    """``hashlib.file_digest`` takes longer to clear its buffer than a small file takes to hash."""
    digest = hashlib.sha256()
    while piece := stream.read(_PIECE):
        digest.update(piece)
    return digest.hexdigest()


def _stamp_of(path: str) -> FileStamp | None:
    stamp = folder_stamp if os.path.isdir(path) and is_zarr(path) else stamp_of  # noqa: PTH112
    return stamp(path, time_of_change)


def _stamp(path: str, status: os.stat_result) -> Stamp:
    return {
        "size": status.st_size,
        "modified_ns": status.st_mtime_ns,
        "changed_ns": time_of_change(path, status),
    }
