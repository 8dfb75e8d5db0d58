"""``graycut install`` and ``graycut gui``."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from graycut.cli import flags
from graycut.menu import installing, launching, warming


def install(
    fiji: Annotated[Path | None, typer.Argument(help="Fiji's folder; found if left out.")] = None,
    uninstall: Annotated[
        bool, typer.Option("--uninstall", help="Remove graycut's files again.")
    ] = False,
    compile_kernels: Annotated[
        bool, typer.Option("--compile/--no-compile", help="Compile now, not at first use.")
    ] = True,
) -> None:
    """Add Plugins > Graycut to Fiji's menu."""
    if uninstall:
        removed = installing.uninstall(fiji)
        print(
            f"Removed {len(removed)} files."
            if removed
            else "graycut is not installed in that Fiji."
        )
    else:
        print(f"Installed into {installing.install(fiji)}.", flush=True)
        if compile_kernels:
            warming.compile_kernels(_show_progress)
        print("Restart Fiji and look under Plugins > Graycut.")


def _show_progress(done: int, total: int) -> None:
    is_rewritten = sys.stdout.isatty() and done < total
    line = f"Compiling for this machine, which can take a few minutes: {done} of {total}"
    print(line, end="\r" if is_rewritten else "\n", flush=True)


def gui(
    image: Annotated[Path | None, typer.Argument(help="An image to open.")] = None,
    imagej: flags.ImageJ = None,
) -> None:
    """Start Fiji, or the embedded ImageJ, with graycut in its Plugins menu."""
    raise typer.Exit(launching.launch(imagej, image))
