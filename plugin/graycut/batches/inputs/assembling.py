"""Sorts files into images by a pattern, and finds which files an image lacks or has twice."""

import math
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, product
from pathlib import Path, PurePosixPath
from typing import NamedTuple, TypedDict

from graycut.batches.inputs.finding import Input, natural_order
from graycut.batches.inputs.patterns import Match, Pattern, key_of

_MOST_NAMED = 5
_RARE = 0.25
"""A channel that at most this share of the images has is a stray, and the others do not lack it."""

_Key = int | str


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
        return key_of(self.match.values[axis])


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
            lead = Path(item.path).parents[pattern.depth], match.prefix
            identity = (*lead, *(match.values[name] for name in pattern.fields))
            groups[identity if pattern.axes else (item.path,)].append(_File(item, match))
        elif os.path.lexists(item.path):
            found.unmatched.append(item.path)
        else:  # It stays in, to fail with its cause.
            found.inputs.append(item)
    images = list(groups.values())
    usual = {axis: _usual(pattern, axis, images) for axis in pattern.axes}
    if "channel" in usual:
        spelt = {f.key("channel"): f.match.values["channel"] for own in images for f in own}
        found.channels = list(pattern.listed("channel") or map(spelt.__getitem__, usual["channel"]))
    for own in images:
        own.sort(key=lambda file: [_order(file.key(axis)) for axis in pattern.axes])
        (path, name), match = own[0]
        if pattern.axes:
            name = "/".join([*PurePosixPath(name).parts[: -pattern.depth - 1], match.name])
        found.inputs.append(Input(path, name))
        found.assemblies[path] = _assembly(pattern, own, usual, found.channels)
    return found


def files_of(path: str, assembly: Assembly | None) -> list[str]:
    """The paths of an input's files."""
    if not assembly or not assembly["files"]:
        return [path]
    return [os.path.normpath(Path(path).parent / member["file"]) for member in assembly["files"]]


def _order(key: _Key) -> list[tuple[int, str]]:
    return natural_order(str(key))


def _usual(pattern: Pattern, axis: str, images: Sequence[Sequence[_File]]) -> list[_Key]:
    """The values that every image should have. Stacks may differ where no depth is the rule."""
    if listed := pattern.listed(axis):
        return list(map(key_of, listed))
    each = [frozenset(file.key(axis) for file in own) for own in images]
    if axis == "channel":
        times = Counter(chain.from_iterable(each))
        common = [key for key, count in times.items() if count > _RARE * len(each)]
        return sorted(common or times, key=_order)
    shared = (keys for keys, count in Counter(each).items() if 2 * count >= len(each))
    deepest: frozenset[_Key] = max(shared, key=len, default=frozenset())
    return sorted(deepest, key=_order)


def _expected(pattern: Pattern, axis: str, own: set[_Key], usual: list[_Key]) -> Sequence[_Key]:
    """Slices and frames are evenly spaced: by 1, or as 0, 5 and 10 are."""
    if axis == "channel" or pattern.listed(axis):
        return usual
    numbers = sorted(map(int, {*own, *usual}))
    step = math.gcd(*numbers) if len(numbers) > 2 else 1
    return range(numbers[0], numbers[-1] + 1, step)


def _assembly(
    pattern: Pattern, own: Sequence[_File], usual: dict[str, list[_Key]], channels: list[str]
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

    faults = list(islice(_faults(pattern, own, expected, channels), _MOST_NAMED + 1))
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
    pattern: Pattern, own: Sequence[_File], expected: list[Sequence[_Key]], channels: list[str]
) -> Iterator[str]:
    axes, spelt = pattern.axes, {key_of(name): name for name in channels}

    def words(place: Sequence[_Key]) -> str:
        return ", ".join(
            f"{axis} {spelt.get(key, key) if axis == 'channel' else key}"
            for axis, key in zip(axes, place, strict=True)
        )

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
            yield f"{_likely_name(pattern, own[0], place, spelt)} ({words(place)}) is missing"


def _likely_name(
    pattern: Pattern, sibling: _File, place: Sequence[_Key], spelt: dict[_Key, str]
) -> str:
    values = dict(sibling.match.values)
    for axis, key in zip(pattern.axes, place, strict=True):
        width = len(values[axis]) if values[axis].startswith("0") else 0
        is_name = axis == "channel" and isinstance(key, str)
        values[axis] = spelt[key] if is_name else str(key).zfill(width)
    return sibling.match.prefix + pattern.filled(values) + Path(sibling.item.path).suffix
