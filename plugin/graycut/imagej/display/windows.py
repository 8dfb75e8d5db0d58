"""Shows results in this process's ImageJ, with the same code that Fiji's menu uses."""

import functools
import importlib.util
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal, NamedTuple

from graycut.errors import OutputError
from graycut.imagej.buffers import to_text
from graycut.imagej.setup.runtime import WINDOWS_ON_MACOS, connect, java


class Item(NamedTuple):
    """One thing to show. ``content`` is a Java object, a list of them, or a table's cells."""

    kind: Literal[
        "rows",
        "table",
        "rois",
        "plot",
        "image",
        "threshold",
        "status",
        "log",
        "report",
        "tiles",
        "counted",
        "overlay",
    ]
    title: str
    content: Any


def scripts_folder() -> Path:
    """``fiji_scripts``: inside the package once installed, beside it in a checkout."""
    package = Path(__file__).resolve().parents[2]
    installed = package / "fiji_scripts"
    return installed if installed.is_dir() else package.parents[1] / "fiji_scripts"


def show(items: Iterable[Item]) -> None:
    # Only an ImageJ that already has its main window proves that macOS's event loop is running.
    if sys.platform == "darwin" and (_windows().headless or java("ij.IJ").getInstance() is None):
        raise OutputError(f"ImageJ is headless or has no window open yet: {WINDOWS_ON_MACOS}.")
    if _windows().headless:
        raise OutputError(
            "ImageJ is running headless, so it cannot show windows; use save(), or start it with "
            "a display: graycut.connect(headless=False) or imagej.init(mode='interactive')."
        )
    if java("ij.IJ").getInstance() is None or not java("ij.IJ").getInstance().isVisible():
        _open_main_window()
    _windows().show_all([(item.kind, to_text(item.title), item.content) for item in items])


def new_table(cells: Any) -> Any:
    return _windows().add_rows(java("ij.measure.ResultsTable")(), cells)


def _open_main_window() -> None:
    if (gateway := connect().gateway) is not None:
        gateway.ui().showUI()
    elif java("ij.IJ").getInstance() is None:
        kind = java("ij.ImageJ")
        kind(kind.EMBEDDED)  # Closing it then leaves Python running.


def _windows() -> Any:
    return _shared_code().Windows(java)


@functools.cache
def _shared_code() -> Any:
    """The scripts' package is not on Python's path, so it is loaded from its folder."""
    name = "graycut_menu"
    spec = importlib.util.spec_from_file_location(name, scripts_folder() / name / "__init__.py")
    assert spec is not None
    sys.modules[name] = importlib.util.module_from_spec(spec)
    return importlib.import_module(f"{name}.windows")
