"""Pairs each image with the files of its own that the options' templates name."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

from graycut.batches.inputs.assembling import Assembly
from graycut.batches.inputs.finding import Input
from graycut.batches.inputs.patterns import Pattern
from graycut.batches.inputs.templates import Template, is_template
from graycut.core.images import ImageInfo, without_suffix
from graycut.errors import InputError, OptionError
from graycut.readers.opening import is_path
from graycut.segmentation.settings import Settings

FILE_OPTIONS = ("roi", "regions", "outlines")
"""The options that name a file, which a batch fingerprints. Each takes a template too."""

_OF_THE_NAME = ("stem", "name")
_OF_A_SERIES = ("series", "well", "site")
"""Known only once the file is open; a plate's Zarr records its wells and sites."""

Templates = Mapping[str, Template]
"""By option."""


def templates_among(options: Mapping[str, Any]) -> Templates:
    given = {name: options.get(name) for name in FILE_OPTIONS}
    return {
        name: Template(Path(path).expanduser().as_posix(), str(Path.cwd()))
        for name, path in given.items()
        if path and is_path(path) and is_template(path)
    }


def check_fields(templates: Templates, pattern: Pattern | None) -> None:
    known = dict.fromkeys([*_OF_THE_NAME, "folder", "series", *(pattern.fields if pattern else ())])
    for option, template in templates.items():
        if unknown := [name for name in template.fields if name not in (*known, *_OF_A_SERIES)]:
            raise OptionError(
                f"The {option} file {template.text} does not exist, and a template has no field "
                f"{{{unknown[0]}}}; use {', '.join(f'{{{name}}}' for name in known)}."
            )


@dataclass(frozen=True)
class Pairing:
    """One input's share of the templates. The default is that of a run without any."""

    path: str = ""
    templates: Templates = field(default_factory=dict)
    values: Mapping[str, str] = field(default_factory=dict)
    fault: str = ""
    """Why the input cannot be paired."""

    def files(self) -> list[str]:
        """Those of all its series."""
        found = (own.files(self.path, self.values) for own in self.templates.values())
        return list(dict.fromkeys(file for files in found for file in files))

    def name_of(self, file: str) -> str:
        """Its path from the input's folder, for an experiment may move."""
        try:
            return Path(os.path.relpath(file, Path(self.path).parent)).as_posix()
        except ValueError:  # On another drive.
            return file

    def places(self) -> list[str]:
        """Where the files of its first series may be."""
        values = {**dict.fromkeys(_OF_A_SERIES, "1"), **self.values}
        return [p for own in self.templates.values() for p in own.places(self.path, values)]

    def applied(self, settings: Settings, info: ImageInfo) -> Settings:
        """The settings for one series, with its files in place of the templates."""
        if self.fault:
            raise InputError(self.fault)
        if not self.templates:
            return settings
        outlines = self.templates.get("outlines")
        if outlines and info.series_count > 1 and settings.series is None:
            named = {*outlines.fields}
            of_plate = {*info.fields} & {*_OF_A_SERIES} - {*self.values}
            if not ("series" in named or (of_plate and of_plate <= named)):
                raise InputError(
                    f"{self.path} has {info.series_count} series, and {outlines.text} names one "
                    "file for all; put {series} in the template, or choose a series."
                )
        values = {"series": str(info.series), **info.fields, **self.values}
        files: dict[str, Any] = {name: self._file(name, values) for name in self.templates}
        return replace(settings, **files)

    def _file(self, option: str, values: Mapping[str, str]) -> str:
        template = self.templates[option]
        if lacking := [name for name in template.fields if name not in values]:
            raise InputError(
                f"{self.path} has no {lacking[0]} for the {option} template {template.text}; "
                "give a pattern with that field."
            )
        found = template.files(self.path, values)
        if len(found) > 1:
            raise InputError(
                f"{self.path} has two {option} files, {' and '.join(found)}; "
                "remove one, or give the template as an absolute path."
            )
        if not found:
            places = " or ".join(template.places(self.path, values))
            cause = f"there is no {places}" if places else f"{template.text} names the image itself"
            raise InputError(f"{self.path} has no {option} file: {cause}.")
        return found[0]


def pair(
    templates: Templates,
    images: Iterable[tuple[Input, Assembly | None]],
    pattern: Pattern | None,
) -> dict[str, Pairing]:
    """By path. Images that a template fails to tell apart get a fault, and no file."""
    pairings: dict[str, Pairing] = {}
    users: dict[tuple[Any, ...], dict[Any, list[str]]] = defaultdict(lambda: defaultdict(list))
    for item, assembly in images:
        fields = assembly["fields"] if assembly else {}
        values = {**_values_of(item, pattern), **fields}
        pairings[item.path] = Pairing(item.path, templates, values)
        for option, template in templates.items():
            # Images may share a file by design, as the sites of a well share {well}.roi.
            is_own = any(name in _OF_THE_NAME and name not in fields for name in template.fields)
            place = Path(item.path).parent, assembly["prefix"] if assembly else ""
            for file in template.files(item.path, values) if is_own or fields else ():
                key = option, os.path.realpath(file), *(() if is_own else fields.values())
                users[key][item.path if is_own else place].append(item.path)
    for (option, file, *_), groups in users.items():
        if len(groups) < 2:
            continue
        first, second, *_ = groups.values()
        for group in groups.values():
            other = (second if group is first else first)[0]
            for path in group:
                fault = (
                    f"{path} and {other} would share the {option} file {file}; tell them apart "
                    "in the template, as with {folder} or {name}."
                )
                pairings[path] = replace(pairings[path], fault=fault)
    return pairings


def _values_of(item: Input, pattern: Pattern | None) -> dict[str, str]:
    """An image of several files has the name that the pattern gives it."""
    match = pattern.match(item.path) if pattern and pattern.axes else None
    name = PurePosixPath(match.name).name if match else Path(item.path).name
    folder = str(PurePosixPath(item.name).parent)
    return {"name": name, "stem": without_suffix(name), "folder": folder}
