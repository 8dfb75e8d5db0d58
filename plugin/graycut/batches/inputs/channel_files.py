"""Notices, by their names, files that each hold one channel of the same field."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from pathlib import Path

from graycut.batches.inputs.assembling import assemble
from graycut.batches.inputs.finding import Input
from graycut.batches.inputs.patterns import GUID, THUMBNAIL, Pattern, key_of
from graycut.core.images import without_suffix
from graycut.errors import OptionError

# A capital C with a number is a well, except as the prefix that ImageJ's Split Channels gives.
_CHANNEL = re.compile(
    r"(?<![A-Za-z])(?:(?i:w\d|ch(?:annel)?[ _-]?\d+)|(?<!\d)c\d+)(?!\d)|(?<=[\\/])C\d(?=-)"
    r"|(?<![A-Za-z])(?i:dapi|hoechst|fitc|tritc|[gry]fp|mcherry|cy[357])(?![A-Za-z])"
)
_NUMBERED = re.compile(r"(?i)(w|c|ch(?:annel)?[ _-]?)\d+")
_USUAL_FIELDS = (
    (r"r\d+c\d+f\d+p\d+(?=-)", "r{row}c{col}f{site}p{z}"),
    (r"sk\d+fk\d+fl\d+", "sk{t}*"),
    (r"(?<![^\W_])[A-P]\d\d?(?![^\W_])", "{well}"),
    (r"(?<=_s)\d+(?![^\W_])", "{site}"),
    (r"(?<=[_-][zZ])\d+(?![^\W_])", "{z}"),
    (r"(?<=[_-][tT])\d+(?![^\W_])", "{t}"),
)


def mixed_channel_warnings(paths: Iterable[str], files: Sequence[str] = ()) -> list[str]:
    """A warning if two of the paths differ only where they name a channel.

    It suggests a pattern for ``files``, or else for the paths.
    """
    paths = list(paths)
    first_of_field: dict[str, tuple[list[str], str]] = {}
    for path in paths:
        plain = GUID.sub("", path)
        channel = _CHANNEL.findall(plain)
        other, first = first_of_field.setdefault(_CHANNEL.sub("*", plain), (channel, path))
        if other != channel and not THUMBNAIL.search(plain):
            names = [Path(*Path(own).parts[-2:]).as_posix() for own in (first, path)]
            pattern = _best_pattern(first, path, files or paths)
            advice = (
                f'make one image of them with --pattern "{pattern}"'
                if pattern
                else "pool each channel's files in a run of their own"
            )
            return [
                f"{names[0]} and {names[1]} look like two channels of one field, and one threshold "
                f"rarely suits both; {advice}."
            ]
    return []


def _best_pattern(one: str, other: str, paths: Sequence[str]) -> str:
    """Of the patterns that two such paths suggest, the first that puts most files in sound images."""
    files = [Input(path, Path(path).name) for path in paths]
    wanted = sum(not THUMBNAIL.search(GUID.sub("", path)) for path in paths)
    best, most = "", 0
    for text in dict.fromkeys(_candidates(one, other)):
        try:
            pattern = Pattern.parse(text)
        except OptionError:
            continue
        found = assemble(pattern, files)
        placed = sum(len(a["files"]) for a in found.assemblies.values() if not a["fault"])
        if placed > most and len(found.channels) > 1:
            is_plain = [*map(key_of, found.channels)] == [*range(1, len(found.channels) + 1)]
            best, most = text if is_plain else pattern.listing(found.channels), placed
        is_all_matched = len(paths) - len(found.unmatched) >= wanted
        if is_all_matched and placed == most > 0.9 * wanted:  # The rest lack a file.
            break
    return best


def _candidates(one: str, other: str) -> Iterator[str]:
    """From those that name most fields to those that take whatever stands around the channel."""
    one, other = (GUID.sub("", path).replace(os.sep, "/") for path in (one, other))
    pairs = zip(_CHANNEL.finditer(one), _CHANNEL.finditer(other), strict=False)
    token, *later = [mine for mine, theirs in pairs if mine[0] != theirs[0]]
    numbered = _NUMBERED.fullmatch(token[0])
    channel = f"{numbered[1] if numbered else ''}{{channel}}"
    stem = without_suffix(one)
    before = _escaped(stem[stem.rfind("/", 0, token.start()) + 1 : token.start()])
    after, suffix = stem[token.end() :], one[len(stem) :]
    for again in reversed(later):
        after = f"{after[: again.start() - token.end()]}*{after[again.end() - token.end() :]}"
    after = _escaped(after)
    named = before + channel + after
    for expression, field in _USUAL_FIELDS:
        named = re.sub(expression, field, named, count=1)
    if "{well}" in named and not re.search(r"[{/]", named[: named.index("{well}")]):
        yield named[named.index("{well}") :] + suffix
    if named != before + channel + after:
        yield named + suffix
    name = "{name}" if before else ""
    for end, lead in product((after, _as_fields(after)), (_separator_of(before), "")):
        yield f"{name}{lead}{channel}{end}{suffix}"
    yield f"{name}{channel}{_as_fields(after)}"


def _separator_of(before: str) -> str:
    return before[-1] if before.endswith(tuple("_-. ")) else ""


def _as_fields(after: str) -> str:
    """Each stretch between separators, folders and wildcards becomes a field."""
    names = (f"{{part{'' if number == 1 else number}}}" for number in range(1, len(after) + 2))
    return re.sub(r"[^_\-. /*][^/*]*?(?=[_\-. ]?(?:[/*]|$))", lambda _: next(names), after)


def _escaped(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")
