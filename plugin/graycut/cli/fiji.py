"""``graycut install`` and ``graycut gui``."""

from pathlib import Path
from typing import Annotated

import typer

from graycut.cli import flags
from graycut.menu import installing, launching


def install(
    fiji: Annotated[Path | None, typer.Argument(help="Fiji's folder; found if left out.")] = None,
    uninstall: Annotated[
        bool, typer.Option("--uninstall", help="Remove graycut's files again.")
    ] = False,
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
        print(
            f"Installed into {installing.install(fiji)}. Restart Fiji and look under Plugins > Graycut."
        )


def gui(
    image: Annotated[Path | None, typer.Argument(help="An image to open.")] = None,
    imagej: flags.ImageJ = None,
) -> None:
    """Start Fiji, or the embedded ImageJ, with graycut in its Plugins menu."""
    raise typer.Exit(launching.launch(imagej, image))
