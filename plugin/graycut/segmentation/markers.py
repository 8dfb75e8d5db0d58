"""Reads the options that name channels and stains, in all the ways that users type them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from graycut.errors import OptionError
from graycut.filters.stains import STAIN_NAMES
from graycut.options import Option, parse_choice, parse_number

COLOURS = {"red": 1, "green": 2, "blue": 3}

_CHANNEL = Option("channel", "integer", None, "A channel, counted from 1.", 1)
_PARTING_COMMA = re.compile(r",(?!\d)|,(?=\d+=)")
"""Any other comma in a typed threshold is a decimal one."""


def as_list(given: object) -> list[Any]:
    if isinstance(given, np.ndarray):
        return list(given.ravel())
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def words_of(given: object) -> list[str]:
    return [word for item in as_list(given) for word in re.findall(r"[^\s,;]+", str(item))]


def parse_channel(word: object) -> int:
    return COLOURS.get(str(word).lower()) or int(_CHANNEL.parse(word))


def _marker(word: object) -> str:
    """A channel as its columns begin (``c2``), or the name of a colour or a stain."""
    text = str(word).strip().lower().replace("haemat", "hemat")
    if re.fullmatch(r"c?[\d.+-]+", text):
        return f"c{parse_channel(text.removeprefix('c'))}"
    return parse_choice("channel or stain", text, (*COLOURS, *STAIN_NAMES))


def column_of(marker: str) -> str:
    return f"c{COLOURS[marker]}" if marker in COLOURS else marker


def read_markers(given: object) -> str:
    return ",".join(dict.fromkeys(map(_marker, words_of(given))))


def read_positives(given: object) -> str:
    found = parse_positives(given).items()
    return ";".join(name if typed is None else f"{name}={typed}" for name, typed in found)


def parse_positives(given: object) -> dict[str, float | None]:
    """Each marker with its typed threshold, if it has one."""
    pairs: list[tuple[object, object]] = []
    if isinstance(given, Mapping):
        pairs += given.items()
    for item in () if isinstance(given, Mapping) else as_list(given):
        text = _PARTING_COMMA.sub(";", re.sub(r"\s*[=:]\s*", "=", str(item)))
        for part in re.findall(r"[^\s;]+", text):
            name, is_typed, typed = part.partition("=")
            pairs += [(name, typed)] if is_typed else [(word, None) for word in words_of(name)]
    found: dict[str, float | None] = {}
    for word, value in pairs:
        threshold = None if value is None else parse_number("positive's threshold", value)
        marker = _marker(word)
        marker = next((known for known in found if column_of(known) == column_of(marker)), marker)
        if found.setdefault(marker, threshold) != threshold:
            raise OptionError(f"positive names {marker} twice, with different thresholds.")
    return found


def in_words(marker: str) -> str:
    """A marker as a sentence names it, from its columns' prefix."""
    return f"channel {marker[1:]}" if marker[1:].isdecimal() else marker
