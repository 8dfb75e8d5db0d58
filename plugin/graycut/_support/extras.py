"""Libraries that only an extra installs."""

import re
import sys
from types import ModuleType
from typing import Any

from graycut.errors import GraycutError

_LEAST_ZARR = "3.1.5"
"""As in pyproject.toml. A zarr that came with another package may be older, and misread shards."""


def import_zarr(purpose: str, failure: type[GraycutError]) -> Any:
    """``purpose`` starts the error's sentence, as in "Reading a.zarr"."""
    _do_without_lzma()
    try:
        import zarr
    except ImportError:
        found = "is not installed"
    else:
        if _numbers(zarr.__version__) >= _numbers(_LEAST_ZARR):
            return zarr
        found = f"is only version {zarr.__version__} here"
    raise failure(
        f'{purpose} needs zarr {_LEAST_ZARR}, which {found}; run: pip install "zarr>={_LEAST_ZARR}"'
    )


def _numbers(version: str) -> list[int]:
    return list(map(int, re.findall(r"\d+", version)[:3]))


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
