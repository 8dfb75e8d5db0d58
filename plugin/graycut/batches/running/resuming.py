"""Whether a journal's entry still holds, and if not, why."""

import logging
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from graycut.batches.inputs.data_sets import companion_names, companion_path
from graycut.batches.inputs.sources import members_of
from graycut.batches.stored.fingerprints import fingerprint, fingerprints, is_unchanged
from graycut.batches.stored.folder import OutputFolder, Slot
from graycut.batches.stored.formats import READING, Entry, Options, Wanted
from graycut.batches.stored.old_outputs import is_whole
from graycut.batches.stored.rounding import is_same
from graycut.errors import ImageJError, InputError
from graycut.imagej.setup.runtime import connect
from graycut.readers.opening import OpenDataSet, open_source
from graycut.segmentation.pipeline import Progress

POOL_MOVED = "the pooled thresholds have changed"
_MOST_NAMED = 20

_log = logging.getLogger(__name__)


def why_outdated(folder: OutputFolder, slot: Slot, entry: Entry, wanted: Wanted) -> str:
    """Empty if the entry holds, as far as can be told without opening an image."""
    if reason := why_input_differs(folder, slot.path, entry):
        return reason
    if has_pool_moved(entry, wanted):
        return POOL_MOVED
    if not is_same(wanted, entry["wanted"]):
        return "other outputs are wanted"
    for name in entry["files"]:
        if not (folder.path / name).exists():
            return f"its output {name} is missing"
        if "written" in entry and not is_unchanged(str(folder.path / name), entry["written"][name]):
            return _damaged(name)
    return ""


def why_input_differs(folder: OutputFolder, path: str, entry: Entry) -> str:
    """Empty if the files that the entry was made from are the same."""
    if entry.get("assembly") != folder.assembly_of(path):
        return "it has gained or lost a file"
    if not is_unchanged(path, entry["fingerprint"]):
        return "it has changed"
    for name, known in entry.get("companions", {}).items():
        companion = companion_path(path, name)
        if not is_unchanged(companion, known) and (known or Path(companion).exists()):
            return f"its companion {name} has changed"
    pairing, paired = folder.pairing_of(path), entry.get("paired", {})
    files = {pairing.name_of(file): file for file in pairing.files()}
    if [Path(name).name for name in files] == [Path(name).name for name in paired]:
        paired = dict(zip(files, paired.values(), strict=True))  # Their folder may have moved.
    if pairing.fault or files.keys() != paired.keys():
        return "the files that the template names for it are not the same"
    for name, known in paired.items():
        if not is_unchanged(files[name], known):
            return f"its file {name} has changed"
    return ""


def has_pool_moved(entry: Entry, wanted: Wanted) -> bool:
    return not all(
        is_same(wanted.get(k), entry["wanted"].get(k)) for k in ("pooled", "positives", "spots")
    )


def log_reasons(redone: Mapping[str, str]) -> None:
    """A whole experiment may share one reason, so only its first files are named."""
    times: Counter[str] = Counter()
    for path, reason in redone.items():
        times[reason] += 1
        if times[reason] <= _MOST_NAMED:
            _log.warning("%s is done again: %s.", path, reason)
    for reason, count in times.items():
        if count > _MOST_NAMED:
            _log.warning("And %d more, each for this reason: %s.", count - _MOST_NAMED, reason)


def needs_review(entry: Entry) -> bool:
    return entry.get("reading", 0) < READING


@dataclass(frozen=True)
class Review:
    reason: str = ""
    """Why the file must be done again."""
    companions: tuple[str, ...] = ()
    entry: Entry | None = None
    """The entry brought up to date, if it is shown to hold."""


@dataclass(frozen=True)
class ReviewTask:
    """A second look at an earlier release's entry. Each misread some files; 0.1.0 recorded less."""

    slot: Slot
    folder: Path
    options: Options
    entry: Entry

    def run(self, progress: Progress | None = None) -> Review:
        try:
            with open_source(self.slot.path) as (_, data_set):
                return self._review(data_set)
        except ImageJError:
            raise
        except Exception as error:
            had_fiji = self.entry.get("versions", {}).get("bioformats")
            if isinstance(error, InputError) and had_fiji and not connect().bioformats_version:
                return Review()  # Its results must not be lost for want of a Fiji today.
            return self.failed(str(error))

    def failed(self, cause: str) -> Review:
        return Review("it no longer opens")

    def _review(self, data_set: OpenDataSet) -> Review:
        path, entry = self.slot.path, self.entry
        names = companion_names(path, data_set.watch.files)
        if entry.get("reading"):
            members = members_of(path, entry.get("assembly"))
            names = tuple(entry.get("companions", ()))
            if correction := members.later_correction() if members else data_set.later_correction:
                return Review(f"graycut 0.2.0 read it otherwise ({correction})", names)
            return Review("", names, entry | {"reading": READING})
        if correction := data_set.correction or data_set.later_correction:
            return Review(f"graycut 0.1.0 read it otherwise ({correction})", names)
        for name in entry["files"]:
            if not is_whole(self.folder, name, entry, may_overlap="regions" in self.options):
                return Review(_damaged(name), names)
        made = min((self.folder / name).stat().st_mtime_ns for name in entry["files"])
        companions = {name: fingerprint(companion_path(path, name)) for name in names}
        for name, now in companions.items():
            if now is None or max(now["modified_ns"], now["changed_ns"]) > made:
                return Review(f"its companion {name} may have changed", names)
        written = fingerprints(self.folder, entry["files"])
        return Review(
            "", names, entry | {"reading": READING, "companions": companions, "written": written}
        )


def _damaged(name: str) -> str:
    return f"its output {name} is damaged or was altered"
