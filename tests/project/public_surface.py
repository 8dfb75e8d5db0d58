"""Describes what programs, scripts and macros rely on, as a list of facts for each topic.

``python tests/project/public_surface.py FILE`` stores the description of a release.
"""

import ast
import csv
import inspect
import json
import os
import re
import sys
import tempfile
from importlib import import_module
from pathlib import Path

import numpy as np
import tifffile
import typer

import graycut
from graycut.cli import app
from graycut.menu.batch_form import BatchForm
from graycut.menu.compare_form import CompareForm
from graycut.menu.segment_form import SegmentForm
from graycut.registry import all_methods

MODULES = ("graycut.registry", "graycut.methods.shared_options", "graycut.menu.server")

# Users get these classes from graycut and never build them. Their other members are plumbing.
OFFERED = {
    "Segmentation": "axes class_means classes labels mask objects result results rows save "
    "separability show surface thresholds to_imageplus to_results_table warnings "
    "object_labels to_dataset to_xarray",
    "Comparison": "montage name panels rows save show",
    "BatchResult": "changed done failures folder iter_rows pooled_thresholds rows skipped "
    "groups parts redone unmatched",
}

Y, X = np.indices((24, 32))
TRUTH = (Y % 12 > 5) & (X % 16 > 7)
PIXELS = (40 + 120 * TRUTH + (7 * X + 3 * Y) % 20).astype(np.uint8)
REGIONS = (1 + X // 16).astype(np.uint8)


def make_results(folder):
    """One of each class that graycut returns, by its name. Their files go into the folder."""
    tifffile.imwrite(folder / "a.tif", PIXELS)
    found = graycut.threshold(PIXELS)
    results = [
        found,
        found.classes[0],
        found.curve,
        found.histogram,
        graycut.segment(folder / "a.tif", classes=3, regions=REGIONS, objects=True),
        graycut.compare(folder / "a.tif", ["otsu", "sauvola"], truth=TRUTH),
        graycut.batch(folder / "a.tif", folder / "batch", objects=True, pool=True),
    ]
    return {type(result).__name__: result for result in results}


def parameters(name, function):
    declared = inspect.signature(function).parameters.values()
    named = [p for p in declared if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    yield f"{name} requires ({', '.join(p.name for p in named if p.default is p.empty)})"
    for index, p in enumerate(named):
        if p.kind != p.KEYWORD_ONLY:
            yield f"{name} takes {p.name} at position {index}"
        if p.kind != p.POSITIONAL_ONLY:
            yield f"{name} takes {p.name}" + f"={p.default!r}" * (p.default is not p.empty)


def names():
    for name in graycut.__all__:
        yield name
        value = getattr(graycut, name)
        if inspect.isclass(value) and issubclass(value, Exception):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:-2])
        elif callable(value) and name not in OFFERED:
            yield from parameters(name, value)


def members(results):
    for name, result in results.items():
        public = [member for member in dir(result) if not member.startswith("_")]
        for member in set(public) & set(OFFERED[name].split() if name in OFFERED else public):
            yield f"{name}.{member}"
            if inspect.isfunction(getattr(type(result), member, None)):
                yield from parameters(f"{name}.{member}", getattr(result, member))


def module_names():
    """The names that each module defines; the test looks these up wherever they are defined now."""
    for module in map(import_module, MODULES):
        for node in ast.parse(inspect.getsource(module)).body:
            if isinstance(node, ast.Assign):
                defined = [target.id for target in node.targets]
            else:
                defined = [node.name] if isinstance(node, ast.FunctionDef | ast.ClassDef) else []
            yield from (f"{module.__name__}:{name}" for name in defined if name[0] != "_")


def methods():
    for name, method in all_methods().items():
        yield name
        yield from (f"{name} makes {k} classes" for k in (3, 32, 255) if k <= method.max_classes)
        yield from [f"{name} chooses its classes"] * method.automatic_classes
        for option in method.options:
            yield f"{name} takes {option.name}={option.default!r}"
            yield from (f"{name} {option.name} may be {choice}" for choice in option.allowed)


def commands():
    group = typer.main.get_command(app)
    for name, command in {"graycut": group, **group.commands}.items():
        yield name
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        yield from (f"{name} argument {n} takes {p.nargs}" for n, p in enumerate(arguments))
        yield f"{name} requires {sum(p.required for p in command.params)}"
        for option in (p for p in command.params if p not in arguments):
            for flag in (*option.opts, *option.secondary_opts):
                yield f"{name} {flag}" + " VALUE" * (not option.is_flag)


def menu():
    for script in Path(graycut.__file__).parents[2].glob("fiji_scripts/menu/Plugins/*/*_*.*"):
        yield " > ".join(script.with_suffix("").parts[-3:]).replace("_", " ")
    for bit_depth in (16, 24):
        facts = {"dimensions": [32, 24, 2, 3, 2], "position": [1, 1, 1], "bit_depth": bit_depth}
        forms = {
            "segment": SegmentForm(None, facts, []),
            "compare": CompareForm(None, facts, []),
            "batch": BatchForm(None),
        }
        for name, form in forms.items():
            for field in form.fields.values():
                yield f"{name} {field.name}: {field.kind}, {field.default!r} by default"
                yield from (f"{name} {field.name}={choice}" for choice in field.choices)


def columns(results, folder):
    results["Segmentation"].save(folder / "saved")
    results["Comparison"].save(folder / "saved")
    graycut.segment(PIXELS, "sauvola").save(folder / "local", stem="a")
    for path in folder.glob("*/*.csv"):
        with path.open(encoding="utf-8", newline="") as stream:
            header = next(csv.reader(stream))
        table = f"{path.parent.name}/{re.sub('^a_', '', path.name)}"
        yield from (f"{table}: {column}" for column in header)
    for name in OFFERED:
        yield from (f"{name}.rows: {key}" for key in results[name].rows[0])
    yield from (f"Segmentation.objects: {key}" for key in results["Segmentation"].objects[0])


def describe(results, folder):
    topics = {
        "names": names(),
        "members": members(results),
        "modules": module_names(),
        "methods": methods(),
        "commands": commands(),
        "menu": menu(),
        "columns": columns(results, folder),
    }
    return {topic: sorted(set(facts)) for topic, facts in topics.items()}


if __name__ == "__main__":
    graycut.connect("embedded")
    with tempfile.TemporaryDirectory() as scratch:
        surface = describe(make_results(Path(scratch)), Path(scratch))
    Path(sys.argv[1]).write_text(json.dumps(surface, indent=1) + "\n", "utf-8")
    os._exit(0)  # The JVM's threads can keep the process alive.
