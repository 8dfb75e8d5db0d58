"""Python's part of Plugins > Graycut > Check Installation: a topic, a tab and a finding a line."""

import importlib
import platform
import sys
from importlib import metadata

from graycut.imagej.setup.runtime import StartPlan, connect, plan_start
from graycut.version import __version__

_WITH_NATIVE_CODE = ("numpy", "scipy.ndimage", "numba", "sklearn", "imagecodecs", "PIL.Image")


def check(fiji: str) -> None:
    """Raises if a package or Java does not load. Unlike ``graycut doctor``, it fetches nothing."""
    print(f"graycut\t{__version__} on Python {platform.python_version()}", flush=True)
    packages = sorted(f"{one.name} {one.version}" for one in metadata.distributions())
    print(f"Packages\t{', '.join(packages)}", flush=True)
    for module in _WITH_NATIVE_CODE:
        importlib.import_module(module)
    plan_start(StartPlan(fiji, headless=True, gateway=False, silent=True))
    connection = connect()
    print(f"ImageJ\t{connection.imagej_version}")
    print(f"Bio-Formats\t{connection.bioformats_version or 'not found'}", flush=True)


if __name__ == "__main__":
    check(sys.argv[1])
