"""From the files that were found, or recorded, to a run's images, controls and options."""

import logging
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from graycut.batches.inputs.assembling import Assembled, Assembly, assemble, files_of
from graycut.batches.inputs.channel_names import spell_channels, with_channel_numbers
from graycut.batches.inputs.finding import Input, find_inputs
from graycut.batches.inputs.pairing import FILE_OPTIONS, Pairing, Templates
from graycut.batches.inputs.patterns import Pattern, key_of
from graycut.batches.inputs.spellings import first_spellings
from graycut.batches.stored.formats import Head, Record
from graycut.errors import InputError, OptionError
from graycut.readers.opening import is_path

_MOST_NAMED = 20

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sorted:
    text: str | None
    """Of the pattern."""
    images: Assembled
    controls: Mapping[str, Assembly | None]
    options: Mapping[str, Any]
    """With each channel as its number."""


def sort_files(
    pattern: Pattern | None,
    inputs: Sequence[Input],
    controls: Sequence[Input],
    options: Mapping[str, Any],
) -> Sorted:
    """Any one of its files makes an image a control."""
    given = (options.get(name) for name in FILE_OPTIONS)
    shared = {str(Path(path).expanduser().absolute()) for path in given if path and is_path(path)}
    if shared or controls:
        firsts = first_spellings([*(item.path for item in (*inputs, *controls)), *shared])
        controls = [item._replace(path=firsts[item.path]) for item in controls]
        shared = {firsts[path] for path in shared}
    inputs = [item for item in inputs if item.path not in shared] or inputs
    if pattern is None:
        return Sorted(None, Assembled(list(inputs)), {c.path: None for c in controls}, options)
    named, chosen = {item.path for item in inputs}, {item.path for item in controls}
    found = assemble(pattern, [*inputs, *(item for item in controls if item.path not in named)])

    def among(paths: set[str]) -> list[Input]:
        files = ((i, files_of(i.path, found.assemblies.get(i.path))) for i in found.inputs)
        return [item for item, own in files if paths.intersection(own)]

    pooled = {item.path: found.assemblies.get(item.path) for item in among(chosen)}
    found.inputs = among(named)
    found.assemblies = {i.path: a for i in found.inputs if (a := found.assemblies.get(i.path))}
    if not found.assemblies and (unmatched := [p for p in found.unmatched if p in named]):
        raise OptionError(f"No file matches the pattern {pattern.text}. {pattern.miss(unmatched)}")
    if controls and not pooled:
        miss = pattern.miss([item.path for item in controls])
        raise InputError(f"No control matches the pattern {pattern.text}. {miss}")
    options = with_channel_numbers(options, pattern, found.channels)
    return Sorted(pattern.text, found, pooled, options)


def without_paired(templates: Templates, files: Sequence[Input]) -> tuple[list[Input], list[str]]:
    """The files that are images, and the paths of those that fit a template."""
    paths = [item.path for item in files]
    fitting = {path for template in templates.values() for path in template.fitting(paths)}
    if fitting and len(fitting) == len(paths):
        texts = " or ".join(template.text for template in templates.values())
        raise InputError(f"There are no images: every file, such as {paths[0]}, fits {texts}.")
    return [i for i in files if i.path not in fitting], [p for p in paths if p in fitting]


def log_orphans(fitting: Sequence[str], pairings: Iterable[Pairing]) -> None:
    """One of them may be an image that was meant, or may have lost its image."""
    used = {os.path.realpath(f) for own in pairings for f in own.files()} if fitting else set()
    orphans = [path for path in fitting if os.path.realpath(path) not in used]
    for path in orphans[:_MOST_NAMED]:
        _log.warning("%s fits a template but belongs to no image, and is left out.", path)
    if len(orphans) > _MOST_NAMED:
        _log.warning("And %d more like it.", len(orphans) - _MOST_NAMED)


def sort_again(earlier: Record, output: Path, pattern: str | None) -> Sorted:
    """The recorded images or, with another pattern, those that it makes of the recorded files."""
    recorded, known = earlier["inputs"], earlier.get("control_assemblies", {})
    pool = earlier["pool"]
    controls = {path: known.get(path) for path in pool} if isinstance(pool, list) else {}
    images = Assembled(
        [Input(item["path"], item["name"]) for item in recorded],
        {item["path"]: item["assembly"] for item in recorded if "assembly" in item},
        earlier.get("unmatched", []),
        earlier.get("channel_names", []),
    )
    if pattern in (None, earlier.get("pattern")):
        return Sorted(earlier.get("pattern"), images, controls, earlier["options"])
    paths = [f for i in images.inputs for f in files_of(i.path, images.assemblies.get(i.path))]
    files = find_inputs([*paths, *filter(os.path.lexists, images.unmatched)], output, False)
    pooled = [Input(f, Path(f).name) for p, own in controls.items() for f in files_of(p, own)]
    found = sort_files(Pattern.parse(pattern), files, pooled, earlier["options"])
    before, after = images.channels, found.images.channels
    if any(key_of(old) != key_of(new) for old, new in zip(before, after, strict=False)):
        raise OptionError(
            f"The recorded options count the channels as {spell_channels(before)}, and this "
            f"pattern as {spell_channels(after)}; start a new run instead."
        )
    return found


def log_sorting(head: Head) -> None:
    if names := head.get("channel_names"):
        _log.info("The files' channels are %s.", spell_channels(names))
    unmatched = head.get("unmatched", [])
    for path in unmatched[:_MOST_NAMED]:
        _log.warning("%s does not match the pattern, and is left out.", path)
    if len(unmatched) > _MOST_NAMED:
        _log.warning("And %d more; run.json lists them.", len(unmatched) - _MOST_NAMED)
