"""The options that turn a mask into counted and measured objects."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from graycut.errors import OptionError
from graycut.filters.stains import STAIN_NAMES
from graycut.options import Option, parse_choice, parse_number
from graycut.registry import MAX_CLASSES, global_method_names

COLOURS = {"red": 1, "green": 2, "blue": 3}

_CHANNEL = Option("channel", "integer", None, "A channel, counted from 1.", 1)
_CLASS = Option("object_classes", "integer", None, "A class, counted from 0.", 0, MAX_CLASSES - 1)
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


def _read_classes(given: object) -> str:
    return ",".join(map(str, sorted({_CLASS.parse(word) for word in words_of(given)})))


def _read_markers(given: object) -> str:
    return ",".join(dict.fromkeys(map(_marker, words_of(given))))


def _read_positives(given: object) -> str:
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


OBJECTS = Option("objects", "switch", False, "Find and measure the objects of the foreground.")
OBJECT_CLASSES = Option(
    "object_classes",
    "text",
    None,
    "The classes that are the objects, from 0 by rising value.",
    read=_read_classes,
)
MIN_SIZE = Option(
    "min_size", "number", 0, "The least area or volume of an object, in calibrated units.", 0
)
POSITIVE_METHOD = Option(
    "positive_method",
    "choice",
    "otsu",
    "The global method that divides the objects' means into negative and positive.",
    choices=global_method_names,
)
IMPLYING_OBJECTS = (
    Option("split", "switch", False, "Part touching objects, by shape and intensity."),
    Option(
        "diameter",
        "number",
        None,
        "A typical object's, in calibrated units; else estimated.",
        1e-12,
    ),
    Option("fill_holes", "switch", False, "Count what an object encloses as part of it."),
    Option("refine_edges", "switch", False, "Trim each object to its own edge."),
    Option(
        "drop_specks", "switch", False, "Drop what is far smaller or fainter than a typical object."
    ),
    Option(
        "exclude_edges", "switch", False, "Drop objects that touch the edge of the image or ROI."
    ),
    Option("max_size", "number", None, "The greatest area or volume, in calibrated units.", 0),
    Option("min_circularity", "number", 0, "The least circularity: 1 is a circle.", 0, 1),
    Option("volumes", "switch", False, "Connect and split objects across the slices of a Z-stack."),
    Option(
        "measure",
        "text",
        None,
        "Other channels, or stains, to measure in each object.",
        read=_read_markers,
    ),
    Option(
        "positive",
        "text",
        None,
        "Class objects by their mean in this channel or stain; 2=350 gives the threshold.",
        read=_read_positives,
    ),
)
OBJECT_OPTIONS = (OBJECT_CLASSES, OBJECTS, MIN_SIZE, *IMPLYING_OBJECTS, POSITIVE_METHOD)


def for_counting(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options, with those that are left out or ``None`` set to what counts well."""
    given = {name: value for name, value in options.items() if value is not None}
    is_typed = "thresholds" in given
    defaults = {
        "method": "auto",
        "objects": True,
        "split": True,
        "fill_holes": True,
        "refine_edges": not is_typed,
        "drop_specks": "min_size" not in given,
        "volumes": str(given.get("scope")).lower() != "plane",
    }
    chosen = defaults | given
    if not OBJECTS.parse(chosen["objects"]):
        raise OptionError("count always finds the objects; segment does without them.")
    return chosen | {"method": "manual"} if is_typed and chosen["method"] == "auto" else chosen
