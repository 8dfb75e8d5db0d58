"""What a batch would find, from the files' names alone: for a dialog to say before it starts."""

import os
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from graycut.batches.inputs.assembling import Assembled, Assembly
from graycut.batches.inputs.finding import is_image_name, is_passed_over, natural_order
from graycut.batches.preparing import Prepared
from graycut.batches.stored import moves, record
from graycut.batches.stored.folder import Slot
from graycut.batches.stored.formats import Entry, Head
from graycut.batches.stored.paired_files import pairings_of
from graycut.batches.summaries.groups import Groups
from graycut.batches.summaries.items import items_of
from graycut.batches.summaries.naming import Naming
from graycut.output.folders import RUN_RECORD

_MOST_FILES, _PATIENCE = 5000, 1.0


@dataclass(frozen=True)
class Foresight:
    """Files that record their own wells or hold several series can add to this."""

    images: int
    conditions: dict[str, int]
    """The number of images in each."""
    unmatched: list[str]
    """The files that the pattern leaves out."""
    incomplete: list[str]
    """Why some of the pattern's files make no image."""
    unpaired: list[str]
    """The images for which a template finds no file."""
    not_in_layout: list[str]
    lacking: list[str]
    """The fields that were to make the conditions, and that no image has."""
    changes: list[str] | None
    """In what the output folder's results were made otherwise; ``None`` if it has none."""


def foresee(prepared: Prepared) -> Foresight:
    found, folder, head = prepared
    images, listing = found.images, _Listing(head, found.images)
    naming = Naming(listing, Groups(listing))
    named = (item for item in items_of(listing) if naming.names and naming.fields(item))
    pairings = pairings_of(head, images.inputs, images.assemblies).values()
    return Foresight(
        images=len(images.inputs),
        conditions=dict(Counter(map(naming.condition_of, sorted(named, key=naming.order)))),
        unmatched=images.unmatched,
        incomplete=[own["fault"] for own in images.assemblies.values() if own["fault"]],
        unpaired=[own.path for own in pairings if len(own.files()) < len(own.templates)],
        not_in_layout=naming.unnamed,
        lacking=naming.lacking,
        changes=_changes(folder, head),
    )


def is_quick_to_list(folder: Path, recursive: bool) -> bool:
    """A path that is half typed may well be that of a whole disk."""
    seen, deadline = 0, time.monotonic() + _PATIENCE
    for _, folders, files in os.walk(folder):
        seen += len(files) + len(folders)
        if seen > _MOST_FILES or time.monotonic() > deadline:
            return False
        folders[:] = [name for name in folders if recursive and not name.endswith(".zarr")]
    return True


def folders_with_images(parent: Path, output: Path) -> list[str]:
    """Of its subfolders, as far as a moment allows, those that hold images themselves."""
    names, deadline = [], time.monotonic() + _PATIENCE
    for name in sorted(next(os.walk(parent), ("", [], []))[1], key=natural_order):
        if time.monotonic() > deadline:
            break
        if has_images(parent / name) and not is_passed_over(parent / name, output):
            names.append(name)
    return names


def has_images(folder: Path) -> bool:
    try:
        with os.scandir(folder) as entries:
            return any(is_image_name(entry.name) for entry in entries)
    except OSError:
        return False


class _Listing:
    """The images as a finished run would list them, with nothing measured."""

    def __init__(self, head: Head, images: Assembled) -> None:
        self.head, self._images = head, images

    def assembly_of(self, path: str) -> Assembly | None:
        return self._images.assemblies.get(path)

    def entries(self) -> Iterator[tuple[Slot, Entry]]:
        for item in self._images.inputs:
            own = self.assembly_of(item.path)
            row = {"error": "", "z": None, "t": None, **(own["fields"] if own else {})}
            entry = {"error": "", "assembly": own, "rows": [row]}
            yield Slot(item.path, item.name, item.path), cast("Entry", entry)


def _changes(folder: Path, head: Head) -> list[str] | None:
    if not (folder / RUN_RECORD).is_file():
        return None
    earlier = record.read_record(folder / RUN_RECORD)
    earlier = moves.spelt_as_today(earlier, head, moves.move_of(earlier, folder))
    return record.differences(earlier, {**head, "revision": earlier.get("revision", 1)})
