"""The list of commands."""

from typing import Annotated

import typer

from graycut.cli import bundling, comparing, doctor, fiji, learning, listing, segmenting
from graycut.version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(segmenting.segment)
app.command(
    "count",
    help="Count and measure objects: segment, with auto, --split, --fill-holes, --refine-edges, "
    "--drop-specks and --volumes on by default.",
)(segmenting.segment)
for command in (
    learning.learn,
    segmenting.demo,
    comparing.compare,
    listing.methods,
    segmenting.repeat,
    fiji.gui,
    fiji.install,
    bundling.bundle,
    doctor.doctor,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"graycut {__version__}")
        raise typer.Exit


@app.callback()
def _graycut(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Count and measure objects in ImageJ and Fiji, with exact, fast thresholds."""
