"""Notices, by their names, files that each hold one channel of the same field."""

import re
from collections.abc import Iterable
from pathlib import Path

# A capital C with a number is a well, except as the prefix that ImageJ's Split Channels gives.
_CHANNEL = re.compile(
    r"(?<![A-Za-z])(?:(?i:w\d|ch(?:annel)?[ _-]?\d+)|(?<!\d)c\d+)(?!\d)|(?<=[\\/])C\d(?=-)"
    r"|(?<![A-Za-z])(?i:dapi|hoechst|fitc|tritc|[gry]fp|mcherry|cy[357])(?![A-Za-z])"
)
_GUID = re.compile(r"[0-9A-F]{8}(?:-[0-9A-F]{4}){3}-[0-9A-F]{12}", re.IGNORECASE)


def mixed_channel_warnings(paths: Iterable[str]) -> list[str]:
    """A warning if two of the paths differ only where they name a channel."""
    first_of_field: dict[str, tuple[list[str], str]] = {}
    for path in paths:
        plain = _GUID.sub("", path)  # MetaXpress ends each name with one of its own.
        channel = _CHANNEL.findall(plain)
        other, first = first_of_field.setdefault(_CHANNEL.sub("*", plain), (channel, path))
        if other != channel:
            names = [Path(*Path(own).parts[-2:]).as_posix() for own in (first, path)]
            return [
                f"{names[0]} and {names[1]} look like two channels of one field, and one threshold "
                "rarely suits both; pool each channel's files in a run of their own."
            ]
    return []
