"""Finds an ImageJ to start, without starting anything."""

import os
import re
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from graycut.errors import ImageJError

EMBEDDED = "embedded"
EMBEDDED_IMAGEJ = "net.imagej:ij:1.54p"

_ENDPOINT = re.compile(r"[\w.-]{2,}:[\w.-]+(:[\w.-]+)*(\+.+)?")
_IJ_JAR = re.compile(r"ij(-\d.*)?\.jar")


@dataclass(frozen=True)
class Installation:
    """A choice of ImageJ. ``location`` is a folder, a jar or a Maven endpoint."""

    kind: Literal["embedded", "plain", "fiji", "endpoint", "running"]
    location: str = ""

    def __str__(self) -> str:
        return {
            "embedded": f"the embedded ImageJ ({self.location})",
            "plain": f"the ImageJ at {self.location}",
            "fiji": f"the Fiji at {self.location}",
            "endpoint": f"the Maven endpoint {self.location}",
            "running": "the ImageJ that was already running",
        }[self.kind]

    def jars(self, pattern: str = "*.jar") -> list[Path]:
        """A Fiji's libraries and plugins."""
        folders = (Path(self.location, name) for name in ("jars", "plugins"))
        found = (jar for folder in folders for jar in folder.rglob(pattern))
        return sorted(found) if self.kind == "fiji" else []


def find_installation(choice: str | os.PathLike[str] | None = None) -> Installation:
    """The ImageJ that the user named, else ``FIJI_HOME``, else a Fiji in a usual place."""
    if choice is not None:
        return _named(os.fspath(choice), "The chosen ImageJ is")
    if home := os.environ.get("FIJI_HOME"):
        return _named(home, "FIJI_HOME is set to")
    fiji = next(filter(None, map(_fiji_root, usual_places())), None)
    return Installation("fiji", str(fiji)) if fiji else find_installation(EMBEDDED)


def _named(text: str, origin: str) -> Installation:
    if text.lower() == EMBEDDED:
        return Installation("embedded", EMBEDDED_IMAGEJ)
    if _ENDPOINT.fullmatch(text) and not Path(text).exists():
        return Installation("embedded" if text.startswith("net.imagej:ij:") else "endpoint", text)
    return _at_path(Path(text).expanduser(), origin)


def usual_places() -> list[Path]:
    home = Path.home()
    parents = [home, home / "Applications", home / "Desktop"]
    if sys.platform == "win32":
        parents += [Path("C:/"), Path(os.environ.get("PROGRAMFILES", "C:/Program Files"))]
    else:
        parents += [Path("/Applications"), Path("/opt")]
    return [place for parent in parents for place in sorted(parent.glob("[Ff]iji*"))]


def _at_path(path: Path, origin: str) -> Installation:
    if fiji := _fiji_root(path):
        return Installation("fiji", str(fiji))
    # The last two are the macOS bundle and Debian's layout.
    inner = ("ij.jar", "ImageJ.app/Contents/Java/ij.jar", "Contents/Java/ij.jar", "../java/ij.jar")
    for jar in (path, *(path / name for name in inner)):
        if jar.suffix == ".jar" and jar.is_file():
            return Installation("plain", str(jar.resolve()))
    problem = "holds neither a Fiji nor an ij.jar" if path.exists() else "does not exist"
    raise ImageJError(
        f"{origin} {path}, which {problem}; name a Fiji folder, an ij.jar or 'embedded'."
    )


def _fiji_root(path: Path) -> Path | None:
    # An archive unpacks to a folder around Fiji, and on macOS the launcher is a folder inside it.
    outer = [path.parent] if path.suffix == ".app" and path.exists() else []
    for root in (path, path / "Fiji.app", path / "Fiji", *outer):
        if any(_IJ_JAR.fullmatch(jar.name) for jar in (root / "jars").glob("ij*.jar")):
            return root.resolve()
    return None
