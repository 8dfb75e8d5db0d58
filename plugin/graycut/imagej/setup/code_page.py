"""Lets Java start on Windows from a Python in a folder with letters of another alphabet.

Java loads JPype's library by a path in the system's code page, in which such letters become question
marks. It spells out short names first, so only a copy in another folder helps.
"""

import importlib.util
import os
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

_LIBRARY = "_jpype"
_PREFIX = "graycut-jpype-"
_SECONDS_KEPT = 600


def load_jpype_by_a_plain_path() -> None:
    """Must come before the first import of JPype."""
    if sys.platform == "win32" and _LIBRARY not in sys.modules:
        found = importlib.util.find_spec(_LIBRARY)
        if found is not None and found.origin and not _fits_code_page(found.origin):
            with os.add_dll_directory(str(Path(found.origin).parent)):
                _load(_copy(Path(found.origin)))


def _fits_code_page(text: str) -> bool:
    return text.encode("mbcs", "replace").decode("mbcs") == text


def _copy(library: Path) -> Path:
    """A loaded library cannot be deleted, so each start clears away the copies of earlier ones."""
    place = tempfile.gettempdir()
    if not _fits_code_page(place):
        place = os.environ.get("PROGRAMDATA", "C:/ProgramData")
    for earlier in Path(place).glob(f"{_PREFIX}*"):
        with suppress(OSError):
            if time.time() - earlier.stat().st_mtime > _SECONDS_KEPT:
                shutil.rmtree(earlier)
    return shutil.copyfile(library, Path(tempfile.mkdtemp(prefix=_PREFIX, dir=place), library.name))


def _load(library: Path) -> None:
    spec = importlib.util.spec_from_file_location(_LIBRARY, library)
    assert spec is not None and spec.loader is not None
    sys.modules[_LIBRARY] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[_LIBRARY])
