"""From a call's arguments to the images and the record of its run. Nothing is written."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from graycut.batches.inputs.assembling import Assembled
from graycut.batches.inputs.condition_options import layout_for, parse_conditions
from graycut.batches.inputs.finding import Given, Input, find_inputs
from graycut.batches.inputs.layouts import Layout
from graycut.batches.inputs.pairing import Templates, check_fields, templates_among
from graycut.batches.inputs.patterns import Pattern
from graycut.batches.running import pooling
from graycut.batches.running.sorting import (
    Sorted,
    log_orphans,
    sort_files,
    without_paired,
)
from graycut.batches.stored import record
from graycut.batches.stored.folder import (
    check_not_outputs,
    without_own_outputs,
)
from graycut.batches.stored.formats import Head, Outputs
from graycut.batches.stored.paired_files import pairings_of
from graycut.batches.summaries.groups import parse_group_by
from graycut.output.ome_zarr import check_can_write
from graycut.segmentation.settings import Settings


class Prepared(NamedTuple):
    found: Sorted
    folder: Path
    head: Head


def prepare(
    inputs: Given | Iterable[Given],
    output: Given,
    given: Mapping[str, Any],
    outputs: Outputs,
    *,
    recursive: bool = False,
    pattern: str | None = None,
    group_by: str | Sequence[str] | None = None,
    layout: Given | None = None,
    conditions: str | Sequence[str] | None = None,
    pool: bool | str = False,
    controls: Given | Iterable[Given] | None = None,
    excel: bool = False,
    keep_missing: bool = False,
) -> Prepared:
    """``given`` are the options of ``segment``; the others are those of ``batch``."""
    parsed = None if pattern is None else Pattern.parse(pattern)
    if not (parsed and "channel" in parsed.axes):  # Else the files must first name the channels.
        Settings.parse(**given)
    groups, folder = parse_group_by(group_by, parsed), absolute(output)
    templates = templates_among(given)
    check_fields(templates, parsed)

    def files(among: Given | Iterable[Given]) -> tuple[list[Input], list[str]]:
        listed = without_own_outputs(folder, find_inputs(among, folder, recursive))
        return without_paired(templates, listed)

    images, fitting = files(inputs)
    found = sort_files(parsed, images, files(controls)[0] if controls else [], given)
    head = new_head(found, folder, templates, pool, outputs, groups, excel, keep_missing)
    plan = None if layout is None else layout_for(absolute(layout), parsed, found.images)
    name_conditions(head, plan, parse_conditions(conditions, parsed, plan))
    check_paired(found.images, folder, head, fitting)
    return Prepared(found, folder, head)


def absolute(path: Given) -> Path:
    return Path(os.path.abspath(Path(path).expanduser()))  # noqa: PTH100 - as the inputs are


def name_conditions(head: Head, layout: Layout | None, conditions: list[str]) -> None:
    if layout:
        head["layout"] = layout
    if conditions:
        head["conditions"] = conditions


def check_paired(found: Assembled, folder: Path, head: Head, fitting: Sequence[str]) -> None:
    """Before the folder is opened, which may discard its outputs."""
    pairings = pairings_of(head, found.inputs, found.assemblies).values()
    check_not_outputs(folder, head, pairings)
    log_orphans(fitting, pairings)


def new_head(
    found: Sorted,
    folder: Path,
    templates: Templates,
    pool: bool | str,
    outputs: Outputs,
    group_by: list[str],
    excel: bool,
    keep_missing: bool,
) -> Head:
    """The record of a run that has done nothing yet."""
    settings = Settings.parse(**found.options)
    if pool or found.controls:
        pooling.check_can_pool(settings, pool)
    if outputs.get("zarr"):
        check_can_write()
    options = record.options_of(settings, templates, folder)
    head: Head = {
        "options": options,
        "revision": settings.revision,
        "roi_sha256": record.file_digests(options, templates, settings.model),
        "pool": list(found.controls) or bool(pool),
        "pooled": None,
        "outputs": outputs,
        "versions": [],
    }
    if isinstance(pool, str) and pool:
        head["pool_only"] = pool
    if templates:
        head["templates"] = {name: own.working_folder for name, own in templates.items()}
    if found.text:
        head["pattern"], head["channel_names"] = found.text, found.images.channels
        head["unmatched"] = found.images.unmatched
        head["control_assemblies"] = {path: own for path, own in found.controls.items() if own}
    if group_by:
        head["group_by"] = group_by
    if excel:
        head["excel"] = True
    if keep_missing:
        head["keep_missing"] = True
    return head
