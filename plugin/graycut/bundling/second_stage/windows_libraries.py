"""Libraries that wheels expect beside python.exe, and that the Python from Maven Central lacks."""

import shutil
import sys
from pathlib import Path

from .forwarding import write_stable_library

_VISUAL_CPP = ("msvcp140.dll", "vcomp140.dll")
"""A clean Windows has neither. scikit-learn's wheel brings both."""


def complete_python(root: Path, site: Path) -> None:
    """A file that is there stays: another Fiji may have loaded it."""
    library = root / "python{}{}.dll".format(*sys.version_info)
    if library.exists() and not (root / "python3.dll").exists():
        write_stable_library(library)
    for name in _VISUAL_CPP:
        source = site / "sklearn" / ".libs" / name
        if source.exists() and not (root / name).exists():
            partial = root / f"{name}.part"
            shutil.copyfile(source, partial)
            partial.replace(root / name)
