"""``graycut bundle``."""

import shutil
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from graycut._support.files import make_folder, write_bytes
from graycut.version import __version__


class System(StrEnum):
    LINUX = "linux"
    WINDOWS = "windows"
    MACOS = "macos"


def bundle(
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder to write to.")],
    offline: Annotated[
        list[System] | None,
        typer.Option(help="Also build a zip for this system that needs no network. Repeatable."),
    ] = None,
    downloads: Annotated[
        Path | None,
        typer.Option(help="Keep the zips' downloads in this folder, for the next build."),
    ] = None,
) -> None:
    """Build the jar that adds graycut to a Fiji, with no Python to install."""
    from graycut.bundling.jar import JAR_NAME, build_jar, locked_platforms
    from graycut.bundling.offline import gather, write_offline_zip

    platforms = locked_platforms()
    jar = build_jar(platforms)
    make_folder(output)
    write_bytes(output / JAR_NAME, jar)
    _report(output / JAR_NAME, "Put it into Fiji's plugins folder and restart Fiji.")
    cache = downloads or output / ".graycut-downloads"
    for system in dict.fromkeys(offline or ()):
        files = gather(
            system, platforms, cache, lambda name: print(f"Downloading {name}", flush=True)
        )
        target = output / f"graycut-{__version__}-offline-{system}.zip"
        write_offline_zip(target, jar, files)
        _report(target, "Unpack it into Fiji's folder and restart Fiji.")
    if offline and downloads is None:
        shutil.rmtree(cache, ignore_errors=True)


def _report(path: Path, advice: str) -> None:
    print(f"Wrote {path} ({path.stat().st_size / 1e6:.1f} MB). {advice}", flush=True)
