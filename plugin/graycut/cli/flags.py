"""Flags that several commands share, and those that come from the method registry."""

import inspect
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from graycut.imagej.setup.runtime import StartPlan, plan_start
from graycut.options import Option, spell
from graycut.output.declarations import FILES_ONLY, OPTIONAL, Optional
from graycut.registry import all_methods
from graycut.segmentation.object_options import OBJECT_OPTIONS, for_counting
from graycut.segmentation.settings import PIPELINE_OPTIONS

Command = TypeVar("Command", bound=Callable[..., None])

IMAGE_PANEL, METHOD_PANEL, RUN_PANEL = "Image options", "Method options", "Run options"
OBJECT_PANEL, OUTPUT_PANEL = "Object options", "Output files"

Output = Annotated[
    Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where the results go.")
]
Classes = Annotated[str, typer.Option("--classes", "-k", metavar="K", help="2 to 255, or auto.")]
Json = Annotated[bool, typer.Option("--json", help="Print the rows as one JSON array.")]
ImageJ = Annotated[
    str | None,
    typer.Option(
        "--imagej", metavar="WHICH", help="embedded, a Fiji or ImageJ path, or a Maven endpoint."
    ),
]
Channels = Annotated[
    list[str] | None,
    typer.Option(
        "--channel",
        "--channels",
        "-c",
        metavar="N",
        rich_help_panel=IMAGE_PANEL,
        help="A channel from 1, or red, green, blue. Repeat for more; all by default.",
    ),
]
Roi = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Keep to this .roi file or mask.", rich_help_panel=IMAGE_PANEL
    ),
]
Overwrite = Annotated[
    bool,
    typer.Option(
        "--overwrite", help="Replace the folder's earlier results.", rich_help_panel=RUN_PANEL
    ),
]
Pattern = Annotated[
    str | None,
    typer.Option(
        "--pattern",
        metavar="TEMPLATE",
        help='As "{well}_s{site}_w{channel}.tif": files that differ only in channel, z and t are '
        "one image, and other fields become columns.",
        rich_help_panel=RUN_PANEL,
    ),
]
GroupBy = Annotated[
    list[str] | None,
    typer.Option(
        "--group-by",
        metavar="FIELD",
        help="Group summary.csv by this field, not by well. Repeat for more.",
        rich_help_panel=RUN_PANEL,
    ),
]
Layout = Annotated[
    Path | None,
    typer.Option(
        "--layout",
        metavar="FILE",
        help="A CSV file that names the conditions: a list by well or by image, or a grid of wells.",
        rich_help_panel=RUN_PANEL,
    ),
]
Conditions = Annotated[
    list[str] | None,
    typer.Option(
        "--conditions",
        "--condition",
        metavar="FIELD",
        help="Compare by this column of the layout, field of the pattern, or folder. Repeat for more.",
        rich_help_panel=RUN_PANEL,
    ),
]
Excel = Annotated[
    bool | None,
    typer.Option(
        "--excel/--no-excel",
        help="Also each table with semicolons and decimal commas, as NAME_excel.csv.",
        rich_help_panel=OUTPUT_PANEL,
        show_default=False,
    ),
]
Workers = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="Worker processes; by default one a core, unless the run is small.",
        rich_help_panel=RUN_PANEL,
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.", rich_help_panel=RUN_PANEL),
]


def use_imagej(choice: str | None, gateway: bool = False) -> None:
    """For a command that owns the terminal and opens no window."""
    plan_start(StartPlan(choice, headless=True, gateway=gateway, silent=True))


def flag_of(option: Option) -> str:
    return "--" + option.name.replace("_", "-")


def flags_of(command: Callable[..., None]) -> dict[str, str]:
    """The flag that a command declares for each option."""
    app = typer.Typer(add_completion=False)
    app.command()(command)
    return {str(each.name): each.opts[0] for each in typer.main.get_command(app).params}


def with_declared_options(
    without: Collection[str] = (), outputs: bool = False
) -> Callable[[Command], Command]:
    """Replace a command's ``**options`` by a flag for each option of the pipeline and the methods."""

    def decorate(command: Command) -> Command:
        own: dict[str, list[Option]] = {}
        for method in all_methods().values():
            for option in method.options:
                own.setdefault(option.name, []).append(option)
        flags = [
            _parameter([option], OBJECT_PANEL if option in OBJECT_OPTIONS else IMAGE_PANEL)
            for option in PIPELINE_OPTIONS
            if option.name not in without
        ]
        flags += [_parameter(variants, METHOD_PANEL) for variants in own.values()]
        flags += map(_output_parameter, OPTIONAL + FILES_ONLY if outputs else ())
        signature = inspect.signature(command)
        fixed = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
        command.__signature__ = signature.replace(parameters=fixed + flags)  # type: ignore[attr-defined]
        command.__annotations__ = {p.name: p.annotation for p in fixed + flags}
        return command

    return decorate


def _parameter(variants: list[Option], panel: str) -> inspect.Parameter:
    """Values pass as text, so that the one parser gives the one set of messages."""
    option, flag = variants[0], flag_of(variants[0])
    about, can_be_on = option.help, option.default or for_counting({}).get(option.name)
    kind: Any = str | None
    defaults = {spell(variant.default) for variant in variants if variant.default}
    metavar = {"switch": None, "choice": "NAME", "text": "WHICH"}.get(option.kind, "N")
    if isinstance(option.choices, tuple) and option.choices:
        about = f"{' | '.join(option.choices)}. {about}"
    if option.kind == "switch":
        kind, flag = bool | None, f"{flag}/--no-{flag[2:]}" if can_be_on else flag
    elif option.kind == "text" and option in OBJECT_OPTIONS:
        kind = list[str] | None
    elif defaults:
        about += f" Default: {defaults.pop() if len(defaults) == 1 else 'see graycut methods'}."
    declared = typer.Option(
        flag, help=about, metavar=metavar, rich_help_panel=panel, show_default=False
    )
    annotation: Any = Annotated[kind, declared]
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _output_parameter(output: Optional) -> inspect.Parameter:
    annotation: Any = Annotated[bool, typer.Option(help=output.help, rich_help_panel=OUTPUT_PANEL)]
    return inspect.Parameter(
        output.name, inspect.Parameter.KEYWORD_ONLY, default=output.default, annotation=annotation
    )


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
