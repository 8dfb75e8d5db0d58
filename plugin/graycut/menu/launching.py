"""Starts a Fiji or the original ImageJ as a Java program of its own, with graycut's commands."""

import os
import subprocess
import sys
from pathlib import Path

from graycut.errors import ImageJError
from graycut.imagej.display.windows import scripts_folder
from graycut.imagej.setup import maven
from graycut.imagej.setup.installations import Installation, find_installation
from graycut.imagej.setup.java_home import choose_java
from graycut.imagej.setup.runtime import has_display
from graycut.menu.installing import installed_python, wildcard_classpath
from graycut.readers.file_checks import check_readable

JYTHON = "org.python:jython-standalone:2.7.4"

_OWN_TOOLKIT = {"linux": ["sun.awt.X11"], "darwin": ["com.apple.eawt"]}.get(sys.platform, [])
# What Fiji's own launcher opens, and ImageJ2 needs from Java 17 on.
_OPENED_TO_FIJI = {
    "java.base": (
        "java.lang",
        "java.lang.invoke",
        "java.lang.reflect",
        "java.net",
        "java.nio",
        "java.util",
    ),
    "java.desktop": ("java.awt", "javax.swing", "sun.awt", "sun.swing", *_OWN_TOOLKIT),
}


def launch(imagej: str | None, image: Path | None) -> int:
    """Wait until the user quits, and return Java's exit status."""
    if image is not None:
        check_readable(image)
    if sys.platform != "darwin" and not has_display():
        raise ImageJError("There is no display for ImageJ's windows; `graycut segment` needs none.")
    installation = find_installation(imagej)
    opened = [str(image.absolute())] if image else []
    if installation.kind == "fiji":
        return subprocess.call([*java_command(installation), "-port0", *opened])
    start = "from graycut_menu.plain_imagej import main; main()"
    properties = {"graycut.open": opened[0]} if opened else {}
    return subprocess.call([*java_command(installation, properties), "-B", "-c", start])


def java_command(installation: Installation, properties: dict[str, str] | None = None) -> list[str]:
    """The command up to the main class: Fiji's, or Jython's with the original ImageJ beside it."""
    if installation.kind == "endpoint":
        raise ImageJError("graycut gui needs a Fiji or ImageJ on disk, or 'embedded'.")
    choice = choose_java(installation)
    if (java := choice.java) is None:
        raise ImageJError(f"{choice.why_none}; {choice.advice}.")
    location, scripts = installation.location, str(scripts_folder())
    known = {
        "graycut.python": sys.executable,
        "graycut.library": scripts,
        "graycut.imagej": location,
    }
    known |= {"python.cachedir.skip": "true", "python.console.encoding": "UTF-8"}
    options = ["-XX:MaxRAMPercentage=75", *java.native_access]
    if installation.kind == "fiji":
        known |= dict.fromkeys(("plugins.dir", "imagej.dir", "ij.dir", "fiji.dir"), location)
        if not installed_python(installation):  # Else each command would be in the menu twice.
            known["scijava.scripts.path"] = str(scripts_folder() / "menu")
        opened = (f"{module}/{p}" for module, packages in _OPENED_TO_FIJI.items() for p in packages)
        options += [f"--add-opens={package}=ALL-UNNAMED" for package in opened]
        classpath, main = wildcard_classpath(installation), "net.imagej.Main"
    else:
        ij_jar = maven.fetch_jar(location) if installation.kind == "embedded" else Path(location)
        known |= {"python.path": scripts, "plugins.dir": str(ij_jar.parent)}
        classpath, main = [str(ij_jar), str(maven.fetch_jar(JYTHON))], "org.python.util.jython"
    options += [f"-D{name}={value}" for name, value in (known | (properties or {})).items()]
    return [str(java.executable), *options, "-cp", os.pathsep.join(classpath), main]
