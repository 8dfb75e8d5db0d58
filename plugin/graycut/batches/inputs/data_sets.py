"""Data sets of several files: which input stands for each, and which inputs are only its companions.

No file is opened just to ask. A task that finds companions answers with them instead of working,
and the input that stands for them gets a second task.
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from graycut.batches.inputs.finding import natural_order
from graycut.core.images import without_suffix

_Order = tuple[list[tuple[int, str]], str]


@dataclass(frozen=True)
class Companions:
    """A task's answer for a file that is not the whole of its data set."""

    names: tuple[str, ...]


def companion_names(path: str, files: Iterable[Path]) -> tuple[str, ...]:
    """The data set's other files, relative to the folder of ``path``, for an experiment may move."""
    others = [file for file in files if file != Path(path)]
    if not others:
        return ()
    folder, own = Path(path).parent.resolve(), identity(path)

    def name(file: Path) -> str:
        try:
            return Path(os.path.relpath(file.parent.resolve() / file.name, folder)).as_posix()
        except ValueError:  # On another drive.
            return str(file)

    return tuple(sorted({name(f) for f in others if identity(f) != own}))


def companion_path(path: str, name: str) -> str:
    return str(Path(path).parent / name)


def identity(path: str | Path) -> str:
    """The same for every spelling of a file's path."""
    return os.path.normcase(os.path.realpath(path))


class DataSets:
    """What the inputs opened so far have said of their companions."""

    def __init__(self) -> None:
        self.companions: dict[str, tuple[str, ...]] = {}
        self._leaders: dict[str, str] = {}
        self._ranks: dict[str, tuple[int, _Order]] = {}

    def note(self, path: str, names: Iterable[str]) -> None:
        if not (names := tuple(names)):
            return
        self.companions[path] = names
        self._ranks[path] = -len(names), _order(path)
        for file in map(identity, (path, *(companion_path(path, name) for name in names))):
            known = self._leaders.get(file, path)
            self._leaders[file] = min(known, path, key=self._ranks.__getitem__)

    def leader(self, path: str) -> str:
        """The input that stands for this one: of those that open the most files, the first by name."""
        while self._leaders and (better := self._leaders.get(identity(path), path)) != path:
            path = better
        return path

    def is_companion(self, path: str) -> bool:
        """Whether another input stands for this one."""
        return self.leader(path) != path

    def cannot_lead(self, path: str) -> bool:
        """Whether opening this file could change nothing, so that the order of answers is no matter."""
        if (leader := self.leader(path)) == path:
            return False
        return Path(leader).suffix == Path(path).suffix and _order(leader) < _order(path)


def _order(path: str) -> _Order:
    """Puts ``a.czi`` before ``a(1).czi``."""
    return natural_order(without_suffix(path)), path
