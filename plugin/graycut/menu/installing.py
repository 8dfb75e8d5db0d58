"""Copies the menu scripts into a Fiji, and takes them out again."""

import io
import json
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

from graycut._support.files import explaining_failure, make_folder, write_bytes
from graycut.errors import ImageJError
from graycut.imagej.display.windows import scripts_folder
from graycut.imagej.setup.installations import Installation, find_installation

FORMAT_VERSION = 1

_MENU = Path("Plugins", "Graycut")
_RECORD = "graycut_install.json"
_LIBRARY = "graycut_menu"


def install(fiji: Path | None) -> Path:
    """Returns the folder that holds the scripts."""
    folder = _folder(_find_fiji(fiji))
    files = {
        script.name: script.read_bytes()
        for script in (scripts_folder() / "menu" / _MENU).glob("*.py")
    }
    files[f"{_LIBRARY}.zip"] = _zipped_library()
    outdated = set(_recorded_files(folder)) - set(files)
    record = {"format_version": FORMAT_VERSION, "python": sys.executable, "files": sorted(files)}
    make_folder(folder)
    for name, content in {_RECORD: json.dumps(record, indent=2).encode(), **files}.items():
        write_bytes(folder / name, content)
    _remove([folder / name for name in outdated])
    return folder


def uninstall(fiji: Path | None) -> list[Path]:
    """Remove the files that ``install`` listed, and their folder if nothing else is in it."""
    folder = _folder(_find_fiji(fiji))
    own = [
        path for name in (*_recorded_files(folder), _RECORD) if (path := folder / name).is_file()
    ]
    _remove(own)
    with suppress(OSError):
        folder.rmdir()
    return own


def installed_python(fiji: Installation) -> str | None:
    with suppress(OSError, ValueError, KeyError):
        return str(json.loads((_folder(fiji) / _RECORD).read_bytes())["python"])
    return None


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


def _zipped_library() -> bytes:
    """As loose files the modules would appear in Fiji's menu, and Jython would litter beside them."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for module in sorted((scripts_folder() / _LIBRARY).glob("*.py")):
            archive.writestr(f"{_LIBRARY}/{module.name}", module.read_bytes())
    return buffer.getvalue()


def _recorded_files(folder: Path) -> list[str]:
    with suppress(OSError, ValueError, KeyError):
        return [Path(name).name for name in json.loads((folder / _RECORD).read_bytes())["files"]]
    return []


def _remove(paths: list[Path]) -> None:
    for path in paths:
        with explaining_failure(path):
            path.unlink(missing_ok=True)
