"""Sorts files into images by a pattern, and finds which files an image lacks or has twice."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, product
from pathlib import Path, PurePosixPath
from typing import NamedTuple, TypedDict

from graycut.batches.inputs.axis_values import Number, kind_of, spelt, whole_series
from graycut.batches.inputs.finding import Input, natural_order
from graycut.batches.inputs.patterns import Match, Pattern, composed, key_on

_MOST_NAMED = 5
_RARE = 0.25
"""A channel that at most this share of the images has is a stray, and the others do not lack it."""

_Key = Number | str
_Spellings = dict[tuple[str, _Key], str]
"""By axis and key, what cannot be spelt from the key: a name, a position or a time."""


class Member(TypedDict):
    file: str
    """Relative to the folder of the image's first file."""
    place: dict[str, int]
    """Its ``channel``, ``z`` and ``t`` in the image, counted from 1."""


class Assembly(TypedDict):
    """What a pattern made of an input."""

    fields: dict[str, str]
    prefix: str
    """What stands before the pattern in the files' names."""
    channels: list[str]
    """As the files' names spell them."""
    files: list[Member]
    """Empty where the pattern has no axis, so that each file is an image."""
    fault: str
    """Why the files make no image."""


class _File(NamedTuple):
    item: Input
    match: Match

    def key(self, axis: str) -> _Key:
        return key_on(axis, self.match.values[axis])


@dataclass
class Assembled:
    inputs: list[Input] = field(default_factory=list)
    """One for each image, with the path of its first file."""
    assemblies: dict[str, Assembly] = field(default_factory=dict)
    """By that path."""
    unmatched: list[str] = field(default_factory=list)
    channels: list[str] = field(default_factory=list)
    """As the files' names spell them, in the images' order."""


def assemble(pattern: Pattern, files: Iterable[Input]) -> Assembled:
    found, groups = Assembled(), defaultdict(list)
    for item in files:
        if match := pattern.match(item.path):
            words = match.prefix, *(match.values[name] for name in pattern.fields)
            identity = (Path(item.path).parents[pattern.depth], *map(composed, words))
            groups[identity if pattern.axes else (item.path,)].append(_File(item, match))
        elif os.path.lexists(item.path):
            found.unmatched.append(item.path)
        else:  # It stays in, to fail with its cause.
            found.inputs.append(item)
    images = list(groups.values())
    usual = {axis: _usual(pattern, axis, images) for axis in pattern.axes}
    seen = [(a, file.match.values[a]) for a in pattern.axes for own in images for file in own]
    seen += [(axis, value) for axis in pattern.axes for value in pattern.listed(axis)]
    spellings = {(axis, key_on(axis, value)): value for axis, value in seen}
    if "channel" in usual:
        listed = pattern.listed("channel")
        found.channels = list(listed or (spellings["channel", key] for key in usual["channel"]))
    for own in images:
        own.sort(key=lambda file: [_order(file.key(axis)) for axis in pattern.axes])
        (path, name), match = own[0]
        if pattern.axes:
            name = "/".join([*PurePosixPath(name).parts[: -pattern.depth - 1], match.name])
        found.inputs.append(Input(path, name))
        found.assemblies[path] = _assembly(pattern, own, usual, found.channels, spellings)
    return found


def files_of(path: str, assembly: Assembly | None) -> list[str]:
    """The paths of an input's files."""
    if not assembly or not assembly["files"]:
        return [path]
    return [os.path.normpath(Path(path).parent / member["file"]) for member in assembly["files"]]


def _order(key: _Key) -> tuple[tuple[Number, str], ...]:
    # A number sorts as its text would, so that it goes with channels such as 488nm.
    return tuple(natural_order(key)) if isinstance(key, str) else ((-1, ""), (key, ""))


def _usual(pattern: Pattern, axis: str, images: Sequence[Sequence[_File]]) -> list[_Key]:
    """The values that every image should have. Stacks may differ where no depth is the rule."""
    if listed := pattern.listed(axis):
        return [key_on(axis, value) for value in listed]
    each = [frozenset(file.key(axis) for file in own) for own in images]
    if axis == "channel":
        times = Counter(chain.from_iterable(each))
        common = [key for key, count in times.items() if count > _RARE * len(each)]
        return sorted(common or times, key=_order)
    shared = (keys for keys, count in Counter(each).items() if 2 * count >= len(each))
    deepest: frozenset[_Key] = max(shared, key=len, default=frozenset())
    return sorted(deepest, key=_order)


def _expected(pattern: Pattern, axis: str, own: set[_Key], usual: list[_Key]) -> Sequence[_Key]:
    if axis == "channel" or pattern.listed(axis):
        return usual
    numbers = ([key for key in keys if not isinstance(key, str)] for keys in (own, usual))
    return whole_series(axis, *numbers)


def _assembly(
    pattern: Pattern,
    own: Sequence[_File],
    usual: dict[str, list[_Key]],
    channels: list[str],
    spellings: _Spellings,
) -> Assembly:
    first, axes = own[0], pattern.axes
    expected = [_expected(pattern, a, {file.key(a) for file in own}, usual[a]) for a in axes]
    folder = Path(first.item.path).parent

    def member(file: _File) -> Member:
        name = Path(os.path.relpath(file.item.path, folder)).as_posix()
        place = {
            axis: keys.index(file.key(axis)) + 1
            for axis, keys in zip(axes, expected, strict=True)
            if file.key(axis) in keys
        }
        return Member(file=name, place=place)

    faults = list(islice(_faults(pattern, own, expected, spellings), _MOST_NAMED + 1))
    if len(faults) > _MOST_NAMED:
        faults[-1] = "and more"
    is_uneven = any(
        len(e) > len({f.key(a) for f in own} | {*usual[a]})
        for a, e in zip(axes, expected, strict=True)
    )
    fault = f"{first.match.name} cannot be assembled: {'; '.join(faults)}."
    if is_uneven:
        fault += " If the gaps are meant, list the values in the pattern, as in {t:0,1,4}."
    return Assembly(
        fields={name: first.match.values[name] for name in pattern.fields},
        prefix=first.match.prefix,
        channels=channels,
        files=list(map(member, own)) if axes else [],
        fault=fault if faults else "",
    )


def _faults(
    pattern: Pattern, own: Sequence[_File], expected: list[Sequence[_Key]], spellings: _Spellings
) -> Iterator[str]:
    axes = pattern.axes
    times = (file.match.values["t"] for file in own if "t" in axes and file.key("t"))
    if len(kinds := {kind_of(time): time for time in times}) > 1:
        yield f"its times {' and '.join(kinds.values())} cannot be put in order"

    def words(place: Sequence[_Key]) -> str:
        keys = zip(axes, place, strict=True)
        return ", ".join(f"{axis} {_spelling(axis, key, spellings)}" for axis, key in keys)

    places = defaultdict(list)
    for file in own:
        places[tuple(map(file.key, axes))].append(file.item.path)
    for place, paths in places.items():
        if len(paths) > 1:
            yield f"{' and '.join(paths[:_MOST_NAMED])} are each its {words(place)}"
        if any(key not in keys for key, keys in zip(place, expected, strict=True)):
            yield f"{paths[0]} has a channel that most images lack"
    # Numbers far apart, such as times of day, must not be counted through.
    for place in product(*(keys[: len(own) + _MOST_NAMED + 1] for keys in expected)):
        if place not in places:
            yield f"{_likely_name(pattern, own[0], place, spellings)} ({words(place)}) is missing"


def _spelling(axis: str, key: _Key, spellings: _Spellings) -> str:
    known = spellings.get((axis, key), "")
    if isinstance(key, str) or (known and not known.isdecimal()):
        return known or str(key)
    return spelt(key)


def _likely_name(
    pattern: Pattern, sibling: _File, place: Sequence[_Key], spellings: _Spellings
) -> str:
    values = dict(sibling.match.values)
    for axis, key in zip(pattern.axes, place, strict=True):
        width = len(values[axis]) if values[axis].startswith("0") else 0
        word = _spelling(axis, key, spellings)
        values[axis] = word.zfill(width) if word.isdecimal() and values[axis].isdecimal() else word
    return sibling.match.prefix + pattern.filled(values) + Path(sibling.item.path).suffix
