"""Libraries that only an extra installs."""

from typing import Any

from graycut.errors import GraycutError


def import_zarr(purpose: str, failure: type[GraycutError]) -> Any:
    """``purpose`` starts the error's sentence, as in "Reading a.zarr"."""
    try:
        import zarr
    except ImportError:
        found = "is not installed"
    else:
        if int(zarr.__version__.split(".")[0]) >= 3:
            return zarr
        found = f"is only version {zarr.__version__} here"
    raise failure(f'{purpose} needs zarr 3, which {found}; run: pip install "zarr>=3.1"')
