"""A path with fields, such as ``masks/{stem}_masks.tif``, that names a file for each image."""

import functools
import glob
import os
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

_TOKEN = re.compile(r"\{\{|\}\}|\{([^\W\d]\w*)\}")
_UNKNOWN = "\0"
"""Stands for a field without a value, since no path can hold it."""


def is_template(path: str | os.PathLike[str]) -> bool:
    """A file that exists is itself, whatever braces its name has."""
    given = Path(path).expanduser()
    return any(_TOKEN.findall(str(given))) and not os.path.lexists(given)


@dataclass(frozen=True)
class Template:
    """A relative one starts in the image's own folder, or in the working folder."""

    text: str
    """With forward slashes."""
    working_folder: str

    @property
    def fields(self) -> list[str]:
        return list(filter(None, _TOKEN.findall(self.text)))

    def places(self, image: str, values: Mapping[str, str]) -> list[str]:
        """Where the image's file may be. The image is never its own."""
        name, starts = self._filled(values), (str(Path(image).parent), self.working_folder)
        paths = dict.fromkeys(os.path.normpath(Path(start, name)) for start in starts)
        return [path for path in paths if path != image]

    def files(self, image: str, values: Mapping[str, str]) -> list[str]:
        """The files in those places, each once. A field without a value matches anything."""
        found: dict[str, str] = {}
        for place in self.places(image, values):
            wildcard = glob.escape(place).replace(_UNKNOWN, "*")
            paths = sorted(glob.glob(wildcard)) if _UNKNOWN in place else [place]  # noqa: PTH207
            for path in filter(os.path.exists, paths):
                found.setdefault(os.path.realpath(path), path)
        found.pop(os.path.realpath(image), None)
        return list(found.values())

    def fitting(self, paths: Collection[str]) -> set[str]:
        """Those of the paths that it could name, whether or not their image is there."""
        name = self._filled({"folder": "\1"})
        lead = re.split(f"[{_UNKNOWN}\1]", name)[0]
        lead = lead[: lead.rfind("/") + 1]
        rest = re.escape(name[len(lead) :]).replace(_UNKNOWN, "[^/]+")
        shape = re.compile(rest.replace("\1/", "(.+/)?").replace("\1", ".*"), re.IGNORECASE)
        real: Callable[[Path], Path] = functools.cache(Path.resolve)
        files = {path: real(Path(path).parent) / Path(path).name for path in paths}

        def fits(file: Path, starts: Collection[Path]) -> bool:
            tails = (file.relative_to(p).as_posix() for p in file.parents if p in starts)
            return any(map(shape.fullmatch, tails))

        # A folder in which every file would be another's, as with {stem}.tif, is no start.
        folders = {f.parent for f in files.values() if not fits(f, [real(f.parent / lead)])}
        starts = {real(folder / lead) for folder in (*folders, Path(self.working_folder))}
        return {path for path, file in files.items() if fits(file, starts)}

    def _filled(self, values: Mapping[str, str]) -> str:
        return _TOKEN.sub(lambda m: values.get(m[1], _UNKNOWN) if m[1] else m[0][0], self.text)
