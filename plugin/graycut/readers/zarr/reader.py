"""The reader of Zarr folders. It needs zarr only once it has one to open."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from importlib.metadata import version
from pathlib import Path

from graycut._support.extras import import_zarr
from graycut.errors import InputError
from graycut.readers.protocol import DataSet, ZarrFolder


class ZarrReader:
    suffixes = ()  # A Zarr folder is known by what it holds.

    def accepts(self, source: object) -> bool:
        return isinstance(source, ZarrFolder)

    def open(self, source: ZarrFolder) -> AbstractContextManager[DataSet]:
        import_zarr(f"Reading {source.path}", InputError)
        from graycut.readers.zarr.images import open_folder

        return nullcontext(open_folder(source))

    def files(self, source: ZarrFolder) -> Sequence[Path]:
        """The folder is one input, with one fingerprint."""
        return ()

    def versions(self) -> Mapping[str, str | None]:
        return {name: version(name) for name in ("zarr", "numcodecs")}
