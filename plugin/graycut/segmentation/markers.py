"""Reads the options that name channels and stains, in all the ways that users type them."""

import re
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from graycut.errors import OptionError
from graycut.filters.stains import STAIN_NAMES
from graycut.options import Option, parse_choice, parse_number

COLOURS = {"red": 1, "green": 2, "blue": 3}
MOST_GRADES = 9

_CHANNEL = Option("A channel", "integer", None, "A channel, counted from 1.", 1)
_PARTING_COMMA = re.compile(r",(?!\d)|,(?=\d+=)")
"""Any other comma in a typed threshold is a decimal one, or parts several."""
_BRACKETED = re.compile(r"[\[(]([^\])]*)[\])]")
_NO_CHANNEL = re.compile(r"\d*\.\d+|\d{3,}(,\d+)?|[5-9]\d")
"""After a typed threshold, such a number is the next threshold."""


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
    return ";".join(f"{m}={'/'.join(map(str, typed))}" if typed else m for m, typed in found)


def parse_positives(given: object) -> dict[str, tuple[float, ...]]:
    """Each marker with its typed thresholds, if it has any."""
    pairs: list[tuple[object, object]] = []
    if isinstance(given, Mapping):
        pairs += given.items()
    for item in () if isinstance(given, Mapping) else as_list(given):
        pairs += _typed_pairs(str(item))
    found: dict[str, tuple[float, ...]] = {}
    for word, value in pairs:
        thresholds, marker = _thresholds(value), _marker(word)
        marker = next((known for known in found if column_of(known) == column_of(marker)), marker)
        if found.setdefault(marker, thresholds) != thresholds:
            raise OptionError(f"positive names {marker} twice, with different thresholds.")
    return found


def _typed_pairs(text: str) -> list[tuple[str, str | None]]:
    text = _BRACKETED.sub(lambda found: re.sub(r",?\s+|;\s*", "/", found[1].strip()), text)
    text = _PARTING_COMMA.sub(";", re.sub(r"\s*/\s*", "/", re.sub(r"\s*[=:]\s*", "=", text)))
    pairs: list[tuple[str, str | None]] = []
    for part in re.findall(r"[^\s;]+", text):
        name, is_typed, typed = part.partition("=")
        if is_typed:
            pairs.append((name, typed))
        elif pairs and pairs[-1][1] and _NO_CHANNEL.fullmatch(part):
            pairs[-1] = pairs[-1][0], f"{pairs[-1][1]}/{part}"
        else:
            pairs += [(word, None) for word in words_of(name)]
    return pairs


def _thresholds(given: object) -> tuple[float, ...]:
    values = [] if given is None else as_list(given)
    if isinstance(given, str):
        values = re.split(r"\s*[/;]\s*|,?\s+", given.strip(" []()"))
        # A single comma among digits is a decimal one.
        if len(values) == 1 and values[0].count(",") + values[0].count(".") > 1:
            values = values[0].split(",")
    thresholds = tuple(parse_number("The threshold for positives", value) for value in values)
    if len(thresholds) > MOST_GRADES or any(low >= high for low, high in pairwise(thresholds)):
        raise OptionError(
            f"The thresholds of positive must rise, and be {MOST_GRADES} at most, not {given}; "
            "write them as 2=200/400/800."
        )
    return thresholds


def in_words(marker: str) -> str:
    """A marker as a sentence names it, from its columns' prefix."""
    return f"channel {marker[1:]}" if marker[1:].isdecimal() else marker
