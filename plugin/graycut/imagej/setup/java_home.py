"""Finds an installed Java that is new enough, without starting one where that can be helped."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from graycut.imagej.setup.installations import Installation

OLDEST_JAVA = 11
HOW_TO_GET_JAVA = (
    f"install Java {OLDEST_JAVA} or later (conda install -c conda-forge openjdk, "
    "or your system's default-jre) or set JAVA_HOME"
)

_EXECUTABLE = "java.exe" if sys.platform == "win32" else "java"


@dataclass(frozen=True)
class Java:
    home: Path
    version: str

    @property
    def executable(self) -> Path:
        return self.home / "bin" / _EXECUTABLE

    @property
    def major(self) -> int:
        numbers = [int(number) for number in re.findall(r"\d+", self.version)] or [0]
        return numbers[1] if numbers[0] == 1 and len(numbers) > 1 else numbers[0]

    @property
    def native_access(self) -> list[str]:
        """The option without which a recent Java warns about JPype and Jython."""
        return ["--enable-native-access=ALL-UNNAMED"] if self.major >= 22 else []


def find_java(installation: Installation) -> Java | None:
    """The first Java that will do: JAVA_HOME, the conda environment, the PATH, Fiji's own."""
    found = filter(None, map(_inspect, _executables(installation)))
    return next((java for java in found if java.major >= OLDEST_JAVA), None)


def _executables(installation: Installation) -> Iterator[Path]:
    if home := os.environ.get("JAVA_HOME"):
        yield Path(home, "bin", _EXECUTABLE)
    for inner in ("lib/jvm", "Library/lib/jvm"):
        yield Path(sys.prefix, inner, "bin", _EXECUTABLE)
    if on_path := shutil.which("java"):
        yield Path(on_path)
    if installation.kind == "fiji":
        yield from sorted(Path(installation.location, "java").rglob(f"bin/{_EXECUTABLE}"))


def _inspect(executable: Path) -> Java | None:
    try:
        home = executable.resolve(strict=True).parent.parent
        if (release := home / "release").is_file():
            version = re.search(r'JAVA_VERSION="(.+)"', release.read_text(errors="replace"))
            if version:
                return Java(home, version[1])
        # macOS and Windows put a launcher on the PATH that lives outside any Java.
        command = [str(executable), "-XshowSettings:properties", "-version"]
        answer = subprocess.run(command, capture_output=True, errors="replace", timeout=20).stderr
    except (OSError, subprocess.TimeoutExpired):
        return None
    settings = dict(re.findall(r"^\s+(java\.home|java\.version) = (.+?)\s*$", answer, re.M))
    return (
        Java(Path(settings["java.home"]), settings["java.version"]) if len(settings) == 2 else None
    )
