"""``graycut doctor``."""

import importlib.util
import platform
import sys

import typer

from graycut._support.extras import import_zarr
from graycut.cli import flags
from graycut.core.statistics import ThresholdResult
from graycut.errors import GraycutError
from graycut.imagej.display.plots import draw_histogram
from graycut.imagej.setup.installations import Installation, find_installation
from graycut.imagej.setup.java_home import choose_java
from graycut.imagej.setup.runtime import Connection, connect
from graycut.menu.installing import installed_python, is_up_to_date
from graycut.version import __version__


def doctor(imagej: flags.ImageJ = None) -> None:
    """Say which Java, ImageJ and Bio-Formats would be used, and how to mend what is missing."""
    # The jar's private Python has no PyImageJ.
    flags.use_imagej(imagej, gateway=importlib.util.find_spec("imagej") is not None)
    _say("graycut", f"{__version__} on Python {platform.python_version()} ({sys.executable})")
    try:
        installation = find_installation(imagej)
        choice = choose_java(installation)
        for reason in choice.passed_over:
            _say("Passed over", reason)
        if (java := choice.java) is None:
            _say("Java", f"not found; {choice.advice}, or let the first run download one")
            _say("ImageJ", f"{installation}, not started")
            raise typer.Exit(1)
        _say("Java", f"{java.version} ({java.home}), from {choice.place}")
        connection = connect()
        _describe(installation, connection)
        draw_histogram(ThresholdResult("otsu", (), ()), "test")
    except GraycutError as error:
        _say("Problem", str(error))
        raise typer.Exit(1) from None
    print("Ready.")


def _describe(installation: Installation, connection: Connection) -> None:
    through = "" if connection.gateway is None else ", through PyImageJ"
    _say("ImageJ", f"{connection.imagej_version}, from {installation}{through}")
    _say(
        "Bio-Formats",
        connection.bioformats_version
        or "not found; for CZI, ND2, LIF and LSM, install Fiji (https://fiji.sc) and set FIJI_HOME",
    )
    try:
        _say("Zarr", import_zarr("OME-Zarr", GraycutError).__version__)
    except GraycutError as missing:
        _say("Zarr", str(missing))
    if installation.kind == "fiji":
        python = installed_python(installation)
        if python:
            _say("Fiji's menu", f"calls {python}")
        elif jars := installation.jars("graycut*.jar"):
            _say("Fiji's menu", f"comes from {jars[0]}, which has a Python of its own")
        else:
            _say("Fiji's menu", "not installed; run `graycut install`")
        if python and not is_up_to_date(installation):
            _say("", "is from another version; run `graycut install`, then restart Fiji")


def _say(topic: str, finding: str) -> None:
    print(f"{topic:<12} {finding}", flush=True)
