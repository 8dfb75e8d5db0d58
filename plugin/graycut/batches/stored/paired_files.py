"""The files that a run's options name by a template, as its record has them."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from graycut.batches.inputs.assembling import Assembly
from graycut.batches.inputs.finding import Input
from graycut.batches.inputs.pairing import Pairing, Templates, pair
from graycut.batches.inputs.patterns import Pattern
from graycut.batches.inputs.templates import Template
from graycut.batches.stored.formats import Head


def templates_of(head: Head) -> Templates:
    starts = head.get("templates", {})
    return {name: Template(head["options"][name], start) for name, start in starts.items()}


def pairings_of(
    head: Head, inputs: Iterable[Input], assemblies: Mapping[str, Assembly]
) -> dict[str, Pairing]:
    """Of the inputs and the controls, by path; empty without templates."""
    if not (templates := templates_of(head)):
        return {}
    images = {item.path: item for item in inputs}
    roots = {i.path.removesuffix(i.name.replace("/", os.sep)) for i in images.values()}
    for path in head["pool"] if isinstance(head["pool"], list) else ():
        # A control that is no input has its {folder} from where the inputs' names start.
        root = next((r for r in sorted(roots) if r.endswith(os.sep) and path.startswith(r)), None)
        name = Path(path).relative_to(root).as_posix() if root else Path(path).name
        images.setdefault(path, Input(path, name))
    known = {**head.get("control_assemblies", {}), **assemblies}
    pattern = Pattern.parse(head["pattern"]) if "pattern" in head else None
    return pair(templates, ((item, known.get(path)) for path, item in images.items()), pattern)
