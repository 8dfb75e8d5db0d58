"""Libraries that only an extra installs."""

import sys
from types import ModuleType
from typing import Any

from graycut.errors import GraycutError


def import_zarr(purpose: str, failure: type[GraycutError]) -> Any:
    """``purpose`` starts the error's sentence, as in "Reading a.zarr"."""
    _do_without_lzma()
    try:
        import zarr
    except ImportError:
        found = "is not installed"
    else:
        if int(zarr.__version__.split(".")[0]) >= 3:
            return zarr
        found = f"is only version {zarr.__version__} here"
    raise failure(f'{purpose} needs zarr 3, which {found}; run: pip install "zarr>=3.1"')


def _do_without_lzma() -> None:
    """numcodecs fails to import in a Python without lzma, as the jar's is on most Macs.

    With this stand-in, only a store that is compressed with LZMA is refused.
    """
    try:
        import lzma  # noqa: F401
    except ImportError:
        stand_in = ModuleType("numcodecs.lzma")
        vars(stand_in)["LZMA"] = type("LZMA", (), {"codec_id": "no lzma"})
        sys.modules.setdefault(stand_in.__name__, stand_in)
