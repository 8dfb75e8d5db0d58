"""Opens the groups and arrays of a Zarr folder, read-only. Importing this needs zarr."""

import math
import os
import re
from pathlib import Path
from typing import Any

import zarr
from zarr.storage import LocalStore

from graycut.core.arrays import Array
from graycut.core.chunks import Box, ChunkedArray
from graycut.errors import InputError
from graycut.readers.file_checks import ZARR_METADATA, is_zarr
from graycut.readers.zarr.shards import Shards

_CHUNK_NAME = re.compile(r"(c\.)?\d+(\.\d+)*")


class _CheckedStore(LocalStore):
    """Left alone, zarr takes an empty shard for a blank one, and Blosc reads past a short chunk."""

    holds_blosc = False

    async def get(self, key: str, prototype: Any = None, byte_range: Any = None) -> Any:
        content = await super().get(key, prototype, byte_range)
        if content is not None and key not in (*ZARR_METADATA, ".zattrs"):
            claimed = content[12:16].to_bytes() if self.holds_blosc else b""
            if len(content) < max(1, int.from_bytes(claimed, "little")):
                raise ValueError(f"{key} ends early")
        return content


class StoredArray(ChunkedArray):
    """A chunk that is absent has the fill value, since writers leave blank chunks out."""

    def __init__(self, folder: Path) -> None:
        array = self.node = open_node(folder)
        if not isinstance(array, zarr.Array):
            raise InputError(f"{folder} is damaged: it should be an array, but is a group.")
        if array.dtype.kind not in "buif":
            raise InputError(f"{folder} holds {array.dtype} values; an image has real numbers.")
        if not array.shape or not all(array.shape):
            raise InputError(f"{folder} has no pixels: its shape is {array.shape}.")
        codecs = [] if array.shards else [type(codec).__name__ for codec in array.compressors]
        assert isinstance(array.store, _CheckedStore)
        array.store.holds_blosc = bool(codecs) and codecs[-1].startswith("Blosc")
        super().__init__(array, array.chunks)
        self._folder, self._shards = folder, Shards.of(folder, array.metadata)

    def read(self, box: Box) -> Array:
        try:
            if self._shards:
                self._shards.check(box, self.shape)
            return super().read(box)
        except MemoryError:
            raise
        except OSError as error:
            if error.strerror:
                raise InputError(f"Cannot read {error.filename}: {error.strerror}.") from None
            raise self._damaged(error) from None
        except Exception as error:  # Each codec has errors of its own.
            raise self._damaged(error) from None

    def gap_warnings(self) -> tuple[str, ...]:
        """Only the user can tell a sparse image from an unfinished copy."""
        array = self.node
        sizes = array.shards or array.chunks
        wanted = math.prod(-(-n // size) for n, size in zip(self.shape, sizes, strict=True))
        names = (name for *_, own in os.walk(self._folder) for name in own)
        if (absent := wanted - sum(1 for name in names if _CHUNK_NAME.fullmatch(name))) <= 0:
            return ()
        return (
            f"The Zarr lacks {absent:,} of its {wanted:,} chunk files, and their pixels count as "
            f"{array.fill_value or 0}. Writers leave blank chunks out, but so does an unfinished copy.",
        )

    def _damaged(self, error: Exception) -> InputError:
        return InputError(f"{self._folder} has a truncated or damaged chunk ({error}).")


def open_node(folder: Path) -> Any:
    """The group or array. Consolidated metadata is passed over, for it may be out of date."""
    if not is_zarr(folder):
        raise InputError(f"{folder} is missing or has lost its metadata; the Zarr is incomplete.")
    store = _CheckedStore(folder, read_only=True)
    try:
        try:
            return zarr.open_array(store, mode="r")
        except (zarr.errors.NodeTypeValidationError, FileNotFoundError):
            return zarr.open_group(store, mode="r", use_consolidated=False)
    except Exception as error:
        raise InputError(
            f"The metadata of {folder} is damaged, or of a kind that zarr cannot read ({error})."
        ) from None


def attributes_of(folder: Path) -> dict[str, Any] | None:
    """Those of a group; ``None`` for an array."""
    node = open_node(folder)
    return None if isinstance(node, zarr.Array) else dict(node.attrs)
