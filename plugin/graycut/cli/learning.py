"""``graycut learn``."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from graycut.batches.inputs.finding import find_inputs
from graycut.batches.inputs.templates import Template, is_template
from graycut.cli import flags, terminal
from graycut.core.images import without_suffix
from graycut.errors import InputError, OptionError
from graycut.options import Option

_PIXEL_SIZE = Option("pixel_size", "number", None, "In micrometres.", 1e-9)


def _file(about: str) -> object:
    return typer.Option(metavar="FILE", help=about, show_default=False)


def learn(
    inputs: Annotated[list[str], typer.Argument(help="The marked images, or their folder.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="The model's file.")
    ],
    outlines: Annotated[
        str | None, _file('Labels, ROIs or GeoJSON, as "{stem}_labels.tif".')
    ] = None,
    points: Annotated[str | None, _file("Point ROIs, or a CSV file with x and y.")] = None,
    area: Annotated[str | None, _file("A painted mask, or ROIs.")] = None,
    within: Annotated[
        str | None, _file("The region in which everything is marked; else all.")
    ] = None,
    channel: flags.Channels = None,
    pixel_size: Annotated[
        str | None, typer.Option(metavar="N", help="In micrometres, in place of the files' own.")
    ] = None,
    imagej: flags.ImageJ = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the score as JSON.")] = False,
) -> None:
    """Learn to count a kind of object from about 40 that you have marked."""
    from graycut.learning.api import learn as fit
    from graycut.learning.examples import Example
    from graycut.models.model import check_replaceable_by_model

    flags.use_imagej(imagej)
    marks = flags.given({"outlines": outlines, "points": points, "area": area})
    if len(marks) != 1:
        raise OptionError("Give one of --outlines, --points and --area.")
    check_replaceable_by_model(output)
    shared = {"channels": channel, "pixel_size": _PIXEL_SIZE.parse(pixel_size)}
    paired = _paired(inputs, output, marks | flags.given({"within": within}))
    with terminal.progress_bar() as progress:
        model = fit(
            [Example(image, **files, **shared) for image, files in paired.items()],
            progress=lambda done, total: progress("Learning", done, total),
        )
    model.save(output)
    lines = [
        model.description,
        *(f"Warning: {own}" for own in model.warnings),
        f"Saved as {output}",
    ]
    print(*lines, sep="\n", file=sys.stderr if as_json else sys.stdout)
    if as_json:
        facts = {"score": model.score, "warnings": model.warnings, "description": model.description}
        print(json.dumps([{"model": str(output), **facts}]))


def _paired(inputs: list[str], output: Path, given: dict[str, str]) -> dict[str, dict[str, Any]]:
    """Each image that has marks, with its files. In a folder, most images have none."""
    images = [item.path for item in find_inputs(inputs, output.absolute(), False)]
    templates = {
        name: Template(Path(text).expanduser().as_posix(), str(Path.cwd()))
        for name, text in given.items()
        if is_template(text)
    }
    own = {str(Path(text).absolute()) for text in given.values()}
    own = own.union(*(template.fitting(images) for template in templates.values()))
    images, kind = [image for image in images if image not in own], next(iter(given))
    if len(images) > 1 and kind not in templates:
        raise OptionError(
            f'For several images, give --{kind} a template such as "{{stem}}_marks.zip".'
        )
    paired = {}
    for image in images:
        values = {"name": Path(image).name, "stem": without_suffix(Path(image).name)}
        found = {name: template.files(image, values) for name, template in templates.items()}
        if kind in found and not found[kind]:
            continue
        for name in (name for name, files in found.items() if len(files) != 1):
            raise InputError(
                f"{image} has {len(found[name])} files that fit --{name} {given[name]}."
            )
        paired[image] = given | {name: files[0] for name, files in found.items()}
    if not paired:
        raise InputError(f"None of the images has a file that fits --{kind} {given[kind]}.")
    return paired
