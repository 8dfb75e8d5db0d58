"""The ``graycut`` command."""

import logging
import os
import sys
from typing import Any

from graycut._support.importing import quick_imports
from graycut._support.pipes import keep_output_for_python
from graycut.errors import GraycutError, OptionError


def __getattr__(name: str) -> Any:
    """Typer's ``app``, whose imports wait for ``main``."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from graycut.cli.commands import app

    return app


def main() -> None:
    """Exit with 0 when all is done, 1 when an input or output failed, and 2 on bad usage."""
    with quick_imports():
        from graycut.cli.commands import app
        from graycut.imagej.setup.runtime import jvm_is_running

    keep_output_for_python()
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
