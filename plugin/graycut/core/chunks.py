"""Arrays that are stored or computed in chunks: Dask's, Zarr's, HDF5's, and xarrays over them."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise, product
from types import SimpleNamespace
from typing import Any

import numpy as np

from graycut.core.arrays import Array, as_pixels
from graycut.errors import InputError

Box = tuple[slice, ...]
Edges = Sequence[int]
"""Where the chunks of an axis start, and then its length."""

BLOCK_BYTES = 2**25
"""Chunks are read together up to this size, since each request has a cost of its own."""


class ChunkedArray:
    """Reads boxes of any array that can be sliced. ``chunks`` has a size or all sizes for each axis."""

    def __init__(self, array: Any, chunks: Sequence[int | Sequence[int]]) -> None:
        self._array = array
        self.shape: tuple[int, ...] = tuple(map(int, array.shape))
        self.dtype = as_pixels(np.zeros(1, array.dtype))[0].dtype
        self.edges = [_edges(*axis) for axis in zip(chunks, self.shape, strict=True)]

    def read(self, box: Box) -> Array:
        return as_pixels(self._array[box])[0]

    def blocks(self) -> Iterator[Box]:
        return blocks_of(self.edges, self.dtype.itemsize)


def as_chunked(source: Any) -> ChunkedArray | None:
    """``None`` for what is better read whole, which includes all that ``as_pixels`` refuses."""
    if _is_hdf5(source):
        _check_is_dataset(source)
    if not all(hasattr(source, name) for name in ("chunks", "shape", "dtype", "__getitem__")):
        return None
    if getattr(source.dtype, "kind", "O") not in "buif" or not source.shape:
        return None
    if not math.prod(source.shape) * source.dtype.itemsize > BLOCK_BYTES:  # Dask's size may be NaN.
        return None
    array, chunks = source, source.chunks
    if hasattr(source, "variable"):  # An xarray: over Dask, straight over a file, or in memory.
        stored = source.encoding.get("preferred_chunks")
        if not (chunks or stored):
            return None
        array = source.data if chunks else source.variable
        chunks = chunks or [_one_size(stored.get(name, 1)) for name in source.dims]
    chunked = ChunkedArray(array, chunks or (*[1] * (len(source.shape) - 1), source.shape[-1]))
    if _is_dask(array) and (_is_masked(array) or _is_entangled(array, chunked)):
        return None
    return chunked


def computed(source: Any) -> Any:
    """Keeps the mask of a Dask array of masked arrays, which NumPy's conversion drops."""
    return source.compute() if _is_dask(source) and _is_masked(source) else source


def with_dims(source: Any) -> Any:
    """What names the source's axes as an xarray does: a stand-in for Zarr and HDF5, else itself."""
    if _is_hdf5(source):
        _check_is_dataset(source)
        return _named(source, [axis.label for axis in source.dims])
    metadata = getattr(source, "metadata", None)
    if not hasattr(metadata, "zarr_format"):
        return source
    names = getattr(metadata, "dimension_names", None) or source.attrs.get("_ARRAY_DIMENSIONS", ())
    return _named(source, names)


def _named(source: Any, names: Sequence[str]) -> SimpleNamespace:
    is_named = len(names) == source.ndim and all(names)
    return SimpleNamespace(dims=names if is_named else (), shape=source.shape)


def blocks_of(edges: Sequence[Edges], item_bytes: int) -> Iterator[Box]:
    """Boxes of whole chunks that cover everything once, and grow along the last axes first."""
    joined = list(edges)
    for axis in reversed(range(len(joined))):
        others = math.prod(longest(own) for other, own in enumerate(joined) if other != axis)
        joined[axis] = join(joined[axis], BLOCK_BYTES // (others * item_bytes))
    return product(*([slice(*ends) for ends in pairwise(own)] for own in joined))


def join(edges: Edges, most: int) -> Edges:
    """Neighbouring chunks as one, as long as together they are no longer than ``most``."""
    kept, at = [edges[0]], 0
    while at < len(edges) - 1:
        at = max(at + 1, bisect_right(edges, edges[at] + most) - 1)
        kept.append(edges[at])
    return kept


def longest(edges: Edges) -> int:
    return max(stop - start for start, stop in pairwise(edges))


def _edges(sizes: int | Sequence[int], length: int) -> Edges:
    starts = accumulate(sizes) if isinstance(sizes, Sequence) else range(0, length, sizes)
    return sorted({0, *map(int, starts), length})


def _one_size(sizes: int | Sequence[int]) -> int:
    """A file's list of sizes no longer fits an xarray that was sliced."""
    return max(sizes) if isinstance(sizes, Sequence) else sizes


def _is_hdf5(source: Any) -> bool:
    return type(source).__module__.startswith("h5py.")


def _check_is_dataset(source: Any) -> None:
    if not source:
        raise InputError("The HDF5 file is closed; keep it open while graycut reads from it.")
    if hasattr(source, "keys"):
        raise InputError("An HDF5 file or group is no array; pass one of the datasets in it.")


def _is_dask(array: Any) -> bool:
    return hasattr(array, "__dask_graph__") and hasattr(array, "npartitions")


def _is_masked(array: Any) -> bool:
    return isinstance(getattr(array, "_meta", None), np.ma.MaskedArray)


def _is_entangled(array: Any, chunked: ChunkedArray) -> bool:
    """Whether one block needs a whole step of the graph, as in ``a / a.max()``.

    Block by block, that step would be computed again for each.
    """
    from dask.core import flatten
    from dask.optimization import cull

    def steps(graph: Any) -> Counter[str]:
        return Counter(key[0] for key in graph if isinstance(key, tuple))

    first = array[next(chunked.blocks())]
    graph = dict(first.__dask_graph__())
    needed, _ = cull(graph, list(flatten(first.__dask_keys__())))
    whole, many = steps(graph), max(array.npartitions / 2, 2 * first.npartitions)
    return any(many <= count == whole[step] for step, count in steps(needed).items())
