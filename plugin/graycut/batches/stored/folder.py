"""An output folder: its lock, its record, its journal, and a unique name for each input."""

import functools
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple, cast

from graycut._support.files import (
    PARTIAL_SUFFIX,
    check_replaceable,
    explaining_failure,
    make_folder,
    remove,
)
from graycut.batches.inputs.assembling import Assembly, files_of
from graycut.batches.inputs.finding import Input
from graycut.batches.inputs.pairing import Pairing
from graycut.batches.inputs.spellings import first_spellings
from graycut.batches.stored import moves, record
from graycut.batches.stored.fingerprints import is_unchanged, stamps_of
from graycut.batches.stored.formats import (
    Entry,
    Fingerprint,
    Head,
    LeftOut,
    Record,
    RecordedInput,
    Wanted,
)
from graycut.batches.stored.journal import Journal, Outline
from graycut.batches.stored.paired_files import pairings_of
from graycut.batches.stored.rounding import keeping_stored
from graycut.errors import InputError, OptionError, OutputError
from graycut.output.declarations import ENDINGS
from graycut.output.excel import excel_path
from graycut.output.folders import RESULTS, RUN_RECORD, may_be_field_of, read_results, stem_choices

REPORT = "report.html"
OBJECT_TABLE, SPOT_TABLE = "objects.csv", "spots.csv"
GROUP_TABLE = "summary.csv"
CONDITION_TABLE = "conditions.csv"
STATE = ".graycut"
JOURNAL = f"{STATE}/journal.jsonl"
THUMBNAILS = "report_files"

_OUTPUT_NAME = re.compile(rf"(.*?)(_series\d+)?({'|'.join(map(re.escape, ENDINGS))})", re.DOTALL)


class Slot(NamedTuple):
    """An input with the start of its output names, relative to the folder."""

    path: str
    name: str
    stem: str


class OutputFolder:
    def __init__(self, path: Path, journal: Journal, head: Head, earlier: Record | None) -> None:
        self.path, self.journal, self.head = path, journal, head
        self.is_new = earlier is None
        self.later_revision: int | None = None
        """Today's, where the results are of another: they stay, and none may join them."""
        recorded = earlier["inputs"] if earlier else ()
        self.slots = {
            item["path"]: Slot(item["path"], item["name"], item["stem"]) for item in recorded
        }
        self.assemblies = {i["path"]: i["assembly"] for i in recorded if "assembly" in i}
        self.missing: set[str] = set()
        """The inputs whose files are gone, so that their results can be neither checked nor made."""
        self.left_out: dict[str, LeftOut] = {}
        """The inputs that ``entries`` and ``outlines`` pass over. Their results stay."""
        self._was_left_out = {i["path"]: i["left_out"] for i in recorded if "left_out" in i}
        self._move = moves.move_of(earlier, path)
        self._stems = {slot.stem.casefold() for slot in self.slots.values()}
        self._plates = _stems_of_folders(recorded)
        self._listed: set[PurePosixPath] = set()
        self._pairings: dict[str, Pairing] = {}

    def admit(self, inputs: Sequence[Input], assemblies: Mapping[str, Assembly]) -> list[Slot]:
        """A slot for each input. Settles which of the folder's inputs the tables describe."""
        named = (file for i in inputs for file in files_of(i.path, assemblies.get(i.path)))
        self._follow_moves(dict.fromkeys(named))
        seen = self.slots.keys() - self._was_left_out.keys()
        new = {item.name for item in inputs if item.path not in self.slots}
        # A killed run may have left files under the stem of an input that has moved since.
        vacant = {
            s.name: s
            for s in self.slots.values()
            if s.name in new and not (os.path.lexists(s.path) or self.has_results(s))
        }
        # An image that has another first file now is still the same image.
        owners = {
            file: path for path, own in self.assemblies.items() for file in files_of(path, own)
        }
        paths = []
        for item in inputs:
            files = files_of(item.path, assemblies.get(item.path))
            shared = (item.path, *map(owners.get, files))
            old = next((self.slots[path] for path in shared if path in self.slots), None)
            if old and self._is_being_cleared(old, files):
                paths.append(old.path)
                continue
            if item.path not in self.slots:
                if (old := old or vacant.pop(item.name, None)) is not None:
                    self.slots.pop(old.path, None)
                self.slots[item.path] = Slot(*item, old.stem if old else self._new_stem(item))
            if item.path in assemblies:
                self.assemblies[item.path] = assemblies[item.path]
            paths.append(item.path)
        self._leave_out(dict.fromkeys(paths), seen)
        # By their recorded names, so that {folder} stays when a subfolder is run again alone.
        present = (Input(s.path, s.name) for s in self.present() if os.path.lexists(s.path))
        self._pairings = pairings_of(self.head, present, self.assemblies)
        return [self.slots[path] for path in dict.fromkeys(paths)]

    def shown(self) -> list[Slot]:
        """The inputs that the tables describe."""
        return [slot for slot in self.slots.values() if slot.path not in self.left_out]

    def present(self) -> list[Slot]:
        """Those of them that can be worked on."""
        return [slot for slot in self.shown() if slot.path not in self.missing]

    def has_results(self, slot: Slot) -> bool:
        outline = self.journal.outline(slot.stem)
        return outline is not None and not outline.has_failed

    def assembly_of(self, path: str) -> Assembly | None:
        """Of an input or a control."""
        return self.assemblies.get(path) or self.head.get("control_assemblies", {}).get(path)

    def pairing_of(self, path: str) -> Pairing:
        """Of an input or a control."""
        return self._pairings.get(path) or Pairing()

    def wanted(self) -> Wanted:
        """What an entry must have been made for."""
        pooled = self.head["pooled"]
        channels = pooled["channels"] if pooled else None
        wanted = cast("Wanted", {**self.head["outputs"], "pooled": channels})
        if pooled and "positives" in pooled:
            wanted["positives"] = pooled["positives"]
        if pooled and "spots" in pooled:
            wanted["spots"] = pooled["spots"]
        return wanted

    def entries(self) -> Iterator[tuple[Slot, Entry]]:
        for slot in self.shown():
            if (entry := self.journal.get(slot.stem)) is not None:
                yield slot, entry

    def outlines(self) -> Iterator[tuple[Slot, Outline]]:
        for slot in self.shown():
            if (outline := self.journal.outline(slot.stem)) is not None:
                yield slot, outline

    def discard(self, slots: Collection[Slot]) -> None:
        """Remove results, if none is in use: first the claim that they exist, then the files."""

        def files(slot: Slot) -> list[Path]:
            own = self.outputs(slot)
            return [*(excel_path(path) for path in own if path.suffix == ".csv"), *own]

        check_replaceable(path for slot in slots for path in files(slot))
        for slot in slots:
            if self.journal.get(slot.stem) is not None:
                paths = files(slot)
                self.journal.drop(slot.stem)
                for path in paths:
                    remove(path)

    def forget(self, slots: Collection[Slot]) -> None:
        """Remove inputs from the record, with their results."""
        self.discard(slots)
        for slot in slots:
            del self.slots[slot.path]
            self.left_out.pop(slot.path, None)

    def save_record(self) -> None:
        def item(slot: Slot) -> RecordedInput:
            entry = self.journal.get(slot.stem)
            known = entry["fingerprint"] if entry else None
            recorded = RecordedInput(
                path=slot.path,
                name=slot.name,
                stem=slot.stem,
                sha256=known["sha256"] if known else None,
                size=known["size"] if known else None,
                error=entry["error"] if entry else "not done yet",
            )
            if slot.path in self.left_out:
                recorded["left_out"] = self.left_out[slot.path]
            if entry and (companions := entry.get("companions")):
                recorded["companions"] = {
                    n: c["sha256"] if c else None for n, c in companions.items()
                }
            if entry and (paired := entry.get("paired")):
                recorded["paired"] = {n: f["sha256"] if f else None for n, f in paired.items()}
            if slot.path in self.assemblies:
                recorded["assembly"] = self.assemblies[slot.path]
            return recorded

        head: Head = {**self.head, "folder": str(self.path)}
        record.write_record(self.path / RUN_RECORD, head, map(item, self.slots.values()))

    def outputs(self, slot: Slot, ending: str = "") -> list[Path]:
        if (entry := self.journal.get(slot.stem)) is None:
            return []
        names = (name for name in entry["files"] if name.endswith(ending))
        return [path for name in names if self._holds(path := self.path / name)]

    def _content_of(self, slot: Slot) -> Fingerprint | None:
        entry = self.journal.get(slot.stem)
        return entry["fingerprint"] if entry else None

    def _follow_moves(self, named: Collection[str]) -> None:
        """Give each recorded input the path that it has today. It keeps its name and its results."""
        known = {
            path: moves.Known(slot.name, None if path in named else self._content_of(slot))
            for path, slot in self.slots.items()
        }
        places = moves.new_places(known, named, self._move)
        slots = (slot._replace(path=places.get(path, path)) for path, slot in self.slots.items())
        self.slots = {slot.path: slot for slot in slots}
        self.assemblies = {places.get(path, path): own for path, own in self.assemblies.items()}

    def _is_being_cleared(self, slot: Slot, files: Collection[str]) -> bool:
        """Whether these are what is left of an image whose results are to outlast its files."""
        if not (self.head.get("keep_missing") and self.has_results(slot)):
            return False
        before = set(files_of(slot.path, self.assemblies.get(slot.path)))
        return before > set(files) and not any(map(os.path.exists, before.difference(files)))

    def _leave_out(self, named: Collection[str], seen: Collection[str]) -> None:
        """A named path that is missing and has no results stays in, to fail with its cause."""
        for path, slot in self.slots.items():
            if path not in named or self.has_results(slot):
                files = files_of(path, self.assemblies.get(path))
                self.missing.update(() if all(map(os.path.exists, files)) else [path])
        there = [path for path in (*named, *self.slots) if path not in self.missing]
        self.left_out = {p: "twice" for p, first in first_spellings(there).items() if p != first}
        arrivals: dict[tuple[int, int], list[str]] = {}
        for path, stamp in stamps_of(p for p in there if self.missing and p not in seen).items():
            arrivals.setdefault((stamp.size, stamp.modified_ns), []).append(path)
        for path in (path for path in self.slots if path in self.missing):
            was = self._content_of(self.slots[path])
            heirs = arrivals.get((was["size"], was["modified_ns"]), []) if was else []
            is_renamed = any(is_unchanged(heir, was) for heir in heirs)
            if is_renamed or self._was_left_out.get(path) in ("renamed", "twice"):
                self.left_out[path] = "renamed"
            elif not self.head.get("keep_missing"):
                self.left_out[path] = "gone"

    def _holds(self, path: Path) -> bool:
        parent = path.parent
        return parent == self.path or parent.resolve().is_relative_to(self.path.resolve())

    def _new_stem(self, item: Input) -> str:
        relative = PurePosixPath(item.name)
        if relative.parent not in self._listed:  # Files that are there already are someone else's.
            self._listed.add(relative.parent)
            with suppress(OSError):
                outputs = (
                    _OUTPUT_NAME.fullmatch(p.name) for p in (self.path / relative.parent).iterdir()
                )
                self._stems |= {
                    str(relative.parent / (o[1] + (o[2] or ""))).casefold() for o in outputs if o
                }
        is_folder = os.path.isdir(item.path)  # noqa: PTH112
        like_fields = [own for own in self._stems if "_site" in own] if is_folder else []
        for choice in stem_choices(relative.name):
            stem = str(relative.parent / choice)
            if any(may_be_field_of(own, [stem.casefold()]) for own in like_fields):
                continue
            # Another file's series may be saved as <stem>_series1.
            parent_series = re.sub(r"_series\d+$", "", stem.casefold())
            is_taken = self._stems & {stem.casefold(), parent_series}
            if not (is_taken or may_be_field_of(stem.casefold(), self._plates)):
                self._stems |= {stem.casefold()}
                if is_folder:
                    self._plates.add(stem.casefold())
                return stem
        raise AssertionError("the choices never end")


def without_own_outputs(folder: Path, inputs: Sequence[Input]) -> list[Input]:
    """A folder's outputs turn up among the inputs where it is the input folder too."""
    root, real = os.path.join(os.path.realpath(folder), ""), functools.cache(os.path.realpath)  # noqa: PTH118

    def place_of(path: str) -> str:
        parent, name = os.path.split(path)
        return os.path.join(real(parent), name)  # noqa: PTH118

    if not any(place_of(item.path).startswith(root) for item in inputs):
        return list(inputs)
    recorded = (
        record.read_record(folder / RUN_RECORD)["inputs"] if (folder / RUN_RECORD).exists() else []
    )
    paths = {place_of(f) for item in recorded for f in files_of(item["path"], item.get("assembly"))}
    stems = {item["stem"].casefold() for item in recorded}
    plates = _stems_of_folders(recorded)

    def is_output(path: str) -> bool:
        if not path.startswith(root) or path in paths:
            return False
        name = path[len(root) :].replace(os.sep, "/")
        output = _OUTPUT_NAME.fullmatch(name)
        stem = output[1].casefold() if output else None
        is_result = stem is not None and (stem in stems or may_be_field_of(stem, plates))
        return is_result or name.startswith(f"{THUMBNAILS}/")

    return [item for item in inputs if not is_output(place_of(item.path))]


def check_reachable(folder: Path, head: Head, inputs: Sequence[Input], overwrite: bool) -> None:
    """A drive that is not mounted must neither empty the tables nor cost the results."""
    if any(os.path.exists(item.path) for item in inputs) or not (folder / RUN_RECORD).exists():  # noqa: PTH110
        return
    done = [i["path"] for i in record.read_record(folder / RUN_RECORD)["inputs"] if i["sha256"]]
    would_empty = not (head.get("keep_missing") or any(map(os.path.exists, done)))
    if done and (overwrite or would_empty):
        raise InputError(
            f"{inputs[0].path if inputs else done[0]} does not exist, nor does any other input, so "
            f"{folder} is left as it is. Connect the drive, or name the images where they are now."
        )


def check_not_outputs(folder: Path, head: Head, pairings: Iterable[Pairing]) -> None:
    """A run must not replace or remove a file that its options name, nor later read its own."""
    root, real = folder.resolve(), functools.cache(Path.resolve)

    def stem_as_output(file: str) -> str | None:
        path = real(Path(file).parent) / Path(file).name
        path = path.resolve() if path.is_symlink() else path
        if not path.is_relative_to(root):
            return None
        output = _OUTPUT_NAME.fullmatch(path.relative_to(root).as_posix())
        return output[1].casefold() if output else None

    at_risk = [file for own in pairings for file in own.places() if stem_as_output(file)]
    # A plain file exists, so new outputs take other names; only a recorded one is at risk.
    plain = [file for name in head["roi_sha256"] if stem_as_output(file := head["options"][name])]
    if plain and (folder / RUN_RECORD).exists():
        stems = {i["stem"].casefold() for i in record.read_record(folder / RUN_RECORD)["inputs"]}
        at_risk += [file for file in plain if stem_as_output(file) in stems]
    if at_risk:
        raise OutputError(
            f"{at_risk[0]} is to be read, but is named like an output in {folder}, which could "
            "replace it; choose another folder for the results."
        )


@contextmanager
def open_folder(path: Path, head: Head, overwrite: bool) -> Iterator[OutputFolder]:
    """The folder, for this run alone. Results of other options are refused, or removed on request."""
    make_folder(path)
    make_folder(path / STATE)
    with _locked(path), closing(Journal(path / JOURNAL)) as journal:
        earlier = record.read_record(path / RUN_RECORD) if (path / RUN_RECORD).exists() else None
        if earlier is None and not overwrite and (read_results(path) or (path / REPORT).exists()):
            raise OutputError(
                f"{path} holds results that are not a batch's; use another folder, or `overwrite`."
            )
        if earlier:
            earlier = moves.spelt_as_today(earlier, head, moves.move_of(earlier, path))
        folder = OutputFolder(path, journal, head, earlier)
        changes = record.differences(earlier, head) if earlier else []
        is_at_stake = changes and not overwrite and any(e["files"] for _, e in folder.entries())
        if is_at_stake and earlier:
            as_then: Head = {**head, "revision": earlier.get("revision", 1)}
            if not record.differences(earlier, as_then):
                folder.later_revision, head["revision"] = head["revision"], as_then["revision"]
                changes = []
        if is_at_stake and changes:
            raise OptionError(
                f"{path} holds results made with other options ({'; '.join(changes)}); "
                "use another folder, or replace them with `overwrite`."
            )
        summaries = [RESULTS, REPORT]
        others = [
            GROUP_TABLE,
            CONDITION_TABLE,
            excel_path(Path(CONDITION_TABLE)).name,
            *(excel_path(Path(n)).name for n in (RESULTS, OBJECT_TABLE, SPOT_TABLE, GROUP_TABLE)),
        ]
        summaries += [name for name in others if is_own_table(path / name)]
        for option, table in ("objects", OBJECT_TABLE), ("spots", SPOT_TABLE):
            if is_own_table(path / table):
                summaries.append(table)
            elif head["options"].get(option) and (path / table).exists():
                if not overwrite:
                    raise OutputError(
                        f"{path / table} was not written by graycut; move it or use another folder."
                    )
                summaries.append(table)
        check_replaceable(path / name for name in (*summaries, RUN_RECORD))
        if changes or overwrite:
            folder.discard(folder.slots.values())
            for name in summaries:
                remove(path / name)
            if earlier and earlier.get("pattern") != head.get("pattern"):
                folder = OutputFolder(path, journal, head, None)  # Its inputs are other images now.
        elif earlier:
            head["pooled"], head["versions"] = earlier["pooled"], earlier["versions"]
            head["options"] = keeping_stored(head["options"], earlier["options"])
        if earlier:
            _remove_partial_files(folder)
        del earlier
        yield folder
        _remove_partial_files(folder)  # A worker may have died while it wrote.


def is_own_table(path: Path) -> bool:
    """A user's own summary of results.csv may well have kept its format_version."""
    mark = b"failed_images" if path.name.startswith("summary") else b"format_version"
    mark = b"failed_replicates" if path.name.startswith("conditions") else mark
    with suppress(OSError), path.open("rb") as stream:
        return mark in stream.readline(2**16)
    return False


def _stems_of_folders(recorded: Iterable[RecordedInput]) -> set[str]:
    """An input that is a folder may be a plate, whose outputs are named by well and site."""
    return {item["stem"].casefold() for item in recorded if os.path.isdir(item["path"])}  # noqa: PTH112


def _remove_partial_files(folder: OutputFolder) -> None:
    parents = {str(PurePosixPath(slot.stem).parent) for slot in folder.slots.values()}
    for parent in (*parents, ".", STATE, THUMBNAILS):
        for partial in (folder.path / parent).glob(f".*{PARTIAL_SUFFIX}"):
            remove(partial)


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The system releases this lock when its process dies, so a killed run blocks nothing."""
    from filelock import FileLock, Timeout

    lock = FileLock(path / STATE / "lock")
    with explaining_failure(path):
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise OutputError(f"Another run is writing to {path}; wait for it to end.") from None
    try:
        yield
    finally:
        lock.release()
