"""A dialog's settings as a small JSON file, which Segment, Count Objects and Batch Folder share."""

import json
from pathlib import Path

from graycut._support.files import write_bytes
from graycut.errors import InputError, OutputError
from graycut.menu.carrying import OF_ONE_RUN, TASKS, Carried

FORMAT = "graycut settings"
FORMAT_VERSION = 1

_MOST_BYTES = 2**20
_COMMANDS = (*TASKS, "batch")
_FILES = ("model", "layout")


def save(path: str, command: str, line: str) -> None:
    """``line`` is the command's macro text. No file but one of settings is replaced."""
    file = Path(path).expanduser()
    if file.is_file() and file.stat().st_size and FORMAT.encode() not in _start_of(file):
        raise OutputError(f"{file} is not a file of graycut settings, so it is kept; use another.")
    options = Carried.of_line(command, line).options
    content = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "command": command,
        "options": {name: value for name, value in options.items() if name not in OF_ONE_RUN},
    }
    write_bytes(file, (json.dumps(content, indent=2, ensure_ascii=False) + "\n").encode())


def load(path: str) -> Carried:
    file = Path(path).expanduser()
    raw = _start_of(file)
    try:
        content = json.loads(raw)
    except (ValueError, RecursionError):
        content = {"format": FORMAT} if FORMAT.encode() in raw else None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{file} is not a file of graycut settings.{_what_else(file, raw)}")
    version, command, options = map(content.get, ("format_version", "command", "options"))
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{file} was written by a later graycut; upgrade to read it.")
    if not (
        version == FORMAT_VERSION
        and command in _COMMANDS
        and isinstance(options, dict)
        and all(isinstance(value, str | bool | int | float) for value in options.values())
    ):
        raise InputError(f"The settings in {file} are damaged; save them again from the dialog.")
    values = {k: v if isinstance(v, bool) else str(v) for k, v in options.items()}
    moved = {name: _found(str(values[name]), file) for name in _FILES if name in values}
    return Carried(str(command), values | moved)


def _start_of(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            return stream.read(_MOST_BYTES)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None


def _what_else(file: Path, raw: bytes) -> str:
    if file.suffix == ".graycut":
        return " If it is a model, choose it under `model`."
    if b'"roi_sha256"' in raw:
        return " It is a batch's record, which `graycut repeat` runs again."
    return ""


def _found(named: str, settings: Path) -> str:
    """A colleague gets the settings and their model in one folder, and not in the same place."""
    beside = settings.absolute().with_name(named.replace("\\", "/").rpartition("/")[2] or "none")
    return str(beside) if not Path(named).is_file() and beside.is_file() else named
