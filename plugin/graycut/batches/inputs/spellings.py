"""Tells when two paths are one file: through a link, or in another case, slash or Unicode form."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable


def first_spellings(paths: Iterable[str]) -> dict[str, str]:
    """For each path, the first of them that leads to its file."""
    firsts: dict[str, str] = {}
    alike: dict[object, list[str]] = defaultdict(list)
    for path in dict.fromkeys(paths):
        firsts[path] = path
        alike[_file_number(path)].append(path)
    # Some network drives give all files one number, so the real paths must agree too.
    for group in (group for group in alike.values() if len(group) > 1):
        seen: dict[tuple[str, ...], str] = {}
        for path in group:
            firsts[path] = seen.setdefault(parts_of(os.path.realpath(path).casefold()), path)
    return firsts


def is_same_file(path: str, other: str) -> bool:
    return first_spellings([path, other])[other] == path


def parts_of(path: str) -> tuple[str, ...]:
    """Comparable between systems, since a run may have been recorded on another."""
    return tuple(re.split(r"[\\/]", unicodedata.normalize("NFC", path)))


def _file_number(path: str) -> object:
    try:
        status = os.stat(path)  # noqa: PTH116 - a batch comes here for every input
    except (OSError, ValueError):
        return os.path.normcase(path)
    return status.st_dev, status.st_ino
