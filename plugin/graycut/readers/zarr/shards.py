"""Checks that a shard holds all that its index lists. Importing this needs zarr."""

import math
import os
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from zarr.codecs import BytesCodec, Crc32cCodec, ShardingCodec

from graycut.core.chunks import Box

_ABSENT = 2**64 - 1
_ENTRY_BYTES = 16
_CHECKSUM_BYTES = 4


class Shards:
    """zarr takes a chunk past a shard's end for a blank one, and Blosc reads past a short one."""

    def __init__(self, folder: Path, metadata: Any) -> None:
        self._folder, self._metadata, self._codec = folder, metadata, metadata.codecs[-1]
        self._shape = metadata.chunk_grid.chunk_shape
        chunks = math.prod(self._shape) // math.prod(self._codec.chunk_shape)
        layout, *checksums = self._codec.index_codecs
        self._number = ">u8" if _setting(layout, "endian") == "big" else "<u8"
        self._table_bytes = chunks * _ENTRY_BYTES
        self._index_bytes = self._table_bytes + len(checksums) * _CHECKSUM_BYTES
        self._is_index_first = _setting(self._codec, "index_location") == "start"
        self._sound: set[tuple[int, ...]] = set()

    @classmethod
    def of(cls, folder: Path, metadata: Any) -> "Shards | None":
        """``None`` unless the array's files are shards with a plain index."""
        last = getattr(metadata, "codecs", [None])[-1]
        if not isinstance(last, ShardingCodec):
            return None
        layout, *rest = last.index_codecs
        is_plain = isinstance(layout, BytesCodec) and all(isinstance(c, Crc32cCodec) for c in rest)
        return cls(folder, metadata) if is_plain else None

    def check(self, box: Box, shape: tuple[int, ...]) -> None:
        """Raises ``ValueError`` if a shard that the box touches is cut off."""
        spans = (part.indices(length)[:2] for part, length in zip(box, shape, strict=True))
        along = (range(a // n, -(-b // n)) for (a, b), n in zip(spans, self._shape, strict=True))
        for place in product(*along):
            if place not in self._sound:
                key = self._metadata.encode_chunk_key(place)
                if (self._folder / key).is_file() and not self._is_whole(self._folder / key):
                    raise ValueError(f"{key} ends early")
                self._sound.add(place)

    def _is_whole(self, path: Path) -> bool:
        with path.open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            if size < self._index_bytes:
                return False
            file.seek(0 if self._is_index_first else size - self._index_bytes)
            table = np.frombuffer(file.read(self._table_bytes), self._number).reshape(-1, 2)
        # As floats, since the sums of a damaged index would overflow.
        ends = table[(table != _ABSENT).any(axis=1)].sum(axis=1, dtype=float)
        return bool((ends <= size).all())


def _setting(codec: Any, name: str) -> object:
    return codec.to_dict().get("configuration", {}).get(name)
