"""Lists the places where a Java may be, in the order in which they are tried."""

import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from graycut.imagej.setup.installations import Installation

EXECUTABLE = "java.exe" if sys.platform == "win32" else "java"
HOST_JAVA = "GRAYCUT_HOST_JAVA"
"""The variable that tells a child process which Java runs the ImageJ that started it."""


def java_places(installation: Installation) -> Iterator[tuple[str, list[Path]]]:
    """Each place's name and the Java executables in it. Those named by a variable may not exist."""
    yield "the running ImageJ", _named_by(HOST_JAVA)
    if installation.kind == "fiji":
        yield "Fiji's folder", _below(Path(installation.location, "java"))
    yield "JAVA_HOME", _named_by("JAVA_HOME")
    conda = (Path(sys.prefix, inner, "bin", EXECUTABLE) for inner in ("lib/jvm", "Library/lib/jvm"))
    yield "the conda environment", list(filter(os.path.isfile, conda))
    for folder in os.get_exec_path():
        if on_path := shutil.which(EXECUTABLE, path=folder):
            yield "the PATH", [Path(on_path)]
    yield "an earlier download", _below(_download_cache() / "v0" / "jdks")


def _named_by(variable: str) -> list[Path]:
    home = os.environ.get(variable, "").strip('"')  # Windows keeps the quotes of `set X="..."`.
    return [Path(home, "bin", EXECUTABLE)] if home else []


def _below(folder: Path) -> list[Path]:
    return sorted(folder.rglob(f"bin/{EXECUTABLE}"))


def _download_cache() -> Path:
    """Where cjdk keeps what scyjava downloads. Asking cjdk needs the network after a day."""
    if chosen := os.environ.get("CJDK_CACHE_DIR"):
        return Path(chosen)
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 - Path.home raises for a user without one.
    return {
        "win32": Path(os.environ.get("LOCALAPPDATA") or home / "AppData/Local", "cjdk/cache"),
        "darwin": home / "Library/Caches/cjdk",
    }.get(sys.platform, Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache", "cjdk"))
