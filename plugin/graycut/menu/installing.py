"""Copies the menu scripts into a Fiji, and takes them out again."""

import hashlib
import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from graycut._support.files import explaining_failure, make_folder, write_bytes
from graycut.errors import ImageJError
from graycut.imagej.display.windows import scripts_folder
from graycut.imagej.setup.installations import Installation, find_installation
from graycut.imagej.setup.java_home import choose_java

FORMAT_VERSION = 1

_MENU = Path("Plugins", "Graycut")
_RECORD = "graycut_install.json"
_LIBRARY = "graycut_menu"
_WITHOUT_PYTHON = "graycut_setup"
_ONLY_FOR_THE_JAR = "Remove_Private_Python.bsh"


def install(fiji: Path | None) -> Path:
    """Returns the folder that holds the scripts."""
    installation = _find_fiji(fiji)
    folder = _folder(installation)
    files = {script.name: script.read_bytes() for script in _scripts()}
    files[f"{_LIBRARY}.zip"] = _zipped_library(installation)
    outdated = set(_recorded_files(folder)) - set(files)
    record = {
        "format_version": FORMAT_VERSION,
        "python": sys.executable,
        "files": sorted(files),
        "sources": _digest(),
    }
    make_folder(folder)
    # The old files go first: only the old record knows them.
    _remove([folder / name for name in outdated])
    for name, content in {_RECORD: json.dumps(record, indent=2).encode(), **files}.items():
        write_bytes(folder / name, content)
    return folder


def uninstall(fiji: Path | None) -> list[Path]:
    """Remove the files that ``install`` listed, and their folder if nothing else is in it."""
    folder = _folder(_find_fiji(fiji))
    listed = [folder / name for name in (*_recorded_files(folder), _RECORD)]
    own = [path for path in listed if path.is_file()]
    _remove(own)
    with suppress(OSError):
        folder.rmdir()
    return own


def installed_python(fiji: Installation) -> str | None:
    python = _record(_folder(fiji)).get("python")
    return None if python is None else str(python)


def is_up_to_date(fiji: Installation) -> bool:
    """Whether the scripts in that Fiji are this graycut's."""
    return _record(_folder(fiji)).get("sources") == _digest()


def wildcard_classpath(fiji: Installation) -> list[str]:
    """Wildcards keep a command within what Windows allows."""
    return [f"{folder}{os.sep}*" for folder in sorted({jar.parent for jar in fiji.jars()})]


def _find_fiji(path: Path | None) -> Installation:
    installation = find_installation(path)
    if installation.kind != "fiji":
        raise ImageJError(
            f"{f'{path} is not a Fiji' if path else 'No Fiji was found'}; name its folder, as in "
            "`graycut install ~/Fiji.app`, or use `graycut gui`, which needs no Fiji."
        )
    return installation


def _folder(fiji: Installation) -> Path:
    return Path(fiji.location, "scripts", _MENU)


def _scripts() -> list[Path]:
    entries = sorted((scripts_folder() / "menu" / _MENU).glob("*.bsh"))
    entries = [entry for entry in entries if entry.name != _ONLY_FOR_THE_JAR]
    return [*entries, scripts_folder() / "start.beanshell"]


def _modules(package: str = _LIBRARY) -> list[Path]:
    return sorted((scripts_folder() / package).glob("*.py"))


def _digest() -> str:
    sources = (path.read_bytes() for path in (*_scripts(), *_modules(), *_modules(_WITHOUT_PYTHON)))
    return hashlib.sha256(b"".join(sources)).hexdigest()


def _zipped_library(fiji: Installation) -> bytes:
    """As loose files the modules would appear in Fiji's menu, and Jython would litter beside them."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for module in (*_modules(), *_modules(_WITHOUT_PYTHON)):
            archive.writestr(f"{module.parent.name}/{module.name}", module.read_bytes())
        for name, content in _compiled_modules(fiji).items():
            archive.writestr(f"compiled/{_LIBRARY}/{name}", content)
    return buffer.getvalue()


def _compiled_modules(fiji: Installation) -> dict[str, bytes]:
    """By that Fiji's own Jython. Without them, each start of Fiji compiles the modules anew."""
    if not fiji.jars("jython*.jar") or (java := choose_java(fiji).java) is None:
        return {}
    with tempfile.TemporaryDirectory() as work, suppress(OSError, subprocess.SubprocessError):
        (package := Path(work, _LIBRARY)).mkdir()
        for module in _modules():
            shutil.copy(module, package)
        jython = [str(java.executable), "-XX:TieredStopAtLevel=1", "-Dpython.cachedir.skip=true"]
        jython += ["-cp", os.pathsep.join(wildcard_classpath(fiji)), "org.python.util.jython"]
        command = [*jython, "-S", "-m", "compileall", _LIBRARY]
        subprocess.run(command, cwd=work, capture_output=True, check=True, timeout=120)
        return {path.name: path.read_bytes() for path in package.glob("*.class")}
    return {}


def _record(folder: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / _RECORD).read_bytes()))
    return {}


def _recorded_files(folder: Path) -> list[str]:
    return [Path(name).name for name in _record(folder).get("files", ())]


def _remove(paths: list[Path]) -> None:
    for path in paths:
        with explaining_failure(path):
            path.unlink(missing_ok=True)
