"""The ``graycut`` command."""

import logging
import os
import sys
from typing import Annotated

import typer

from graycut.cli import comparing, doctor, fiji, listing, segmenting
from graycut.errors import GraycutError, OptionError
from graycut.imagej.setup.runtime import jvm_is_running
from graycut.version import __version__

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(segmenting.segment)
app.command(
    "count",
    help="Count and measure objects: segment, with auto, --split, --fill-holes, --refine-edges, "
    "--drop-specks and --volumes on by default.",
)(segmenting.segment)
for command in (
    segmenting.demo,
    comparing.compare,
    listing.methods,
    segmenting.repeat,
    fiji.gui,
    fiji.install,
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
    """Exact, fast thresholding for ImageJ and Fiji."""


def main() -> None:
    """Exit with 0 when all is done, 1 when an input or output failed, and 2 on bad usage."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    log = logging.getLogger("graycut")
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.DEBUG if os.environ.get("GRAYCUT_DEBUG") else logging.INFO)
    log.propagate = False
    status = 0
    try:
        app()
    except SystemExit as ending:
        status = int(ending.code or 0)
    except GraycutError as error:
        print(error, file=sys.stderr)
        status = 2 if isinstance(error, OptionError) else 1
    if status == 130:
        print("Stopped. Run the same command again to resume.", file=sys.stderr)
    if jvm_is_running():  # Its threads can keep a process alive, and all our files are closed.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
