"""Follows a run's recorded files to where they are now. A name alone never proves a move."""

import functools
import logging
import os
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from graycut.batches.inputs.spellings import first_spellings, is_same_file, parts_of
from graycut.batches.stored.fingerprints import fingerprint, stamps_of
from graycut.batches.stored.formats import Fingerprint, Head, Record

_log = logging.getLogger(__name__)


class Move(NamedTuple):
    """A folder's old place and its new one."""

    old: tuple[str, ...]
    new: str

    @classmethod
    def between(cls, old: str, new: str) -> "Move":
        """The widest that takes the one path to the other."""
        parts, place = parts_of(old), Path(new)
        while len(parts) > 1 and place.name and parts[-1:] == parts_of(place.name):
            parts, place = parts[:-1], place.parent
        return cls(parts, str(place))

    def applied(self, path: str) -> str | None:
        if parts_of(path)[: len(self.old)] != self.old:
            return None
        return str(Path(self.new, *re.split(r"[\\/]", path)[len(self.old) :]))


class Known(NamedTuple):
    """A recorded input."""

    name: str
    content: Fingerprint | None


def move_of(earlier: Record | None, folder: Path) -> Move | None:
    """That of the output folder since its record was written."""
    was = earlier.get("folder") if earlier else None
    return Move.between(was, str(folder)) if was and was != str(folder) else None


def followed(earlier: Record, folder: Path) -> Record:
    """The record in ``folder``, with the new paths of the files that were moved along with it."""
    move = move_of(earlier, folder)

    def now(path: str) -> str:
        if os.path.exists(path):  # noqa: PTH110
            return os.path.normpath(path)
        new = move.applied(path) if move else None
        return new if new and os.path.exists(new) else path  # noqa: PTH110

    record = earlier.copy()
    record["inputs"] = [item | {"path": now(item["path"])} for item in earlier["inputs"]]
    options = record["options"] = dict(earlier["options"])
    options |= {name: now(options[name]) for name in earlier["roi_sha256"]}
    for name in earlier.get("templates", {}):
        lead, rest = _split_template(options[name])
        if lead and now(lead) != os.path.normpath(lead):
            options[name] = f"{Path(now(lead)).as_posix()}/{rest}"
    if isinstance(earlier["pool"], list):
        record["pool"] = list(map(now, earlier["pool"]))
    if "templates" in earlier:
        record["templates"] = {name: now(start) for name, start in earlier["templates"].items()}
    if "control_assemblies" in earlier:
        record["control_assemblies"] = {now(p): a for p, a in earlier["control_assemblies"].items()}
    if "layout" in earlier:
        record["layout"] = {**earlier["layout"], "file": now(earlier["layout"]["file"])}
    if "unmatched" in earlier:
        record["unmatched"] = list(map(now, earlier["unmatched"]))
    return record


def spelt_as_today(earlier: Record, head: Head, move: Move | None) -> Record:
    """The record with today's controls and templates, where these are its own in another place.

    The pool and each image's fingerprints still decide which results hold.
    """
    record = earlier.copy()
    before, after = earlier["pool"], head["pool"]
    if isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        digests = {item["path"]: item["sha256"] for item in earlier["inputs"]}
        pairs = zip(*(sorted(p, key=_from_the_end) for p in (before, after)), strict=True)
        if all(_is_same_control(old, new, digests.get(old)) for old, new in pairs):
            record["pool"] = after
    for name in earlier.get("templates", {}).keys() & head.get("templates", {}).keys():
        (old, rest), (new, own) = (_split_template(r["options"][name]) for r in (earlier, head))
        if not (old and new and rest == own):
            continue
        is_carried = move and is_same_file(move.applied(old) or old, new)
        has_left = not Path(old).exists() and parts_of(old)[-1] == parts_of(new)[-1]
        if is_carried or has_left or is_same_file(old, new):
            record["options"] = record["options"] | {name: head["options"][name]}
    return record


def new_places(
    recorded: Mapping[str, Known], named: Collection[str], move: Move | None
) -> dict[str, str]:
    """Today's path of each recorded input that has another; ``move`` is the output folder's."""
    lost = {path: known for path, known in recorded.items() if path not in named}
    if not lost:
        return {}
    fresh = [path for path in named if path not in recorded]
    firsts = first_spellings([*(path for path in named if path in recorded), *fresh, *lost])
    respelt = {
        firsts[p]: p for p in reversed(lost) if firsts[p] in named and firsts[p] not in recorded
    }
    search = _Search({p: k for p, k in lost.items() if firsts[p] == p}, move)
    search.taken = {*recorded, *respelt}
    search.run([path for path in fresh if path not in respelt])
    return {old: new for new, old in respelt.items()} | search.found


class _Search:
    """Files that are found again by their content show how their folders were moved."""

    def __init__(self, lost: Mapping[str, Known], move: Move | None) -> None:
        self._lost, self._move = lost, move
        self._fingerprint = functools.cache(fingerprint)
        self.taken: set[str] = set()
        self.found: dict[str, str] = {}

    def run(self, fresh: Collection[str]) -> None:
        twins = list(self._twins(fresh))
        moved: dict[Move, dict[str, str]] = defaultdict(dict)
        for old, new in twins:
            if self._has_left(old, new):
                moved[Move.between(old, new)][old] = new
        votes = Counter({move: len(pairs) for move, pairs in moved.items()})
        if self._move:
            votes[self._move] += 1
        for move, _ in votes.most_common():
            self._follow(move, moved[move])
        if copies := [(o, n) for o, n in twins if o not in self.found and n not in self.taken]:
            _log.warning(
                "%s has the name and content of %s, and the tables hold both (%d such in all). "
                "If it is a copy, remove one of them or use another folder.",
                *(copies[0][1], copies[0][0], len(copies)),
            )

    def _twins(self, fresh: Collection[str]) -> Iterator[tuple[str, str]]:
        namesakes = defaultdict(list)
        for path in self._lost:
            namesakes[parts_of(path)[-1]].append(path)
        for new in fresh:
            for old in namesakes.get(parts_of(new)[-1], ()):
                if self._keeps_name(old, new) and self._is_same(old, new):
                    yield old, new

    def _has_left(self, old: str, new: str) -> bool:
        """A copy takes over if it kept the file's time, or was made together with the results."""
        content, stamp = self._lost[old].content, stamps_of([new]).get(new)
        is_as_old = bool(content and stamp and stamp.modified_ns == content["modified_ns"])
        return is_as_old or Move.between(old, new) == self._move or not os.path.exists(old)  # noqa: PTH110

    def _follow(self, move: Move, proven: Mapping[str, str]) -> None:
        """Where most files are the same, the others are theirs too, and have changed."""
        pairs = {}
        for old in (old for old in self._lost if old not in self.found):
            new = proven.get(old) or move.applied(old)
            is_free = new and new not in self.taken and self._keeps_name(old, new)
            if new and is_free and os.path.exists(new):  # noqa: PTH110
                pairs[old] = new
        done = [old for old in pairs if self._lost[old].content]
        same = {old: pairs[old] for old in done if self._is_same(old, pairs[old])}
        for old, new in (pairs if 2 * len(same) > len(done) else same).items():
            if new not in self.taken:
                self.found[old] = new
                self.taken.add(new)

    def _keeps_name(self, old: str, new: str) -> bool:
        """Else the stored rows would call it by a name that it no longer has."""
        depth = len(parts_of(self._lost[old].name))
        return parts_of(old)[-depth:] == parts_of(new)[-depth:]

    def _is_same(self, old: str, new: str) -> bool:
        content, stamp = self._lost[old].content, stamps_of([new]).get(new)
        if not (content and stamp and stamp.size == content["size"]):
            return False
        if stamp._asdict().items() <= content.items():
            return True
        now = self._fingerprint(new)
        return now is not None and now["sha256"] == content["sha256"]


def _from_the_end(path: str) -> tuple[str, ...]:
    return parts_of(path.casefold())[::-1]


def _is_same_control(old: str, new: str, digest: str | None) -> bool:
    """Only a control that is an input too has its digest on record."""
    if is_same_file(old, new):
        return True
    if parts_of(old)[-1] != parts_of(new)[-1] or not (now := fingerprint(new)):
        return False
    was = fingerprint(old)
    return (digest or (was["sha256"] if was else None)) in (None, now["sha256"])


def _split_template(text: str) -> tuple[str, str]:
    """The folder where an absolute template starts, and the rest."""
    lead = text.partition("{")[0].rpartition("/")[0]
    return (lead, text[len(lead) + 1 :]) if re.match(r"/|[A-Za-z]:/", lead) else ("", text)
